"""Which order parameter suits a magnet: the pattern of spins that its bonds favour.

m is the size of the part of the spins that lies in a few such patterns, and is 1 in perfect order.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...arrays import Floats, Integers
from .crystal import Crystal
from .lattice import Lattice
from .ordering import Ordering
from .spectrum import SAME, WEAK_ANISOTROPY, Spectrum, periods_of
from .terms.terms import Terms

MOST_MODES = 24  # for each component of the spins
MOST_TWIST = 0.1  # turns of the order's phase across a lattice, which still fits it
SLIGHT = 0.05  # of Σ J², in the bonds that an order leaves unsatisfied without their competing


class Pattern(NamedTuple):
    name: str
    sublattices: Integers  # of each site
    modes: Floats  # (modes, sublattices, components), orthonormal in the mean over all sites
    frustrated: bool = False  # whether no state satisfies all bonds
    competing: bool = False  # whether it leaves more than a few of them unsatisfied
    waves: Floats = np.empty((0, 0))  # of the endless crystal, if they were needed

    @property
    def directions(self) -> Floats:
        """(directions, components), in which the spin of one site may order."""
        site = np.abs(self.modes).sum(axis=(0, 2)).argmax()
        _, sizes, rows = np.linalg.svd(self.modes[:, site], full_matrices=False)
        return rows[sizes > 0.1 * sizes[0]]

    def twist(self, lattice: Lattice, size: Any = None) -> float:
        """The turns by which a wave fails to close on itself, on this or on another size."""
        if not len(self.waves):
            return 0.0
        turns = self.waves * np.array(lattice.size if size is None else size) * lattice.periodic
        return float(np.abs(turns - turns.round()).max())


def favoured_pattern(crystal: Crystal, terms: Terms, named: Ordering) -> Pattern:
    hamiltonian, lattice = crystal.hamiltonian, crystal.hamiltonian.lattice
    sides = None if len(terms.tensors) else _sides(terms)
    if named._weights:
        weights = np.array(named._weights)
        modes = _along(weights.reshape(len(weights), -1), np.eye(terms.components))
        name = "by sublattice" if weights[0].size > 1 else "uniform"
        return Pattern(name, places_within(lattice, weights.shape[1:]), modes, True, True)
    if named._names_pattern or not _plainly_ordered(crystal, terms, sides):
        sublattices, modes, waves = _of_waves(crystal, named)
    else:
        assert sides is not None
        axes = np.array(named.axes) if named.axes else _easy_axes(crystal, bool(sides.any()))
        sublattices, waves = sides, np.empty((0, 0))
        modes = _along(np.array([[1.0, -1.0]])[:, : sides.max() + 1], axes)
    modes = _orthonormal(modes, sublattices)[: MOST_MODES * terms.components]
    signs = _signs(modes)
    name = "by sublattice" if signs is None else "staggered" if np.ptp(signs) else "uniform"
    competing = sides is None and _unsatisfied(terms, modes[:, sublattices]) > SLIGHT
    if name == "uniform" and hamiltonian.composition and named == Ordering():
        cells, longest = _longest_waves(lattice)
        if len(longest):
            name, sublattices, modes = "longest wave", cells, longest[..., None]
    elif not len(waves) and named == Ordering():
        sublattices, modes = _net_by_net(crystal, terms, sublattices, modes)
    return Pattern(name, sublattices, modes, sides is None, competing, waves)


def order_is_known(crystal: Crystal, favoured: Pattern) -> bool:
    """Whether the bonds single out that pattern."""
    if not len(favoured.waves):
        return True
    glassy = favoured.frustrated and crystal.hamiltonian.disorder > 1
    return not (glassy or crystal.spectrum is None or crystal.spectrum.degenerate)


def places_within(lattice: Lattice, shape: tuple[int, ...]) -> Any:
    """Of each site, in a magnetic cell with so many cells along each axis, and sites in each."""
    places = np.indices((*lattice.size, len(lattice.basis)), np.int32).reshape(len(shape), -1)
    return np.ravel_multi_index(tuple(places), shape, mode="wrap")


def two_sides(matrix: sparse.csr_array) -> Integers | None:
    """0 or 1 for each site, such that just the negative bonds join the sides; None if frustrated.

    Give each site an up and a down copy, and join the copies that satisfy a bond. Frustration
    then connects a site's two copies.
    """
    like, unlike = matrix > 0, matrix < 0
    copies = sparse.block_array([[like, unlike], [unlike, like]], format="csr")
    up, down = connected_components(copies, directed=False)[1].reshape(2, -1)
    return None if (up == down).any() else (up > down).astype(int)


def _sides(terms: Terms) -> Integers | None:
    return two_sides(terms.matrix) if (terms.couplings < 0).any() else np.zeros(terms.sites, int)


def _plainly_ordered(crystal: Crystal, terms: Terms, sides: Integers | None) -> bool:
    """Whether two sides satisfy all bonds, and not just because a small lattice adds some up."""
    hamiltonian, links = crystal.hamiltonian, crystal.hamiltonian.bonds.both_ways
    if sides is None or (len(terms.anisotropies) and terms.components > 1 and crystal.spectrum):
        return False
    mixed = (links.exchange < 0).any() and not hamiltonian.by_matrix
    return not (mixed and len(links.summed(hamiltonian.lattice)) < len(links))


def _net_by_net(
    crystal: Crystal, terms: Terms, sublattices: Integers, modes: Floats
) -> tuple[Integers, Floats]:
    """Endless nets with no bond between them each order in their own direction."""
    if crystal.dimension < 2 or crystal.hamiltonian.disorder:
        return sublattices, modes
    nets = connected_components(terms.matrix, directed=False)[1]
    endless = np.flatnonzero(np.bincount(nets) > crystal.bonds.sites)
    if not 1 < len(endless) <= MOST_MODES:
        return sublattices, modes
    net = np.where(np.isin(nets, endless), np.searchsorted(endless, nets), 0)
    sublattices = net * modes.shape[1] + sublattices
    apart = np.einsum("nm,ksc->nkmsc", np.eye(len(endless)), modes)
    apart = apart.reshape(len(endless) * len(modes), -1, modes.shape[2])
    return sublattices, _orthonormal(apart, sublattices)


def _easy_axes(crystal: Crystal, staggered: bool = False) -> Floats:
    """For a J that is a number."""
    hamiltonian, exchange = crystal.hamiltonian, crystal.exchange_size
    on_site, field = 2 * hamiltonian.anisotropies.mean(axis=0), hamiltonian.fields.mean(axis=0)
    if hamiltonian.components == 1 or not (on_site.any() or field.any()):
        return np.eye(hamiltonian.components)
    if crystal.spectrum:
        on_site = crystal.spectrum.on_site.mean(axis=0)
    elif staggered:  # as in `Spectrum.with_field`, where J(0) = −J(q)
        on_site -= np.outer(field, field) / (2 * exchange)
    strengths, axes = np.linalg.eigh(on_site)
    return axes.T[strengths >= strengths[-1] - WEAK_ANISOTROPY[crystal.dimension] * exchange]


def _of_waves(crystal: Crystal, named: Ordering) -> tuple[Integers, Floats, Floats]:
    """Each site's place in the magnetic cell, the modes there, and their waves."""
    lattice, spectrum = crystal.hamiltonian.lattice, crystal.spectrum
    size, sites = np.array(lattice.size), len(lattice.basis)
    if named._names_pattern or spectrum is None:
        waves = ideal = np.array(named.wave or [[0.0] * len(size)])
    else:  # one that never repeats gives way to the nearest that the lattice holds
        ideal = spectrum.waves
        endless = np.array([periods_of(wave) for wave in ideal]) == 0
        waves = np.where(endless & lattice.periodic, np.round(ideal * size) / size, ideal)
    periods = np.lcm.reduce([periods_of(wave, size.max()) for wave in waves])
    shape = np.where((periods > 0) & (periods < size) & np.equal(crystal.column, 1), periods, size)
    cells, modes = np.indices(tuple(shape)).reshape(len(size), -1).T, []
    for wave in waves[:MOST_MODES]:
        within = _within_a_cell(crystal, spectrum, wave, named)
        within = within.reshape(len(within), -1, sites, within.shape[2])[:, crystal.layer_of(cells)]
        spins = np.exp(2j * np.pi * cells @ wave)[:, None, None] * within
        modes += [spins.real, spins.imag]
    sublattices = places_within(lattice, (*shape, sites))
    found = np.concatenate(modes).reshape(-1, len(cells) * sites, within.shape[-1])
    if not named._names_pattern:  # every spin has the same length, whatever its weight there
        found = _orthonormal(found, sublattices)
        lengths = np.sqrt((found**2).sum(axis=(0, 2), keepdims=True))
        found = found / np.maximum(lengths, 1e-3 * lengths.max())
    return sublattices, found, ideal


