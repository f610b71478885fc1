"""What the Ising and Potts models share: a periodic square lattice of discrete spins."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...arguments import whole_number
from ...arrays import Floats, States
from .model import SpinModel
from .system import check_values

LONGEST_SIDE = 1024


class Spins(NamedTuple):
    """A spin is first + spacing × i, for i from 0 to choices − 1."""

    first: int
    spacing: int
    choices: int


@dataclass(frozen=True)
class Levels:
    """Level k, from 0 to count − 1, has the energy ground + gap × k."""

    ground: float
    gap: float
    count: int

    @property
    def energies(self) -> Floats:
        return self.ground + self.gap * np.arange(self.count, dtype=float)


class SquareSpins(SpinModel):
    """Each site is bonded to the next in its row and in its column, so n sites have 2n bonds.

    Along a side of 2 the two sites are bonded twice. States are int8 arrays of `shape`.
    """

    shape: Any
    plain: bool

    @property
    @abstractmethod
    def spins(self) -> Spins:
        """The values of a spin."""

    @property
    def sites(self) -> int:
        """The number of spins."""
        return math.prod(self.shape)

    @property
    def log_volume(self) -> float:  # type: ignore[override]
        return self.sites * math.log(self.spins.choices)

    def random_states(self, count: int, rng: np.random.Generator) -> States:
        states = rng.integers(0, self.spins.choices, (count, *self.shape), dtype=np.int8)
        return states * np.int8(self.spins.spacing) + np.int8(self.spins.first)

    def _spins(self, states: States) -> States:
        if states.shape[1:] != self.shape:
            raise ValueError(f"a state of {self} has shape {self.shape}, not {states.shape[1:]}")
        first, spacing, choices = self.spins
        check_values(states, first + spacing * np.arange(choices))
        return states

    def _square_bonds(self) -> sparse.csr_array:
        sites, count = np.arange(self.sites, dtype=np.int32).reshape(self.shape), 4 * self.sites
        around = np.stack([np.roll(sites, step, axis) for axis in (0, 1) for step in (1, -1)], -1)
        return sparse.csr_array((np.ones(count), around.ravel(), np.arange(0, count + 1, 4)))

    def _describe(self, *arguments: str) -> str:
        rows, columns = self.shape
        size = str(rows if rows == columns else self.shape)
        plain = ["plain=True"] if self.plain else []
        return f"{type(self).__name__}({', '.join([size, *arguments, *plain])})"


def lattice_shape(size: Any) -> tuple[int, int]:
    sides = list(size) if isinstance(size, tuple | list) or np.ndim(size) else [size, size]
    if len(sides) != 2:
        raise ValueError(f"size must be one number or (rows, columns), not {size!r}")
    rows, columns = (whole_number("size", side, 2, LONGEST_SIDE) for side in sides)
    return rows, columns
