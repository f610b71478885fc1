"""The microcanonical ensemble: the system shares a fixed total energy with an ideal gas."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..scales import Scales
from .ensemble import OPEN, Control, Ensemble, ever_higher


@dataclass(frozen=True, repr=False)
class Microcanonical(Ensemble):
    """q = (total_energy − E)^(dof/2 − 1) below the total energy, and 0 above it.

    ln q is concave, so walkers can be held between the two phases of a first-order transition.
    By default dof is the model's own, and the total energy falls from the reference measure until
    it leaves room for the lowest energy found and no other.

    total_energy: a number, a (start, end) pair or a list of points, in the model's unit.
    dof: the degrees of freedom of the kinetic energy.
    """

    total_energy: Control = None
    dof: Control = None

    open_control = "total_energy"
    hard_cutoff = True
    reference = (1e300, 2.0)

    @staticmethod
    def log_weight(energy: Any, controls: Any) -> Any:
        return (controls[1] / 2 - 1) * np.log(np.maximum(controls[0] - energy, 0.0))

    def check(self) -> None:
        falls = np.diff(self.values("total_energy")) <= 0
        self.require("total_energy", falls, "fall from start to end")
        self.require("dof", self.values("dof") > 2, "be above 2 (dof = 2 is the Step ensemble)")

    def defaults(self, scales: Scales, energies: Floats) -> dict[str, Control]:
        return {"total_energy": OPEN, "dof": max(scales.dof, 4.0)}

    def hotter(self, controls: Floats, energies: Floats) -> Iterator[Floats]:
        return (np.array([total, controls[1]]) for total in ever_higher(energies))

    def coldest(self, controls: Floats, lowest: float, scales: Scales) -> Floats:
        return np.array([lowest + scales.resolution, controls[1]])
