# SPDX-License-Identifier: LGPL-2.1-or-later
"""Writes a table of what the training voices score against each other.
`./run background` calls this."""
import argparse
from pathlib import Path
from typing import Iterator, Sequence

import numpy as np
from numpy.random import Generator

from ..voices import trials
from ..voices.blocks import choose_speakers
from ..voices.corpus import Speaker, read_speakers
from ..voices.library import Array, Library
from ..voices.scenes import Scenery
from .folds import fold_tables
from .listening import listen
from .table import HOME_SIZE, TOGETHER, Heard, write_table


class RememberingLibrary(Library):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.enrolled: dict[int, list[tuple[str, Array]]] = {}  # by model

    def enrol(self, label: str, clips: Sequence[Array], cap: int) -> int:
        model = super().enrol(label, clips, cap)
        self.enrolled[model] = [(label, clip) for clip in clips]
        return model


def hear(library: Library, models: list[int], tests: list[tuple[int, Array]],
         kind: int) -> Heard:
    heard = listen(library, models, [clip for _, clip in tests])
    owners = [who for (who, _), row in zip(tests, heard) if row is not None]
    rows = np.array([row for row in heard if row is not None])
    return Heard(np.full(len(rows), kind), np.array(owners), rows[:, 0],
                 rows[:, 1:])


def hear_group(library: RememberingLibrary, scenery: Scenery,
               group: trials.Group, random: Generator) -> Iterator[Heard]:
    library.enrolled.clear()
    models, tests = trials.stage(library, scenery, group, random)
    people = [library.enrolled[model] for model in models]
    yield hear(library, models, tests, group.kind)
    if group.kind != trials.SAME_DEVICE:
        return
    for first in range(0, len(people) - HOME_SIZE + 1, HOME_SIZE):
        family = library.enrol_together(
            sum(people[first:first + HOME_SIZE], []), group.cap)
        yield hear(library, [family],
                   [(who - first if 0 <= who - first < HOME_SIZE else -1, clip)
                    for who, clip in tests], TOGETHER)


def hear_fold(library: RememberingLibrary, speakers: list[Speaker],
              scenery: Scenery, fold: int) -> list[Heard]:
    unheard = [who for who in speakers
               if who.fold() == fold and who.seconds() > 8]
    # A family is not sorted by pitch, as the bar's impostors are.
    order = np.random.default_rng([4, fold]).random(len(unheard))
    places = {who.number: float(at) for who, at in zip(unheard, order)}
    plan = trials.plan(unheard, lambda who: places[who.number], fold)
    return [heard for number, group in enumerate(plan)
            if group.cap == trials.FULL_CAP and group.band == 0
            for heard in hear_group(library, scenery, group,
                                    np.random.default_rng([5, fold, number]))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, meaning in (('bridge', 'trainer-bridge.so'),
                          ('data', 'has the training folders'),
                          ('cache', 'a folder for decoded clips'),
                          ('music', 'a folder of decoded tracks'),
                          ('tables', 'the built-in tables'),
                          ('output', 'the table of scores to write')):
        parser.add_argument(name, type=Path, help=meaning)
    paths = parser.parse_args()

    library = RememberingLibrary(paths.bridge)
    speakers = read_speakers(paths.data, paths.cache)
    chosen = choose_speakers(speakers)
    others = [who for who in speakers if who not in chosen]
    scenery = Scenery(paths.data, paths.music, chosen[::8])
    groups = []
    for fold, tables in enumerate(fold_tables(
            library, speakers, scenery, paths.tables.read_bytes(),
            paths.cache)):
        library.use_tables(tables)
        groups += hear_fold(library, others, scenery, fold)
    write_table(paths.output, groups)


if __name__ == '__main__':
    main()
