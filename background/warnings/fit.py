# SPDX-License-Identifier: LGPL-2.1-or-later
"""Fits each warning's weights, and sets how often it may be wrong."""
import sys
from itertools import combinations, permutations
from typing import Iterable

import numpy as np
from scipy import signal  # type: ignore[import]

from ..voices.library import RATE, Array
from ..voices.scenes import Scene, Scenery
from .library import Library
from .people import Clips, Person, by_device, call, households, some, speech

# Of one person's enrolments. Some of these accounts are in truth shared.
FALSE_SEVERAL = 0.015
# Of labels, whether they are compared with one stranger or with many.
FALSE_KNOWN = 0.003
MANY = 30
# Of pairs of strangers on like phones.
FALSE_KNOWN_FORMAT1 = 0.001
# Of clips, whose voiced share is below the least that words have.
FALSE_UNVOICED = 0.02
# Of clips and enrolments at their true rate, and other sounds.
FALSE_PACE = 0.002

MIXTURES = 400  # of each kind, for each kind of device
CALLS = 80
FORMAT1_PEOPLE = 40
LEAST_SPEECH = 4
FASTER = ((1, 2), (1, 3))
SLOWER = ((2, 1), (3, 1))


def fit(kinds: dict[str, Array], wrong: list[str], rate: float) -> Array:
    """Logistic regression. The kinds that are named should score below 0,
    and all but that rate of them do. It prints how many score above."""
    cues = np.concatenate(list(kinds.values())).astype(float)
    right = np.concatenate([np.full(len(rows), name not in wrong)
                            for name, rows in kinds.items()])
    shares = np.where(right, 1 / right.mean(), 1 / (1 - right.mean()))
    weights = np.zeros(cues.shape[1])
    for _ in range(40):
        chances = 1 / (1 + np.exp(-np.clip(cues @ weights, -30, 30)))
        slope = cues.T @ (shares * (chances - right)) + 0.01 * weights
        curve = cues.T * (shares * chances * (1 - chances)) @ cues
        weights -= np.linalg.solve(curve + 0.01 * np.eye(len(weights)), slope)
    weights[0] -= np.quantile(cues[~right] @ weights, 1 - rate)
    for name, rows in kinds.items():
        print(f'  {name}: {np.mean(rows @ weights > 0):.2%} of {len(rows)}',
              file=sys.stderr)
    return weights


