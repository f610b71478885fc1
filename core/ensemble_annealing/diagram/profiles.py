"""At one point of a phase diagram: the distribution of M, its two phases, and a typical state."""

import math
from typing import Any

import numpy as np

from ..arrays import Floats, Integers
from ..estimation.joint_density import JointDensity
from ..estimation.moments import E, M, Measured

DEPTH = 40.0  # in k_B T, to which a profile goes
MOST_LEVELS = 2000  # of a discrete M, before they are put into bins
FEWEST_SAMPLES = 5  # effective ones, for a free energy


def profile(density: JointDensity, beta: float, value: float) -> dict[str, Floats]:
    cells, p, _ = density.weights(beta, value, DEPTH)
    conjugates = density.points[cells, 1]
    bins = _bins(conjugates, p, density.steps[M])
    shares = Measured(*density.shares(cells, p, bins))
    within, errors = p / shares.value[bins], shares.error
    levels = conjugates[np.unique(bins, return_index=True)[1]]  # so that single ones stay exact
    known = np.bincount(bins, within**2 / density.counts[cells]) <= 1 / FEWEST_SAMPLES
    return {
        "conjugate": levels + np.bincount(bins, within * (conjugates - levels[bins])),
        "probability": shares.value,
        "probability_error": errors,
        "free_energy": np.where(known, np.log(shares.value.max() / shares.value), np.nan),
        "free_energy_error": np.where(known, errors / shares.value, np.nan),
    }


def two_phases(density: JointDensity, beta: float, value: float) -> Measured:
    """⟨M⟩ in each, ascending. They part at the mean of M, or of E if that has sharper peaks."""
    at = density.moments(np.array([beta]), np.array([value]))
    cells, p, _ = density.weights(beta, value)
    energies, conjugates = density.points[cells, :2].T
    if at.bimodality(E)[0] > at.bimodality(M)[0]:
        upper = 1.0 * (energies - value * conjugates > at.mean(E).value)
    else:  # a level that lies at the mean is shared
        upper = np.clip(0.5 + (conjugates - at.mean(M).value) / (density.steps[M] or 1.0), 0, 1)
    means: list[Any] = []
    for share in (1 - upper, upper):
        within = p * share / (p @ share)
        deviations = within * (conjugates - (mean := within @ conjugates))
        means.append((mean, density.responses(cells, deviations, 0 * cells)[0]))
    return Measured(*map(np.array, zip(*sorted(means, key=lambda mean: mean[0]), strict=True)))


def most_typical(density: JointDensity, beta: float, value: float, places: Floats) -> int:
    """Which of these pairs (E₀, M) lies nearest to a likely M, and to the mean E at that M.

    That M is the likeliest of the quartiles: between two phases, the median lies on the barrier.
    """
    cells, p, _ = density.weights(beta, value)
    to_own = np.array([[1.0, 0.0], [-value, 1.0]])
    pairs, places = density.points[cells, :2] @ to_own, places.reshape(-1, 2) @ to_own
    widths = np.sqrt(p @ (pairs - p @ pairs) ** 2) + 1e-6 * np.ptp(places, axis=0) + 1e-100
    order = np.argsort(pairs[:, 1])
    quartiles = pairs[order[np.searchsorted(p[order].cumsum(), [0.5, 0.25, 0.75])], 1]
    near = np.abs(pairs[:, 1] - quartiles[:, None]) <= 0.3 * widths[1]
    alike = near[(near @ p).argmax()]
    typical = np.average(pairs[alike], axis=0, weights=p[alike])
    return int((((places - typical) / widths) ** 2).sum(axis=1).argmin())


def _bins(conjugates: Floats, p: Floats, step: float) -> Integers:
    """A bin for each level; or else bins of a sixth of the width, with equally many levels."""
    span = np.ptp(conjugates)
    if span > MOST_LEVELS * step:
        spread = math.sqrt(p @ (conjugates - p @ conjugates) ** 2)
        width = max(span / MOST_LEVELS, min(spread / 6, span / 100))
        conjugates = (conjugates - conjugates.min() + step / 2) // (step * math.ceil(width / step))
    return np.unique(conjugates, return_inverse=True)[1]
