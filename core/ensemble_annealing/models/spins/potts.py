"""The Potts model."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, States
from ...checks import whole_number
from ...density import DensityOfStates
from ...ensembles.canonical import Canonical
from ...ensembles.ensemble import Ensemble
from ...ensembles.microcanonical import Microcanonical
from ...scales import Scales
from ..kernel import Kernel
from ..model import Effort
from .ising import Ising
from .levels import Levels
from .potts_kernel import PottsKernel
from .single_site import SingleSiteKernel, Spins
from .square import SquareSpins, lattice_shape


@dataclass(frozen=True, init=False, repr=False)
class Potts(SquareSpins):
    """E = −Σ δ(s_i, s_j) over the bonds of a periodic lattice, with spins from 0 to q − 1.

    size: L, or (rows, columns); each side from 2 to 1024.
    q: the number of colours, from 2 to 64. Above 4 the transition is of first order.
    plain: use the paper's random-site Metropolis kernel instead of the tuned one.
    """

    shape: tuple[int, int]
    q: int
    plain: bool

    effort = Effort(sweeps=1500, most_sweeps=100_000, round_trips=0)

    def __init__(self, size: int | tuple[int, int], q: int = 10, *, plain: bool = False) -> None:
        object.__setattr__(self, "shape", lattice_shape(size))
        object.__setattr__(self, "q", whole_number("q", q, 2, 64))
        object.__setattr__(self, "plain", bool(plain))

    def __repr__(self) -> str:
        return self._describe(f"q={self.q}")

    @property
    def critical_beta(self) -> float:
        """Of the infinite lattice."""
        return math.log(1 + math.sqrt(self.q))

    @property
    def scales(self) -> Scales:  # type: ignore[override]
        cold = max(2.0, 1.5 * self.critical_beta)
        return Scales(beta=cold, dof=float(self.sites), ground_energy=-2.0 * self.sites, gap=1.0)

    @property
    def spins(self) -> Spins:
        return Spins(first=0, spacing=1, choices=self.q, bond_shift=0)

    @property
    def levels(self) -> Levels:
        return Levels(ground=-2.0 * self.sites, gap=1.0, count=2 * self.sites + 1)

    @property
    def observables(self) -> Mapping[str, Callable[[States], Floats]]:
        return {"order_parameter": self.order_parameter}

    def order_parameter(self, states: States) -> Floats:
        """(q × the share of the commonest colour − 1) / (q − 1), for each of a stack of states."""
        counts = [np.bincount(state.ravel()).max() for state in states]
        return (self.q * np.array(counts) / self.sites - 1) / (self.q - 1)

    def energies(self, states: States) -> Floats:
        return self._broken_bonds(states) - 2.0 * self.sites

    def kernel(self) -> Kernel:
        kind = SingleSiteKernel if self.plain else PottsKernel
        return kind(self.shape, self.levels, self.spins)

    def default_ensemble(self) -> Ensemble:
        """Canonical walkers supercool at a first-order transition; microcanonical ones cross it."""
        return Microcanonical() if self.q > 4 else Canonical()

    def _default_divergence(self, ensemble: Ensemble) -> float:
        return self.effort.divergence or max(ensemble.default_divergence, 0.05)

    def exact_dos(self) -> DensityOfStates:
        """For q = 2 only, which is the Ising model with its energies halved and shifted."""
        if self.q != 2:
            raise ValueError(f"the exact density of states is known for q = 2, not q = {self.q}")
        ising = Ising(self.shape).exact_dos()
        return DensityOfStates(ising.energies / 2 - self.sites, ising.log_g, scales=self.scales)
