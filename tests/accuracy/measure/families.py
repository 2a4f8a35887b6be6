# SPDX-License-Identifier: LGPL-2.1-or-later
"""Tables of several people in one model."""
import json
import subprocess
from pathlib import Path
from typing import Any, Iterable, NamedTuple, Optional

import numpy as np
from numpy.typing import NDArray

from command import Result, in_parallel, run
from corpus import Clip, read_list
from table import Row, Setting, Table, percent

FAMILIES = 300
SIZE = 5
SURE = 0.8

PAPER_SPEAKERS = ("jackson", "nicolas", "theo", "yweweler")
PAPER_CLIPS = 256
PAPER_DRAWS = 10


class Answers(NamedTuple):
    """Each of these has a value for each clip in each family."""
    guest: NDArray[np.bool_]
    named: NDArray[np.bool_]
    right: NDArray[np.bool_]
    probability: NDArray[np.float64]


def answer(setting: Setting, result: Result,
           guests: Optional[float]) -> Answers:
    """The rest of the list are a family's guests."""
    voices = result.summary["labels"]
    trials = result.trials
    scores = np.reshape([trial.score or 0 for trial in trials], (-1, voices))
    own = np.reshape([trial.is_target for trial in trials], (-1, voices))
    speech = np.array([trial.speech for trial in trials[::voices]])

    random = np.random.default_rng(0)
    draws = [random.choice(voices, SIZE, replace=False)
             for _ in range(FAMILIES)]
    clips = np.concatenate([np.column_stack([speech, scores[:, family]])
                            for family in draws])
    whose = np.concatenate([own[:, family] for family in draws])
    output = subprocess.check_output(
        [setting.build / "tests/accuracy/answers", str(SIZE),
         str(-1 if guests is None else guests),
         *(["fused"] if setting.encoder else [])], input=clips.tobytes())
    labels, probability = np.frombuffer(output).reshape(-1, 2).T
    # The listener has no answer for a clip without speech.
    labels = np.where(clips[:, 0] > 0, labels, -1)
    due = np.where(whose.any(1), whose.argmax(1), -1)
    return Answers(due < 0, labels >= 0, labels == due, probability)


def families(setting: Setting) -> Table:
    results = {"days, other days": setting.ask("days"),
               "an4, one microphone": setting.ask("an4"),
               "children": setting.ask("children")}

    def cell(result: Result, guests: Optional[float]) -> str:
        guest, named, right, _ = answer(setting, result, guests)
        return " / ".join(map(percent, (
            right[~guest], (named & ~right)[~guest], named[guest])))
    return Table(["`guests`", *results], lambda: (
        ["unset" if guests is None else f"{guests:g}",
         *(cell(result, guests) for result in results.values())]
        for guests in (None, 0.5, 0.1, 0)))


def probabilities(setting: Setting) -> Table:
    """The clips are weighted so that guests are as common as stated."""
    results = {name: setting.ask(name) for name in ("days", "an4", "children")}

    def cell(result: Result, guests: Optional[float]) -> str:
        guest, _, right, probability = answer(setting, result, guests)
        share = 0.5 if guests is None else guests
        weights = (np.where(guest, share / guest.sum(),
                            (1 - share) / (~guest).sum())
                   * (probability >= SURE))
        return " / ".join(f"{100 * np.average(values, weights=weights):.1f}"
                          for values in (probability, right.astype(float)))
    return Table(["`guests`", *results], lambda: (
        ["unset" if guests is None else f"{guests:g}",
         *(cell(result, guests) for result in results.values())]
        for guests in (None, 0.5, 0.3, 0.1, 0)))


def paper_task(setting: Setting) -> Table:
    """One speaker is the target, among three others."""
    corpus = setting.corpus
    everybody = [Clip(path, path.name.split("_")[1]) for path in
                 sorted(corpus.data.glob("fsdd/recordings/*.wav"))]
    unmet = corpus.listed("paper/unmet", (
        clip for clip in read_list(corpus.given("fsdd/test"))
        if clip.label not in PAPER_SPEAKERS))

    def draw(number: int) -> tuple[Path, Path]:
        met = [clip for clip in everybody if clip.label in PAPER_SPEAKERS]
        clips = [met[i] for i in
                 np.random.default_rng(number).permutation(len(met))]
        return (corpus.listed(f"paper/train-{number}", clips[:PAPER_CLIPS]),
                corpus.listed(f"paper/test-{number}", clips[-PAPER_CLIPS:]))

    def rates(job: tuple[tuple[Path, Path], str]) -> list[float]:
        (train, test), target = job
        model = setting.scratch / f"{train.stem}-{target}.bin"
        run("mpkm", "enroll", "-o", model, "--target", target, "--list", train)

        def measure(*options: str) -> list[float]:
            done = run("mpkm", "eval", "--json", *options, model, test, unmet)
            lines: list[Any] = [*map(json.loads, done.stdout.splitlines())]
            return [lines[0]["right_rate"], lines[1]["guests_named_rate"]]
        return measure() + measure("--guests=0.1")

    def row(name: str, lists: list[tuple[Path, Path]],
            targets: Iterable[str]) -> Row:
        jobs = [(pair, target) for target in targets for pair in lists]
        means = 100 * np.mean(in_parallel(rates, jobs), 0)
        return [name, *(f"{right:.1f} / {accepted:.1f}"
                        for right, accepted in means.reshape(-1, 2))]

    return Table(["Lists", "Default", "`guests=0.1`"], lambda: [
        row("The two given, for Jackson",
            [(corpus.given("fsdd/jackson-train"),
              corpus.given("fsdd/jackson-test"))], PAPER_SPEAKERS[:1]),
        row(f"{PAPER_DRAWS} random draws, mean of the four targets",
            [*map(draw, range(PAPER_DRAWS))], PAPER_SPEAKERS)])
