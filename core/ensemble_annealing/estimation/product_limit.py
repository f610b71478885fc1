"""Histogram reweighting for step ensembles, where the likelihood splits level by level.

Of the samples that could have landed on a level or below it, the share that landed on it
estimates that level's share of the volume. Multiplying such shares from the top down is the
product-limit (Kaplan–Meier) estimate, and it is the exact solution of the paper's iteration. Unlike
`wham`, it needs no groups of similar ensembles, and so suits nested sampling's single samples too.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from ..arrays import Floats, Integers
from ..ensembles.weight import Weight
from ..samples.histograms import Histograms
from .wham import Solution

NUDGE = 1e-4  # the finite difference that gives the response to a replicate


def solve(
    histograms: Histograms, weights: Sequence[Weight], multipliers: Floats, rows: Integers
) -> Solution:
    """ln g, and its response to each column of `multipliers`."""
    cutoffs, fractions = np.array([weight.controls for weight in weights]).T
    top = np.asarray(np.searchsorted(histograms.energies, cutoffs, side="right")) - 1
    fractions = np.where(histograms.energies[top] == cutoffs, fractions, 1.0)
    log_g, log_below, converged = _estimate(histograms.counts, histograms.sizes, top, fractions)
    log_c = np.logaddexp(log_below[top], log_g[top] + np.log(fractions))

    # For the errors, the energies that share a row act as one level, partly below each cutoff.
    starts = np.flatnonzero(np.diff(rows, prepend=-1))
    log_rows = np.logaddexp.reduceat(log_g, starts)
    share = np.exp(log_g - log_rows[rows])
    before = np.cumsum(share) - share
    kept = np.minimum(before[top] - before[starts[rows[top]]] + fractions * share[top], 1.0)
    return Solution(
        log_g, log_c, _respond(histograms, multipliers, rows, top, kept), rows, converged
    )


def _respond(
    histograms: Histograms, multipliers: Floats, rows: Integers, top: Integers, fractions: Floats
) -> Floats:
    counts, cuts = np.bincount(rows, histograms.counts), (rows[top], np.maximum(fractions, 1e-300))
    log_g = _estimate(counts, histograms.sizes, *cuts)[0]
    changes = histograms.count_changes(multipliers, rows).T, histograms.size_changes(multipliers).T
    nudged = [
        _estimate(
            counts + NUDGE * more.astype(float),
            histograms.sizes + NUDGE * longer.astype(float),
            *cuts,
        )[0]
        for more, longer in zip(*changes, strict=True)
    ]
    return ((np.transpose(nudged) - log_g[:, None]) / NUDGE).astype(np.float32)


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
