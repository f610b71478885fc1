"""A magnet's arguments: checked, spelled out, and turned into the terms that kernels read."""

import dataclasses
import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...arguments import finite_numbers, whole_number
from ...arrays import Floats
from .couplings import _each_pair_once, _unit
from .lattice import MOST_BONDS, Lattice
from .terms import ON_SITE
from .terms.terms import HEISENBERG, VALUES, XY, Terms

MOST_VALUES = 64
MOST_STEPS = 1000  # from zero to the largest value of a spin
BOLTZMANN = {"meV": 8.617333262e-2, "eV": 8.617333262e-5, "mRy": 6.333623127e-3}  # for each kelvin
VECTORS = {"xy": XY, "heisenberg": HEISENBERG}


@dataclasses.dataclass(frozen=True, eq=False)
class Hamiltonian:
    """The arguments of `Magnet`. `exchange` has a J for each shell, or is an upper triangle."""

    lattice: Lattice
    spin: str | tuple[float, ...]
    exchange: Any
    field: float
    anisotropy: float
    composition: tuple[int, ...] | None
    unit: str | None
    others: dict[str, float]  # the strengths of on-site terms besides the anisotropy
    _counts: list[int] = dataclasses.field(default_factory=list)  # of the bonds in each shell

    def __post_init__(self) -> None:
        if not isinstance(self.lattice, Lattice):
            raise ValueError(
                f'lattice must be one such as Lattice("cubic", 8), not {self.lattice!r:.80}'
            )
        if unknown := sorted(set(self.others) - set(ON_SITE)):
            raise TypeError(f"Magnet() got an unexpected keyword argument {unknown[0]!r}")
        others = {name: _one_number(name, value) for name, value in self.others.items()}
        vars(self).update(
            others={name: strength for name, strength in others.items() if strength},
            spin=_checked_spin(self.spin),
            exchange=_checked_exchange(self.exchange, self.lattice.sites),
            field=_one_number("field", self.field),
            anisotropy=_one_number("anisotropy", self.anisotropy),
        )
        if self.composition is not None:
            vars(self)["composition"] = self._checked_composition()
        if self.unit not in (None, *BOLTZMANN):
            known = ", ".join(map(repr, BOLTZMANN))
            raise ValueError(f"unit must be None or one of {known}, not {self.unit!r}")
        _ = self.terms  # refuses a lattice that is too small for its shells

    def __str__(self) -> str:
        """Such as "E = −Σ J s_i s_j with J = 1 on 512 bonds, each bond counted once; s = -1, 1"."""
        vector, unit = self.spin in VECTORS, f" {self.unit}" if self.unit else ""
        along = {"xy": "s_i^x", "heisenberg": "s_i^z"}.get(str(self.spin), "s_i")
        formula = "E = −Σ J s_i·s_j" if vector else "E = −Σ J s_i s_j"
        if self.by_shell:
            shells = [
                f"J{shell if self.exchange[1:] else ''} = {j:g}{unit} on {count:,} bonds"
                for shell, (j, count) in enumerate(zip(self.exchange, self._counts, strict=True), 1)
                if j or not self.exchange[1:]
            ]
        else:
            shells = [f"J from a matrix{unit and ' in' + unit} on {self.exchange.nnz:,} bonds"]
        parts = [*shells, "each bond counted once"]
        if self.field:
            formula += f" − h Σ {along}"
            parts.append(f"h = {self.field:g}{unit}")
        if self.anisotropy:
            formula += f" − K Σ ({along})²" if vector else " − K Σ s_i²"
            parts.append(f"K = {self.anisotropy:g}{unit}")
        for name, strength in self.others.items():
            formula += f" + Σ {name}(s_i)"
            parts.append(f"{name} = {strength:g}{unit}")
        if vector:
            spins = f"{'XY' if self.spin == 'xy' else 'Heisenberg'} spins of length 1"
        else:
            spins = "s = " + ", ".join(f"{value:g}" for value in self.given_values)
        if self.composition:
            spins += f" on {', '.join(map(str, self.composition))} sites"
        return f"{formula} with {', '.join(parts)}; {spins}"

    @property
    def by_shell(self) -> bool:
        return isinstance(self.exchange, tuple)

    @property
    def given_values(self) -> tuple[float, ...]:
        """Of a discrete spin, in the user's order. None for vectors."""
        if isinstance(self.spin, tuple):
            return self.spin
        return (-1.0, 1.0) if self.spin == "ising" else ()

    @cached_property
    def values(self) -> Floats:
        """Ascending, in the type of a state."""
        values = np.sort(self.given_values)
        small = len(values) and (values % 1 == 0).all() and np.abs(values).max() < 128
        return values.astype(np.int8) if small else values

    @property
    def square(self) -> tuple[int, int] | None:
        """As in `System`."""
        nearest = self.by_shell and self.exchange[0] and not any(self.exchange[1:])
        more = self.field or self.anisotropy or self.others or self.composition
        return self.lattice._torus if nearest and not more else None

    @cached_property
    def on_site_terms(self) -> tuple[Any, ...]:
        strengths = {"anisotropy": self.anisotropy} | self.others
        return tuple(ON_SITE[name](strength) for name, strength in strengths.items())

    @cached_property
    def terms(self) -> Terms:
        pairs = self._pairs()
        both = sparse.csr_array(pairs + pairs.T)
        both.sort_indices()
        if isinstance(self.spin, str) and self.spin in VECTORS:
            spread = max(abs(term.strength) for term in self.on_site_terms)
            sizes = np.abs([np.abs(both.data).max(initial=0), self.field, spread])
            _unit(sizes[sizes > 0])  # refuses absurd ones
            unit = 2.0 ** math.frexp(sizes.max())[1]
            terms = Terms.of(VECTORS[self.spin], both / unit, self.field / unit, unit)
            return terms._replace(on_site=self.on_site_terms, on_site_spread=float(spread / unit))

        # Spins become whole numbers of one step, and the energy a whole number of one unit.
        values = self.values.astype(float)
        step = _unit(np.abs(values[values != 0]))
        steps = np.rint(values / step)
        if np.abs(steps).max() > MOST_STEPS:
            raise ValueError(
                f"a spin's values must be whole multiples of one step, at most {MOST_STEPS:,} "
                f"steps from zero, which keeps energies exact. Round {self.spin} to fewer digits."
            )
        own = sum(term.energy(0 * values, 0 * values, values) for term in self.on_site_terms)
        own, longest = finite_numbers("the on-site energy", own), np.abs(steps).max()
        sizes, counts = np.unique(np.abs(pairs.data) * step**2, return_counts=True)
        sizes = np.append(sizes, abs(self.field) * step)
        totals = sizes * np.append(counts, len(self.lattice)) * longest**2
        largest_own = np.abs(own).max() * len(self.lattice)
        sizes = np.concatenate([sizes, np.unique(np.abs(own)), totals, [largest_own]])
        unit = _unit(sizes[sizes > 0])
        both.data = np.rint(both.data * step**2 / unit)
        both.eliminate_zeros()
        terms = Terms.of(VALUES, both, round(self.field * step / unit), unit, steps)
        terms.table[(steps - steps[0]).astype(int)] = np.rint(own / unit)
        return terms._replace(on_site_spread=float(np.ptp(terms.at_values) / longest**2))

    def _pairs(self) -> sparse.csr_array:
        """J, with each pair on one side of the diagonal."""
        if not self.by_shell:
            return self.exchange
        sites, none = self.lattice.sites, np.empty((0, 2), np.int32)
        shells: list[Any] = []
        for shell, j in enumerate(self.exchange, 1):
            shells.append(self.lattice.bonds(shell) if j else none)
            if sum(map(len, shells)) > MOST_BONDS:
                raise ValueError(f"these shells of {self.lattice} have over {MOST_BONDS:,} bonds")
        self._counts[:] = counts = [len(bonds) for bonds in shells]
        ends = tuple(np.concatenate(shells).T)
        return sparse.csr_array((np.repeat(self.exchange, counts), ends), shape=(sites, sites))

    def _checked_composition(self) -> tuple[int, ...]:
        given, values, sites = self.composition, self.given_values, self.lattice.sites
        if not values:
            raise ValueError(f"a composition needs discrete spins, not {self.spin!r} vectors")
        if not isinstance(given, tuple | list | np.ndarray) or np.shape(given) != (len(values),):
            raise ValueError(
                f"composition must list how many sites hold each of the {len(values)} values "
                f"{values}, not {given!r}"
            )
        name = "each number of sites in composition"
        counts = tuple(whole_number(name, count, 0) for count in given)
        if sum(counts) != sites:
            raise ValueError(
                f"composition {counts} adds up to {sum(counts):,}, but {self.lattice} has "
                f"{sites:,} sites"
            )
        return counts


