"""What the Ising and Potts models share: a periodic square lattice of discrete spins."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from ...arguments import whole_number
from ...arrays import Floats, Integers, State, States
from ..model import Model
from .levels import Levels
from .single_site import Spins

LONGEST_SIDE = 1024


class SquareSpins(Model):
    """Each site is bonded to the next in its row and in its column, so n sites have 2n bonds.

    Along a side of 2 the two sites are bonded twice. States are int8 arrays of `shape`.
    """

    shape: Any
    plain: bool

    @property
    @abstractmethod
    def spins(self) -> Spins:
        """The values of a spin, and the energy of a bond."""

    @property
    @abstractmethod
    def levels(self) -> Levels:
        """The energies that the lattice can have."""

    @property
    def sites(self) -> int:
        """The number of spins."""
        return math.prod(self.shape)

    @property
    def log_volume(self) -> float:  # type: ignore[override]
        return self.sites * math.log(self.spins.choices)

    def random_state(self, rng: np.random.Generator) -> State:
        return self.random_states(1, rng)[0]

    def random_states(self, count: int, rng: np.random.Generator) -> States:
        states = rng.integers(0, self.spins.choices, (count, *self.shape), dtype=np.int8)
        return states * np.int8(self.spins.spacing) + np.int8(self.spins.first)

    def energy(self, state: State) -> float:
        return float(self.energies(np.asarray(state)[None])[0])

    @abstractmethod
    def energies(self, states: States) -> Floats: ...

    def _broken_bonds(self, states: States) -> Integers:
        """How many bonds join unequal spins, in each state."""
        states = np.asarray(states)
        if states.shape[1:] != self.shape:
            raise ValueError(f"a state of {self} has shape {self.shape}, not {states.shape[1:]}")
        broken = (states != np.roll(states, 1, axis=1)).view(np.int8)
        broken += states != np.roll(states, 1, axis=2)
        return broken.sum(axis=(1, 2), dtype=np.int32)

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
