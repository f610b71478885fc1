"""Magnets and alloys: any kind of spin on any lattice."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Floats, State, States
from ...density import DensityOfStates
from ...ensembles.ensemble import Ensemble
from ...scales import Scales
from ..kernel import Kernel
from ..model import Effort, Model
from . import magnet_defaults
from .graph_kernel import GraphKernel
from .hamiltonian import BOLTZMANN, Hamiltonian
from .ising import Ising
from .lane_kernel import LaneKernel
from .lattice import Lattice
from .patterns import Pattern, favoured_pattern
from .random_site import RandomSiteKernel
from .swap_kernel import SwapKernel
from .terms import VALUES
from .transfer import count_states


def _argument(name: str) -> Any:
    return property(lambda self: getattr(self._hamiltonian, name), doc=f"The argument `{name}`.")


class Magnet(Model):
    """E = −Σ J s_i·s_j − h Σ s_i^z − K Σ (s_i^z)², with each bond once: J > 0 is ferromagnetic.

    lattice: a `Lattice`.
    spin: "ising" for ±1; "xy" or "heisenberg" for vectors of length 1 in a plane or in space; or
        a list of values, such as (-1, 0, 1). For "xy", z stands for the plane's first axis.
    exchange: J, as one number for nearest neighbours, a number for each shell, or a dense or sparse
        matrix over the sites. A matrix is symmetric, or gives each pair on one side only.
    field, anisotropy: h and K, as energies.
    composition: how many sites hold each value, in the order of the values (−1 first for "ising").
    unit: "meV", "eV" or "mRy", the unit of J, h and K. Temperatures are then in kelvin, and β stays
        in the inverse of this unit: β = 1 / (model.boltzmann × T).
    plain: use random-site Metropolis instead of the tuned kernel.

    A state has a value, or a row of components, for each site. For discrete spins g counts states,
    and for vectors it is a share of the uniform measure.
    """

    lattice, spin, exchange = _argument("lattice"), _argument("spin"), _argument("exchange")
    field, anisotropy = _argument("field"), _argument("anisotropy")
    composition, unit = _argument("composition"), _argument("unit")

    def __init__(
        self,
        lattice: Lattice,
        spin: str | Sequence[float] = "ising",
        exchange: Any = 1.0,
        field: float = 0.0,
        anisotropy: float = 0.0,
        composition: Sequence[int] | None = None,
        unit: str | None = None,
        *,
        plain: bool = False,
    ) -> None:
        arguments: Any = lattice, spin, exchange, field, anisotropy, composition, unit
        self._hamiltonian = Hamiltonian(*arguments)
        self._terms, self._values = self._hamiltonian.terms, self._hamiltonian.values
        self.sites, self.plain = lattice.sites, bool(plain)
        self.boltzmann = BOLTZMANN.get(self.unit, 1.0)
        if self.composition:
            orderings = (math.lgamma(count + 1) for count in self.composition)
            self.log_volume = math.lgamma(self.sites + 1) - sum(orderings)
        elif len(self._values):
            self.log_volume = self.sites * math.log(len(self._values))

    def __repr__(self) -> str:
        return f"Magnet({self.lattice}: {self.hamiltonian}{'; plain kernel' * self.plain})"

    @property
    def hamiltonian(self) -> str:
        """The energy in words, with its numbers."""
        return str(self._hamiltonian)

    @property
    def ordering(self) -> str:
        """What the order parameter is: "uniform", "staggered", "by sublattice", "longest wave"."""
        return self._pattern.name

    @cached_property
    def scales(self) -> Scales:  # type: ignore[override]
        return magnet_defaults.scales(self._hamiltonian, self._pattern)

    @cached_property
    def effort(self) -> Effort:  # type: ignore[override]
        return magnet_defaults.effort(self._hamiltonian, self._pattern)

    def default_ensemble(self) -> Ensemble:
        return magnet_defaults.ensemble(self._hamiltonian, self._pattern, self.scales)

    @property
    def observables(self) -> Mapping[str, Callable[[States], Floats]]:
        known = {"order_parameter": self.order_parameter, "magnetisation": self._magnetisation}
        return known | ({"magnetisation_z": self._along_field} if self.field else {})

    def order_parameter(self, states: States) -> Floats:
        """|m| for each of a stack of states. It is the length of a spin in perfect order."""
        return self._pattern.order.of(self._spins(states))

    def random_state(self, rng: np.random.Generator) -> State:
        return self.random_states(1, rng)[0]

    def random_states(self, count: int, rng: np.random.Generator) -> States:
        if self.composition:
            return rng.permuted(np.tile(self._values.repeat(self._counts), (count, 1)), axis=1)
        if self._terms.kind == VALUES:
            return self._values[rng.integers(0, len(self._values), (count, self.sites), np.uint8)]
        vectors = rng.standard_normal((count, self.sites, self._terms.components))
        return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)

    def energy(self, state: State) -> float:
        return float(self.energies(np.asarray(state)[None])[0])

    def energies(self, states: States) -> Floats:
        terms, energies = self._terms, []
        for part in np.array_split(states, min(np.size(states) // 2**22 + 1, len(states) or 1)):
            spins = np.ascontiguousarray(np.moveaxis(self._spins(part), 0, -1), float)
            local = (terms.matrix @ spins.reshape(self.sites, -1)).reshape(spins.shape) / 2
            local[:, terms.axis] += terms.field + terms.anisotropy * spins[:, terms.axis]
            energies.append(0.0 - np.einsum("ick,ick->k", spins, local) * terms.unit)
        return np.concatenate(energies)

    def kernel(self) -> Kernel:
        parts = self._terms, self._pattern.order, self._values
        if self.plain:
            return RandomSiteKernel(*parts, swaps=bool(self.composition))
        if self.composition:
            return SwapKernel(*parts)
        if self._values.tolist() == [-1, 1]:
            return GraphKernel(self._terms.graph, self._pattern.order)
        return LaneKernel(*parts)

    def exact_dos(self) -> DensityOfStates:
        """For discrete spins on a lattice that is small or narrow enough to count in a second.

        That is about 6 × 6 Ising spins, or a chain of 1,000. The periodic square Ising model with
        nearest neighbours is known up to 160 × 160.
        """
        lattice, exchange = self.lattice, self._hamiltonian.exchange
        if self._terms.kind != VALUES:
            raise ValueError("the exact density of states is known for discrete spins only")
        simple = self.spin == "ising" and not (self.field or self.anisotropy or self.composition)
        square = lattice.name == "square" and all(lattice.periodic) and self._hamiltonian.by_shell
        if simple and square and len(exchange) == 1 and exchange[0]:
            ising, rising = Ising(lattice.size).exact_dos(), np.s_[:: int(np.sign(exchange[0]))]
            levels = (ising.energies * exchange[0])[rising] + 0.0, ising.log_g[rising]
        else:
            levels = count_states(self._terms, self._counts if self.composition else None)
        return DensityOfStates(*levels, scales=self.scales)

    @cached_property
    def _pattern(self) -> Pattern:
        return favoured_pattern(self._hamiltonian)

    @property
    def _counts(self) -> Any:
        """The composition, by ascending value."""
        return np.array(self.composition)[np.argsort(self._hamiltonian.given_values)]

    def _magnetisation(self, states: States) -> Floats:
        """|Σ s| / n."""
        return np.linalg.norm(states.mean(axis=1).reshape(len(states), -1), axis=1)

    def _along_field(self, states: States) -> Floats:
        return states.mean(axis=1).reshape(len(states), -1)[:, self._terms.axis]

    def _spins(self, states: States) -> Floats:
        """(states, sites, components), as the terms count them."""
        states, terms = np.asarray(states), self._terms
        if terms.kind != VALUES:
            shaped = states.shape[1:] == (self.sites, terms.components)
            if shaped and (np.abs(np.einsum("...c,...c", states, states) - 1) < 1e-4).all():
                return states
            wanted = f"rows of {terms.components} components, each of length 1"
        else:
            known = sum(np.count_nonzero(states == value) for value in self._values)
            if states.shape[1:] == (self.sites,) and known == states.size:
                if not np.array_equal(self._values, terms.values):
                    states = terms.values[np.searchsorted(self._values, states)]
                return states[..., None]
            wanted = f"of the values {self._values.tolist()}"
        raise ValueError(f"a state of this magnet is an array of {self.sites:,} {wanted}")