def _one_number(name: str, value: Any) -> float:
    if (number := finite_numbers(name, value)).ndim:
        raise ValueError(f"{name} must be one number, for all sites and along one axis")
    return float(number)


def _checked_spin(spin: Any) -> str | tuple[float, ...]:
    if isinstance(spin, str) and spin.lower() in ("ising", *VECTORS):
        return spin.lower()
    if isinstance(spin, str) or (values := finite_numbers("spin", spin)).ndim != 1:
        raise ValueError(
            'spin must be "ising", "xy", "heisenberg" or a list of values such as (-1, 0, 1), '
            f"not {spin!r:.80}"
        )
    if not 2 <= len(set(values)) == len(values) <= MOST_VALUES:
        raise ValueError(f"spin must list 2 to {MOST_VALUES} different values, not {spin!r:.80}")
    return tuple(values.tolist())


def _checked_exchange(exchange: Any, sites: int) -> Any:
    if np.iscomplexobj(exchange) if hasattr(exchange, "dtype") else False:
        raise ValueError("exchange must be real")
    given = exchange if sparse.issparse(exchange) else finite_numbers("exchange", exchange)
    if given.ndim < 2 and given.size and not sparse.issparse(given):
        return tuple(np.atleast_1d(given).tolist())
    if given.shape != (sites, sites):
        raise ValueError(
            "exchange must be a number, a number for each shell, or a matrix of shape "
            f"({sites}, {sites}) over the sites of this lattice, not of shape {given.shape}"
        )
    matrix = sparse.csr_array(given, dtype=float, copy=True)
    matrix.sum_duplicates()
    finite_numbers("exchange", matrix.data)
    matrix.eliminate_zeros()
    if matrix.diagonal().any():
        raise ValueError("the diagonal of exchange must be zero; for a term in s² use anisotropy")
    try:
        return _each_pair_once(matrix)
    except ValueError as error:
        raise ValueError(str(error).replace("couplings[", "exchange[")) from None
