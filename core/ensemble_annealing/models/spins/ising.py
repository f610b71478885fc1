"""The Ising model."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import States
from ...density import DensityOfStates
from ...formats.dataset import Dataset
from ...scales import Scales
from ..model import Effort
from .ising_exact import exact_levels
from .square import Levels, Spins, SquareSpins, lattice_shape
from .system import System
from .terms.terms import VALUES, Terms


@dataclass(frozen=True, init=False, repr=False)
class Ising(SquareSpins):
    """E = −Σ s_i s_j over the bonds of a periodic lattice, with spins of ±1.

    size: L, or (rows, columns); each side from 2 to 1024.
    plain: use the paper's random-site Metropolis kernel instead of the tuned one.
    """

    shape: tuple[int, int]
    plain: bool

    critical_beta = math.log(1 + math.sqrt(2)) / 2  # of the infinite lattice
    spins = Spins(first=-1, spacing=2, choices=2)
    _axes = 2
    effort = Effort(sweeps=2500, most_sweeps=100_000, checking=0.1)

    def __init__(self, size: int | tuple[int, int], *, plain: bool = False) -> None:
        object.__setattr__(self, "shape", lattice_shape(size))
        object.__setattr__(self, "plain", bool(plain))

    def __repr__(self) -> str:
        return self._describe()

    @property
    def scales(self) -> Scales:  # type: ignore[override]
        return Scales(beta=1.0, dof=float(self.sites), ground_energy=-2.0 * self.sites, gap=4.0)

    @property
    def levels(self) -> Levels:
        """The energies that the lattice can have."""
        # Broken bonds come in pairs, since every row and column is a closed ring.
        return Levels(ground=-2.0 * self.sites, gap=4.0, count=self.sites + 1)

    def exact_dos(self) -> DensityOfStates:
        """Beale's exact density of states, for lattices of up to 25,600 sites (160 × 160)."""
        levels, log_g = exact_levels(*sorted(self.shape))
        return DensityOfStates(self.levels.energies[levels], log_g, scales=self.scales)

    @cached_property
    def _terms(self) -> Terms:  # type: ignore[override]
        return Terms.of(VALUES, self._square_bonds(), 0.0, 1.0, (-1, 1))

    def _spins(self, states: States) -> States:
        if states.size and states.min() == 0:  # 0 may stand for −1
            states = 2.0 * states - 1
        return super()._spins(states).astype(np.int8, copy=False)

    def _system(self) -> System:
        terms, plain = self._terms, self.plain
        return System(terms, terms.values, counts_flips=not plain, square=self.shape, plain=plain)

    def _stored(self) -> Dataset:
        return Dataset({"arguments": {"size": self.shape, "plain": self.plain}})
