"""What the bonds of a magnet tell before any sampling: its dimension, and where it will order."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Floats, Integers
from .bonds import CellBonds
from .hamiltonian import Hamiltonian
from .mean_field import mean_field_temperature
from .spectrum import MOST_ROWS, Spectrum

rank = np.linalg.matrix_rank


@dataclass(frozen=True, eq=False)
class Crystal:
    """The cell of a film is taken as the whole column across it, layer by layer."""

    hamiltonian: Hamiltonian

    @property
    def dimension(self) -> int:
        return len(self.growing)

    @cached_property
    def growing(self) -> tuple[int, ...]:
        """The axes along which the magnet is meant to be endless."""
        return self.spanning(~self._thickness)

    def spanning(self, free: np.ndarray) -> tuple[int, ...]:
        """One of the free axes for each direction among them in which the bonds repeat."""
        periods, size = self.hamiltonian.bonds.periods, self.hamiltonian.lattice.size
        fixed, whole = np.flatnonzero(~free).tolist(), rank(periods)
        count = whole - (rank(periods[:, fixed]) if fixed else 0)
        longest_first = sorted(np.flatnonzero(free).tolist(), key=lambda axis: -size[axis])
        choices = itertools.combinations(longest_first, count) if count else ()
        spanning = (axes for axes in choices if rank(periods[:, [*axes, *fixed]]) == whole)
        return tuple(sorted(next(spanning, ())))

    @cached_property
    def bulk_axes(self) -> tuple[int, ...]:
        """Those that grow, if a film did so too."""
        return self.spanning(np.ones(len(self.hamiltonian.lattice.size), bool))

    def size_for(self, side: Any) -> tuple[int, ...]:
        """With so many cells along the axes that grow. A film stays as thick, and a sheet one."""
        size = np.where(self._thickness, self.hamiltonian.lattice.size, 1)
        size[list(self.growing or range(len(size)))] = side
        return tuple(size.tolist())

    @cached_property
    def column(self) -> tuple[int, ...]:
        """Its cells along each axis. A film too thick for that is taken for the bulk."""
        column = np.where(self._thickness, self.hamiltonian.lattice.size, 1)
        fits = column.prod() * self.hamiltonian.fields.size <= MOST_ROWS
        return tuple(column.tolist()) if fits else (1,) * len(column)

    def layer_of(self, cells: Integers) -> Any:
        """Of cells with these whole numbers, in a column."""
        return np.ravel_multi_index(tuple(cells.T), self.column, mode="wrap")

    def by_layer(self, by_site: Floats) -> Floats:
        """What each site of the cell has, for each site of a column."""
        return np.concatenate([by_site] * math.prod(self.column))

    @cached_property
    def bonds(self) -> CellBonds:
        """Of a column."""
        bonds, column = self.hamiltonian.bonds, np.array(self.column)
        layers = np.indices(self.column).reshape(len(column), -1).T
        each = bonds[np.tile(np.arange(len(bonds)), len(layers))]
        here = layers.repeat(len(bonds), axis=0)
        there = here + each.shifts
        first, second = (self.layer_of(cells) * bonds.sites for cells in (here, there))
        ends = first + each.first, second + each.second, each.shifts * (column == 1)
        inside = ((column == 1) | ((there >= 0) & (there < column))).all(axis=1)
        return CellBonds(len(layers) * bonds.sites, *ends, each.exchange)[inside]

    @property
    def unbonded_sheets(self) -> bool:
        sides = self.hamiltonian.lattice.size
        return len(sides) == 3 and min(sides) > 1 and len(self.bulk_axes) == 2

    @cached_property
    def spectrum(self) -> Spectrum | None:
        """With the anisotropy, and a field that turns the order aside. None for a large cell."""
        without, fields = self._without_field, self.by_layer(self.hamiltonian.fields)
        return without and without.with_field(fields)

    @property
    def aligned(self) -> bool:
        """Whether the field favours one of the ordered states, as it does in a ferromagnet.

        A lattice gas has its transition in a field, and a fixed composition feels none.
        """
        hamiltonian = self.hamiltonian
        fields = self.by_layer(hamiltonian.fields)
        if not fields.any() or hamiltonian.lopsided or hamiltonian.composition:
            return False
        if self.spectrum is None:
            return bool((self.bonds.isotropic > 0).all() and not hamiltonian.anisotropies.any())
        return not self.spectrum.degenerate and self.spectrum.share_along(fields) > 1e-3

    @property
    def exchange_sums(self) -> Floats:
        """Σ J over the bonds of each site, by their isotropic parts."""
        links = self.bonds.both_ways
        return np.bincount(links.first, links.isotropic, links.sites)

    @property
    def exchange_size(self) -> float:
        """Σ |J| over the bonds of a mean site."""
        return float(2 * self.bonds.sizes.sum() / self.bonds.sites)

    @cached_property
    def mean_field_temperature(self) -> float:
        """k_B T, in no field."""
        given = self.by_layer(self.hamiltonian.anisotropies), self.hamiltonian.values
        return mean_field_temperature(self.bonds, *given, self._without_field)

    def learn_from(self, other: "Crystal") -> None:
        """J(q) is slow to search, and the same at another size."""
        outlines = [(len(c.bonds), c.column, c.growing, c.bulk_axes) for c in (self, other)]
        if outlines[0] == outlines[1]:
            known = vars(other).keys() & {"_without_field", "spectrum", "mean_field_temperature"}
            vars(self).update({name: vars(other)[name] for name in known})

    @cached_property
    def _thickness(self) -> np.ndarray:
        """Marks the axes across a film or a strip.

        That is an open one beside two periodic ones. Beside one, it is any that is no longer; and
        where all are open, any that is at most half the longest.
        """
        lattice, bonded = self.hamiltonian.lattice, self.hamiltonian.bonds.periods.any(axis=0)
        size, periodic = np.array(lattice.size), np.array(lattice.periodic)
        closed = size[periodic & bonded]
        thickest = math.inf if len(closed) > 1 else closed[0] if len(closed) else size.max() / 2
        return bonded & ~periodic & (size <= thickest)

    @cached_property
    def _without_field(self) -> Spectrum | None:
        hamiltonian = self.hamiltonian
        on_site = 2 * self.by_layer(hamiltonian.anisotropies) * (hamiltonian.components > 1)
        axes = self.growing if max(self.column) > 1 else self.bulk_axes
        spectrum = Spectrum(self.bonds, on_site, axes, self.dimension)
        return spectrum if spectrum.rows <= MOST_ROWS else None
