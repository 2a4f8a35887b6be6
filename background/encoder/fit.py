# SPDX-License-Identifier: LGPL-2.1-or-later
"""Fits the MpkmFusionWeights of mpkm/voice/embedding/fusion.h."""
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..voices.calibration import quantile_regression
from ..voices.library import Array
from ..voices.trials import OTHER_DAY, SAME_DEVICE, SHARED_SCENE
from .listening import CUES

# Logistic regression gives 0.1 to 0.25, by the kind of trial: the margin
# counts for more where the device stays the same.
PER_MARGIN = 0.2
# The share of like voices on like devices that reach the bar, in each band,
# whatever the length of their speech.
FALSE_ACCEPTS = (0.015, 0.02)
# What not asking may cost: this share of a speaker's clips on other days,
# and of strangers' in a scene that all share.
OWNERS_LOST = 0.01
STRANGERS_LET_IN = 0.02
# The margin of a usual stranger, as the built-in machines have it.
USUAL = -0.5
SHORTEST, LONGEST = 0.3, 5


@dataclass(frozen=True)
class Group:
    """Some clips, each against some voices that were enrolled alone."""
    kind: int
    speakers: Array  # the voice that each clip is of, or -1
    cues: Array  # by clip, voice and cue


class Weights(NamedTuple):
    clear_stranger: float
    clear_owner: float
    per_margin: float
    bar: Array
    per_brevity: Array
    slope: float


def cue(cues: Array, name: str) -> Array:
    return cues[..., CUES.index(name)]


def trials(groups: list[Group], kind: int, targets: bool) -> Array:
    return np.concatenate([
        group.cues[(group.speakers[:, None]
                    == np.arange(group.cues.shape[1])) == targets]
        for group in groups if group.kind == kind])


def total(cues: Array) -> Array:
    return np.asarray(cue(cues, 'likeness') + PER_MARGIN * cue(cues, 'margin'))


def brevity(cues: Array) -> Array:
    return np.asarray(1 / np.sqrt(cue(cues, 'heard').clip(SHORTEST, LONGEST)))


def height(weights: Weights, cues: Array) -> Array:
    band = cue(cues, 'band').astype(int)
    return np.asarray(total(cues) - weights.bar[band]
                      + weights.per_brevity[band] * brevity(cues))


def scores(weights: Weights, cues: Array) -> Array:
    margin = cue(cues, 'margin')
    asked = ((margin >= weights.clear_stranger)
             & (margin <= weights.clear_owner))
    margin = np.where(asked, weights.slope * height(weights, cues), margin)
    return np.asarray(margin / np.hypot(1, margin))


def fit_bar(strangers: Array, band: int) -> Array:
    cues = strangers[cue(strangers, 'band') == band]
    ones = np.ones(len(cues))
    return quantile_regression(np.column_stack([ones, -brevity(cues)]),
                               total(cues), ones / len(cues),
                               FALSE_ACCEPTS[band])


def fit(groups: list[Group]) -> Weights:
    alike = trials(groups, SAME_DEVICE, False)
    bar, per_brevity = np.transpose([fit_bar(alike, band) for band in (0, 1)])
    weights = Weights(0, 0, PER_MARGIN, bar, per_brevity, 1)

    def wide(kind: int, targets: bool) -> Array:
        cues = trials(groups, kind, targets)
        return np.asarray(cues[cue(cues, 'band') == 0])

    owners, mates = wide(OTHER_DAY, True), wide(SHARED_SCENE, False)
    lost = np.where(height(weights, owners) >= 0, cue(owners, 'margin'), 9)
    let_in = np.where(height(weights, mates) < 0, cue(mates, 'margin'), -9)
    usual = np.median(height(weights, wide(OTHER_DAY, False)))
    return weights._replace(
        clear_stranger=float(np.quantile(lost, OWNERS_LOST)),
        clear_owner=float(np.quantile(let_in, 1 - STRANGERS_LET_IN)),
        slope=float(USUAL / usual))
