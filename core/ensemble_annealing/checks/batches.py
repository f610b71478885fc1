"""Checks on whether batches of tempering are independent and alike, as their error assumes.

Each takes (ladders, batches) responses: how much of ln Z's deviation is owed to each batch.
Independent batches pass each threshold less than once in a hundred times.
"""

from typing import Any

import numpy as np

from ..arrays import Floats

UNSETTLED = "Tempering has not settled: its estimate still drifts, or hangs on a few rare events."
ROUNDING = 1e-12  # a variance of ln Z at which nothing varies


def correlated_batches(responses: Floats, most_growth: float = 2) -> str | None:
    """The variance stays as it is when 4 independent batches are joined, and again at 16."""
    single = max(variance(responses, 1), ROUNDING)
    growths = variance(responses, 4) / single, np.sqrt(variance(responses, 16) / single)
    return UNSETTLED if max(growths) >= most_growth else None


def dominant_batch(responses: Floats, most_times: float = 64 / 3) -> str | None:
    """One batch with a third of the variance of 64 is a rare event, whose rate is not known."""
    mean = max(variance(responses, 1), ROUNDING) / responses.size
    return UNSETTLED if (responses**2).max() >= most_times * mean else None


def variance(responses: Floats, joined: int) -> Any:
    """Of ln Z, if so many successive batches of a ladder count as one. It takes stacks too."""
    sums = np.add.reduceat(responses, np.arange(0, responses.shape[-1], joined), axis=-1)
    count = sums.shape[-2] * sums.shape[-1]
    return count**2 * sums.var(axis=(-2, -1), dtype=float) / max(count - 1, 1)
