"""Reweighting continuous energies in a time that grows as their number.

WHAM weighs every sample in every ensemble that reaches it. But the ensembles' shares of a sample
change smoothly with its energy. So each sample is split between the two nearest knots, which keeps
every mean energy, and WHAM is solved there. Each sample then gets the weight at its own energy.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..arrays import Floats, Integers, log_sum
from ..ensembles.weight import Weight
from ..samples.histograms import Histograms
from . import wham
from .wham import Solution

STEPS = 128  # at least, across each ensemble's samples: by energy, and again by rank
TAIL = 20.0  # in k_B T, past which an ensemble has no share to speak of
MOST_BEND = 1e-3  # of ln q between two knots; beyond it, as at a cutoff, every sample is a knot


def solve(
    histograms: Histograms, weights: Sequence[Weight], guess: Floats, multipliers: Floats
) -> Solution:
    """As `wham.solve`, from which ln Z differs by about 1e-4."""
    energies, counts = histograms.energies, histograms.counts
    knots = _knots(histograms, weights)
    if 2 * len(knots) > len(energies):
        return wham.solve(histograms, weights, guess, multipliers, histograms.rows(False))
    below = np.arange(len(knots) - 1, dtype=np.int32).repeat(np.diff(knots))
    below = np.append(below, below[-1])
    at = energies[knots]
    upper = (energies - at[below]) / np.diff(at)[below]  # the share of the knot above
    shares, pairs = np.column_stack([1 - upper, upper]), np.column_stack([below, below + 1])
    split = sparse.csr_array((shares.ravel(), pairs.ravel(), 2 * np.arange(len(energies) + 1)))
    coarse = histograms.moved(split, at)
    rough = guess[knots] + np.log(coarse.counts / counts[knots])
    found = wham.solve(coarse, weights, rough, multipliers, coarse.rows(False))
    log_g = np.log(counts) + split @ (found.log_g - np.log(coarse.counts))
    excess, rows = log_sum(log_g), found.rows[below + (upper > 0.5)]
    fluctuations = wham.centred(found.fluctuations, rows, log_g - excess)
    return Solution(log_g - excess, found.log_c - excess, fluctuations, rows, found.converged)


def _knots(histograms: Histograms, weights: Sequence[Weight]) -> Integers:
    """Steps are powers of two, so that ensembles which overlap have most knots in common."""
    energies = histograms.energies
    chosen = np.zeros(len(energies), bool)
    for weight, span in zip(weights, histograms.spans, strict=True):
        low, high = energies[span.start], energies[span.stop - 1]
        chosen[[span.start, span.stop - 1]] = True
        chosen[_grid(span.start, span.stop - 1).astype(int)] = True
        # Its share still matters beyond its own samples, where those of others may be sparse.
        grids = [_grid(low - (high - low) / 2, high + (high - low) / 2), _grid(low, high)]
        beta = _slope(weight, high, (high - low) / STEPS) if weight.beta is None else weight.beta
        if beta and abs(tail := TAIL / beta) > (high - low) / 2:
            reach = np.clip([low + min(tail, 0), high + max(tail, 0)], energies[0], energies[-1])
            grids.append(_grid(*reach))
        for grid in grids:
            chosen[above := np.searchsorted(energies[:-1], grid)] = True
            chosen[above[:-1][np.diff(above) == 0] - 1] = True  # the lower side of a gap

    knots = np.flatnonzero(chosen)
    bent = np.zeros(len(knots) - 1, bool)
    for weight, span in zip(weights, histograms.spans, strict=True):
        if weight.beta is None:  # its cutoff may lie somewhat beyond its own samples
            first, last = np.searchsorted(knots, [span.start, span.stop - 1])
            first, last = max(first - (margin := (last - first) // 4 + 2), 0), last + margin
            ends = energies[knots[first : last + 1]]
            log_q, between = weight(ends), weight((ends[1:] + ends[:-1]) / 2)
            with np.errstate(invalid="ignore"):
                straight = np.abs((log_q[1:] + log_q[:-1]) / 2 - between) < MOST_BEND
            bent[first:last] |= ~straight & (np.maximum(log_q[1:], log_q[:-1]) > -np.inf)
    chosen[:-1] |= bent.repeat(np.diff(knots))
    return np.flatnonzero(chosen)


def _slope(weight: Weight, energy: float, step: float) -> float:
    """Of −ln q, just below this energy."""
    below, here = weight(np.array([energy - step, energy]))
    return float((below - here) / step) if step and np.isfinite([below, here]).all() else 0.0


def _grid(low: float, high: float) -> Floats:
    if not 1e-290 < high - low < np.inf:
        return np.empty(0)
    step = 2.0 ** np.floor(np.log2((high - low) / STEPS))
    first = np.ceil(low / step)
    return (first + np.arange(int(high / step - first) + 1)) * step
