"""The canonical ensemble, q = exp(−βE)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..arrays import Floats
from ..scales import Scales
from .ensemble import Control, Ensemble


@dataclass(frozen=True, repr=False)
class Canonical(Ensemble):
    """q = exp(−βE). By default β runs from 0 to the model's own cold β, 1 for most.

    A negative β heats the system beyond infinite temperature, towards its highest energies.

    beta: a number, a (start, end) pair or a list of points, in inverse units of energy.
    """

    beta: Control = None

    reference = (0.0,)

    @staticmethod
    def log_weight(energy: Any, controls: Any) -> Any:
        return -controls[0] * energy

    def defaults(self, scales: Scales, energies: Floats) -> dict[str, Control]:
        return {"beta": (0.0, scales.beta)}

    def canonical_beta(self, controls: Sequence[float]) -> float:
        return controls[0]
