"""The outline of one ensemble's energy distribution."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ensemble_annealing.arrays import Floats


@dataclass(frozen=True, eq=False)
class Histogram:
    """`heights` peak at 1 and start and end at 0. `beta` is None unless it is canonical."""

    energies: Floats
    heights: Floats
    mean_energy: float
    beta: float | None

    @classmethod
    def of(
        cls, energies: Floats, weights: Floats, gap: float, beta: float | None, bins: int = 40
    ) -> Self:
        """Bins hold whole numbers of levels `gap` apart; 0 means that energies are continuous."""
        below = np.cumsum(weights) / weights.sum()
        first, last = np.searchsorted(below, [2e-4, 1 - 2e-4])
        shown, low = slice(first, last + 1), energies[first]
        span = energies[last] - low
        if gap:
            width = gap * math.ceil((span + gap) / gap / bins)
        else:
            width = span / (bins - 0.5) or 1e-6 * abs(low) or 1e-6
        start = low - gap / 2
        heights = np.pad(
            np.bincount(((energies[shown] - start) / width).astype(int), weights[shown]), 1
        )
        centres = start + width * (np.arange(len(heights)) - 0.5)
        mean_energy = float(np.average(energies, weights=weights))
        return cls(centres, heights / heights.max(), mean_energy, beta)
