"""Histogram reweighting for step ensembles, where the likelihood splits level by level.

Of the samples that could have landed on a level or below it, the share that landed on it
estimates that level's share of the volume. Multiplying such shares from the top down is the
product-limit (Kaplan–Meier) estimate, and it is the exact solution of the paper's iteration.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from ..arrays import Floats, Integers
from ..ensembles.weight import Weight
from .solution import Solution
from .tally import Samples

NUDGE = 1e-4  # the finite difference that gives the response to a replicate


def solve(
    samples: Samples, weights: Sequence[Weight], multipliers: Floats, rows: Integers
) -> Solution:
    """ln g, and its response to each column of `multipliers`."""
    cutoffs, fractions = np.array([weight.controls for weight in weights]).T
    top: Integers = np.searchsorted(samples.energies, cutoffs, side="right") - 1
    fractions = np.where(samples.energies[top] == cutoffs, fractions, 1.0)
    log_g, log_below, converged = _estimate(samples.counts, samples.sizes, top, fractions)
    log_c = np.logaddexp(log_below[top], log_g[top] + np.log(fractions))

    starts = np.flatnonzero(np.diff(rows, prepend=-1))
    share = np.exp(log_g - np.logaddexp.reduceat(log_g, starts)[rows])
    block_sizes = samples.by_block.sum(axis=1, dtype=float)
    by_level = samples.by_block.T.astype(float)
    fluctuations = np.empty((len(starts), multipliers.shape[1]), np.float32)
    for column, multiplier in enumerate(multipliers.T):
        factor = 1 + NUDGE * multiplier.astype(float)
        sizes = np.add.reduceat(factor * block_sizes, samples.first_blocks)
        nudged, _, _ = _estimate(by_level @ factor, sizes, top, fractions)
        fluctuations[:, column] = np.add.reduceat(share * (nudged - log_g), starts) / NUDGE
    return Solution(log_g, log_c, fluctuations, rows, converged)


def _estimate(
    counts: Floats, sizes: Floats, top: Integers, fractions: Floats
) -> tuple[Floats, Floats, bool]:
    """ln g and ln of the volume below each level, for ensembles that reach up to level `top`."""
    reaching = np.cumsum(np.bincount(top, sizes, len(counts))[::-1])[::-1]
    lower = reaching - np.cumsum(counts[::-1])[::-1]  # could have landed here, but fell lower
    log_odds = np.log(counts / np.maximum(lower, 1e-6))

    # A level at a cutoff was offered to that ensemble's samples with less than its full weight.
    partial = (fractions < 1) & (top > 0)
    levels, level = np.unique(top[partial], return_inverse=True)
    size, log_fraction = sizes[partial], np.log(fractions[partial])
    whole = counts[levels] + lower[levels] - np.bincount(level, size)
    odds, converged = log_odds[levels], False
    for _ in range(500):
        full, part = expit(odds), expit(odds[level] + log_fraction)
        missing = counts[levels] - whole * full - np.bincount(level, size * part)
        slope = whole * full * (1 - full) + np.bincount(level, size * part * (1 - part))
        step = np.clip(missing / np.maximum(slope, 1e-300), -1, 1)
        odds = odds + step
        if converged := bool(np.abs(step).max(initial=0) < 1e-6):
            break
    log_odds[levels] = odds

    log_passing = -np.log1p(np.exp(log_odds))
    log_below = np.cumsum(log_passing[::-1])[::-1]
    log_g = log_below + log_odds
    log_g[0], log_below[0] = (log_below[1] if len(counts) > 1 else 0.0), -np.inf
    return log_g, log_below, converged
