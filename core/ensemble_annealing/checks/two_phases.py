"""Whether an energy distribution holds two phases."""

import numpy as np

from ..arrays import Floats

QUANTILES = np.linspace(0.02, 0.98, 49)


def has_two_phases(energies: Floats, p: Floats, gap: float, beta: float | None) -> bool:
    """Whether p has a deep valley between two peaks.

    Quantiles need no bins: they crowd together in a peak and lie far apart in a valley.
    """
    if not gap and p @ p > p.sum() ** 2 / 50:
        return False  # so few samples have gaps between them anyway
    cumulative = np.cumsum(p)
    quantiles = energies[np.searchsorted(cumulative, QUANTILES * cumulative[-1])]
    # A few low levels with holes between them, or a few k_B T apart, are not two phases.
    finest = 2 * max(gap, 1 / abs(float(beta)) if beta else 0.0)
    spacing = np.maximum(np.diff(quantiles), finest)
    left = np.minimum.accumulate(spacing)
    right = np.minimum.accumulate(spacing[::-1])[::-1]
    return bool((spacing > 4 * np.maximum(left, right)).any())