def _within_a_cell(
    crystal: Crystal, spectrum: Spectrum | None, wave: Floats, named: Ordering
) -> Floats:
    """(modes, sites of a column, components), complex."""
    sites, components = crystal.bonds.sites, crystal.hamiltonian.components
    signs = crystal.by_layer(np.transpose(named.signs)).T if named.signs else np.ones((1, sites))
    if spectrum is None:
        axes = np.array(named.axes) if named.axes else _easy_axes(crystal)
        return _along(signs, axes)
    if named.axes and not named.signs:
        numbers = replace(spectrum.bonds, exchange=spectrum.bonds.isotropic)
        alone = replace(spectrum, bonds=numbers, on_site=np.zeros((sites, 1, 1)))
        return _along(alone.modes(wave)[0][-MOST_MODES:, :, 0], np.array(named.axes))
    modes = spectrum.modes(wave)[0][-MOST_MODES * components :]
    if not named.signs:
        return modes
    parts = np.concatenate([modes.real, modes.imag]).reshape(-1, components)
    _, sizes, axes = np.linalg.svd(parts, full_matrices=False)
    return _along(signs, np.array(named.axes or axes[sizes > 0.1 * sizes[0]]))


def _along(weights: Floats, axes: Floats) -> Floats:
    """(modes, sites, components), with every row of weights along every axis."""
    return np.einsum("ks,lc->klsc", weights, axes).reshape(-1, weights.shape[1], axes.shape[1])


