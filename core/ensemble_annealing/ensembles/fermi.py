"""The Fermi ensemble: flat below a cutoff, canonical above it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..scales import Scales
from .ensemble import OPEN, Control, Ensemble, ever_higher


@dataclass(frozen=True, repr=False)
class Fermi(Ensemble):
    """q = 1 / (1 + exp(β (E − cutoff))).

    By default β is the model's cold β, and the cutoff falls from the reference measure to 10 / β
    below the lowest energy found, where the ensemble is canonical. If only β is given as a range,
    the cutoff stays at the ground state.

    beta: in inverse units of energy.
    cutoff: an energy. Each is a number, a (start, end) pair or a list of points.
    """

    beta: Control = None
    cutoff: Control = None

    default_divergence = 0.1
    open_control = "cutoff"
    reference = (0.0, 0.0)

    @staticmethod
    def log_weight(energy: Any, controls: Any) -> Any:
        return -np.logaddexp(0.0, controls[0] * (energy - controls[1]))

    def check(self) -> None:
        self.require("beta", self.values("beta") >= 0, "be at least 0 in the Fermi ensemble")

    def defaults(self, scales: Scales, energies: Floats) -> dict[str, Control]:
        ground = energies[0] if scales.ground_energy is None else scales.ground_energy
        return {"beta": scales.beta, "cutoff": ground if self.moves("beta") else OPEN}

    def hotter(self, controls: Floats, energies: Floats) -> Iterator[Floats]:
        return (np.array([controls[0], cutoff]) for cutoff in ever_higher(energies))

    def coldest(self, controls: Floats, lowest: float, scales: Scales) -> Floats:
        beta = controls[0]
        return np.array([beta, lowest - 10 / beta if beta else lowest])

    def canonical_beta(self, controls: Sequence[float]) -> float | None:
        return 0.0 if controls[0] == 0 else None
