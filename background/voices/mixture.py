# SPDX-License-Identifier: LGPL-2.1-or-later
"""The Gaussian mixture of mpkm/voice/speaker/mixture.h, and statistics of
speech under it."""
from dataclasses import dataclass
from typing import Iterable

import numpy as np
from scipy import fft, sparse  # type: ignore[import]

from .library import Array, Library

STATICS = 42
DELTAS = 14
CEPSTRA = STATICS + DELTAS
CHOICE_STATICS = 12
CHOICE_DELTAS = 8
PRIOR_BLOCKS = 150
TEMPERATURE = 3
CHOICES = 4
MEAN_ONE = 32
WHITENING_ONE = 24

ROUNDS = 10
# A Gaussian's covariance also takes in this many blocks of an average one.
COVARIANCE_PRIOR = 100


@dataclass(frozen=True)
class Cepstra:
    """Of the blocks of speech in many clips."""
    values: Array
    weights: Array
    clips: Array
    clip_count: int


class Spectra:
    def __init__(self, clips: Iterable[Array]) -> None:
        """Takes the rows of Library.analyse()."""
        parts = list(clips)
        self.clip_count = len(parts)
        self.clips = np.repeat(np.arange(len(parts)), [*map(len, parts)])
        self.rows = np.concatenate(parts)

    def cepstra(self, library: Library, band: int, warp: float) -> Cepstra:
        bank = library.mel_bank(band, warp)
        dct = fft.dct(np.eye(bank.shape[1], dtype=np.float32), norm='ortho')
        logs = np.log(self.rows[:, 3:] @ bank + np.float32(1e-14))
        every = logs @ dct[:, :STATICS + 1]
        number, weight, widest = self.rows[:, :3].T
        follows = (np.diff(number) == 1) & (np.diff(self.clips) == 0)
        kept = 1 + np.flatnonzero(follows & (weight[1:] > 0)
                                  & (widest[1:] <= band))
        deltas = every[kept, :DELTAS] - every[kept - 1, :DELTAS]
        return Cepstra(np.hstack([every[kept, 1:], deltas]), weight[kept],
                       self.clips[kept], self.clip_count)


@dataclass(frozen=True)
class Statistics:
    counts: Array  # for each clip and Gaussian
    sums: Array  # of the residuals

    def __getitem__(self, rows: Array) -> 'Statistics':
        return Statistics(self.counts[rows], self.sums[rows])

    def pooled(self, groups: Array) -> 'Statistics':
        """A row for each group, which are numbered from 0."""
        shape = (-1, *self.sums.shape[1:])
        return Statistics(
            group_sums(self.counts, groups),
            group_sums(self.sums.reshape(len(groups), -1), groups)
            .reshape(shape))


def group_sums(rows: Array, groups: Array, count: int = 0) -> Array:
    members = sparse.csc_matrix(
        (np.ones(len(groups), np.float32), groups, np.arange(len(groups) + 1)),
        (max(count, groups.max() + 1), len(groups)))
    return np.asarray(members @ rows)


def to_bytes(values: Array) -> Array:
    return np.asarray(np.round(values).clip(-127, 127), np.int8)


