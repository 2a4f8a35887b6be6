# SPDX-License-Identifier: LGPL-2.1-or-later
"""The table of scores that the decision is fitted to. It is CSV, with a row
for each clip:

group    names some voices that were each enrolled alone
kind     says where the clip comes from: see voices/trials.py, or TOGETHER
speaker  is the place of the clip's voice in the group, or -1 for none
speech   is in seconds
scores   has a score for each voice of the group, with spaces between
"""
import csv
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..voices.library import Array

# A family that was enrolled together, on like devices. A table may have none.
TOGETHER = 5
HOME_SIZE = 5


class Heard(NamedTuple):
    """Some clips, each against the same number of voices."""
    kinds: Array
    speakers: Array
    speech: Array
    scores: Array  # a row for each clip

    @staticmethod
    def joined(parts: list['Heard']) -> 'Heard':
        return Heard(*map(np.concatenate, zip(*parts)))


def write_table(path: Path, groups: list[Heard]) -> None:
    with path.open('w', newline='') as file:
        writer = csv.writer(file)
        writer.writerow(('group', 'kind', 'speaker', 'speech', 'scores'))
        for number, group in enumerate(groups):
            writer.writerows(
                (number, kind, speaker, f'{speech:.2f}',
                 ' '.join(f'{score:.4f}' for score in scores))
                for kind, speaker, speech, scores in zip(
                    group.kinds, group.speakers, group.speech, group.scores))


def read_table(path: Path) -> list[Heard]:
    def heard(rows: list[dict[str, str]]) -> Heard:
        return Heard(np.array([row['kind'] for row in rows], int),
                     np.array([row['speaker'] for row in rows], int),
                     np.array([row['speech'] for row in rows], float),
                     np.array([row['scores'].split() for row in rows], float))

    with path.open(newline='') as file:
        return [heard(list(rows)) for _, rows in
                groupby(csv.DictReader(file), lambda row: row['group'])]
