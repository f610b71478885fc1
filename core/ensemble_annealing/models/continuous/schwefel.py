"""The Schwefel function, the paper's rugged landscape."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtr

from ...arguments import whole_number
from ...compiled.compilation import compiled
from ...compiled.native import BuiltIn, vector_in
from ...density import DensityOfStates
from ...formats.dataset import Dataset
from ...scales import Scales
from ..model import Effort
from .landscape import PLAIN, Problem, Quantiles
from .model import Continuous
from .schwefel_exact import EDGE, LOWEST, exact_density
from .tabulation import NODES_PER_UNIT, Table, as_quantiles

MOST_DIMENSIONS = 100


class Schwefel(Continuous):
    """E = −Σ x sin √|x|, uniform on [−500, 500] in each dimension. Its minimum is at x = 420.97.

    kernel: as for `Potential`.
    """

    def __init__(self, dim: int = 1, *, kernel: str = "auto") -> None:
        dim = whole_number("dim", dim, 1, MOST_DIMENSIONS)
        problem = Problem(dim, BuiltIn(_energy), BuiltIn(_gradient), quantiles=_uniform(dim))
        super().__init__(problem, kernel)
        self.scales = Scales(dof=float(dim), ground_energy=dim * LOWEST)
        self.effort = Effort(
            sweeps=100,
            blocks=400,
            most_sweeps=5000 * dim,
            records=2000,
            reference_draws=4000,
            walkers=100,
            checking=0.2,
        )

    def __repr__(self) -> str:
        return self._describe(str(self.dim))

    def _stored(self) -> Dataset:
        return Dataset({"arguments": {"dim": self.dim, "kernel": self._kernel}})

    def exact_dos(self) -> DensityOfStates:
        """By quadrature, good for |β| up to 100."""
        energies, log_g = exact_density(self.dim)
        return DensityOfStates(energies, log_g, beta_range=(-100.0, 100.0), scales=self.scales)


def _uniform(dim: int) -> Quantiles:
    """As from scipy.stats.uniform, which is slow to import."""
    z = np.arange(-9 * NODES_PER_UNIT, 9 * NODES_PER_UNIT + 1) / NODES_PER_UNIT
    slopes = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi) / NODES_PER_UNIT
    nodes = 2 * EDGE * np.column_stack([ndtr(z) - 0.5, slopes])
    return as_quantiles([Table(PLAIN, nodes, (-EDGE, EDGE))] * dim, np.empty((0, 0)))


@compiled()
def _energy(buffer: Any) -> float:
    energy = 0.0
    for x in vector_in(buffer):
        energy -= x * math.sin(math.sqrt(abs(x)))
    return energy


@compiled()
def _gradient(buffer: Any) -> float:
    vector = vector_in(buffer)
    for i, x in enumerate(vector):
        root = math.sqrt(abs(x))
        vector[i] = -math.sin(root) - root * math.cos(root) / 2
    return 0.0