def draw_enrolments(library: Library,
                    people: list[Person]) -> dict[str, list[Clips]]:
    random = np.random.default_rng(3)

    def mixtures(*lengths: tuple[float, float]) -> list[Clips]:
        return [sum((some(group[index].sitting(), *length, random)
                     for index, length in zip(
                         random.choice(len(group), len(lengths), False),
                         lengths)), [])
                for group in by_device(people) for _ in range(MIXTURES)]

    def calls(group: list[Person]) -> list[Clips]:
        pairs = (random.choice(len(group), 2, False) for _ in range(CALLS))
        return [[library.hear(call([group[index].talk(16) for index in pair],
                                   random), 0)] for pair in pairs]
    return {
        'one clip': [[library.hear(who.talk(40), 0)] for who in people[::5]],
        'one sitting': [some(who.sitting(), 5, high, random)
                        for who in people for high in (15, 40)],
        'several days': [some(who.clips, 8, 50, random) for who in people
                         for _ in range(2) if len(who.speaker.days()) > 1],
        'two places': [some(who.clips[::2] + who.elsewhere, 8, 50, random)
                       for who in people if who.elsewhere],
        'one microphone': [some(who.at_home, 5, high, random)
                           for who in people if who.at_home
                           for high in (15, 40)],
        'two on one microphone': [
            sum((some(group[index].at_home, 6, 25, random)
                 for index in random.choice(len(group), 2, False)), [])
            for group in households(people) for _ in range(MIXTURES // 8)],
        'two people': mixtures((6, 25), (6, 25)),
        'a guest': mixtures((10, 30), (2, 6)),
        'a call': sum(map(calls, by_device(people)), []),
        'five people': mixtures(*[(2, 10)] * 5)[::4]}


def fit_split(library: Library, enrolments: dict[str, list[Clips]],
              band: int) -> Array:
    kinds = {name: np.array([cues for clips in drawn if (
                 cues := library.split(clips, band)) is not None])
             for name, drawn in enrolments.items()}
    return fit(kinds, ['one clip', 'one sitting', 'several days',
                       'two places', 'one microphone'], FALSE_SEVERAL)


def fit_pace(library: Library, people: list[Person], scenery: Scenery,
             sounds: list[Array]) -> list[Array]:
    """The weights for too fast, and for too slow from the wide band and from
    the narrow one."""
    random = np.random.default_rng(5)

    def cues(enrolments: Iterable[Clips]) -> Array:
        return np.array([found for clips in enrolments
                         if (found := library.pace(clips)) is not None])

    def stretched(longer: int, shorter: int, band: int) -> Iterable[Clips]:
        for who in people[longer % 2::2]:
            audio = who.talk(random.integers(4, 10) * shorter // longer + 1)
            elsewhere = random.random() < 0.5
            scene = scenery.draw(random, band) if elsewhere else Scene(
                band=band)
            audio = scene.apply(audio, random)
            audio = signal.resample_poly(audio, longer, shorter)
            # What lay above the training voices' band was at least noise.
            hiss = random.standard_normal(len(audio)) * 10 ** random.uniform(
                -5, -3)
            yield [library.hear(audio + hiss, 0)]

    right = {
        'clips': cues([clip] for who in people
                      for clip in who.clips + who.elsewhere + who.at_home),
        'enrolments': cues(clips for who in people
                           for clips in (who.clips, who.elsewhere) if clips),
        'telephones': cues(
            [library.hear(scenery.draw(random, 2).apply(who.talk(6), random),
                          0)] for who in people),
        'other sounds': cues([library.hear(sound, 0)] for sound in sounds)}
    return [fit(right | {f'{longer}/{shorter} as long':
                         cues(stretched(longer, shorter, band))
                         for longer, shorter in ratios},
                list(right), FALSE_PACE)
            for ratios, band in ((FASTER, 0), (SLOWER, 0), (SLOWER, 1))]


def fit_likeness(library: Library, people: list[Person], band: int) -> Array:
    random = np.random.default_rng(4)

    def compare(a: Clips, b: Clips) -> list[Array]:
        if min(speech(a), speech(b)) < LEAST_SPEECH:
            return []
        return [library.compare(library.offsets(a, band),
                                library.offsets(b, band), band)]

    def strangers(group: list[Person]) -> list[Array]:
        drawn = (some(who.sitting(), 4, 40, random) for who in group)
        voices = [library.offsets(clips, band) for clips in drawn
                  if speech(clips) >= LEAST_SPEECH]
        return [library.compare(a, b, band)
                for a, b in combinations(voices, 2)]

    kinds = dict(zip(('like phones', 'own devices'),
                     map(strangers, by_device(people))))
    wrong = list(kinds)
    for who in people:
        sitting = who.sitting()
        for name, a, b in (
                ('the same sitting', sitting[::2], sitting[1::2]),
                ('another day', sitting,
                 [clip for clip in who.clips if clip not in sitting]),
                ('another place', who.clips[::2], who.elsewhere)):
            kinds.setdefault(name, []).extend(compare(a, b))
    weights = fit({name: np.array(rows) for name, rows in kinds.items()},
                  wrong, FALSE_KNOWN)
    scores = np.concatenate([kinds[name] for name in wrong]) @ weights
    margin = np.quantile(scores, 1 - FALSE_KNOWN / MANY)
    return np.append(weights, -margin / np.log10(MANY))


def fit_format1(library: Library, people: list[Person]) -> float:
    """The score that a format-1 voice gives few strangers on like phones."""
    def audio(who: Person, half: int, seconds: int) -> Array:
        clips = who.speaker.clips[half::2]
        return np.concatenate([clip.read() for clip in clips])[:seconds * RATE]

    voices = [(model, audio(who, 1, 8))
              for who in by_device(people)[0][::5][:FORMAT1_PEOPLE]
              if (model := library.enrol_format1(audio(who, 0, 20)))]
    threshold = float(np.quantile(
        [library.score(a[0], b[1]) for a, b in permutations(voices, 2)],
        1 - FALSE_KNOWN_FORMAT1))
    found = np.mean([library.score(*voice) > threshold for voice in voices])
    print(f'  the same sitting: {found:.2%} of {len(voices)}', file=sys.stderr)
    return threshold


def fit_voiced_share(people: list[Person]) -> float:
    return float(np.quantile(
        [clip.voiced / clip.speech for who in people
         for clip in who.clips + who.elsewhere if clip.speech > 1],
        FALSE_UNVOICED))
