"""A magnet's Hamiltonian, laid out over its whole lattice as the terms that kernels read."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ...arguments import finite_numbers
from ...arrays import Floats
from .bonds import CellBonds
from .couplings import _unit
from .hamiltonian import Hamiltonian
from .lattice import MOST_BONDS, Lattice
from .terms.terms import AXES, VALUES, Terms

MOST_STEPS = 1000  # from zero to the largest value of a spin
MOST_TENSOR_BONDS = MOST_BONDS // 10


def terms_of(hamiltonian: Hamiltonian) -> Terms:
    return (_of_values if hamiltonian.kind == VALUES else _of_vectors)(hamiltonian)


def _of_vectors(hamiltonian: Hamiltonian) -> Terms:
    lattice, kind, on_site = hamiltonian.lattice, hamiltonian.kind, hamiltonian.on_site_terms
    into_xyz = np.eye(3)[:, AXES[kind]]
    more: dict[str, Any] = {}
    if hamiltonian.by_matrix or hamiltonian.bonds.exchange.ndim == 1:
        both = _both_ways(_pairs(hamiltonian))
    else:
        links = hamiltonian.bonds.both_ways.summed(lattice)
        both = _numbered(links, lattice)
        more["tensor_of"] = both.data.astype(np.uint32)
        both.data = links.sizes[both.data]
        more["tensors"] = into_xyz @ links.exchange @ into_xyz.T
    fields = hamiltonian.fields @ into_xyz.T
    if fields[:, :2].any():
        more["sideways"] = np.ascontiguousarray(fields[:, :2])
    if hamiltonian.uniaxial is None:
        more["anisotropies"] = into_xyz @ hamiltonian.anisotropies @ into_xyz.T
    spread = np.ptp(np.linalg.eigvalsh(hamiltonian.anisotropies), axis=1).max()
    spread = max(spread, *(abs(term.strength) for term in on_site))
    sizes = np.array([np.abs(both.data).max(initial=0), np.abs(fields).max(), spread])
    _unit(sizes[sizes > 0])  # refuses absurd ones
    unit = 2.0 ** math.frexp(sizes.max())[1]
    more = {name: each if name == "tensor_of" else each / unit for name, each in more.items()}
    terms = Terms.of(kind, both / unit, np.resize(fields[:, 2], lattice.sites) / unit, unit)
    return terms._replace(on_site=on_site, on_site_spread=float(spread / unit), **more)


def _of_values(hamiltonian: Hamiltonian) -> Terms:
    """Spins become whole numbers of one step, and the energy a whole number of one unit."""
    values, sites = hamiltonian.values.astype(float), hamiltonian.lattice.sites
    step, pairs = _unit(np.abs(values[values != 0])), _pairs(hamiltonian)
    steps = np.rint(values / step)
    if (longest := np.abs(steps).max()) > MOST_STEPS:
        raise ValueError(
            f"a spin's values must be whole multiples of one step, at most {MOST_STEPS:,} "
            f"steps from zero, which keeps energies exact. Round {hamiltonian.spin} to fewer "
            "digits."
        )
    own = sum(term.energy(0 * values, 0 * values, values) for term in hamiltonian.on_site_terms)
    own, fields = finite_numbers("the on-site energy", own), hamiltonian.fields[:, 0] * step
    squares = hamiltonian.anisotropies[:, 0, 0] * step**2 * (hamiltonian.uniaxial is None)
    sizes, counts = np.unique(np.abs(pairs.data) * step**2, return_counts=True)
    local = np.unique(np.abs(np.append(fields, squares)))
    totals = np.append(sizes * counts, local * sites) * longest**2
    sizes = np.concatenate([sizes, local, np.unique(np.abs(own)), totals])
    sizes = np.append(sizes, np.abs(own).max() * sites)
    unit, both = _unit(sizes[sizes > 0]), _both_ways(pairs)
    both.data = np.rint(both.data * step**2 / unit)
    both.eliminate_zeros()
    terms = Terms.of(VALUES, both, np.resize(np.rint(fields / unit), sites), unit, steps)
    terms.table[(steps - steps[0]).astype(int)] = np.rint(own / unit)
    spread = np.ptp(terms.at_values) / longest**2 + np.abs(squares).max() / unit
    if squares.any():
        matrices = np.rint(squares / unit)[:, None, None] * np.diag([0, 0, 1])
        terms = terms._replace(anisotropies=matrices)
    return terms._replace(on_site_spread=float(spread))


def _pairs(hamiltonian: Hamiltonian) -> sparse.csr_array:
    """J, with each bond on one side of the diagonal. Bonds between the same two sites add up."""
    if hamiltonian.by_matrix:
        return hamiltonian.exchange
    return _laid_out(hamiltonian.bonds, hamiltonian.lattice)


def _numbered(links: CellBonds, lattice: Lattice) -> sparse.csr_array:
    """In place of J, the number of its link."""
    if len(links) * math.prod(lattice.size) > 2 * MOST_TENSOR_BONDS:
        raise ValueError(
            f"{lattice} would have more than {MOST_TENSOR_BONDS:,} bonds with a 3 × 3 exchange"
        )
    return _laid_out(replace(links, exchange=np.arange(len(links))), lattice)


def _laid_out(bonds: CellBonds, lattice: Lattice) -> sparse.csr_array:
    pairs, link = lattice._pairs(bonds.first, bonds.second, bonds.shifts)
    entries: tuple[Floats, Any] = bonds.exchange[link], tuple(pairs.T)
    return sparse.csr_array(entries, shape=(lattice.sites,) * 2)


def _both_ways(pairs: sparse.csr_array) -> sparse.csr_array:
    both = sparse.csr_array(pairs + pairs.T)
    both.sort_indices()
    return both
