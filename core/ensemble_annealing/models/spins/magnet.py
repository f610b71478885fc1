"""Magnets and alloys: any kind of spin on any lattice."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...arguments import in_order, whole_number
from ...arrays import Floats, State, States
from ...compiled.compilation import foreign_classes
from ...density import DensityOfStates
from ...ensembles.ensemble import Ensemble
from ...formats.dataset import Dataset
from ...formats.text import Source
from ...scales import Scales
from ..kernel import ORDER
from ..model import Effort
from . import description, magnet_defaults
from .bonds import CellBonds
from .couplings import put_edges, stored_edges
from .crystal import Crystal
from .hamiltonian import Hamiltonian
from .ising import Ising
from .lattice import Lattice
from .magnet_files import arguments_from
from .magnet_terms import terms_of
from .model import SpinModel
from .order import Magnetisation, Order
from .ordering import Ordering
from .patterns import Pattern, favoured_pattern
from .recorded import recorded_orders
from .sizes import modest_size
from .system import System
from .terms.terms import VALUES
from .transfer import count_states

_PLAIN_ARGUMENTS = "spin", "field", "anisotropy", "composition", "unit", "moments", "tesla", "plain"


def _argument(name: str) -> Any:
    return property(lambda self: getattr(self._hamiltonian, name), doc=f"The argument `{name}`.")


class Magnet(SpinModel):
    """E = −Σ s_i·J·s_j − Σ h·s_i − Σ s_i·K·s_i, with each bond once: J > 0 is ferromagnetic.

    lattice: a `Lattice`.
    spin: "ising" for ±1; "xy" or "heisenberg" for vectors of length 1 in a plane or in space; or
        a list of values, such as (-1, 0, 1).
    exchange: J, as a list of `Bond`; or as one number or 3 × 3 matrix for nearest neighbours, or a
        list with one for each shell; or as a dense or sparse matrix over the sites, which is
        symmetric or gives each pair on one side only.
    field: h, as an energy: a vector, or a number for a field along z.
    anisotropy: K, as an energy: a 3 × 3 matrix, or a number for the term −K (s^z)²; or a list with
        one for each site of the cell. For "xy", such numbers act along x.
    composition: how many sites hold each value, in the order of the values (−1 first for "ising").
    unit: "meV", "eV" or "mRy", the unit of J, h and K. Temperatures are then in kelvin, and β stays
        in the inverse of this unit: β = 1 / (model.boltzmann × T).
    moments: in μ_B, of a spin of length 1: one for all sites, or one for each site of the cell.
    tesla: a field B, as a vector or a number like `field`. It adds −μ_i B·s_i.
    order: the pattern of the order parameter, if not the one that the bonds favour: "uniform", a
        wave vector, or an `Ordering`.
    plain: use random-site Metropolis instead of the tuned kernel.
    on_site: the strength of any further on-site term that has been added to the engine, by name.

    A state has a value, or a row of components, for each site. For discrete spins g counts states,
    and for vectors it is a share of the uniform measure.
    """

    lattice, spin, unit = _argument("lattice"), _argument("spin"), _argument("unit")
    field, tesla, moments = _argument("field"), _argument("tesla"), _argument("moments")
    anisotropy, composition = _argument("anisotropy"), _argument("composition")
    labels: tuple[str, ...] = ()  # of the sites of the cell, if it was read from a file
    _read: tuple[str, ...] = ()  # notes on that file

    def __init__(
        self,
        lattice: Lattice,
        spin: str | Sequence[float] = "ising",
        exchange: Any = 1.0,
        field: Any = 0.0,
        anisotropy: Any = 0.0,
        composition: Sequence[int] | None = None,
        unit: str | None = None,
        *,
        moments: Any = None,
        tesla: Any = 0.0,
        order: Any = None,
        plain: bool = False,
        **on_site: float,
    ) -> None:
        arguments: Any = (
            lattice,
            spin,
            exchange,
            field,
            anisotropy,
            composition,
            unit,
            moments,
            tesla,
        )
        self._hamiltonian = hamiltonian = Hamiltonian(*arguments, others=on_site)  # type: ignore[misc]
        self._terms, self._values = terms_of(hamiltonian), hamiltonian.values
        self._crystal = Crystal(hamiltonian)
        self.order = None if order is None else Ordering._checked(order, hamiltonian)
        self.sites, self.plain, self.boltzmann = lattice.sites, bool(plain), hamiltonian.boltzmann
        if self.composition:
            orderings = (math.lgamma(count + 1) for count in self.composition)
            self.log_volume = math.lgamma(self.sites + 1) - sum(orderings)
        elif len(self._values):
            self.log_volume = self.sites * math.log(len(self._values))

    @staticmethod
    def from_file(
        path: Source, size: Any = None, cutoff: float | None = None, **arguments: Any
    ) -> "Magnet":
        """The crystal in TB2J's exchange.out, Vampire's .ucf, or a plain table of bonds, in meV.

        path: of the file; or its content as bytes, or a (name, bytes) pair.
        size: as in `resized`; by default a small one that fits the order and the bonds.
        cutoff: in ångström, the unit of the crystal's lengths. Longer bonds are left out.
        arguments: any others of `Magnet`, such as `tesla` or `anisotropy`. They replace what the
            file says. Its lattice and its unit cannot be replaced.

        The model's `notes` say what was read and what was left out.
        """
        composition = arguments.pop("composition", None)
        read, labels, notes = arguments_from(path, cutoff, arguments)
        smallest = Magnet(**read)
        model = smallest.resized(modest_size(smallest._crystal) if size is None else size)
        if composition is not None:  # of the chosen size; that of the smallest is scaled up
            counts = in_order(composition, model._hamiltonian.given_values)
            whole = smallest if np.sum(counts) == smallest.sites else model
            alloy = Magnet(**read | {"lattice": whole.lattice, "composition": counts})
            model = alloy.resized(model.lattice.size)
        model.labels, model._read = labels, notes
        return model

    def resized(self, size: Any) -> "Magnet":
        """The same magnet with another number of cells.

        size: for each axis; or one number for all along which the bonds repeat. A film then keeps
            its thickness, and a sheet stays a single one.
        """
        hamiltonian, crystal = self._hamiltonian, self._crystal
        if hamiltonian.disorder:
            raise ValueError(
                "this matrix of exchange differs from cell to cell, so it has no other size. Give "
                "the bonds of one cell as a list of Bond."
            )
        if np.ndim(size) == 0 or 1 < len(size) == crystal.dimension < len(self.lattice.size):
            size = crystal.size_for(
                [whole_number("size", side) for side in np.ravel(size).tolist()]
            )
        lattice, arguments = self.lattice._resized(size), self._arguments
        if self.composition:  # the nearest whole numbers with the right sum
            ends = np.round(np.cumsum([0, *self.composition]) * (lattice.sites / self.sites))
            arguments["composition"] = np.diff(ends).tolist()
        exchange = hamiltonian.bonds if hamiltonian.by_matrix else hamiltonian.exchange
        resized = Magnet(lattice, exchange=exchange, order=self.order, **arguments)
        resized.labels, resized._read = self.labels, self._read
        resized._crystal.learn_from(crystal)
        return resized

    def __repr__(self) -> str:
        named = "" if self.order is None else f"; {self.order}"
        return f"Magnet({self.lattice}: {self.hamiltonian}{named}{'; plain kernel' * self.plain})"

    @cached_property
    def exchange(self) -> Any:
        """The argument `exchange`: a tuple of `Bond` or of each shell's J, or an upper triangle."""
        exchange = self._hamiltonian.exchange
        return exchange.as_list() if isinstance(exchange, CellBonds) else exchange

    @cached_property
    def hamiltonian(self) -> str:
        """The energy in words, with its numbers."""
        return description.formula(self._crystal, self._terms)

    @property
    def notes(self) -> list[str]:
        """What was read from its file, and what follows from its bonds, in sentences."""
        crystal, pattern = self._crystal, self._pattern
        sums = (
            f"With each bond counted once, {description.sums_of(crystal)}. The true T_c is lower."
        )
        return [
            *self._read,
            sums,
            description.order_of(crystal, pattern, self.order is not None),
            *self._doubts(),
        ]

    @property
    def dimension(self) -> int:
        """In how many directions its bonds repeat. A film has two."""
        return self._crystal.dimension

    @property
    def mean_field_temperature(self) -> float:
        """T_c by mean-field theory, in no field, and in kelvin if there is a unit."""
        return self._crystal.mean_field_temperature / self.boltzmann

    @property
    def ordering(self) -> str:
        """What the order parameter is: "uniform", "staggered", "by sublattice", "longest wave"."""
        return self._pattern.name

    @property
    def ordered_state(self) -> Floats:
        """(sites, components): one pattern of the order parameter, as spins of length 1, or 0."""
        modes = self._pattern.modes
        mixtures = np.random.default_rng(0).normal(size=(200, len(modes)))
        mixtures = np.vstack([np.eye(len(modes)), mixtures])
        spins = np.einsum("nk,ksc->nsc", mixtures, modes[:, :4096])
        lengths = np.linalg.norm(spins, axis=2)
        evenest = mixtures[(lengths.std(axis=1) / lengths.mean(axis=1)).round(6).argmin()]
        spins = np.einsum("k,ksc->sc", evenest, modes)[self._pattern.sublattices]
        return spins / np.maximum(np.linalg.norm(spins, axis=1, keepdims=True), 1e-6)

    @cached_property
    def scales(self) -> Scales:  # type: ignore[override]
        return magnet_defaults.scales(self._crystal, self._terms, self._pattern)

    @cached_property
    def effort(self) -> Effort:  # type: ignore[override]
        return magnet_defaults.effort(self._hamiltonian, self._terms, self._pattern)

    def default_ensemble(self) -> Ensemble:
        return magnet_defaults.ensemble(self._crystal, self._terms, self._pattern, self.scales)

    @property
    def observables(self) -> Mapping[str, Callable[[States], Floats]]:
        known = {"order_parameter": self.order_parameter, "magnetisation": self._magnetisation}
        field = self._hamiltonian.fields.any()
        if field:
            known["magnetisation_z"] = lambda states: self._along_field(states, 1.0)
        if self.moments is not None:
            moments = self._hamiltonian.site_moments
            known["moment"] = lambda states: np.linalg.norm(self._mean(states, moments), axis=1)
            if field:
                known["moment_z"] = lambda states: self._along_field(states, moments)
        return known

    def order_parameter(self, states: States) -> Floats:
        """|m| for each of a stack of states. It is the length of a spin in perfect order."""
        return self._orders[0].of(self._spins(states))

    def sublattice_moments(self, state: State) -> Floats:
        """For each site of the cell, the size of its ordered moment in this state, in μ_B.

        Without `moments`, it is that of the mean spin. Use it as in
        `run.average(model.sublattice_moments, beta)`.
        """
        cell, spins = len(self.lattice.basis), np.reshape(state, (self.sites, -1))
        labels = self._pattern.sublattices * cell + np.arange(self.sites) % cell
        counts = np.bincount(labels)
        squares = sum(np.bincount(labels, part) ** 2 for part in spins.T) / np.maximum(counts, 1)
        by_site = np.bincount(np.arange(len(counts)) % cell, squares) * cell / self.sites
        return np.sqrt(by_site) * self._hamiltonian.site_moments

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
            ising, exchange = Ising(square).exact_dos(), self._hamiltonian.exchange[0]
            rising = np.s_[:: int(np.sign(exchange))]
            levels = (ising.energies * exchange)[rising] + 0.0, ising.log_g[rising]
        else:
            levels = count_states(self._terms, self._counts if self.composition else None)
        return DensityOfStates(*levels, scales=self.scales)

    def _system(self) -> System:
        return System(
            self._terms,
            self._values,
            *self._orders,
            fixed_composition=bool(self.composition),
            square=self._hamiltonian.square,
            plain=self.plain,
        )

    def _doubts(self, *_: Any) -> list[str]:
        return list(description.doubts_about(self._crystal, self._to_fit, self._twist))

    def _uniform_response(self) -> tuple[Any, int]:
        hamiltonian, moments = self._hamiltonian, self._hamiltonian.site_moments
        name = "magnetisation" if self.moments is None else "moment"
        if self.composition and np.ptp(moments):  # swaps can then change the moment, and its sign
            return lambda state: self._along_field(state[None], moments)[0], 0
        if self.composition:
            return name, 0
        if hamiltonian.fields.any() or (hamiltonian.lopsided and self._values[0] < 0):
            return f"{name}_z", 0
        if hamiltonian.lopsided:
            return name, 0
        modes = self._pattern.modes
        plain = len(modes) == hamiltonian.components and np.allclose(modes, modes[:, :1], 0, 1e-3)
        return ORDER if plain and self.moments is None else name, hamiltonian.components

    def _stored(self) -> Dataset | None:
        if foreign_classes(self._hamiltonian.on_site_terms):
            return None
        dataset, exchange = self.lattice._stored(), self._hamiltonian.exchange
        arguments = self._arguments | {"order": self.order and asdict(self.order)}
        if self._hamiltonian.by_shell:
            arguments["exchange"] = exchange
        elif self._hamiltonian.by_matrix:
            put_edges(dataset, exchange)
        else:
            dataset.put("bond", first=exchange.first, second=exchange.second)
            dataset.put("bond", shifts=exchange.shifts, exchange=exchange.exchange)
        dataset.values |= {"arguments": arguments, "labels": self.labels, "notes": self._read}
        return dataset

    @classmethod
    def _from_stored(cls, dataset: Dataset) -> Self:
        lattice, arguments = Lattice._from_stored(dataset), dict(dataset.values["arguments"])
        if "shifts" in dataset.arrays:
            arrays = (dataset[name] for name in ("first", "second", "shifts", "exchange"))
            arguments["exchange"] = CellBonds.checked(lattice, *arrays)
        elif "exchange" not in arguments:
            arguments["exchange"] = stored_edges(dataset, lattice.sites)
        order = arguments.pop("order")
        model = cls(lattice, order=order and Ordering(**order), **arguments)
        model.labels, model._read = (
            tuple(map(str, dataset.values[k])) for k in ("labels", "notes")
        )
        return model

    @property
    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _PLAIN_ARGUMENTS} | self._hamiltonian.others

    @cached_property
    def _pattern(self) -> Pattern:
        return favoured_pattern(self._crystal, self._terms, self.order or Ordering())

    @cached_property
    def _favoured(self) -> Pattern:
        """By the bonds, whichever order is named."""
        return (
            favoured_pattern(self._crystal, self._terms, Ordering())
            if self.order
            else self._pattern
        )

    @property
    def _twist(self) -> float:
        """Random bonds have no order that a size could fit."""
        return 0.0 if self._hamiltonian.disorder else self._to_fit.twist(self.lattice)

    @property
    def _to_fit(self) -> Pattern:
        """A size must fit a wave that is named, and otherwise that of the bonds."""
        return self._pattern if self.order and self.order._names_pattern else self._favoured

    @cached_property
    def _orders(self) -> tuple[Order, Magnetisation | None]:
        """In a field, a ferromagnet would be slow to turn over, and hold up the whole run."""
        name = self._uniform_response()[0]
        slow = self._hamiltonian.fields.any() and self.ordering == "uniform"
        beside = None if name == ORDER or self.composition or slow else name
        return recorded_orders(self._pattern, self._hamiltonian, self._terms, beside)

    @property
    def _counts(self) -> Any:
        """The composition, by ascending value."""
        return np.array(self.composition)[np.argsort(self._hamiltonian.given_values)]

    def _mean(self, states: States, weights: Any) -> Floats:
        """(states, components), with a weight for each site of the cell."""
        cell = len(self.lattice.basis)
        by_site = states.reshape(len(states), self.sites // cell, cell, -1).mean(axis=1)
        return (by_site * np.reshape(weights, (-1, 1))).mean(axis=1)

    def _along_field(self, states: States, weights: Any) -> Floats:
        return self._mean(states, weights) @ self._hamiltonian.field_axis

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
