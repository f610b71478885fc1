"""Lattices that suit a magnet's order, and how wide they are as its fluctuations see them."""

import itertools
import math

import numpy as np
from scipy.linalg import null_space

from ...arrays import Floats
from .crystal import Crystal
from .patterns import MOST_TWIST, Pattern
from .spectrum import LONGEST_PERIOD, WEAK_ANISOTROPY, periods_of

NARROWEST = {2: 8.0, 3: 5.5}  # by dimension, as a `width`
UNEVEN = 1.6  # the most by which one side of a lattice may be longer than suits the others


def fitting_size(crystal: Crystal, pattern: Pattern, sites: float = 0) -> tuple[int, ...]:
    """The smallest with so many sites, and wide enough, among those of one shape that fit.

    For a spiral that fits none near to it, it is the next best.
    """
    hamiltonian, axes, shape = crystal.hamiltonian, list(crystal.growing), _shape(crystal, pattern)
    lattice, reach = hamiltonian.lattice, hamiltonian.bonds.reach[axes]
    shortest = 2 * reach + 1 if hamiltonian.by_shell else reach + 1

    def size(times: int) -> tuple[int, ...]:
        return crystal.size_for(times * shape)

    least = NARROWEST[len(axes)] * (0.8 if pattern.competing else 1)  # which is slow to sample
    least *= max(2 / (1 + _layers(crystal, axes, size(1))), 0.5)  # and so is a thick film
    gaps = anisotropy_gaps(crystal)
    gap = gaps[gaps > WEAK_ANISOTROPY[len(axes)]].min(initial=math.inf)
    least *= max(1, 1 / (3 * math.sqrt(2 * len(axes) * gap)))

    def large_enough(times: int) -> bool:
        own = math.prod(size(times)) * len(lattice.basis)
        if own < sites or any(times * shape < shortest):
            return False
        # A layered crystal is large long before it is wide.
        return width(crystal, axes, size(times)) >= least * (0.7 if own > 300 else 1)

    times = next(filter(large_enough, itertools.count(1)))
    near = (size(k) for k in range(times, 2 * times + 1))
    return next((each for each in near if pattern.twist(lattice, each) <= MOST_TWIST), size(times))


def modest_size(crystal: Crystal) -> tuple[int, ...]:
    """One with about 200 sites or more, which fits the order and holds all bonds apart."""
    bonds, axes, spectrum = crystal.hamiltonian.bonds, crystal.growing, crystal.spectrum
    size = [1] * len(bonds.reach)
    for axis in axes:
        least = max(2 * bonds.reach[axis] + 1, round((200 / bonds.sites) ** (1 / len(axes))))
        sides = np.arange(least, least + LONGEST_PERIOD)
        turns = np.outer(spectrum.waves[:, axis] if spectrum else 0, sides)
        size[axis] = int(sides[(np.abs(turns - turns.round()) <= MOST_TWIST).all(axis=0).argmax()])
    return tuple(size)


def width(crystal: Crystal, axes: list[int], size: tuple[int, ...]) -> float:
    """The side of a square or cubic lattice of nearest neighbours that is as good as this one.

    It is less where bonds reach far, where few layers lie across a weakly bonded direction, and in
    a film, which is a sheet only over distances beyond its thickness.
    """
    sides, count = np.array(size)[axes], len(crystal.hamiltonian.lattice.basis)
    each = sides * count ** (1 / len(axes))
    range_of_bonds = np.linalg.det(len(axes) * _spread(crystal, axes)) ** (0.5 / len(axes))
    mean = np.prod(sides, dtype=float) ** (1 / len(axes))
    widest = min(mean * count ** (1 / len(axes)), mean / range_of_bonds, 2 * each.min())
    return float(widest * 2 / (1 + _layers(crystal, axes, size)))