class Mixture:
    def __init__(self, speech: Cepstra, count: int) -> None:
        self.count = count
        self.offset = -speech.values[::7].mean(0, dtype=np.float64)
        self.scale = 1 / speech.values[::7].std(0, dtype=np.float64)
        values, inputs = self.prepare(speech)
        self.fit_densities(inputs[::5])

        values = values[::2]
        best = self.choose(inputs[::2], 1)[0][:, 0]
        self.shares = np.bincount(best, minlength=count) / len(best)
        self.shares = self.shares.astype(np.float32)
        self.means = np.zeros((count, CEPSTRA), np.int8)
        self.whitening = np.zeros((count, CEPSTRA, CEPSTRA), np.int8)
        for gaussian in range(count):
            own = values[best == gaussian]
            self.means[gaussian] = to_bytes(own.mean(0) * MEAN_ONE)
            own = own - own.mean(0)
            scatter = own.T @ own + 0.5 * COVARIANCE_PRIOR * np.eye(CEPSTRA)
            root = np.linalg.cholesky(scatter / (len(own) + COVARIANCE_PRIOR))
            inverse = np.tril(np.linalg.inv(root)) * WHITENING_ONE
            largest = np.abs(inverse).max(1, keepdims=True)
            self.whitening[gaussian] = to_bytes(
                inverse * np.minimum(1, 127 / largest))

    def prepare(self, speech: Cepstra) -> tuple[Array, Array]:
        """The standardised cepstra, and those that choose the Gaussians."""
        values = ((speech.values + self.offset.astype(np.float32))
                  * self.scale.astype(np.float32))
        statics = values[:, :CHOICE_STATICS]
        first = np.searchsorted(speech.clips, speech.clips)
        sums = np.cumsum(statics, 0, dtype=np.float64)
        sums -= (sums - statics)[first]
        heard = np.arange(len(values)) - first + 1
        means = (sums / (heard + PRIOR_BLOCKS)[:, None]).astype(np.float32)
        return values, np.hstack(
            [statics - means, values[:, STATICS:STATICS + CHOICE_DELTAS]])

    def fit_densities(self, inputs: Array) -> None:
        """Diagonal Gaussians by hard assignment, the commonest first."""
        overall = inputs.var(0)
        means = inputs[::len(inputs) // self.count][:self.count]
        variances = np.tile(overall, (self.count, 1))
        sizes = np.ones(self.count)
        for _ in range(ROUNDS):
            order = np.argsort(-sizes, kind='stable')
            constant = np.log(sizes) - 0.5 * (means**2 / variances
                                              + np.log(variances)).sum(1)
            self.density = np.vstack([constant, (means / variances).T,
                                      -0.5 / variances.T])[:, order]
            self.density = self.density.astype(np.float32)
            best = self.choose(inputs, 1)[0][:, 0]
            sizes = np.bincount(best, minlength=self.count) + 1e-3
            means = group_sums(inputs, best, self.count) / sizes[:, None]
            squares = group_sums(inputs**2, best, self.count) / sizes[:, None]
            variances = np.maximum(squares - means**2, 0.02 * overall)

    def choose(self, inputs: Array, count: int) -> tuple[Array, Array]:
        """The likeliest Gaussians of each block, and their posteriors."""
        chosen = np.empty((len(inputs), count), np.int64)
        logs = np.empty((len(inputs), count), np.float32)
        for start in range(0, len(inputs), 1024):
            part = slice(start, start + 1024)
            densities = (np.hstack([inputs[part], inputs[part]**2])
                         @ self.density[1:] + self.density[0])
            rows = np.arange(len(densities))
            for rank in range(count):
                best = chosen[part, rank] = densities.argmax(1)
                logs[part, rank] = densities[rows, best]
                densities[rows, best] = -np.inf
        posteriors = np.exp((logs - logs[:, :1]) / TEMPERATURE)
        return chosen, posteriors / posteriors.sum(1, keepdims=True)

    def statistics(self, speech: Cepstra) -> Statistics:
        values, inputs = self.prepare(speech)
        chosen, posteriors = self.choose(inputs, CHOICES)
        clips = speech.clip_count
        shares = sparse.csc_matrix(
            ((posteriors * speech.weights[:, None]).ravel(),
             (chosen * clips + speech.clips[:, None]).ravel(),
             np.arange(len(values) + 1) * CHOICES),
            (self.count * clips, len(values)))
        counts = np.asarray(shares.sum(1)).reshape(self.count, clips)
        sums = (shares @ values).reshape(self.count, clips, CEPSTRA)
        for gaussian in range(self.count):
            mean = self.means[gaussian].astype(np.float32) / MEAN_ONE
            whitening = self.whitening[gaussian].astype(np.float32)
            sums[gaussian] = ((sums[gaussian]
                               - np.outer(counts[gaussian], mean))
                              @ whitening.T / WHITENING_ONE)
        return Statistics(counts.T.copy(), sums.transpose(1, 0, 2).copy())

    def recentre(self, statistics: Statistics) -> Array:
        """Moves each mean to that of the blocks that have a share in it,
        and returns how far the residuals fell."""
        shift = statistics.sums.sum(0) / statistics.counts.sum(0)[:, None]
        whitening = self.whitening / WHITENING_ONE
        steps = np.linalg.solve(whitening, shift[:, :, None])[:, :, 0]
        means = to_bytes(self.means + steps * MEAN_ONE)
        moved = (means.astype(np.float32) - self.means) / MEAN_ONE
        self.means = means
        return np.asarray((whitening @ moved[:, :, None])[:, :, 0], np.float32)
