"""The Potts model."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from ...arguments import whole_number
from ...arrays import Floats, States
from ...density import DensityOfStates
from ...ensembles.canonical import Canonical
from ...ensembles.ensemble import Ensemble
from ...ensembles.microcanonical import Microcanonical
from ...formats.dataset import Dataset
from ...scales import Scales
from ..model import Effort
from .ising import Ising
from .lattice import Lattice
from .magnet_defaults import lattice_effort
from .order import NO_ORDER, Order
from .square import Levels, Spins, SquareSpins, lattice_shape
from .system import System, check_values
from .terms.terms import COLOURS, Terms
from .transfer import count_states


@dataclass(frozen=True, init=False, repr=False)
class Potts(SquareSpins):
    """E = −Σ δ(s_i, s_j) over the bonds of a lattice, each once, with spins from 0 to q − 1.

    size: L, or (rows, columns), of a periodic square lattice; each side from 2 to 1024. Or any
        `Lattice`, on which a state lists the spin of each site.
    q: the number of colours, from 2 to 64. The transition is of first order above 4 in a plane,
        and above 2 in space.
    plain: use the paper's random-site Metropolis kernel instead of the tuned one.
    """

    shape: Any
    q: int
    plain: bool
    lattice: Lattice | None

    effort = Effort(sweeps=1500, most_sweeps=100_000, checking=0.1)

    def __init__(
        self, size: int | tuple[int, int] | Lattice, q: int = 10, *, plain: bool = False
    ) -> None:
        lattice = size if isinstance(size, Lattice) else None
        shape = lattice_shape(size) if lattice is None else (lattice.sites,)
        q = whole_number("q", q, 2, 64)
        vars(self).update(shape=shape, q=q, plain=bool(plain), lattice=lattice)
        if lattice is not None and not lattice._torus:
            vars(self)["effort"] = lattice_effort(2 * lattice.sites, lattice.sites, competing=False)

    def __repr__(self) -> str:
        if self.lattice is None:
            return self._describe(f"q={self.q}")
        return f"Potts({self.lattice}, q={self.q}{', plain=True' * self.plain})"

    @property
    def critical_beta(self) -> float:
        """Of the infinite square lattice."""
        if self.lattice is not None and self.lattice.name != "square":
            raise AttributeError(f"critical_beta is that of the square lattice, not {self.lattice}")
        return math.log(1 + math.sqrt(self.q))

    @property
    def scales(self) -> Scales:  # type: ignore[override]
        bonds = self.levels.count - 1
        # β_c on the square lattice, scaled by the number of neighbours.
        cold = max(2.0, 1.5 * math.log(1 + math.sqrt(self.q))) * (2 * self.sites / bonds)
        return Scales(beta=cold, dof=float(self.sites), ground_energy=-float(bonds), gap=1.0)

    @property
    def spins(self) -> Spins:
        return Spins(first=0, spacing=1, choices=self.q)

    @property
    def levels(self) -> Levels:
        """The energies that the lattice can have."""
        bonds = 2 * self.sites if self.lattice is None else len(self._terms.neighbours) // 2
        return Levels(ground=-float(bonds), gap=1.0, count=bonds + 1)

    @property
    def observables(self) -> Mapping[str, Callable[[States], Floats]]:
        return {"order_parameter": self.order_parameter}

    def order_parameter(self, states: States) -> Floats:
        """(q × the share of the commonest colour − 1) / (q − 1), for each of a stack of states."""
        check_values(states := np.asarray(states), np.arange(self.q))
        counts = [np.bincount(state.ravel().astype(int)).max() for state in states]
        return (self.q * np.array(counts) / self.sites - 1) / (self.q - 1)

    def default_ensemble(self) -> Ensemble:
        """Canonical walkers supercool at a first-order transition; microcanonical ones cross it."""
        dimension = 2 if self.lattice is None else self.lattice.dimension
        first_order = self.q > {2: 4, 3: 2}.get(dimension, math.inf)
        return Microcanonical() if first_order else Canonical()

    def _default_divergence(self, ensemble: Ensemble) -> float:
        return self.effort.divergence or max(ensemble.default_divergence, 0.05)

    def exact_dos(self) -> DensityOfStates:
        """For q = 2, which is the Ising model, and on a `Lattice` that is small or narrow."""
        if self.lattice is not None:
            return DensityOfStates(*count_states(self._terms), scales=self.scales)
        if self.q != 2:
            raise ValueError(f"the exact density of states is known for q = 2, not q = {self.q}")
        ising = Ising(lattice_shape(self.shape)).exact_dos()
        return DensityOfStates(ising.energies / 2 - self.sites, ising.log_g, scales=self.scales)

    @cached_property
    def _terms(self) -> Terms:  # type: ignore[override]
        if self.lattice is None:
            return Terms.of(COLOURS, self._square_bonds(), 0.0, 1.0, range(self.q))
        bonds, shape = self.lattice.bonds(), (self.sites, self.sites)
        pairs = sparse.csr_array((np.ones(len(bonds)), tuple(bonds.T)), shape=shape)
        return Terms.of(COLOURS, pairs + pairs.T, 0.0, 1.0, range(self.q))

    def _system(self) -> System:
        order, square = NO_ORDER, self.shape
        if self.lattice is not None:
            order = Order.on(np.zeros(self.sites, int), np.empty((0, 1)), np.empty(0), self.q)
            square = self.lattice._torus
        return System(self._terms, self._terms.values, order, square=square, plain=self.plain)

    def _stored(self) -> Dataset:
        dataset = Dataset() if self.lattice is None else self.lattice._stored()
        size = {"size": self.shape} if self.lattice is None else {}
        dataset.values["arguments"] = size | {"q": self.q, "plain": self.plain}
        return dataset

    @classmethod
    def _from_stored(cls, dataset: Dataset) -> Self:
        if "lattice" in dataset.values:
            return cls(Lattice._from_stored(dataset), **dataset.values["arguments"])
        return super()._from_stored(dataset)
