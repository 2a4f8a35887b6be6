# SPDX-License-Identifier: LGPL-2.1-or-later
"""Fits the MpkmAnswerWeights of mpkm/voice/stream/decision.h to a table of
scores, as table.py describes it, and writes them as a C header. `./run
background` calls this."""
import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import optimize, special  # type: ignore[import]

from ..voices.library import Array
from ..voices.trials import OTHER_DAY, SAME_DEVICE, SHARED_SCENE
from .table import HOME_SIZE, TOGETHER, Heard, read_table

SIZES = (1, 2, 3, 5, 8, 16)  # of families
DRAWS = 8  # of each size, from each group
# A simulated scene that all share colours voices more than most homes do, so
# it counts for this much of another kind of trial.
SHARED_SCENE_WEIGHT = 0.1

# Two choices, for a family of HOME_SIZE. With HOME_GUESTS stated, it names
# this share of its guests on other days. With nothing stated, it names this
# share of guests who use a device like its own, however it was enrolled.
HOME_GUESTS = 0.1
NAMED_IF_STATED = 0.12
NAMED_BY_DEFAULT = 0.03

HEADER = '''/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* background/rivals/fit.py fits and writes this. */
#ifndef {guard}
#define {guard}

#include "mpkm/voice/stream/decision.h"

static const MpkmAnswerWeights {name} = {{
{fields}}};

#endif
'''


class Weights(NamedTuple):
    """The defaults are where the search starts."""
    usual: float = -0.5
    per_rival: float = 1
    prior_rivals: float = 5
    offset: float = 3
    slope: float = 5
    knee: float = -0.25
    extra_slope: float = 10
    half_speech: float = 0.2
    naming_odds: float = 0
    relief: float = 0
    opposed: float = 0


FITTED = 8  # by their likelihood
POSITIVE = ('prior_rivals', 'slope', 'extra_slope', 'half_speech')


def draw_families(groups: list[Heard], size: int, draws: int) -> Heard:
    """The rest of a family's group are its guests."""
    random = np.random.default_rng([6, size])
    parts = []
    for group in groups:
        voices = group.scores.shape[1]
        for _ in range(draws if voices > size else 0):
            family = random.choice(voices, size, replace=False)
            whose = group.speakers[:, None] == family
            parts.append(Heard(group.kinds,
                               np.where(whose.any(1), whose.argmax(1), -1),
                               group.speech, group.scores[:, family]))
    return Heard.joined(parts)


def normalised(weights: Weights, heard: Heard) -> Array:
    margins = heard.scores / np.sqrt(np.maximum(1 - heard.scores**2, 1e-12))
    excess = np.minimum(margins, 0) - weights.usual
    rivals = excess.sum(1, keepdims=True) - excess
    return np.asarray(margins - weights.per_rival * rivals
                      / (margins.shape[1] - 1 + weights.prior_rivals))


def log_odds(weights: Weights, heard: Heard, guests: float) -> Array:
    """Of each voice, over a guest."""
    margins = normalised(weights, heard)
    line = (weights.offset + weights.slope * margins
            + weights.extra_slope * np.minimum(margins - weights.knee, 0))
    trust = heard.speech / (heard.speech + weights.half_speech)
    return np.asarray(line * trust[:, None]
                      + np.log((1 - guests) / guests / margins.shape[1]))


def row_weights(heard: Heard) -> Array:
    """In each kind of trial, the guests count as much as the family."""
    cells = 2 * heard.kinds + (heard.speakers < 0)
    return np.asarray(np.where(heard.kinds == SHARED_SCENE,
                               SHARED_SCENE_WEIGHT, 1)
                      / np.bincount(cells)[cells])


def fit_likelihood(groups: list[Heard]) -> Weights:
    largest = max(group.scores.shape[1] for group in groups)
    families = [draw_families(groups, size, DRAWS)
                for size in SIZES if size < largest]
    shares = [row_weights(heard) for heard in families]

    def loss(values: Array) -> float:
        total = 0.0
        for heard, share in zip(families, shares):
            odds = np.column_stack([log_odds(Weights(*values), heard, 0.5),
                                    np.zeros(len(share))])
            total += share @ (special.logsumexp(odds, 1)
                              - odds[np.arange(len(odds)), heard.speakers])
        return total

    bounds = [(0.01 if name in POSITIVE else None, None)
              for name in Weights._fields[:FITTED]]
    return Weights(*optimize.minimize(loss, Weights()[:FITTED],
                                      bounds=bounds).x)


def reached(values: Array, heard: Heard, kind: int, share: float) -> float:
    """By that share of the guests, with their best voice."""
    guests = (heard.speakers < 0) & (heard.kinds == kind)
    return float(np.quantile(values[guests].max(1), 1 - share))


def fit(groups: list[Heard], named_if_stated: float) -> Weights:
    alone = [group for group in groups if group.kinds[0] != TOGETHER]
    together = [group for group in groups if group.kinds[0] == TOGETHER]
    weights = fit_likelihood(alone)

    def bar(heard: Heard, kind: int) -> float:
        return reached(normalised(weights, heard), heard, kind,
                       NAMED_BY_DEFAULT)

    homes = draw_families(alone, HOME_SIZE, 10 * DRAWS)
    usual_bar = bar(homes, SAME_DEVICE)
    opposed = (usual_bar - bar(Heard.joined(together), TOGETHER)
               if together else 0)
    return weights._replace(
        naming_odds=reached(log_odds(weights, homes, HOME_GUESTS), homes,
                            OTHER_DAY, named_if_stated),
        relief=-usual_bar / (1 - 1 / HOME_SIZE), opposed=opposed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('table', type=Path, help='the scores')
    parser.add_argument('name', help='of the constant in C')
    parser.add_argument('output', type=Path, help='the header to write')
    parser.add_argument('--named', type=float, default=NAMED_IF_STATED,
                        help='the share of stated guests that may be named')
    options = parser.parse_args()
    weights = fit(read_table(options.table), options.named)
    fields = ''.join(f'    .{name} = {value:.3f},\n' for name, value
                     in weights._asdict().items())
    options.output.write_text(HEADER.format(
        guard=f'{options.name.upper()}_H', name=options.name, fields=fields))


if __name__ == '__main__':
    main()
