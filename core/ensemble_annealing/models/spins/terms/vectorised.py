"""The same energy for several walkers at once, one in each lane of a vector.

Number k of a walker's flat spins is in its lane of spins[k × lanes : (k + 1) × lanes]. `components`
and `lanes` are constants, so that whatever a kind of spin does not use is compiled away.
"""

from typing import Any

import numpy as np

from ....arrays import Floats
from ....compiled.compilation import inlined
from ....compiled.vectors import add_product, load, repeat, where
from .plain import Spin, row_of, summed
from .terms import Terms


@inlined
def local_field(terms: Terms, spins: Floats, site: int, components: int, lanes: int) -> Spin:
    """The spin at this site has the energy −spin·field, besides its on-site terms."""
    x = y = repeat(0.0, lanes)
    z = repeat(terms.fields[site], lanes)
    for bond in range(terms.starts[site], terms.starts[site + 1]):
        other, j = spin_at(spins, terms.neighbours[bond], components, lanes), terms.couplings[bond]
        x, y = add_product(other[0], j, x), add_product(other[1], j, y)
        z = add_product(other[2], j, z)
    return x, y, z


@inlined
def any_local_field(terms: Terms, spins: Floats, site: int, components: int, lanes: int) -> Spin:
    """The same where J may be a matrix, and the field may lie along any axis."""
    if len(terms.tensors):
        x = y = repeat(0.0, lanes)
        z = repeat(terms.fields[site], lanes)
        for bond in range(terms.starts[site], terms.starts[site + 1]):
            other = spin_at(spins, terms.neighbours[bond], components, lanes)
            j = terms.tensors[terms.tensor_of[bond]]
            x, y, z = x + _fused(j[0], other), y + _fused(j[1], other), z + _fused(j[2], other)
    else:
        x, y, z = local_field(terms, spins, site, components, lanes)
    if len(terms.sideways):
        field = terms.sideways[row_of(terms.sideways, site)]
        x, y = x + field[0], y + field[1]
    return x, y, z


@inlined
def _fused(row: Floats, spin: Spin) -> Any:
    """Their dot product, in three instructions."""
    return add_product(spin[2], row[2], add_product(spin[1], row[1], spin[0] * row[0]))


@inlined
def equal_neighbours(terms: Terms, spins: Floats, site: int, old: Any, new: Any, lanes: int) -> Any:
    """How many have either colour. With that colour, the site's energy is minus so much."""
    before = after = repeat(0.0, lanes)
    for bond in range(terms.starts[site], terms.starts[site + 1]):
        other = load(spins, terms.neighbours[bond] * lanes, lanes)
        before = where(other == old, before + terms.couplings[bond], before)
        after = where(other == new, after + terms.couplings[bond], after)
    return before, after


@inlined
def on_site_of_vector(terms: Terms, spin: Spin) -> Any:
    """Of the terms that all sites share."""
    return summed(terms.on_site, spin) * (1 / terms.unit)


@inlined
def on_site_of_value(terms: Terms, z: Any, lanes: int) -> Any:
    energy = repeat(terms.table[0], lanes)
    for k in range(1, len(terms.values)):
        place = np.uint64(np.int64(terms.values[k] - terms.values[0]))
        energy = where(z == terms.values[k], terms.table[place], energy)
    return energy


@inlined
def own_anisotropy(terms: Terms, site: int) -> float:
    """K of a discrete spin, if that differs from site to site."""
    rows = terms.anisotropies
    return rows[row_of(rows, site), 2, 2] if len(rows) else 0.0


@inlined
def total_of_values(terms: Terms, spins: Floats, lanes: int) -> Any:
    energy = repeat(0.0, lanes)
    for site in range(len(terms.fields)):
        z, field = load(spins, site * lanes, lanes), local_field(terms, spins, site, 1, lanes)[2]
        energy += on_site_of_value(terms, z, lanes) - z * (field + terms.fields[site]) * 0.5
        energy -= z * z * own_anisotropy(terms, site)
    return energy


@inlined
def spin_at(spins: Floats, site: int, components: int, lanes: int) -> Spin:
    at, nothing = site * (components * lanes), repeat(0.0, lanes)
    first = load(spins, at, lanes)
    if components == 3:
        return first, load(spins, at + lanes, lanes), load(spins, at + 2 * lanes, lanes)
    return load(spins, at + lanes, lanes) if components == 2 else nothing, nothing, first
