"""The same energy for several walkers at once, one in each lane of a vector.

Number k of a walker's flat spins is in its lane of spins[k × lanes : (k + 1) × lanes]. `components`
and `lanes` are constants, so that whatever a kind of spin does not use is compiled away.
"""

from typing import Any

import numpy as np

from ....arrays import Floats
from ....compiled.compilation import inlined
from ....compiled.vectors import add_product, load, repeat, where
from .plain import Spin, summed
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
    return summed(terms.on_site, spin) * (1 / terms.unit)


@inlined
def on_site_of_value(terms: Terms, z: Any, lanes: int) -> Any:
    energy = repeat(terms.table[0], lanes)
    for k in range(1, len(terms.values)):
        place = np.uint64(np.int64(terms.values[k] - terms.values[0]))
        energy = where(z == terms.values[k], terms.table[place], energy)
    return energy


@inlined
def total_of_values(terms: Terms, spins: Floats, lanes: int) -> Any:
    energy = repeat(0.0, lanes)
    for site in range(len(terms.fields)):
        z, field = load(spins, site * lanes, lanes), local_field(terms, spins, site, 1, lanes)[2]
        energy += on_site_of_value(terms, z, lanes) - z * (field + terms.fields[site]) * 0.5
    return energy


@inlined
def spin_at(spins: Floats, site: int, components: int, lanes: int) -> Spin:
    at, nothing = site * (components * lanes), repeat(0.0, lanes)
    first = load(spins, at, lanes)
    if components == 3:
        return first, load(spins, at + lanes, lanes), load(spins, at + 2 * lanes, lanes)
    return load(spins, at + lanes, lanes) if components == 2 else nothing, nothing, first
