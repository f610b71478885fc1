"""All that any figure may draw: a snapshot, its reach in β, and the scales that figures share."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ensemble_annealing.typing import Floats

from .colours import temperature
from .reach import Reach

STRETCH = 20  # the first ensemble's spread of energies in units of the last temperature


class Scene(Reach):
    @cached_property
    def energy_range(self) -> tuple[float, float]:
        """What the whole run will cover, as far as that is known."""
        low, high = self.dos.energies[[0, -1]]
        hottest, coldest = self.beta_range
        ground = self.model.scales.ground_energy
        if coldest > 0 and ground is not None and (self.model.discrete or self.origin is not None):
            low = min(low, ground)
        if hottest < 0 and self.exact:
            high = max(high, self.exact.energies[-1])
        return float(low), float(high)

    @cached_property
    def origin(self) -> float | None:
        """Where continuous energies span decades, the E₀ from which a logarithmic axis counts."""
        hottest, coldest = self.beta_range
        continuous = self.states.dtype.kind == "f"
        if not continuous or hottest < 0 or coldest * self.histograms[0].spread < STRETCH:
            return None
        ground = self.model.scales.ground_energy
        return float(self.dos.energies[0] - 0.01 / coldest) if ground is None else ground

    @cached_property
    def least_beta(self) -> float | None:
        """Where β spans decades, as from a wide prior, the start of a logarithmic axis."""
        if self.origin is None or not self.model.names:
            return None
        return 0.1 / self.histograms[0].spread

    def colours(self, betas: Sequence[float] | Floats) -> list[str]:
        if least := self.least_beta:
            coldest = np.log(self.beta_range[1] / least)
            return temperature(np.log(np.maximum(betas, least) / least), (0.0, coldest))
        return temperature(np.asarray(betas), self.beta_range)
