"""What the bonds of a magnet tell before any sampling: its dimension, and where it will order."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from ...arrays import Floats, Integers, normalised
from .bonds import CellBonds
from .hamiltonian import Hamiltonian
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

    def size_for(self, side: int | Integers) -> tuple[int, ...]:
        """With so many cells along the axes that grow. A film stays as thick, and a sheet is one."""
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
        """With the anisotropy, and any field that leaves a transition. None for too large a cell."""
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
        """k_B T at which the paramagnet gives way, in no field.

        That is the top eigenvalue of √χ J(q) √χ, where χ = ⟨s sᵀ⟩ is that of a spin by itself.
        """
        hamiltonian, spectrum = self.hamiltonian, self._without_field
        if not len(hamiltonian.bonds):
            return 0.0
        spins = _all_directions(hamiltonian.components, hamiltonian.values.astype(float))
        if spectrum is None:
            return _top_of_large_cell(hamiltonian.bonds) * float(spins[:, 0].var())
        sites, components = hamiltonian.fields.shape
        exchange = replace(spectrum, on_site=0 * spectrum.on_site).at(spectrum.waves[0])
        if len(exchange) == sites:
            exchange = np.kron(exchange, np.eye(components))
        exchange = exchange.reshape(sites, components, sites, components)
        gains = np.einsum("na,sab,nb->sn", spins, hamiltonian.anisotropies, spins)
        if components == 1:  # a K that favours small values may leave only a first-order transition
            gains = np.where(hamiltonian.anisotropies[:, 0] > 0, gains, 0.0)

        def instability(temperature: float) -> float:
            weights = [normalised(gain / temperature) for gain in gains]
            roots = np.linalg.cholesky([_covariance(spins, p) for p in weights])
            matrix = np.einsum("iac,iajb,jbd->icjd", roots, exchange, roots, optimize=True)
            return float(np.linalg.eigvalsh(matrix.reshape(sites * components, -1))[-1])

        temperature = instability(math.inf)
        for _ in range(12 if gains.any() and temperature > 0 else 0):
            temperature = (temperature + instability(temperature)) / 2
        return temperature

    @cached_property
    def _without_field(self) -> Spectrum | None:
        hamiltonian = self.hamiltonian
        on_site = 2 * hamiltonian.anisotropies * (hamiltonian.components > 1)
        spectrum = Spectrum(hamiltonian.bonds, on_site, self.bulk_axes, self.dimension)
        return spectrum if spectrum.rows <= MOST_ROWS else None


def _all_directions(components: int, values: Floats) -> Floats:
    """Spins that stand for the uniform measure."""
    if components == 1:
        return values[:, None]
    angles, z = np.meshgrid(np.arange(24) * np.pi / 12, (np.arange(64) + 0.5) / 32 - 1)
    if components == 2:
        return np.column_stack([np.cos(angles[0]), np.sin(angles[0])])
    z *= math.sqrt(1 / 3 / np.mean(z**2))  # so that ⟨z²⟩ is exact
    across = np.sqrt(1 - z**2)
    return np.stack([across * np.cos(angles), across * np.sin(angles), z], -1).reshape(-1, 3)


def _covariance(spins: Floats, p: Floats) -> Floats:
    deviations = spins - p @ spins
    return (deviations.T * p) @ deviations + 1e-14 * np.eye(spins.shape[1])


def _top_of_large_cell(bonds: CellBonds) -> float:
    """Its waves lie so close together that q = 0 will do."""
    links = bonds.both_ways
    strengths = links.exchange if links.exchange.ndim == 1 else links.sizes
    matrix = sparse.csr_array((strengths, (links.first, links.second)), shape=(bonds.sites,) * 2)
    start = np.random.default_rng(0).random(bonds.sites)
    return float(eigsh(matrix, 1, which="LA", v0=start, tol=1e-4)[0][0])
