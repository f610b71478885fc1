"""Which order parameter suits a magnet: the pattern of spins that its exchange favours."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...arrays import Floats, Integers
from .hamiltonian import Hamiltonian
from .lattice import Lattice
from .order import Order

PERIODS = (1, 2, 3, 4, 6)  # of the magnetic cells that are tried, in cells of the lattice
MOST_SUBLATTICES = 500
MOST_MODES = 24


class Pattern(NamedTuple):
    """`strength` is the local field in that pattern, or a bound on it, in the terms' units."""

    name: str
    order: Order
    frustrated: bool
    strength: float


def favoured_pattern(hamiltonian: Hamiltonian) -> Pattern:
    terms, lattice = hamiltonian.terms, hamiltonian.lattice
    strength, sites = float(np.abs(terms.couplings).sum() / terms.sites), terms.sites
    frustrated, name = False, "uniform"
    sublattices, modes = np.zeros(sites, int), np.full((1, 1), 1 / sites)
    if (terms.couplings < 0).any():
        if (sides := two_sides(terms.matrix)) is not None:
            name, sublattices, modes = "staggered", sides, np.array([[1, -1]]) / sites
        else:
            frustrated, (strength, cell, best) = True, _best_modes(lattice, terms.matrix)
            if best.shape[1] > 1:
                name, sublattices, modes = "by sublattice", cell, best
    if name == "uniform" and hamiltonian.composition and lattice.dimension:
        name, (sublattices, modes) = "longest wave", _longest_waves(lattice)

    # Discrete values count from the middle of their range, so that those of 0 and 1 are symmetric.
    middle = 0.0
    if len(terms.values):
        modes = modes * (np.ptp(hamiltonian.given_values) / np.ptp(terms.values))
        middle = (terms.values[0] + terms.values[-1]) / 2
    offsets = middle * modes @ np.bincount(sublattices, minlength=modes.shape[1])
    order = Order.on(sublattices, modes, offsets, terms.components)
    return Pattern(name, order, frustrated, strength)


def two_sides(matrix: sparse.csr_array) -> Integers | None:
    """0 or 1 for each site, such that just the negative bonds join the sides; None if frustrated.

    Give each site an up and a down copy, and join the copies that satisfy a bond. Frustration
    then connects a site's two copies.
    """
    like, unlike = matrix > 0, matrix < 0
    copies = sparse.block_array([[like, unlike], [unlike, like]], format="csr")
    up, down = connected_components(copies, directed=False)[1].reshape(2, -1)
    return None if (up == down).any() else (up > down).astype(int)


def _best_modes(lattice: Lattice, matrix: sparse.csr_array) -> tuple[float, Integers, Floats]:
    """The top eigenvectors of the exchange, in the smallest magnetic cell that holds them.

    This is Luttinger and Tisza's method. Returns the eigenvalue, each site's sublattice, and modes.
    """
    count, size = len(lattice.basis), np.array(lattice.size)
    places = np.indices((*size, count), np.int32).reshape(len(size) + 1, -1)
    first, second, shifts, exchange = _mean_links(lattice, matrix, places)
    best: Any = -np.inf, np.zeros(lattice.sites, int), np.full((1, 1), 1 / lattice.sites)
    for period in PERIODS:
        shape = (*np.minimum(period, size), count)
        if math.prod(shape) > MOST_SUBLATTICES:
            break
        folded = np.zeros((math.prod(shape),) * 2)
        for cell in np.ndindex(shape[:-1]):
            rows = np.ravel_multi_index((*cell, first), shape)
            columns = np.ravel_multi_index((*(shifts + cell).T, second), shape, mode="wrap")
            np.add.at(folded, (rows, columns), exchange)
        strengths, vectors = np.linalg.eigh((folded + folded.T) / 2)
        margin = 1e-6 * np.abs(strengths).max()
        if strengths[-1] > best[0] + margin:
            sublattices = np.ravel_multi_index(tuple(places), shape, mode="wrap")
            top = vectors[:, strengths >= strengths[-1] - margin][:, -MOST_MODES:]
            modes = top.T / (np.bincount(sublattices) * math.sqrt(len(folded)))
            best = float(strengths[-1]), sublattices, modes
    if not np.isfinite(best[0]):
        return float(abs(matrix).sum() / lattice.sites), best[1], best[2]
    return best


def _mean_links(
    lattice: Lattice, matrix: sparse.csr_array, places: Integers
) -> tuple[Integers, Integers, Integers, Floats]:
    """The exchange from one site of a cell to another, so many cells on, averaged over cells."""
    bonds, size, count = matrix.tocoo(), np.array(lattice.size), len(lattice.basis)
    keys = places[-1, bonds.row].astype(np.int64) * count + places[-1, bonds.col]
    for axis, side in enumerate(size):
        shift = places[axis, bonds.col] - places[axis, bonds.row]
        if lattice.periodic[axis]:
            shift = (shift + side // 2) % side - side // 2
        keys = keys * 2 * side + shift + side
    keys, link = np.unique(keys, return_inverse=True)
    first, second, *steps = np.unravel_index(keys, (count, count, *(2 * size)))
    shifts = np.transpose(steps) - size
    cells = np.where(lattice.periodic, size, size - np.abs(shifts)).prod(axis=1)
    return first, second, shifts, np.bincount(link, bonds.data) / cells


def _longest_waves(lattice: Lattice) -> tuple[Integers, Floats]:
    """A fixed composition fixes the mean spin, so like spins gather in one half of the lattice."""
    waves = []
    places = np.indices(lattice.size)
    for place, side, wraps in zip(places, lattice.size, lattice.periodic, strict=True):
        angle = math.pi * (place.ravel() + 0.5) / side
        if side > 1:
            waves += [np.cos(2 * angle), np.sin(2 * angle)] if wraps else [np.cos(angle)]
    cells = np.arange(lattice.sites) // len(lattice.basis)
    return cells, np.array(waves) * (math.sqrt(2) / lattice.sites)
