"""The step ensemble of nested sampling: every state below a cutoff counts the same."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..scales import Scales
from .ensemble import OPEN, Control, Ensemble


@dataclass(frozen=True, repr=False)
class Step(Ensemble):
    """q = 1 below the cutoff and 0 above it.

    States exactly at the cutoff get the weight `fraction`, which the run chooses, so that discrete
    levels and plateaus can be compressed by any amount. By default the cutoff falls from the
    reference measure to the lowest energy found.

    cutoff: an energy in the model's unit: a number, a (start, end) pair or a list of points.
    """

    cutoff: Control = None

    default_divergence = 0.1
    open_control = "cutoff"
    hard_cutoff = True
    reference = (math.inf, 1.0)

    @staticmethod
    def log_weight(energy: Any, controls: Any) -> Any:
        return np.log((energy < controls[0]) + controls[1] * (energy == controls[0]))

    @property
    def names(self) -> tuple[str, ...]:
        return ("cutoff", "fraction")

    def check(self) -> None:
        if self.log_weight is not Step.log_weight:
            raise ValueError("the formula of Step cannot be changed: subclass Ensemble instead")
        self.require("cutoff", np.diff(self.values("cutoff")) <= 0, "fall from start to end")

    def defaults(self, scales: Scales, energies: Floats) -> dict[str, Control]:
        return {"cutoff": OPEN, "fraction": 1.0}

    def coldest(self, controls: Floats, lowest: float, scales: Scales) -> Floats:
        return np.array([lowest if scales.gap else lowest + scales.resolution, 1.0])
