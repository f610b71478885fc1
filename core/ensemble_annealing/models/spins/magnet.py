"""Magnets and alloys: any kind of spin on any lattice."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...arrays import Floats, States
from ...compiled.compilation import foreign_classes
from ...density import DensityOfStates
from ...ensembles.ensemble import Ensemble
from ...formats.dataset import Dataset
from ...scales import Scales
from ..model import Effort
from . import magnet_defaults
from .couplings import put_edges, stored_edges
from .hamiltonian import BOLTZMANN, Hamiltonian
from .ising import Ising
from .lattice import Lattice
from .model import SpinModel
from .patterns import Pattern, favoured_pattern
from .system import System
from .terms.terms import HEISENBERG, VALUES
from .transfer import count_states


def _argument(name: str) -> Any:
    return property(lambda self: getattr(self._hamiltonian, name), doc=f"The argument `{name}`.")


class Magnet(SpinModel):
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
    on_site: the strength of any further on-site term that has been added to the engine, by name.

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
        **on_site: float,
    ) -> None:
        arguments: Any = lattice, spin, exchange, field, anisotropy, composition, unit, on_site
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

    def random_states(self, count: int, rng: np.random.Generator) -> States:
        if self.composition:
            return rng.permuted(np.tile(self._values.repeat(self._counts), (count, 1)), axis=1)
        if self._terms.kind == VALUES:
            return self._values[rng.integers(0, len(self._values), (count, self.sites), np.uint8)]
        vectors = rng.standard_normal((count, self.sites, self._terms.components))
        return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)

    def exact_dos(self) -> DensityOfStates:
        """For discrete spins on a lattice that is small or narrow enough to count in a second.

        That is about 6 × 6 Ising spins, or a chain of 1,000. The periodic square Ising model with
        nearest neighbours is known up to 160 × 160.
        """
        if self._terms.kind != VALUES:
            raise ValueError("the exact density of states is known for discrete spins only")
        if self.spin == "ising" and (square := self._hamiltonian.square):
            ising, exchange = Ising(square).exact_dos(), self.exchange[0]
            rising = np.s_[:: int(np.sign(exchange))]
            levels = (ising.energies * exchange)[rising] + 0.0, ising.log_g[rising]
        else:
            levels = count_states(self._terms, self._counts if self.composition else None)
        return DensityOfStates(*levels, scales=self.scales)

    def _system(self) -> System:
        return System(
            self._terms,
            self._values,
            self._pattern.order,
            fixed_composition=bool(self.composition),
            square=self._hamiltonian.square,
            plain=self.plain,
        )

    def _stored(self) -> Dataset | None:
        if foreign_classes(self._hamiltonian.on_site_terms):
            return None
        dataset = self.lattice._stored()
        names = ["spin", "field", "anisotropy", "composition", "unit", "plain"]
        if self._hamiltonian.by_shell:
            names.append("exchange")
        else:
            put_edges(dataset, self.exchange)
        arguments = {name: getattr(self, name) for name in names}
        dataset.values["arguments"] = arguments | self._hamiltonian.others
        return dataset

    @classmethod
    def _from_stored(cls, dataset: Dataset) -> Self:
        lattice, arguments = Lattice._from_stored(dataset), dict(dataset.values["arguments"])
        if "exchange" not in arguments:
            arguments["exchange"] = stored_edges(dataset, lattice.sites)
        return cls(lattice, **arguments)

    @cached_property
    def _pattern(self) -> Pattern:
        return favoured_pattern(self._hamiltonian)

    @property
    def _counts(self) -> Any:
        """The composition, by ascending value."""
        return np.array(self.composition)[np.argsort(self._hamiltonian.given_values)]

    def _along_field(self, states: States) -> Floats:
        mean = states.mean(axis=1).reshape(len(states), -1)
        return mean[:, 2 if self._terms.kind == HEISENBERG else 0]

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
