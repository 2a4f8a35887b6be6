# SPDX-License-Identifier: LGPL-2.1-or-later
"""The table of how often enrolment warns, rightly and wrongly."""
import json
import shutil
import tempfile
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any, Iterable

import audio
from command import in_parallel, run
from corpus import by_label, read_list
from table import Row, Setting, Table, percent
from verifying import CORPORA, asterisk

# The other kinds are advice on the recording.
KINDS = ("several voices", "repeated audio", "no words", "known voice",
         "similar label", "few words", "wrong rate")


def enrol(model: Path, *arguments: object) -> list[dict[str, Any]]:
    done = run("mpkm", "enroll", "--json", "-o", model, *arguments)
    return [warning for warning in json.loads(done.stdout)["warnings"]
            if warning["kind"] in KINDS]


def alone(paths: list[Path]) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder:
        return enrol(Path(folder) / "model.bin", *paths)


def names_one_person(found: list[dict[str, Any]],
                     pair: tuple[list[Path], list[Path]]) -> list[bool]:
    """For each clip, whether dropping those named would sort it rightly."""
    named = {Path(clip) for warning in found for clip in warning["clips"]}
    right = [(path in named) == side
             for side, paths in enumerate(pair) for path in paths]
    return max(right, [not sorted_rightly for sorted_rightly in right],
               key=sum) if named else []


def measure(setting: Setting, name: str, enrolled: Path,
            later: Path) -> list[list[bool]]:
    """The second person is the next in the list, with all of their clips. In
    one clip, the two take turns with those clips, at the same level."""
    corpus = setting.corpus
    people = by_label(read_list(enrolled))
    clips = list(people.values())
    pairs = list(zip(clips, clips[1:] + clips[:1]))
    mixed = in_parallel(alone, (a + b for a, b in pairs))

    def call(pair: tuple[list[Path], list[Path]]) -> audio.Audio:
        turns = corpus.decode(filter(None, chain(*zip_longest(*pair))))
        return audio.join(*(audio.at_level(turn, -26) for turn in turns))
    calls = corpus.made(f"calls/{name}",
                        lambda _: ((call(pair), "call") for pair in pairs))

    model = setting.scratch / f"warned-{name}.bin"
    together = {found["label"] for found in enrol(model, "--list", enrolled)}

    def is_known(person: tuple[str, list[Path]]) -> list[bool]:
        """Nothing, if the clips are too few to enrol."""
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(shutil.copy(model, folder))
            done = run("mpkm", "enroll", "--json", "--append", "-o", copy,
                       "--label=again", *person[1][:20], statuses=(0, 2))
        if "more is needed" in done.stderr:
            return []
        return [any(warning["other"] == person[0]
                    for warning in json.loads(done.stdout)["warnings"])]

    def several(enrolments: list[list[dict[str, Any]]]) -> list[bool]:
        return [any(warning["kind"] == "several voices" for warning in found)
                for found in enrolments]
    return [[bool(found) for found in in_parallel(alone, clips)],
            [label in together for label in people],
            several(mixed),
            sum(map(names_one_person, mixed, pairs), []),
            several(in_parallel(alone, ([clip.path]
                                        for clip in read_list(calls)))),
            sum(in_parallel(is_known, by_label(read_list(later)).items()), [])]


def warnings(setting: Setting) -> Table:
    def row(name: str, columns: list[list[bool]]) -> Row:
        return [name, str(len(columns[0])), *map(percent, columns)]

    def rows() -> Iterable[Row]:
        lists = {name: (setting.corpus.given(f"{name}/enrol"),
                        setting.corpus.given(f"{name}/test"))
                 for name in CORPORA} | {"asterisk": asterisk(setting)}
        found = {name: measure(setting, name, *lists[name]) for name in lists}
        yield from (row(name, columns) for name, columns in found.items())
        yield row("All", [sum(column, []) for column in zip(*found.values())])
    return Table(["Speakers", "Enrolments", "One person, warned",
                  "Enrolled together, warned", "Two people, warned",
                  "Their clips rightly sorted", "Two in one clip, warned",
                  "Second name, warned"], rows)
