"""The density of states from canonical samples alone, in a time that grows as their number.

`wham.solve` finds each ln Z on narrow cells of neighbouring energies, across which the
ensembles' shares hardly change. Every sample then gets its weight at its own energy.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Floats, Integers, log_sum
from ..density import DensityOfStates
from ..ensembles.canonical import Canonical
from ..samples.histograms import BlockHistogram, Histograms
from ..scales import Scales
from . import wham
from .autocorrelation import block_edges

CELLS = 8000  # cut once by count, and once more by width
CHUNK = 2048  # energies


@dataclass(frozen=True)
class Estimate:
    dos: DensityOfStates  # with ln Z = 0 at the lowest β
    cells: DensityOfStates  # the same on few energies, for checks that visit every β
    converged: bool


def solve(series: Sequence[Floats], betas: Floats, multipliers: Floats) -> Estimate:
    """One series for each of the ascending β."""
    energies, counts = np.unique(np.concatenate(series), return_counts=True)
    origin = energies[len(energies) // 2]  # so that a large offset costs no digits
    starts = _cell_starts(series, energies, counts)
    lowest, sizes = energies[starts], np.diff(starts, append=len(energies))
    above = np.add.reduceat(counts * (energies - lowest.repeat(sizes)), starts)
    centres = (lowest - origin) + above / np.add.reduceat(counts, starts)

    parts = [
        BlockHistogram(
            centres[np.searchsorted(lowest, values, side="right") - 1],
            np.ones(len(values), np.int32),
            block_edges(len(values)),
        )
        for values in series
    ]
    histograms = Histograms(parts, centres)
    weights = [Canonical().weight([beta]) for beta in betas]
    log_sizes = np.log(histograms.sizes)
    offsets = log_sizes - _rough_log_z(series, betas, origin)
    guess = np.log(histograms.counts) - canonical_exposure(centres, betas, offsets)
    rows = np.arange(len(centres), dtype=np.int32)
    solution = wham.solve(histograms, weights, guess, multipliers, rows)

    offsets = log_sizes - solution.log_c
    log_g = np.log(counts) - canonical_exposure(energies - origin, betas, offsets)
    log_g -= log_sum(log_g - betas[0] * energies)
    cells = DensityOfStates(centres, solution.log_g)
    hottest = cells.distribution(betas[0]).astype(np.float32)
    fluctuations = solution.fluctuations - hottest @ solution.fluctuations
    scales = Scales(beta=float(np.abs(betas).max()) or 1.0)
    beta_range = float(betas[0]), float(betas[-1])
    dos = DensityOfStates(energies, log_g, fluctuations, beta_range, scales, rows.repeat(sizes))
    return Estimate(dos, dos.binned(np.append(lowest, energies[-1])), solution.converged)


def _cell_starts(series: Sequence[Floats], energies: Floats, counts: Integers) -> Integers:
    if len(energies) <= CELLS:
        return np.arange(len(energies))
    cumulative = counts.cumsum()
    by_count = np.searchsorted(cumulative, np.linspace(0, cumulative[-1], CELLS))
    cuts = max(CELLS // len(series), 50)
    grids = [np.linspace(values.min(), values.max(), cuts) for values in series]
    return np.union1d(by_count, np.searchsorted(energies, np.concatenate(grids)))


def _rough_log_z(series: Sequence[Floats], betas: Floats, origin: float) -> Floats:
    """Neighbours are about equally likely at the energy where their samples change over."""
    crossings = []
    for hot, cold in pairwise(series):
        both = np.concatenate([np.quantile(v, np.linspace(0, 1, 21)) for v in (hot, cold)])
        crossings.append(np.median(both) - origin)
    return np.append(0, np.cumsum(-np.diff(betas) * crossings))


def canonical_exposure(energies: Floats, betas: Floats, offsets: Floats) -> Floats:
    """ln Σ_k exp(offset_k − β_k E), at ascending energies."""
    result = np.empty(len(energies))
    for start in range(0, len(energies), CHUNK):
        chunk = energies[start : start + CHUNK]
        # Terms are straight lines in E: one far below another at both ends is so in between.
        ends = offsets[:, None] - betas[:, None] * chunk[[0, -1]]
        matter = (ends - ends[ends[:, 0].argmax()]).max(axis=1) > -40
        terms = offsets[matter, None] - betas[matter, None] * chunk
        top = terms.max(axis=0)
        terms -= top
        result[start : start + CHUNK] = top + np.log(np.exp(terms, out=terms).sum(axis=0))
    return result
