"""The Tsallis ensemble, whose tail falls as a power of the energy."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..scales import Scales
from .ensemble import Control, Ensemble


@dataclass(frozen=True, repr=False)
class Tsallis(Ensemble):
    """q = [1 + β (α − 1) (E − e_min)]^(−1 / (α − 1)), which is canonical at α = 1.

    By default α falls from the reference measure to 1, at the model's cold β. The default e_min
    lies as far below the ground state as the reference energies lie above it, since an e_min at
    the ground state splits the ensemble into two phases. Should a run find energies below e_min,
    which takes a model with an unknown ground state, q goes on as exp(−β (E − e_min)) there.

    alpha: a pure number, or a (start, end) pair or a list of points, as any control may be.
    beta: in inverse units of energy.
    e_min: an energy.
    """

    alpha: Control = None
    beta: Control = None
    e_min: Control = None

    open_control = "alpha"
    reference = (1.0, 0.0, 0.0)

    @staticmethod
    def log_weight(energy: Any, controls: Any) -> Any:
        excess = np.maximum(controls[0] - 1.0, 1e-100)  # the floor gives the limit α → 1
        height = controls[1] * (energy - controls[2])
        return -np.log1p(excess * np.maximum(height, 0.0)) / excess - np.minimum(height, 0.0)

    def check(self) -> None:
        self.require("alpha", self.values("alpha") >= 1, "be at least 1")
        self.require("beta", self.values("beta") >= 0, "be at least 0 in the Tsallis ensemble")

    def check_against(self, scales: Scales) -> None:
        if (ground := scales.ground_energy) is not None:
            rule = f"not lie above the ground state energy: E_min ≤ {ground:g}"
            self.require("e_min", self.values("e_min") <= ground, rule)

    def defaults(self, scales: Scales, energies: Floats) -> dict[str, Control]:
        typical = float(np.median(energies))
        ground = scales.ground_energy
        if ground is None:
            ground = typical - 10 * (typical - energies[0])
        return {"alpha": (math.inf, 1.0), "beta": scales.beta, "e_min": 2 * ground - typical}

    def hotter(self, controls: Floats, energies: Floats) -> Iterator[Floats]:
        excess = controls[0] - 1 if 1 < controls[0] < math.inf else 1e-6
        for doubling in range(200):
            yield np.array([1 + excess * 2.0**doubling, *controls[1:]])

    def canonical_beta(self, controls: Sequence[float]) -> float | None:
        return controls[1] if controls[0] == 1 or controls[1] == 0 else None
