"""A magnet's arguments, checked, and as arrays over one cell."""

import dataclasses
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...arguments import finite_numbers, in_order, whole_number
from ...arrays import Floats, Integers
from .bonds import Bond, CellBonds, as_tuples, stacked
from .couplings import _each_pair_once
from .lattice import Lattice
from .terms import ON_SITE
from .terms.terms import HEISENBERG, VALUES, XY

MOST_VALUES = 64
BOLTZMANN = {"meV": 8.617333262e-2, "eV": 8.617333262e-5, "mRy": 6.333623127e-3}  # for each kelvin
BOHR_MAGNETON = 0.67171381563  # in k_B × kelvin for each tesla
VECTORS = {"xy": XY, "heisenberg": HEISENBERG}


@dataclasses.dataclass(frozen=True, eq=False)
class Hamiltonian:
    """The arguments of `Magnet`. Vectors and matrices have a state's components.

    `exchange` is a tuple with a J for each shell, `CellBonds`, or an upper triangle over all sites.
    """

    lattice: Lattice
    spin: str | tuple[float, ...]
    exchange: Any
    field: Any
    anisotropy: Any
    composition: tuple[int, ...] | None
    unit: str | None
    moments: Any
    tesla: Any
    others: dict[str, float]  # the strengths of on-site terms besides the anisotropy

    def __post_init__(self) -> None:
        if not isinstance(self.lattice, Lattice):
            raise ValueError(
                f'lattice must be one such as Lattice("cubic", 8), not {self.lattice!r:.80}'
            )
        if unknown := sorted(set(self.others) - set(ON_SITE)):
            raise TypeError(f"Magnet() got an unexpected keyword argument {unknown[0]!r}")
        if self.unit not in (None, *BOLTZMANN):
            known = ", ".join(map(repr, BOLTZMANN))
            raise ValueError(f"unit must be None or one of {known}, not {self.unit!r}")
        others = {name: _one_number(name, value) for name, value in self.others.items()}
        vars(self)["spin"] = _checked_spin(self.spin)
        vars(self).update(
            others={name: strength for name, strength in others.items() if strength},
            exchange=_checked_exchange(self.exchange, self.lattice, self.components),
            field=self._checked_field("field", self.field),
            tesla=self._checked_field("tesla", self.tesla),
            anisotropy=self._checked_anisotropy(),
            moments=None if self.moments is None else self._checked_moments(),
            composition=None if self.composition is None else self._checked_composition(),
        )
        if np.any(self.tesla) and (self.moments is None or self.unit is None):
            raise ValueError("a field in tesla needs the moments, in μ_B, and the unit of energy")
        if not self.by_matrix and self._given_bonds[0].exchange.ndim > 1:
            self._need_vectors("a 3 × 3 exchange")

    @property
    def kind(self) -> int:
        return VECTORS.get(str(self.spin), VALUES)

    @property
    def components(self) -> int:
        return max(self.kind, 1)

    @property
    def by_shell(self) -> bool:
        return isinstance(self.exchange, tuple)

    @property
    def by_matrix(self) -> bool:
        return bool(sparse.issparse(self.exchange))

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
    def lopsided(self) -> bool:
        """Whether the values are not symmetric about 0, as in a lattice gas."""
        return bool(len(self.values) and self.values[0] != -self.values[-1])

    @property
    def square(self) -> tuple[int, int] | None:
        """As in `System`."""
        nearest = self.by_shell and len(self.bonds) and not self.shells.any()
        more = self.fields.any() or self.anisotropies.any() or self.others or self.composition
        return self.lattice._torus if nearest and not more else None

    @cached_property
    def bonds(self) -> CellBonds:
        """Those that these spins feel on this lattice. For a matrix, the mean over its cells."""
        return self._given_bonds[0].for_spins(self.components).within(self.lattice)

    @property
    def shells(self) -> Integers:
        """Of each bond, from 0, if the exchange is `by_shell`."""
        return self._given_bonds[1]

    @property
    def disorder(self) -> float:
        """How much the bonds of a matrix differ from cell to cell, over their size."""
        bonds, scatter = self._given_bonds
        share = scatter.sum() / bonds.sizes.sum() if self.by_matrix and scatter.any() else 0.0
        return float(share) if share > 1e-6 else 0.0

    @property
    def axis(self) -> Floats:
        """Along which a field or an anisotropy lies that is given as a number."""
        return np.eye(self.components)[2 if self.kind == HEISENBERG else 0]

    @cached_property
    def site_moments(self) -> Floats:
        """For each site of the cell; 1 if none are given."""
        return np.full(len(self.lattice.basis), 1.0 if self.moments is None else self.moments)

    @cached_property
    def fields(self) -> Floats:
        """(sites of the cell, components), as energies."""
        field, tesla = map(self._as_vector, (self.field, self.tesla))
        return field + np.outer(self.site_moments, tesla) * BOHR_MAGNETON * self.boltzmann

    @property
    def field_axis(self) -> Floats:
        """A unit vector."""
        if not (np.ndim(self.field) or np.ndim(self.tesla)) or not self.fields.any():
            return self.axis
        strongest = max(self.fields, key=np.linalg.norm)
        return strongest / np.linalg.norm(strongest)

    @cached_property
    def anisotropies(self) -> Floats:
        """(sites of the cell, components, components)."""
        given, count = np.array(self.anisotropy), self.components
        if given.ndim < 2:
            given = given[..., None, None] * np.outer(self.axis, self.axis)
        given = given[..., :count, :count]
        return np.broadcast_to(
            (given + given.swapaxes(-1, -2)) / 2, (len(self.lattice.basis), count, count)
        )

    @property
    def uniaxial(self) -> float | None:
        """K, if all sites have the same one, along the `axis`."""
        strength = float(self.axis @ self.anisotropies[0] @ self.axis)
        return strength if (self.anisotropies == strength * np.diag(self.axis)).all() else None

    @cached_property
    def on_site_terms(self) -> tuple[Any, ...]:
        """Those that are the same for all sites."""
        strengths = {"anisotropy": self.uniaxial or 0.0} | self.others
        return tuple(ON_SITE[name](strength) for name, strength in strengths.items())

    @property
    def boltzmann(self) -> float:
        return BOLTZMANN.get(str(self.unit), 1.0)

    @cached_property
    def _given_bonds(self) -> tuple[CellBonds, Any]:
        if self.by_shell:
            return CellBonds.of_shells(self.exchange, self.lattice)
        if self.by_matrix:
            return CellBonds.of_matrix(self.exchange, self.lattice)
        return self.exchange, None

    def _as_vector(self, field: Any) -> Floats:
        return np.array(field)[: self.components] if np.ndim(field) else field * self.axis

    def _need_vectors(self, what: str) -> None:
        if self.kind == VALUES:
            raise ValueError(f'{what} needs spins that turn: spin="heisenberg" or "xy"')

    def _checked_field(self, name: str, value: Any) -> Any:
        field = finite_numbers(name, value)
        if field.ndim and self.kind == VALUES:
            raise ValueError(f"{name} must be one number, since these spins have only one axis")
        if field.shape not in ((), (3,), (self.components,)):
            raise ValueError(f"{name} must be one number or a vector (x, y, z), not {value!r:.80}")
        if field.ndim and field[self.components :].any():
            raise ValueError(f"XY spins lie in the plane of x and y, so {name} can have no z")
        return as_tuples(field)

    def _checked_anisotropy(self) -> Any:
        given, sites = self.anisotropy, len(self.lattice.basis)
        if isinstance(given, tuple | list) and any(_depth(entry) == 2 for entry in given):
            given = stacked("anisotropy", given, np.diag(np.pad(self.axis, (0, 2))[:3]))
        given = finite_numbers("anisotropy", given)
        if given.shape not in ((), (sites,), (3, 3), (sites, 3, 3)):
            raise ValueError(
                "anisotropy must be a number or a 3 × 3 matrix, or a list with one for each of the "
                f"{sites} sites of the cell, not of shape {given.shape}"
            )
        if given.ndim > 1:
            self._need_vectors("a 3 × 3 anisotropy")
        return as_tuples(given)

    def _checked_moments(self) -> Any:
        moments, sites = finite_numbers("moments", self.moments), len(self.lattice.basis)
        if moments.shape not in ((), (sites,)) or (moments < 0).any():
            raise ValueError(
                f"moments must be one size in μ_B, or one for each of the {sites} sites of the "
                f"cell, and none below 0, not {self.moments!r:.80}"
            )
        return as_tuples(moments)

    def _checked_composition(self) -> tuple[int, ...]:
        given, values, sites = self.composition, self.given_values, self.lattice.sites
        if not values:
            raise ValueError(f"a composition needs discrete spins, not {self.spin!r} vectors")
        given = in_order(given, values)
        if np.shape(given) != (len(values),):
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


