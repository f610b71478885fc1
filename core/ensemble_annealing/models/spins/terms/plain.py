"""The energy of one walker's spins, in the terms' unit. They lie site by site in a flat array."""

from typing import Any, TypeAlias

import numpy as np
from numba import literal_unroll
from numba.extending import register_jitable

from ....arrays import Floats
from ....compiled.compilation import inlined, method
from .terms import COLOURS, HEISENBERG, VALUES, XY, Terms

Spin: TypeAlias = tuple[Any, Any, Any]
_energy_of_term = method("energy")


@register_jitable(forceinline=True, _nrt=False)
def pair_energy(kind: int, one: Spin, other: Spin) -> float:
    """Of a bond with J = 1."""
    if kind == COLOURS:
        return -1.0 * (one[2] == other[2])
    if kind == VALUES:
        return -one[2] * other[2]
    return -(one[0] * other[0] + one[1] * other[1] + one[2] * other[2])


@inlined
def bond_energy(terms: Terms, bond: int, one: Spin, other: Spin) -> float:
    """`one` is the spin of the site among whose bonds this is listed."""
    if len(terms.tensors):
        return -dot(one, times(terms.tensors[terms.tensor_of[bond]], other))
    return terms.couplings[bond] * pair_energy(terms.kind, one, other)


@inlined
def own_energy(terms: Terms, site: int, spin: Spin) -> float:
    """Of a spin by itself."""
    energy = -terms.fields[site] * spin[2]
    if len(terms.sideways):
        field = terms.sideways[row_of(terms.sideways, site)]
        energy -= field[0] * spin[0] + field[1] * spin[1]
    if len(terms.anisotropies):
        energy -= dot(spin, pull_of_anisotropy(terms, site, spin))
    if not terms.on_site_spread and terms.kind != VALUES:
        return energy
    if terms.kind == VALUES:
        return energy + terms.table[np.uint64(np.int64(spin[2] - terms.values[0]))]
    return energy + summed(terms.on_site, spin) / terms.unit


@inlined
def rise(terms: Terms, spins: Floats, site: int, new: Spin) -> float:
    """By how much the energy would rise if a site had this new spin."""
    old = spin_at(terms, spins, site)
    change = own_energy(terms, site, new) - own_energy(terms, site, old)
    for bond in range(terms.starts[site], terms.starts[site + 1]):
        other = spin_at(terms, spins, terms.neighbours[bond])
        change += bond_energy(terms, bond, new, other) - bond_energy(terms, bond, old, other)
    return change


@inlined
def total(terms: Terms, spins: Floats) -> float:
    energy = 0.0
    for site in range(len(terms.fields)):
        spin, bonds = spin_at(terms, spins, site), 0.0
        for bond in range(terms.starts[site], terms.starts[site + 1]):
            bonds += bond_energy(terms, bond, spin, spin_at(terms, spins, terms.neighbours[bond]))
        energy += own_energy(terms, site, spin) + bonds / 2  # each bond is listed twice
    return energy


@inlined
def row_of(rows: Floats, site: int) -> int:
    return np.uint32(site) % np.uint32(len(rows))  # type: ignore[return-value]


@inlined
def pull_of_anisotropy(terms: Terms, site: int, spin: Spin) -> Spin:
    """K·s."""
    return times(terms.anisotropies[row_of(terms.anisotropies, site)], spin)


@inlined
def dot(one: Spin, other: Spin) -> Any:
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2]


@inlined
def times(matrix: Floats, spin: Spin) -> Spin:
    x, y, z = spin
    return (
        x * matrix[0, 0] + y * matrix[0, 1] + z * matrix[0, 2],
        x * matrix[1, 0] + y * matrix[1, 1] + z * matrix[1, 2],
        x * matrix[2, 0] + y * matrix[2, 1] + z * matrix[2, 2],
    )


@inlined
def summed(on_site: tuple[Any, ...], spin: Spin) -> Any:
    """The energy of all on-site terms, in the user's unit."""
    energy = spin[2] * 0.0
    for term in literal_unroll(on_site):
        energy += _energy_of_term(term, spin[0], spin[1], spin[2])
    return energy


@inlined
def spin_at(terms: Terms, spins: Floats, site: int) -> Spin:
    if terms.kind == HEISENBERG:
        return float(spins[3 * site]), float(spins[3 * site + 1]), float(spins[3 * site + 2])
    if terms.kind == XY:
        return float(spins[2 * site + 1]), 0.0, float(spins[2 * site])
    return 0.0, 0.0, float(spins[site])


@inlined
def set_spin(terms: Terms, spins: Floats, site: int, spin: Spin) -> None:
    if terms.kind == HEISENBERG:
        spins[3 * site], spins[3 * site + 1], spins[3 * site + 2] = spin
    elif terms.kind == XY:
        spins[2 * site], spins[2 * site + 1] = spin[2], spin[0]
    else:
        spins[site] = spin[2]
