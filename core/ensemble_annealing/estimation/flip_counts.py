"""A sharper ln g, from how many single flips lead from each level to its neighbours.

Every flip that leads k levels up is undone by one that leads k levels down. So with ⟨N⟩ the mean
number of such flips among the states of a level, g(E) ⟨N_up(E)⟩ = g(E + k) ⟨N_down(E + k)⟩, in any
ensemble (de Oliveira, Penna and Herrmann, Braz. J. Phys. 26, 677). A histogram learns one number
from a state, and this learns from each of its spins. The relations outnumber the levels, and are
solved by least squares.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ..arrays import Floats, Integers, log_sum
from ..models.kernel import FLIPS
from ..samples.histograms import Histograms
from ..samples.samples import Samples
from .wham import Solution

RISES = (-2, -1, 1, 2)  # in levels, for the columns of `flips`
FEWEST_RECORDS = 40  # at a level; where there are fewer, whole levels may have been missed
LEAST_SHARE = 0.1  # of a level's records, if only some have their flips counted
JOINT = 1000  # records next to such a stretch, by which its histogram estimate is joined on


class Links(NamedTuple):
    """Pairs of levels, and the columns of the flips that lead from either to the other."""

    lower: Integers
    upper: Integers
    up: Integers
    down: Integers


def sharpened(solution: Solution, histograms: Histograms, samples: Samples, gap: float) -> Solution:
    """The `solution` from histograms, corrected wherever enough flips have been counted."""
    if not gap or all(FLIPS not in stage.histogram.sums for stage in samples.stages):
        return solution
    sums, changes = _tallies(histograms, samples)
    records = sums[:, -1]
    enough = records >= np.maximum(FEWEST_RECORDS, LEAST_SHARE * histograms.counts)
    lower, upper, up, down = _links(histograms.energies / gap, sums * enough[:, None])
    if not len(lower):
        return solution

    # Column 0 is the estimate, and the others are its replicates.
    sums = np.maximum(sums, 1e-300)
    logs = np.concatenate([np.log(sums)[..., None], changes / sums[..., None]], axis=2)
    log_means = logs[:, :-1] - logs[:, -1:]
    rises = log_means[lower, up] - log_means[upper, down]
    weights = 1 / (1 / sums[lower, up] + 1 / sums[upper, down])  # as for Poisson counts
    linked, fitted = _least_squares(lower, upper, rises, weights)

    rough = np.column_stack([solution.log_g, solution.fluctuations])
    result = rough + _spread(fitted - rough[linked], linked, histograms.counts)
    log_g = result[:, 0] - log_sum(result[:, 0])
    fluctuations = result[:, 1:] - np.exp(log_g) @ result[:, 1:]
    return replace(solution, log_g=log_g, fluctuations=fluctuations.astype(np.float32))


def _tallies(histograms: Histograms, samples: Samples) -> tuple[Floats, Floats]:
    """For each level, the sums of its flips and then of its records; and their replicates."""
    entries, parts = histograms.by_block, [stage.histogram for stage in samples.stages]
    counted = np.repeat([FLIPS in part.sums for part in parts], [len(p.counts) for p in parts])
    values = np.zeros((len(RISES) + 1, len(counted)), np.float32)
    values[:-1, counted] = np.vstack([part.sums[FLIPS] for part in parts if FLIPS in part.sums]).T
    values[-1] = entries.data * counted
    places, levels = (entries.indices, entries.indptr), entries.shape[1]
    sums = [np.bincount(entries.indices, each, levels) for each in values]
    by_block = (sparse.csr_array((each, *places), entries.shape) for each in values)
    changes = [each.T @ samples.multipliers for each in by_block]
    return np.stack(sums, axis=1), np.stack(changes, axis=1)


def _links(heights: Floats, sums: Floats) -> Links:
    """Those that were counted in both directions, in the connected set with the most records."""
    heights, found = np.rint(heights - heights[0]), []
    for rise in range(1, max(RISES) + 1):
        up, down = RISES.index(rise), RISES.index(-rise)
        upper = np.searchsorted(heights[:-1], heights + rise)
        counted = (heights[upper] == heights + rise) & (sums[:, up] > 0) & (sums[upper, down] > 0)
        found.append(np.broadcast_arrays(np.flatnonzero(counted), upper[counted], up, down))
    table = np.hstack(found)
    graph = sparse.coo_array((np.ones(table.shape[1]), table[:2]), shape=(len(heights),) * 2)
    sets = connected_components(graph, directed=False)[1]
    return Links(*table[:, sets[table[0]] == np.bincount(sets, sums[:, -1]).argmax()])


def _least_squares(
    lower: Integers, upper: Integers, rises: Floats, weights: Floats
) -> tuple[Integers, Floats]:
    """The linked levels, and an x on them that starts at 0, with x[upper] − x[lower] ≈ rises."""
    linked, ends = np.unique(np.append(lower, upper), return_inverse=True)
    rows, signs = np.tile(np.arange(len(lower)), 2), np.repeat([-1.0, 1.0], len(lower))
    differences = sparse.csc_array((signs, (rows, ends)))[:, 1:]
    weighted = differences.T * weights
    fitted = splu(sparse.csc_array(weighted @ differences)).solve(weighted @ rises)
    return linked, np.vstack([np.zeros(rises.shape[1]), fitted])


def _spread(corrections: Floats, linked: Integers, counts: Floats) -> Floats:
    """To all levels. One that is not linked takes the mean of the nearest that are."""
    before = np.cumsum(counts[linked])
    stretches = max(before[-1] // JOINT, 1)
    stretch = np.unique((before - 0.5) * stretches // before[-1], return_inverse=True)[1]
    members = sparse.csr_array((counts[linked], (stretch, np.arange(len(linked)))))
    means = members @ corrections / members.sum(axis=1)[:, None]
    spread = means[stretch[np.searchsorted(linked[:-1], np.arange(len(counts)))]]
    spread[linked] = corrections
    return spread
