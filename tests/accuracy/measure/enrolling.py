# SPDX-License-Identifier: LGPL-2.1-or-later
"""Tables of how the way of enrolling matters."""
import re
from pathlib import Path

import conditions
from command import Failure, Trial, in_parallel, run, try_all
from corpus import Clip, by_label, read_list
from table import (Row, Setting, Table, errors, false_accepts, false_rejects,
                   percent, printed_rows, rates)
from verifying import asterisk

COUNTER_EXAMPLES = 3  # people


def enrolments(setting: Setting) -> Table:
    corpus, ask = setting.corpus, setting.evaluator.ask
    lists = {name: (corpus.given(f"{name}/enrol"),
                    corpus.given(f"{name}/test"))
             for name in ("days", "an4")} | {"asterisk": asterisk(setting)}
    results = {}
    for name, seconds in ("days", 7), ("an4", 7), ("an4", 14), ("asterisk", 7):
        enrol, test = lists[name]
        results[f"{name}, {seconds} s of audio"] = ask(
            conditions.shortened(corpus, name, enrol, seconds), test)
    results["an4, 256 stored vectors"] = ask(*lists["an4"],
                                             "--max-vectors=256")
    return rates("Enrolment", results)


def clips_of(setting: Setting, name: str) -> list[Clip]:
    return read_list(setting.corpus.given(name))


def enrol(model: Path, label: str, *arguments: object) -> None:
    """Adds a label that is trained apart from those already there."""
    run("mpkm", "enroll", "--append", "-o", model, "--label", label,
        *arguments)


def unmet_speakers(setting: Setting) -> Table:
    """Each speaker's counter-examples are the next people in the list."""
    alone = {name: setting.ask(name) for name in ("days", "children", "an4")}

    def row(name: str) -> Row:
        people = by_label(clips_of(setting, f"{name}/enrol"))
        labels = list(people)
        met = {label: (labels * 2)[i + 1:i + 1 + COUNTER_EXAMPLES]
               for i, label in enumerate(labels)}
        model = setting.scratch / f"unmet-{name}.bin"
        for label in labels:
            enrol(model, label, *people[label],
                  *(f"--others={path}" for other in met[label]
                    for path in people[other]))

        def unmet(trials: list[Trial]) -> list[Trial]:
            return [trial for trial in trials
                    if trial.speaker not in met[trial.model]]
        trials = try_all(model, labels, clips_of(setting, f"{name}/test"))
        return [name, errors(unmet(alone[name].trials)), errors(unmet(trials))]
    return Table(["Trials", "Enrolled alone", "With counter-examples"],
                 lambda: in_parallel(row, alone))


def one_sitting(paths: list[Path]) -> list[Path]:
    """The clips of the day with the most, where their names tell the day."""
    days = by_label(Clip(path, "".join(re.findall(r"^day\d+", path.name)))
                    for path in paths)
    return max(days.values(), key=len)


def updates(setting: Setting) -> Table:
    """Half of a speaker's clips from the new place update their voice, and
    the rest are the trials."""
    places = {"days": {"days, another day": "test"},
              "an4": {"an4, noise": "test-noise", "an4, room": "test-room"}}

    def row(name: str, enrolled: Path, place: str) -> Row:
        clips = clips_of(setting, f"{name}/{places[name][place]}")
        people = {label: sitting for label, paths in by_label(clips).items()
                  if len(sitting := one_sitting(paths)) > 1}
        tests = [Clip(path, label) for label, paths in people.items()
                 for path in paths[len(paths) // 2:]]
        before = try_all(enrolled, list(people), tests)
        model = enrolled.with_suffix(".updated")
        model.write_bytes(enrolled.read_bytes())
        taken = [run("mpkm", "enroll", "--update", "-o", model, "--label",
                     label, *paths[:len(paths) // 2], statuses=(0, 2))
                 for label, paths in people.items()]
        if all(done.returncode != 0 for done in taken):
            raise Failure(f"no update was taken: {taken[0].stderr}")
        after = try_all(model, list(people), tests)
        return [place, percent(done.returncode == 0 for done in taken),
                false_rejects(before), false_rejects(after),
                false_accepts(before), false_accepts(after)]

    def rows(name: str) -> list[Row]:
        model = setting.scratch / f"update-{name}.bin"
        people = by_label(clips_of(setting, f"{name}/enrol"))
        for label, paths in people.items():
            enrol(model, label, *paths)
        return [row(name, model, place) for place in places[name]]
    return Table(["New place", "Updates taken", "FR before", "FR after",
                  "FA before", "FA after"],
                 lambda: sum(in_parallel(rows, places), []))


def upkeep(setting: Setting) -> Table:
    """What tests/accuracy/upkeep.c measures, on the first few speakers."""
    def given(name: str) -> tuple[Path, Path]:
        return (setting.corpus.given(f"{name}/enrol"),
                setting.corpus.given(f"{name}/test"))

    jobs = {"libri": ("steps", *given("libri"), 2),
            "fsdd": ("steps", *given("fsdd"), 2),
            "Asterisk": ("steps", *asterisk(setting), 2),
            "days, each miss corrected": ("misses", *given("days"), 39),
            "libri, guests": ("guests", *given("libri"), 2)}

    def rows(name: str) -> list[Row]:
        done = run(setting.build / "tests/accuracy/upkeep", *jobs[name])
        return list(printed_rows(done.stdout, name))
    return Table(["Trials", "Teaching", "FR", "FA", "Owner's mean score"],
                 lambda: sum(in_parallel(rows, jobs), []))
