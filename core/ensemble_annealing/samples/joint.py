"""The samples of one ensemble of a phase diagram: pairs of E₀ and M, where E = E₀ − value × M."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrays import Floats, Integers

# Of the whole net of ensembles. Batch number b is of copy b % COPIES at time b // COPIES.
COPIES = 4
MOST_BATCHES = 128
UNTHINNED = 2048  # samples
FINE = 4  # bins to a jump


@dataclass(frozen=True, eq=False)
class JointStage:
    """
    points: (n, 4), with E₀, M, the order parameter and its square.
    counts, batches: how many samples each point stands for, and in which batch they were drawn.
    jumps: the longest steps in E and in M that walkers often make between two records.
    log_z: a first guess, with Z = 1 at β = 0.
    """

    beta: float
    value: float
    points: Floats
    counts: Integers
    batches: Integers
    jumps: Floats
    log_z: float = 0.0
    room: int = UNTHINNED  # points, past which they are thinned

    @property
    def coordinates(self) -> Floats:
        """(2, n): E in this ensemble, and M."""
        return np.array([self.points[:, 0] - self.value * self.points[:, 1], self.points[:, 1]])

    def log_ratios(self, beta: float, value: float) -> Floats:
        """At each point, ln q of another ensemble over that of this one."""
        pull = beta * value - self.beta * self.value
        return (self.beta - beta) * self.points[:, 0] + pull * self.points[:, 1]

    def phases(self) -> Integers:
        """The number of each point's phase, or −1 for a stray one that belongs to none.

        A phase is a stretch of E and of M that an eighth of the batches has visited, with no gap in
        it that is longer than a jump. Walkers seldom get from one phase to another.
        """
        if not self.beta:
            return np.zeros(len(self.counts), int)
        fewest = max(int(np.count_nonzero(np.bincount(self.batches))) // 8, 1)
        by_energy, by_conjugate = (
            _stretches(values, self.batches, jump, fewest)
            for values, jump in zip(self.coordinates, self.jumps, strict=True)
        )
        inside = (by_energy >= 0) & (by_conjugate >= 0)
        pairs = (by_energy * (by_conjugate.max() + 1) + by_conjugate) * inside
        kept = _visits(pairs[inside], self.batches[inside], pairs.max() + 1) >= fewest
        if not kept.any():
            return np.zeros(len(self.counts), int)
        return np.where(inside & kept[pairs], kept.cumsum()[pairs] - 1, -1)

    def including(self, points: Floats, batches: Integers, rng: np.random.Generator) -> Self:
        grown = replace(
            self,
            points=np.concatenate([self.points, points]),
            counts=np.concatenate([self.counts, np.ones(len(points), self.counts.dtype)]),
            batches=np.concatenate([self.batches, batches]),
        )
        return grown if len(grown.counts) <= self.room else grown._thinned(rng)

    def regrouped(self, times: Integers) -> Self:
        """With the batches of time t moved to times[t], or dropped where that is negative."""
        new = times[self.batches // COPIES]
        kept, batches = new >= 0, (new * COPIES + self.batches % COPIES).astype(np.uint8)
        return replace(
            self, points=self.points[kept], counts=self.counts[kept], batches=batches[kept]
        )

    def _thinned(self, rng: np.random.Generator) -> Self:
        """Within a batch, one point drawn at random stands for all in its cell of a grid.

        That has no bias, and its noise shows in the scatter of the batches. The grid gets finer
        with the fourth root of the samples, which keeps that noise a small share of their own.
        """
        in_batch = self.counts.sum() / np.count_nonzero(np.bincount(self.batches))
        widths = self.jumps / 2.0 ** np.round(np.log2(1.5 * in_batch**0.25))
        cells = np.vstack([np.floor(self.coordinates / widths[:, None]), self.batches])
        order = np.lexsort([rng.standard_exponential(len(self.counts)) / self.counts, *cells])
        first = np.append(True, np.diff(cells[:, order]).any(axis=0))
        cell, points, counts = first.cumsum() - 1, self.points[order], self.counts[order]
        chosen = points[first]
        twins = counts * (points[:, :2] == chosen[cell, :2]).all(axis=1)
        for column in (2, 3):  # discrete states share their E₀ and M, and differ in their order
            sums = np.bincount(cell, twins * points[:, column])
            chosen[:, column] = sums / np.bincount(cell, twins)
        return replace(
            self,
            points=chosen,
            counts=np.bincount(cell, counts).astype(self.counts.dtype),
            batches=self.batches[order][first],
            room=max(UNTHINNED, 2 * len(chosen)),
        )


def _stretches(values: Floats, batches: Integers, jump: float, fewest: int) -> Integers:
    """Each value joins the nearest bin that is often visited, if that is within a jump."""
    width = max(jump / FINE, np.ptp(values) / 256)
    bins = ((values - values.min()) / width).astype(int)
    every = np.arange(bins.max() + 1)
    if not len(often := every[_visits(bins, batches, len(every)) >= fewest]):
        return np.zeros(len(values), int)
    stretch = np.append(0, np.cumsum(np.diff(often) > FINE + 1))
    nearest = np.searchsorted((often[1:] + often[:-1]) / 2, every)
    return np.where(np.abs(often[nearest] - every) <= FINE + 1, stretch[nearest], -1)[bins]


def _visits(bins: Integers, batches: Integers, count: int) -> Integers:
    """How many batches have been in each bin."""
    seen = np.zeros((count, MOST_BATCHES), bool)
    seen[bins, batches] = True
    return np.count_nonzero(seen, axis=1)