def _depth(value: Any) -> int:
    """As `np.ndim`, but by the first entries alone, so that uneven lists raise nothing."""
    return 1 + _depth(value[0]) if isinstance(value, tuple | list) and value else np.ndim(value)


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


def _checked_exchange(exchange: Any, lattice: Lattice, components: int) -> Any:
    if isinstance(exchange, CellBonds):
        return exchange
    entries = [exchange] if isinstance(exchange, Bond) else exchange
    if isinstance(entries, tuple | list) or (isinstance(entries, np.ndarray) and entries.ndim == 3):
        if any(isinstance(entry, Bond) for entry in entries):
            return CellBonds.listed(list(entries), lattice)
        if any(_depth(entry) == 2 for entry in entries):
            return as_tuples(stacked("exchange", list(entries)))
    if np.iscomplexobj(exchange) if hasattr(exchange, "dtype") else False:
        raise ValueError("exchange must be real")
    if sparse.issparse(exchange):
        return _upper_triangle(exchange, lattice.sites)
    if (given := finite_numbers("exchange", exchange)).ndim < 2 and given.size:
        return as_tuples(np.atleast_1d(given))
    if given.shape == (3, 3) and components > 1 and (lattice.sites != 3 or given.diagonal().any()):
        return as_tuples(given[None])
    return _upper_triangle(given, lattice.sites)


def _upper_triangle(given: Any, sites: int) -> sparse.csr_array:
    if given.shape != (sites, sites):
        raise ValueError(
            "exchange must be a list of Bond, a number, one for each shell, or a matrix of shape "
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
