# SPDX-License-Identifier: LGPL-2.1-or-later
"""Trials to calibrate on: groups of training speakers, each enrolled alone
by the library, and judged on the other clips of the whole group."""
from dataclasses import dataclass
from typing import Callable, Iterator

import numpy as np
from numpy.random import Generator

from .corpus import Speaker
from .library import BANDS, RATE, Array, Library
from .scenes import Scene, Scenery

# Where a group's tests come from, beside its enrolments.
OTHER_DAY = 0
SAME_DAY = 1
SAME_DEVICE = 2  # that all of the group share
NEW_SCENE = 3  # simulated
SHARED_SCENE = 4  # simulated, and the same for all of the group

GROUP_SIZE = 22
MOST_TESTS = 7
FULL_CAP = 1024
CAPS = (64, 512, 128, 256)
ENROLMENT_SECONDS = (6, 30)
CROP_SECONDS = (0.3, 4)


@dataclass(frozen=True)
class Group:
    speakers: list[Speaker]
    kind: int
    band: int
    cap: int = FULL_CAP


@dataclass(frozen=True)
class Trials:
    cues: Array
    bands: Array
    targets: Array  # whether the clip is the model's speaker's
    kinds: Array

    def only(self, rows: Array) -> 'Trials':
        return Trials(self.cues[rows], self.bands[rows], self.targets[rows],
                      self.kinds[rows])

    @staticmethod
    def joined(parts: list['Trials']) -> 'Trials':
        return Trials(np.concatenate([part.cues for part in parts]),
                      np.concatenate([part.bands for part in parts]),
                      np.concatenate([part.targets for part in parts]),
                      np.concatenate([part.kinds for part in parts]))


def in_groups(speakers: list[Speaker]) -> list[list[Speaker]]:
    count = max(1, round(len(speakers) / GROUP_SIZE))
    edges = np.linspace(0, len(speakers), count + 1).astype(int)
    return [speakers[a:b] for a, b in zip(edges, edges[1:])]


def plan(speakers: list[Speaker], likeness: Callable[[Speaker], float],
         fold: int) -> Iterator[Group]:
    """Like voices are put together, since those are the impostors that
    matter."""
    ordered = sorted(speakers, key=likeness)
    returning = [who for who in ordered
                 if len(who.days()) > 1 and who.seconds() > 8]
    talkative = [who for who in ordered if len(who.days()) == 1
                 and not who.shares_device and who.seconds() > 12]
    alike = [who for who in ordered if who.shares_device]

    for turn, group in enumerate(in_groups(returning), fold):
        yield Group(group, OTHER_DAY, 0)
        yield Group(group, OTHER_DAY, 1 + turn % 2)
    for turn, group in enumerate(in_groups(talkative), fold):
        yield Group(group, SAME_DAY, turn % BANDS)
        yield Group(group, NEW_SCENE, 0)
        for half in group[::2], group[1::2]:
            yield Group(half, SHARED_SCENE, 0)
    for turn, group in enumerate(in_groups(alike), fold):
        yield Group(group, SAME_DEVICE, 0)
        yield Group(group, SAME_DEVICE, 1 + turn % 2)
        yield Group(group, NEW_SCENE, (0, 0, 1, 2)[turn % 4])
        yield Group(group[::2], SAME_DEVICE, turn % BANDS,
                    cap=CAPS[turn % len(CAPS)])
        yield Group(group[::2], SHARED_SCENE, 0)
        yield Group(group[1::2], SHARED_SCENE, turn % BANDS)


def log_uniform(random: Generator, limits: tuple[float, float]) -> float:
    return float(np.exp(random.uniform(*np.log(limits))))


def split(who: Speaker, kind: int,
          random: Generator) -> tuple[list[Array], list[Array]]:
    """The clips to enrol, and those to test."""
    wanted = int(log_uniform(random, ENROLMENT_SECONDS) * RATE)
    if kind == OTHER_DAY:
        day = max(who.days(), key=lambda day: sum(
            clip.seconds() for clip in who.clips if clip.day == day))
        return ([clip.read() for clip in who.clips if clip.day == day][:6],
                [clip.read() for clip in who.clips if clip.day != day])

    pieces = [piece for clip in who.clips for audio in [clip.read()]
              for piece in np.array_split(
                  audio, max(1, len(audio) // (3 * RATE)))]
    ends = np.cumsum([len(piece) for piece in pieces])
    count = int(np.searchsorted(ends, min(wanted, ends[-1] * 0.6))) + 1
    return pieces[:count], pieces[count:]


def crop(audio: Array, random: Generator) -> Array:
    """A piece around one of the louder moments."""
    length = int(log_uniform(random, CROP_SECONDS) * RATE)
    energy = np.cumsum(audio.astype(np.float64)**2)
    middle = np.searchsorted(energy, random.uniform(0.05, 0.95) * energy[-1])
    start = max(0, min(int(middle) - length // 2, len(audio) - length))
    return audio[start:start + length]


def stage(library: Library, scenery: Scenery, group: Group,
          random: Generator) -> tuple[list[int], list[tuple[int, Array]]]:
    """The group's models, and its tests, each after the number of its
    speaker's model or -1."""
    home = Scene(band=group.band)
    if group.kind == SHARED_SCENE:
        home = scenery.draw(random, group.band)
    models: list[int] = []
    tests: list[tuple[int, Array]] = []
    for who in group.speakers:
        enrolled, others = split(who, group.kind, random)
        model = library.enrol(str(who.number),
                              [home.apply(clip, random) for clip in enrolled],
                              group.cap)
        for clip in others[:MOST_TESTS if model else 1]:
            scene = (scenery.draw(random, group.band)
                     if group.kind == NEW_SCENE else home)
            heard = scene.apply(clip, random)
            owner = len(models) if model else -1
            tests += [(owner, heard), (owner, crop(heard, random))]
        models += [model] if model else []
    return models, tests


def run(library: Library, scenery: Scenery, group: Group,
        random: Generator) -> Trials:
    models, tests = stage(library, scenery, group, random)
    judged = library.judge(models, [clip for _, clip in tests])
    heard_enough = [(owner, rows) for (owner, _), rows in zip(tests, judged)
                    if rows is not None]
    rows = np.concatenate([rows for _, rows in heard_enough])
    targets = np.concatenate([np.arange(len(models)) == owner
                              for owner, _ in heard_enough])
    bands = rows[:, -1].astype(int)
    # A line that is taken for a wider one is an odd channel that all share.
    return Trials(rows[:, :-1], bands, targets,
                  np.where(bands < group.band, SHARED_SCENE, group.kind))
