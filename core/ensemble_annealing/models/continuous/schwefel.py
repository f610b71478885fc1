"""The Schwefel function, the paper's rugged landscape."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtr

from ...arguments import whole_number
from ...arrays import Floats
from ...compiled.compilation import compiled
from ...compiled.native import BuiltIn, vector_in
from ...density import DensityOfStates
from ...formats.dataset import Dataset
from ...scales import Scales
from ..model import Effort
from .landscape import PLAIN, Problem, Quantiles
from .model import Continuous
from .tabulation import NODES_PER_UNIT, Table, as_quantiles

MOST_DIMENSIONS = 100
EDGE = 500.0
LOWEST = -418.9828872724338  # in one dimension, where the highest energy is its opposite
CELLS = 1500  # of the energy, in each of two densities that are added up
POINTS = 400_000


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
        energies, log_g = _exact_density(self.dim)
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


def _exact_density(dim: int) -> tuple[Floats, Floats]:
    """Energies and ln g. Dimensions add their energies, so their densities are convolved."""
    x = EDGE * (2 * (np.arange(POINTS) + 0.5) / POINTS - 1)
    line = -x * np.sin(np.sqrt(np.abs(x))), np.full(POINTS, -np.log(POINTS))
    if dim == 1:
        return _gathered(*line, 1, 40_000)
    return _of_sum(line, dim)


def _of_sum(line: tuple[Floats, Floats], dim: int) -> tuple[Floats, Floats]:
    if dim == 1:
        return line
    half = _gathered(*_of_sum(line, dim // 2), dim // 2, CELLS)
    rest = _gathered(*_of_sum(line, dim - dim // 2), dim - dim // 2, CELLS) if dim % 2 else half
    energies, log_g = (np.add.outer(a, b).ravel() for a, b in zip(half, rest, strict=True))
    return _gathered(energies, log_g, dim, 20_000)


def _gathered(energies: Floats, log_g: Floats, dim: int, cells: int) -> tuple[Floats, Floats]:
    """Summed in cells, each at its mean energy. Cells shrink towards both ends of the range."""
    top = -LOWEST * dim * (1 + 1e-7)
    cell = (cells * (np.arctanh(energies / top) / 17 + 0.5)).astype(np.int32)
    peak = np.full(cells, -np.inf)
    np.maximum.at(peak, cell, log_g)
    shares = np.exp(log_g - peak[cell])
    total, moment = np.bincount(cell, shares, cells), np.bincount(cell, shares * energies, cells)
    filled = total > 0
    return moment[filled] / total[filled], peak[filled] + np.log(total[filled])
