"""The outline of one ensemble's energy distribution."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ensemble_annealing.typing import Floats

# The shares of a continuous distribution below each of the energies that are kept of it.
SHARES = 0.5 - 0.499 * np.cos(np.linspace(0, np.pi, 129))
CONTINUOUS_BINS = 30


@dataclass(frozen=True, eq=False)
class Histogram:
    """`heights` peak at 1 and start and end at 0. `beta` is None unless it is canonical."""

    energies: Floats
    heights: Floats
    mean_energy: float
    beta: float | None
    quantiles: Floats | None = None  # of continuous energies, at SHARES

    @classmethod
    def of(
        cls, energies: Floats, weights: Floats, gap: float, beta: float | None, bins: int = 40
    ) -> Self:
        """Bins hold whole numbers of levels `gap` apart; 0 means that energies are continuous."""
        below = np.cumsum(weights) / weights.sum()
        mean_energy = float(np.average(energies, weights=weights))
        first, last = np.searchsorted(below, [2e-4, 1 - 2e-4])
        shown, low = slice(first, last + 1), energies[first]
        if not gap:
            middles = below - weights / weights.sum() / 2
            quantiles = np.interp(SHARES, middles[shown], energies[shown])
            return cls(*_outline(quantiles), mean_energy, beta, quantiles)
        width = gap * math.ceil((energies[last] - low + gap) / gap / bins)
        start = low - gap / 2
        heights = np.pad(
            np.bincount(((energies[shown] - start) / width).astype(int), weights[shown]), 1
        )
        centres = start + width * (np.arange(len(heights)) - 0.5)
        return cls(centres, heights / heights.max(), mean_energy, beta)

    @property
    def spread(self) -> float:
        """Like a standard deviation, but deaf to heavy tails. 0 for discrete levels."""
        return (self.quantile(0.975) - self.quantile(0.025)) / 4

    def quantile(self, share: float) -> float:
        if self.quantiles is None:
            return self.mean_energy
        return float(np.interp(share, SHARES, self.quantiles))

    def above(self, origin: float | None) -> Self:
        """Against E − origin, in bins of equal width on a logarithmic axis."""
        if origin is None or self.quantiles is None:
            return self
        rises = self.quantiles - origin
        logarithms, heights = _outline(np.log(np.maximum(rises, 1e-9 * rises.max() or 1e-300)))
        return replace(self, energies=np.exp(logarithms), heights=heights)


def _outline(quantiles: Floats) -> tuple[Floats, Floats]:
    """Bins filled from the cumulative distribution, which no coarse density can make ragged."""
    low, high = quantiles[[0, -1]]
    width = max((high - low) / CONTINUOUS_BINS, 1e-9 * abs(low)) or 1e-9
    edges = low + width * np.arange(-1, CONTINUOUS_BINS + 2)
    heights = np.diff(np.interp(edges[1:-1], quantiles, SHARES)[1:], prepend=SHARES[0])
    return edges[1:] - width / 2, np.pad(heights / heights.max(), 1)
