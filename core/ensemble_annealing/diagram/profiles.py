"""The distribution of M at one point of a phase diagram, and the two phases that it may hold."""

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
    bins = _bins(conjugates, p, density.conjugate_step)
    shares = Measured(*density.shares(cells, p, bins))
    within, errors = p / shares.value[bins], shares.error
    known = np.bincount(bins, within**2 / density.counts[cells]) <= 1 / FEWEST_SAMPLES
    return {
        "conjugate": np.bincount(bins, within * conjugates).round(12),
        "probability": shares.value,
        "probability_error": errors,
        "free_energy": np.where(known, np.log(shares.value.max() / shares.value), np.nan),
        "free_energy_error": np.where(known, errors / shares.value, np.nan),
    }


def two_phases(density: JointDensity, beta: float, value: float) -> Measured:
    """⟨M⟩ in each, ascending. They are parted at the mean of M, or of E if that has sharper peaks."""
    at = density.moments(np.array([beta]), np.array([value]))
    cells, p, _ = density.weights(beta, value)
    energies, conjugates = density.points[cells, :2].T
    term = E if at.bimodality(E)[0] > at.bimodality(M)[0] else M
    parted = energies - value * conjugates if term == E else conjugates
    means: list[Any] = []
    for side in (parted < p @ parted, parted >= p @ parted):
        within = p[side] / p[side].sum()
        mean = within @ conjugates[side]
        deviations = within * (conjugates[side] - mean)
        means.append((mean, density.responses(cells[side], deviations, 0 * cells[side])[0]))
    return Measured(*map(np.array, zip(*sorted(means, key=lambda mean: mean[0]), strict=True)))


def _bins(conjugates: Floats, p: Floats, step: float) -> Integers:
    """A bin for each level; or else bins of a sixth of the width, with equally many levels."""
    span = np.ptp(conjugates)
    if span > MOST_LEVELS * step:
        spread = math.sqrt(p @ (conjugates - p @ conjugates) ** 2)
        width = max(span / MOST_LEVELS, min(spread / 6, span / 100))
        conjugates = (conjugates - conjugates.min() + step / 2) // (step * math.ceil(width / step))
    return np.unique(conjugates, return_inverse=True)[1]
