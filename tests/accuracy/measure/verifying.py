# SPDX-License-Identifier: LGPL-2.1-or-later
"""Tables of error rates, with each speaker enrolled alone."""
from pathlib import Path
from typing import Iterable

import conditions
import noises
from command import Result, in_parallel, run
from table import (Row, Setting, Table, errors, false_accepts, percent,
                   printed_rows, rates)

CORPORA = ("days", "children", "an4", "libri", "fsdd")


def asterisk(setting: Setting) -> tuple[Path, Path]:
    return (setting.corpus.prompts("asterisk/enrol", 0, 20),
            setting.corpus.prompts("asterisk/test", 20, 100))


def given(setting: Setting, name: str) -> Result:
    return setting.ask(name.split("/")[0], setting.corpus.given(name))


def trials(setting: Setting) -> Table:
    def an4_in(condition: conditions.Condition) -> Result:
        return setting.ask(
            "an4", conditions.changed(setting.corpus, "an4/test", condition))

    return rates("Trials", {
        "days, other days": setting.ask("days"),
        "days, same day": given(setting, "days/test-same-day"),
        "children": setting.ask("children"),
        "an4": setting.ask("an4"),
        "an4, other microphone": given(setting, "an4/test-mic"),
        "an4, noise": given(setting, "an4/test-noise"),
        "an4, room": given(setting, "an4/test-room"),
        "an4, measured rooms": an4_in(conditions.measured_rooms),
        "an4, coffee shop": an4_in(conditions.coffee_shop),
        "libri": setting.ask("libri"),
        "fsdd": setting.ask("fsdd"),
        "asterisk": setting.evaluator.ask(*asterisk(setting)),
    })


def draw_curves(setting: Setting) -> None:
    run("mpkm", "eval", "--plot", setting.docs / "figures/det.svg",
        *(f"an4/{name}.csv" for name in
          ("enrol", "test", "test-mic", "test-noise", "test-room")),
        folder=setting.corpus.data)


def thresholds(setting: Setting) -> Table:
    results = {
        "days, other days": setting.ask("days"),
        "days, same day": given(setting, "days/test-same-day"),
        "children": setting.ask("children"),
        "an4": setting.ask("an4"),
        "an4, noise": given(setting, "an4/test-noise"),
        "libri": setting.ask("libri"),
        "fsdd": setting.ask("fsdd"),
    }
    return Table(["Threshold", *results], lambda: (
        [f"{threshold:g}",
         *(errors(result.trials, threshold) for result in results.values())]
        for threshold in (-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3)))


def lengths(setting: Setting) -> Table:
    results = [setting.ask(name) for name in ("an4", "libri", "fsdd")]
    levels = (-0.1, 0, 0.1, 0.2)
    edges = (0.15, 0.3, 0.6, 1.2, 2.4, 10)

    def row(low: float, high: float) -> Row:
        within = [trial for result in results for trial in result.trials
                  if low <= trial.speech < high]
        return [f"{low} to {high}",
                *(errors(within, level) for level in levels)]
    return Table(["Speech, s", *(f"At {level}" for level in levels)],
                 lambda: map(row, edges, edges[1:]))


def channels(setting: Setting) -> Table:
    kinds = {"cut below 300 Hz": "no-bass", "at 8 kHz": "8-khz",
             "by telephone": "telephone", "on a tinny microphone": "tinny"}
    one_side, both = {}, {}
    for name, kind in kinds.items():
        enrol = conditions.converted(setting.corpus, "an4/enrol", kind)
        test = conditions.converted(setting.corpus, "an4/test", kind)
        one_side[f"Tests {name}"] = setting.ask("an4", test)
        both[f"Both {name}"] = setting.evaluator.ask(enrol, test)
    return rates("an4", one_side | both)


def forms(setting: Setting) -> Table:
    original = setting.ask("an4")
    results = {
        name: setting.ask("an4", conditions.converted(
            setting.corpus, "an4/test", name.lower().replace(" ", "-")))
        for name in ("48 kHz stereo float", "24 bit", "20 dB quieter",
                     "DC offset", "One dead channel", "MP3",
                     "5 s of silence around")}

    def same(result: Result, is_target: bool) -> str:
        pairs = zip(original.trials, result.trials, strict=True)
        return percent(a.accepted() == b.accepted() for a, b in pairs
                       if a.is_target == is_target)
    return Table(["The clip as", "Same for the speaker", "Same for strangers"],
                 lambda: ([name, same(result, True), same(result, False)]
                          for name, result in results.items()))


def surroundings(setting: Setting) -> Table:
    corpus = setting.corpus
    names = ("libri", "an4")

    def changed(condition: conditions.Condition) -> list[Path]:
        return [conditions.changed(corpus, f"{name}/test", condition)
                for name in names]

    lists = {
        "Nothing": [corpus.given(f"{name}/test") for name in names],
        "Television talk 20 dB down, and for 3 s after":
            changed(conditions.television),
        "The same talk from across a room": changed(conditions.distant_talk),
        "The speaker quiet, from across a room":
            changed(conditions.across_a_room),
        "Music 15 dB down": changed(conditions.music),
        "A chime just before": changed(conditions.after_a_chime),
        "A narrow-band headset":
            [conditions.converted(corpus, f"{name}/test", "headset")
             for name in names],
    }
    results = {row: list(map(setting.ask, names, tests))
               for row, tests in lists.items()}
    return Table(["Around the voice", *names], lambda: (
        [row, *(errors(result.trials) for result in cells)]
        for row, cells in results.items()))


def not_speech(setting: Setting) -> Table:
    results = {row: [setting.ask(name, test) for name in CORPORA]
               for row, test in noises.lists(setting.corpus).items()}

    def rows() -> Iterable[Row]:
        for row, cells in results.items():
            yield [row, *(false_accepts(result.trials) for result in cells)]
        yield ["All", *(
            false_accepts([trial for cell in column for trial in cell.trials])
            for column in zip(*results.values()))]
    return Table(["Sound", *CORPORA], rows)


def turns(setting: Setting) -> Table:
    def rows() -> Iterable[Row]:
        for name in "libri", "days", "an4":
            # The same sitting, since the gate is what is measured here.
            test = "test-same-day" if name == "days" else "test"
            done = run(setting.build / "tests/plugin/turns",
                       "--lookahead=0.2,0.6,1.2",
                       setting.corpus.given(f"{name}/enrol"),
                       setting.corpus.given(f"{name}/{test}"))
            yield from printed_rows(done.stdout, name)
    return Table(["Speakers", "Look-ahead, s", "Owner's speech kept",
                  "Others' speech leaked"], rows)


def family_turns(setting: Setting) -> Table:
    """The others in a conversation are the rest of a family of five."""
    ways: dict[str, list[str]] = {
        "Enrolled alone": [], "With rivals": ["--rivals"],
        "With `guests=0.1`": ["--rivals", "--guests=0.1"]}

    def cell(name: str, options: list[str]) -> str:
        done = run(setting.build / "tests/plugin/turns", "--lookahead=0.6",
                   "--family=5", *options,
                   setting.corpus.given(f"{name}/enrol"),
                   setting.corpus.given(f"{name}/test"))
        return " / ".join(next(iter(printed_rows(done.stdout)))[1:])
    return Table(["Kept / leaked", *ways], lambda: in_parallel(
        lambda name: [name, *(cell(name, way) for way in ways.values())],
        ("days", "an4")))