def _orthonormal(modes: Floats, sublattices: Integers) -> Floats:
    """As few as span the same."""
    shares = np.bincount(sublattices, minlength=modes.shape[1]) / len(sublattices)
    squares, mixtures = np.linalg.eigh(np.einsum("ksc,s,lsc->kl", modes, shares, modes))
    kept = np.flatnonzero(squares > SAME**2 * squares[-1])[::-1]
    return np.einsum("kl,ksc->lsc", mixtures[:, kept] / np.sqrt(squares[kept]), modes)


def _signs(modes: Floats) -> Floats | None:
    """Of the sublattices, if all spins lie along one line, but for a slight canting."""
    weights, sizes, _ = np.linalg.svd(modes.swapaxes(0, 1).reshape(len(modes[0]), -1), False)
    collinear = sizes[0] ** 2 > 0.99 * (sizes @ sizes)
    signs = np.sign(weights[:, 0].round(9))
    return signs[signs != 0] if collinear else None


def _unsatisfied(terms: Terms, modes: Floats) -> float:
    """The share of Σ J² in bonds that the first mode, as spins of length 1, does not satisfy."""
    spins = modes[0] / np.maximum(np.linalg.norm(modes[0], axis=1, keepdims=True), 1e-9)
    if len(modes) > terms.components:
        return 1.0
    squares = terms.couplings**2
    best = terms._replace(couplings=np.abs(terms.couplings) * terms.couplings)
    if len(terms.tensors):
        sizes = np.sqrt((terms.tensors**2).sum(axis=(1, 2), keepdims=True) / terms.components)
        best = terms._replace(tensors=terms.tensors * sizes)
    return float(0.5 + best._bond_energies(spins.T[..., None]).sum() / squares.sum())


def _longest_waves(lattice: Lattice) -> tuple[Integers, Floats]:
    """A fixed composition fixes the mean spin, so like spins gather in one half of the lattice."""
    sides, places = lattice._smallest_cells()
    waves = []
    for place, side, wraps in zip(np.indices(sides), sides, lattice.periodic, strict=True):
        angle = math.pi * (place.ravel() + 0.5) / side
        if side > 1:
            waves += [np.cos(2 * angle), np.sin(2 * angle)] if wraps else [np.cos(angle)]
    return np.ravel_multi_index(tuple(places.T), sides), np.array(waves) * math.sqrt(2)