def softness(crystal: Crystal, axes: list[int]) -> float:
    """How many times competing bonds flatten the top of J(q), which raises the drift with size.

    That is against nearest neighbours, or against the same bonds with none competing.
    """
    bonds, power = crystal.hamiltonian.bonds, 1 / len(axes)
    shifts, own = bonds.shifts[:, axes], np.linalg.det(_spread(crystal, axes)) ** power
    agreeing = np.linalg.det((shifts.T * bonds.sizes) @ shifts / bonds.sizes.sum()) ** power
    nearest = bonds.sites ** (-2 * power) * power
    competing = crystal.spectrum and not crystal.spectrum.satisfied
    return float(np.clip(min(agreeing, nearest) / own, 1, 4)) if competing else 1.0


def aspect(crystal: Crystal, axes: list[int], size: tuple[int, ...]) -> float:
    """The volume of a lattice over the cube of its shortest period, as order spreads in it."""
    sides = np.diag(np.array(size)[axes])
    metric = sides @ np.linalg.inv(_spread(crystal, axes)) @ sides
    periods = np.array([n for n in itertools.product(range(-4, 5), repeat=len(axes)) if any(n)])
    shortest = np.einsum("na,ab,nb->n", periods, metric, periods).min()
    return math.sqrt(np.linalg.det(metric) / shortest ** len(axes))


def _layers(crystal: Crystal, axes: list[int], size: tuple[int, ...]) -> float:
    """The thickness of a film, in its strongest bonds."""
    lattice, bonds = crystal.hamiltonian.lattice, crystal.hamiltonian.bonds
    column = lattice._resized([1 if axis in axes else side for axis, side in enumerate(size)])
    heights = column.positions @ null_space(lattice.cell[axes])
    step = np.linalg.norm(bonds.spans(lattice)[bonds.sizes.argmax()])
    return float(min(1 + np.linalg.norm(np.ptp(heights, axis=0)) / step, column.sites))


def anisotropy_gaps(crystal: Crystal) -> Floats:
    """As in `Spectrum.modes`, ascending. Spins ignore one within a `width` of 1 / √(2d × gap)."""
    if (spectrum := crystal.spectrum) is None:
        own = np.linalg.eigvalsh(2 * crystal.hamiltonian.anisotropies.mean(axis=0))
        return (own[-1] - own[::-1]) / (crystal.exchange_size or 1.0)
    return np.sort(spectrum.modes(spectrum.waves[0])[1])


def _spread(crystal: Crystal, axes: list[int]) -> Floats:
    """As in `Spectrum`, or where that cannot tell, the same for every axis."""
    spectrum, count = crystal.spectrum, len(crystal.hamiltonian.lattice.basis)
    if spectrum and set(axes) <= set(spectrum.axes):
        own = [spectrum.axes.index(axis) for axis in axes]
        spread = spectrum.spread[np.ix_(own, own)]
        if np.linalg.eigvalsh(spread)[0] > 0 and not spectrum.degenerate:
            return spread
    edges = np.linalg.norm(crystal.hamiltonian.lattice.cell[axes], axis=1).clip(1e-9)
    edges *= (count / edges.prod()) ** (1 / len(axes))
    return np.diag(edges**-2.0) / len(axes)


def _shape(crystal: Crystal, pattern: Pattern) -> Floats:
    """The fewest cells that hold the order, and across which it spreads alike every way."""
    axes, lattice = list(crystal.growing), crystal.hamiltonian.lattice
    waves = pattern.waves if len(pattern.waves) or not crystal.spectrum else crystal.spectrum.waves
    periods = np.ones(len(lattice.size), int)
    if crystal.spectrum is None and (crystal.bonds.isotropic < 0).any():
        periods *= 2  # which fits any two sides
    elif len(waves):
        periods = np.lcm.reduce([np.maximum(periods_of(wave), 1) for wave in waves])
    periods = np.where(lattice.periodic, periods, 1)[axes]
    ideal = np.sqrt(_spread(crystal, axes).diagonal())
    for longest in itertools.count(1):
        shape = np.maximum(np.round(longest * ideal / ideal.max() / periods), 1) * periods
        if (shape / ideal).max() <= UNEVEN * (shape / ideal).min():
            break
    return shape.astype(int)
