"""Whether an energy distribution holds two phases."""

import numpy as np

from ..arrays import Floats

QUANTILES = np.linspace(0.02, 0.98, 49)


def phase_boundary(energies: Floats, p: Floats, gap: float) -> float | None:
    """An energy in the valley between two peaks of p, or None if it has no deep valley.

    Quantiles need no bins: they crowd together in a peak and lie far apart in a valley.
    """
    cumulative = np.cumsum(p)
    quantiles = energies[np.searchsorted(cumulative, QUANTILES * cumulative[-1])]
    # Few levels near the ground state, with holes between them, are not two phases.
    spacing = np.maximum(np.diff(quantiles), 2 * gap)
    left = np.minimum.accumulate(spacing)
    right = np.minimum.accumulate(spacing[::-1])[::-1]
    peaks = np.maximum(left, right)
    valleys = np.flatnonzero(spacing > 4 * peaks)
    if not len(valleys):
        return None
    widest = valleys[spacing[valleys].argmax()]
    return float(quantiles[widest] + quantiles[widest + 1]) / 2
