"""One ensemble: the weight q(E) that it gives to each energy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ..arrays import Floats

# ln q(energy, controls), written with NumPy ufuncs alone, so that one formula serves for arrays
# and, compiled by numba, for single numbers.
Formula: TypeAlias = Callable[[Any, Any], Any]


@dataclass(frozen=True)
class Weight:
    """A member of a family. `beta` is set where q is exactly exp(−βE), up to a constant.

    formula, controls: the family's `log_weight`, and the values that it reads.
    beta: in inverse units of energy, or None.
    """

    formula: Formula
    controls: tuple[float, ...]
    beta: float | None = None

    def __call__(self, energies: Floats) -> Floats:
        """ln q at finite energies; −inf where the ensemble forbids them."""
        with np.errstate(divide="ignore"):
            return self.formula(energies, self.controls)
