"""Energies in the order of their sampling: how long they stay correlated, and what that costs."""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Integers
from .bootstrap import REPLICATES, WIDENING, memory

BLOCKS = 500  # of equal duration, in every series


def block_edges(length: int) -> Integers:
    """A series with fewer samples than blocks leaves some blocks empty."""
    return np.arange(BLOCKS + 1) * length // BLOCKS


def standardised(series: Floats) -> Floats:
    """With mean 0 and variance 1, or all 0 if it is constant."""
    if not (span := np.ptp(series)):
        return np.zeros(len(series))
    scaled = (series - series[0]) / span
    return (scaled - scaled.mean()) / scaled.std()


def inefficiency(series: Floats) -> float:
    """How many successive samples make one independent one: the sum of the autocorrelation.

    The sum stops at the first pair of lags that is not positive (Geyer, Statist. Sci. 7, 473).
    It runs over the means of short blocks, which have the same total and are quicker to sum.
    """
    size = math.ceil(len(series) / 4096)
    means = standardised(series)[len(series) % size :].reshape(-1, size).mean(axis=1)
    count = len(means)
    covariance = np.fft.irfft(np.abs(np.fft.rfft(means, 8192)) ** 2)[:count] / count
    pairs = covariance[: count // 2 * 2].reshape(-1, 2).sum(axis=1)
    positive = pairs[np.logical_and.accumulate(pairs > 0)]
    return max(float(size * (2 * np.minimum.accumulate(positive).sum() - covariance[0])), 1.0)


def drifts(series: Floats) -> bool:
    """Whether the first sample, twentieth or half lies further from the last half than chance."""
    start, end = np.array_split(values := standardised(series), 2)
    if len(series) >= 10:
        # One sample far beyond all the rest, as a minimised start is, can double the variance.
        rest = values[len(values) // 10 :]
        if max(values[0] - rest.max(), rest.min() - values[0]) > 4 * rest.std() > 0:
            return True
    if len(end) < 20 or not np.ptp(end):
        return False
    independent = 1 / inefficiency(end)  # for each sample
    for length in (1, len(start) // 10, len(start)):
        effective = max(length * independent, 1.0)
        error = end.std() * math.sqrt(1 / effective + 1 / (len(end) * independent))
        # The mean of few samples has heavy tails, and must lie further out.
        if abs(start[:length].mean() - end.mean()) > (4.5 + 10 / math.sqrt(effective)) * error:
            return True
    return False


def joint_samples(series: Sequence[Floats]) -> float:
    """How many independent samples the sum of all series holds; at most one for each block.

    Replica exchange shuffles energies, which hides slow relaxation from any one temperature.
    """
    together = np.zeros(BLOCKS)
    for values in series:
        totals = np.append(0, standardised(values).cumsum())[block_edges(len(values))]
        together += np.diff(totals) / math.sqrt(len(values))
    return BLOCKS / inefficiency(together)


def shared_multipliers(independent: Floats) -> Floats:
    """ξ as in `replicates`, for each block of series that hold so many independent samples.

    All series draw on one noise, since replica exchange correlates temperatures at equal times.
    """
    kept = np.array([[memory(1, BLOCKS / count)] for count in independent], np.float32)
    noise = np.random.default_rng(0).standard_normal((BLOCKS, REPLICATES), np.float32)
    multipliers = np.empty((len(independent), BLOCKS, REPLICATES), np.float32)
    multipliers[:, 0], fresh = noise[0], np.sqrt(1 - kept**2)
    for block in range(1, BLOCKS):
        multipliers[:, block] = kept * multipliers[:, block - 1] + fresh * noise[block]
    # A ξ that is constant in time changes nothing, so only the rest may count towards its variance.
    multipliers -= multipliers.mean(axis=1, keepdims=True)
    multipliers *= WIDENING / multipliers.std(axis=(1, 2), keepdims=True)
    return multipliers.reshape(-1, REPLICATES)
