"""g(E₀, M), and the averages that it gives at any β and any value, where E = E₀ − value × M.

Every average comes with its responses: how it would change if each batch of the samples counted
once more. The scatter of those is its error, as in `batch_means.py`.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from ..arrays import Floats, Integers
from ..compiled.compilation import compiled
from .cells import Entries
from .moments import TERMS, E, M, Moments, add_terms

TILE = 32  # cells
DEPTH = 12.0  # in ln p: less likely cells are left out of a sum
FEWEST_CELLS = 100  # in a sum, since near a ground state all that varies is unlikely


class Tiles(NamedTuple):
    """Runs of neighbouring cells, with a bound on their weights, so that most can be passed over.

    Each is described in an ensemble that sampled it, where its weights hardly vary.
    """

    edges: Integers
    betas: Floats
    values: Floats
    highest: Floats  # ln g − βE
    boxes: Floats  # (4, tiles): the least and the most E, and likewise M

    @classmethod
    def of(cls, points: Floats, log_g: Floats, edges: Integers, betas: Any, values: Any) -> Self:
        """The ensemble with betas[j] and values[j] has the cells from edges[j] on."""
        owners = np.arange(len(betas)).repeat(np.diff(edges))
        starts = np.flatnonzero((np.arange(len(owners)) - edges[owners]) % TILE == 0)
        own = points[:, 0] - values[owners] * points[:, 1], points[:, 1]
        boxes = [end.reduceat(each, starts) for each in own for end in (np.minimum, np.maximum)]
        highest = np.maximum.reduceat(log_g - betas[owners] * own[0], starts)
        at = owners[starts]
        return cls(np.append(starts, len(owners)), betas[at], values[at], highest, np.array(boxes))


@dataclass(frozen=True, eq=False)
class JointDensity:
    """Σ g = 1. The first three arrays, `rows` and `untied` have an entry for each cell.

    points: E₀, M, and the means of the order parameter and of its square.
    smooth: the response of ln g to each batch, beyond that of the cell's own count, by `rows`.
    untied: the share of a cell's samples that no chain of ensembles ties to β = 0.
    stage_log_z: of each ensemble's sampled phases, as a guess for the next reweighting.
    """

    points: Floats
    counts: Floats
    log_g: Floats
    entries: Entries
    smooth: Floats
    rows: Integers
    untied: Floats
    tiles: Tiles
    stage_log_z: Floats

    def weights(self, beta: float, value: float, depth: float = DEPTH) -> tuple[Any, Any, float]:
        """The cells that matter, their probabilities, and ln Z."""
        for _ in range(4):
            cells, p, log_z = _weights(self.points, self.log_g, *self.tiles, beta, value, depth)
            if len(cells) >= min(FEWEST_CELLS, len(self.counts)):
                break
            depth *= 2
        return cells, p, log_z

    def moments(self, betas: Floats, values: Floats, errors: bool = False) -> Moments:
        """At each of these pairs."""
        count, batches = len(betas), self.smooth.shape[1] * errors
        log_z, centres, means = np.empty(count), np.empty((count, 2)), np.zeros((count, TERMS))
        responses, untied = np.zeros((count, batches, TERMS)), np.empty(count)
        for k, (beta, value) in enumerate(zip(betas.tolist(), values.tolist(), strict=True)):
            cells, p, log_z[k] = self.weights(beta, value)
            likeliest = self.points[cells[p.argmax()]]
            centres[k] = likeliest[0] - value * likeliest[1], likeliest[1]
            untied[k] = _sum(self.points, self.untied, cells, p, value, centres[k], means[k])
            if errors:
                own = self.counts, *self.entries, self.smooth, self.rows
                _respond(self.points, *own, cells, p, value, centres[k], responses[k])
        log_z -= self._at_zero[0]
        at_zero = self._at_zero[1][:batches]
        return Moments.of(betas, log_z, centres, means, responses.swapaxes(1, 2), at_zero, untied)

    def responses(self, cells: Integers, weights: Floats, bins: Integers) -> Floats:
        """Of the sums of these weights over the cells of each bin, if they go as g does."""
        count = bins.max() + 1
        own = weights / self.counts[cells], (bins, cells)
        by_cell = sparse.csr_array(own, (count, len(self.counts))) @ self._by_batch
        by_row = sparse.csr_array((weights, (bins, self.rows[cells])), (count, len(self.smooth)))
        return by_cell.toarray() + by_row @ self.smooth

    def shares(self, cells: Integers, p: Floats, bins: Integers) -> tuple[Floats, Floats]:
        """The probability of each bin into which these cells fall, and its responses."""
        shares, responses = np.bincount(bins, p), self.responses(cells, p, bins)
        return shares, responses - np.outer(shares, responses.sum(axis=0))

    @cached_property
    def steps(self) -> dict[int, float]:
        """By the terms E and M, the usual distance between two levels. It is tiny if continuous."""
        steps = [np.diff(np.unique(levels)) for levels in self.points[:, :2].T]
        return {
            t: float(np.median(s)) if len(s) else 0.0 for t, s in zip((E, M), steps, strict=True)
        }

    @cached_property
    def _by_batch(self) -> sparse.csr_array:
        entries, shape = self.entries, (len(self.counts), self.smooth.shape[1])
        return sparse.csr_array((entries.sums[:, 0], entries.batches, entries.starts), shape)

    @cached_property
    def _at_zero(self) -> tuple[float, Floats]:
        """ln Z at β = 0 and its responses, which are both known to be 0."""
        cells, p, log_z = self.weights(0.0, 0.0)
        return log_z, self.responses(cells, p, np.zeros(len(cells), int))[0]


@compiled()
def _weights(
    points: Floats,
    log_g: Floats,
    edges: Integers,
    betas: Floats,
    values: Floats,
    highest: Floats,
    boxes: Floats,
    beta: float,
    value: float,
    depth: float,
) -> tuple[Integers, Floats, float]:
    bounds = np.empty(len(betas))
    for tile in range(len(betas)):
        by_energy, by_conjugate = betas[tile] - beta, beta * (value - values[tile])
        bounds[tile] = highest[tile] + max(by_energy * boxes[0, tile], by_energy * boxes[1, tile])
        bounds[tile] += max(by_conjugate * boxes[2, tile], by_conjugate * boxes[3, tile])
    first = edges[bounds.argmax()]
    top = log_g[first] - beta * (points[first, 0] - value * points[first, 1])
    cells, p, count = np.empty(len(log_g), np.int64), np.empty(len(log_g)), 0
    for tile in range(len(betas)):
        if bounds[tile] >= top - depth:
            for cell in range(edges[tile], edges[tile + 1]):
                log_p = log_g[cell] - beta * (points[cell, 0] - value * points[cell, 1])
                cells[count], p[count], top = cell, log_p, max(top, log_p)
                count += log_p >= top - depth
    kept, total = 0, 0.0
    for k in range(count):
        if p[k] >= top - depth:
            cells[kept], p[kept] = cells[k], math.exp(p[k] - top)
            kept, total = kept + 1, total + p[kept]
    return cells[:kept], p[:kept] / total, top + math.log(total)


@compiled(_nrt=False)
def _sum(
    points: Floats,
    untied: Floats,
    cells: Integers,
    p: Floats,
    value: float,
    centre: Floats,
    means: Floats,
) -> float:
    """Fills in the means, and returns the untied share."""
    share, energy, conjugate = 0.0, centre[0], centre[1]
    for k in range(len(cells)):
        cell, weight = np.uint64(cells[k]), p[k]
        e, m = points[cell, 0] - value * points[cell, 1] - energy, points[cell, 1] - conjugate
        add_terms(means, e, m, weight, weight * points[cell, 2], weight * points[cell, 3])
        share += weight * untied[cell]
    return share


@compiled()
def _respond(
    points: Floats,
    counts: Floats,
    starts: Integers,
    batches: Integers,
    sums: Floats,
    smooth: Floats,
    rows: Integers,
    cells: Integers,
    p: Floats,
    value: float,
    centre: Floats,
    responses: Floats,
) -> None:
    """Fills in the response of each Σ p × term, with p not normalised again."""
    in_row = np.zeros(TERMS)
    for k in range(len(cells)):
        cell, weight = cells[k], p[k]
        e, m = points[cell, 0] - value * points[cell, 1] - centre[0], points[cell, 1] - centre[1]
        each = weight / counts[cell]
        for at in range(starts[cell], starts[cell + 1]):
            own = each * sums[at, 0], each * sums[at, 1], each * sums[at, 2]
            add_terms(responses[batches[at]], e, m, *own)
        add_terms(in_row, e, m, weight, weight * points[cell, 2], weight * points[cell, 3])
        if k + 1 == len(cells) or rows[cells[k + 1]] != rows[cell]:
            for batch in range(len(responses)):
                shift = smooth[rows[cell], batch]
                for term in range(TERMS):
                    responses[batch, term] += shift * in_row[term]
            in_row[:] = 0.0
