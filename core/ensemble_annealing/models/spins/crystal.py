"""What the bonds of a magnet tell before any sampling: its dimension, and where it will order."""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Floats
from .hamiltonian import Hamiltonian
from .mean_field import mean_field_temperature
from .spectrum import MOST_ROWS, Spectrum

rank = np.linalg.matrix_rank


@dataclass(frozen=True, eq=False)
class Crystal:
    hamiltonian: Hamiltonian

    @property
    def dimension(self) -> int:
        return len(self.growing)

    @cached_property
    def growing(self) -> tuple[int, ...]:
        """The axes along which the magnet is meant to be endless.

        An open axis beside periodic ones is a film's thickness, unless it is the longest. Where all
        are open, so is any that is at most half the longest.
        """
        lattice, bonded = self.hamiltonian.lattice, self.hamiltonian.bonds.periods.any(axis=0)
        size, periodic = np.array(lattice.size), np.array(lattice.periodic)
        closed = size[periodic & bonded]
        least = closed.max() if len(closed) else size.max() / 2
        return self.spanning(periodic | (size > least))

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
        lattice, bonded = self.hamiltonian.lattice, self.hamiltonian.bonds.periods.any(axis=0)
        size = np.where(bonded & ~np.array(lattice.periodic), lattice.size, 1)
        size[list(self.growing or range(len(size)))] = side
        return tuple(size.tolist())

    @property
    def unbonded_sheets(self) -> bool:
        sides = self.hamiltonian.lattice.size
        return len(sides) == 3 and min(sides) > 1 and len(self.bulk_axes) == 2

    @cached_property
    def spectrum(self) -> Spectrum | None:
        """With the anisotropy, and any field that leaves a transition. None for a large cell."""
        without = self._without_field
        if without is None or self.aligned or self.hamiltonian.components == 1:
            return without
        return without.with_field(self.hamiltonian.fields)

    @cached_property
    def aligned(self) -> bool:
        """Whether the field favours one of the ordered states, as it does in a ferromagnet.

        A lattice gas has its transition in a field, and a fixed composition feels none.
        """
        hamiltonian, spectrum = self.hamiltonian, self._without_field
        fields = hamiltonian.fields
        if not fields.any() or hamiltonian.lopsided or hamiltonian.composition:
            return False
        if spectrum is None:
            return bool((hamiltonian.bonds.isotropic > 0).all())
        if spectrum.degenerate and (hamiltonian.bonds.isotropic < 0).any():
            return False
        uniform = [wave for wave in spectrum.waves if not wave.any()]
        overlaps = [np.einsum("ksc,sc->k", spectrum.modes(wave)[0], fields) for wave in uniform]
        return bool(np.linalg.norm(overlaps) > 1e-3 * np.linalg.norm(fields))

    @property
    def exchange_sums(self) -> Floats:
        """Σ J over the bonds of each site of the cell, by their isotropic parts."""
        links = self.hamiltonian.bonds.both_ways
        return np.bincount(links.first, links.isotropic, links.sites)

    @property
    def exchange_size(self) -> float:
        """Σ |J| over the bonds of a mean site."""
        bonds = self.hamiltonian.bonds
        return float(2 * bonds.sizes.sum() / bonds.sites)

    @cached_property
    def mean_field_temperature(self) -> float:
        """k_B T, in no field."""
        return mean_field_temperature(self.hamiltonian, self._without_field)

    @cached_property
    def _without_field(self) -> Spectrum | None:
        hamiltonian = self.hamiltonian
        on_site = 2 * hamiltonian.anisotropies * (hamiltonian.components > 1)
        spectrum = Spectrum(hamiltonian.bonds, on_site, self.bulk_axes, self.dimension)
        return spectrum if spectrum.rows <= MOST_ROWS else None
