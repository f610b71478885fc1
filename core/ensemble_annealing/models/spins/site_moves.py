"""Canonical moves of one site, for a walker in each lane of a vector. All are reversible.

Component c of site i starts at spins[(i × components + c) × LANES]. A move takes three uniform
numbers u, v and w. It stores the new spin, and returns the rise in energy and where it was taken.
"""

from typing import Any

import numpy as np

from ...arrays import Floats
from ...compiled.compilation import inlined
from ...compiled.elementary import circle, exp, log
from ...compiled.vectors import floor, load, repeat, square_root, store, where
from .terms import Terms

LANES = 8
FAINT = 1e-100  # added to a field, so that it always has a direction


@inlined
def redraw_value(terms: Terms, spins: Floats, site: int, beta: Any, u: Any, v: Any) -> Any:
    """Metropolis, to any other value. Some sites rest, or two values would only alternate."""
    values, local = terms.values, repeat(terms.field, LANES)
    for bond in range(terms.starts[site], terms.starts[site + 1]):
        local += load(spins, terms.neighbours[bond] * LANES, LANES) * terms.couplings[bond]
    old, others = load(spins, site * LANES, LANES), len(values) - 1
    place, new = u * (others + 0.25), old
    for k in range(others - 1, -1, -1):
        other = where(old >= values[k + 1], repeat(values[k], LANES), values[k + 1])
        new = where(place < k + 1, other, new)
    rise = (old - new) * (local + (old + new) * terms.anisotropy)
    taken = (v < exp(beta * rise * -1.0)) & (place < others)
    store(spins, site * LANES, where(taken, new, old))
    return where(taken, rise, 0.0), taken


@inlined
def redraw_colour(terms: Terms, spins: Floats, site: int, beta: Any, u: Any, v: Any) -> Any:
    """Metropolis–Hastings, half the time to a neighbour's colour and otherwise to any.

    A colour that n of z neighbours have is proposed with a chance in proportion to z + qn.
    """
    first, last, colours = terms.starts[site], terms.starts[site + 1], len(terms.values)
    old, count = load(spins, site * LANES, LANES), max(int(np.int64(last - first)), 1)
    new = floor(u * (2.0 * colours))
    new, place = where(new < colours, new, old), (u - 0.5) * (2.0 * count)
    for bond in range(first, last):
        neighbour = load(spins, terms.neighbours[bond] * LANES, LANES)
        new = where(place >= np.int64(bond - first), neighbour, new)
    before = after = repeat(0.0, LANES)
    for bond in range(first, last):
        neighbour = load(spins, terms.neighbours[bond] * LANES, LANES)
        before = where(neighbour == old, before + 1.0, before)
        after = where(neighbour == new, after + 1.0, after)
    rise = before - after
    taken = v * (after * colours + count) < exp(beta * rise * -1.0) * (before * colours + count)
    store(spins, site * LANES, where(taken, new, old))
    return where(taken, rise, 0.0), taken & (new != old)


@inlined
def energy_of_values(terms: Terms, spins: Floats) -> Any:
    energy = repeat(0.0, LANES)
    for site in range(len(terms.starts) - 1):
        local, spin = repeat(0.0, LANES), load(spins, site * LANES, LANES)
        for bond in range(terms.starts[site], terms.starts[site + 1]):
            local += load(spins, terms.neighbours[bond] * LANES, LANES) * terms.couplings[bond]
        energy -= spin * (local * 0.5 + spin * terms.anisotropy + terms.field)
    return energy


@inlined
def turn_in_plane(
    terms: Terms, spins: Floats, site: int, reflect: bool, beta: Any, u: Any, v: Any, w: Any
) -> Any:
    """An XY spin: reflected in its local field, or drawn afresh from a heat bath.

    The heat bath is one round of Best and Fisher's rejection sampler. Whether that fails does not
    depend on the old spin, so the old spin may then stay.
    """
    hx, hy = repeat(terms.field, LANES), repeat(0.0, LANES)
    for bond in range(terms.starts[site], terms.starts[site + 1]):
        at, coupling = terms.neighbours[bond] * (2 * LANES), terms.couplings[bond]
        hx += load(spins, at, LANES) * coupling
        hy += load(spins, at + LANES, LANES) * coupling
    at, hx = site * 2 * LANES, hx + FAINT
    x, y, square = load(spins, at, LANES), load(spins, at + LANES, LANES), hx * hx + hy * hy
    taken = square >= 0.0
    if reflect:
        twice = (x * hx + y * hy) * 2.0 / square
        new_x, new_y = hx * twice - x, hy * twice - y
    else:
        size = square_root(square)
        kappa = beta * size
        width = square_root(kappa * kappa + 0.25) + 0.5
        pull, (cos, sin) = kappa / width, circle(u)
        stretch = repeat(1.0, LANES) / (pull * cos + 1.0)
        taken = v < stretch * exp(stretch * -1.0 + 1.0)
        along, across = (pull + cos) * stretch / size, sin * stretch / square_root(width * square)
        new_x, new_y = hx * along - hy * across, hy * along + hx * across
    rise = repeat(0.0, LANES) if reflect else (x - new_x) * hx + (y - new_y) * hy
    rise, taken = _with_anisotropy(terms, x, new_x, rise, taken, beta, w)
    store(spins, at, where(taken, new_x, x))
    store(spins, at + LANES, where(taken, new_y, y))
    return rise, taken


@inlined
def turn_in_space(
    terms: Terms, spins: Floats, site: int, reflect: bool, beta: Any, u: Any, v: Any, w: Any
) -> Any:
    """A Heisenberg spin: turned half way round its local field, or drawn from a heat bath."""
    hx, hy, hz = repeat(0.0, LANES), repeat(0.0, LANES), repeat(terms.field, LANES)
    for bond in range(terms.starts[site], terms.starts[site + 1]):
        at, coupling = terms.neighbours[bond] * (3 * LANES), terms.couplings[bond]
        hx += load(spins, at, LANES) * coupling
        hy += load(spins, at + LANES, LANES) * coupling
        hz += load(spins, at + 2 * LANES, LANES) * coupling
    at, hz = site * 3 * LANES, hz + FAINT
    x, y = load(spins, at, LANES), load(spins, at + LANES, LANES)
    z, square = load(spins, at + 2 * LANES, LANES), hx * hx + hy * hy + hz * hz
    if reflect:
        twice = (x * hx + y * hy + z * hz) * 2.0 / square
        new_x, new_y, new_z = hx * twice - x, hy * twice - y, hz * twice - z
        rise = repeat(0.0, LANES)
    else:
        size = square_root(square)
        inverse = where(beta < 0.0, repeat(-1.0, LANES), 1.0) / size
        kappa = where(beta < 0.0, beta * -1.0, beta) * size
        new_x, new_y, new_z = _heat_bath(hx * inverse, hy * inverse, hz * inverse, kappa, u, v)
        rise = (x - new_x) * hx + (y - new_y) * hy + (z - new_z) * hz
    rise, taken = _with_anisotropy(terms, z, new_z, rise, square >= 0.0, beta, w)
    store(spins, at, where(taken, new_x, x))
    store(spins, at + LANES, where(taken, new_y, y))
    store(spins, at + 2 * LANES, where(taken, new_z, z))
    return rise, taken


@inlined
def _heat_bath(x: Any, y: Any, z: Any, kappa: Any, u: Any, v: Any) -> Any:
    """A direction with the weight exp(κ cos θ), where θ is its angle to the unit vector x, y, z."""
    kappa = where(kappa < 1e-7, 1e-7, kappa)  # below this the formula would lose its digits
    drop = log(u * (exp(kappa * -2.0) - 1.0) + 1.0) / (kappa * -1.0)  # 1 − cos θ
    drop = where(drop < 2.0, drop, 2.0)
    radius, (cos, sin) = square_root(drop * (drop * -1.0 + 2.0)), circle(v)
    a, b, c = radius * cos, radius * sin, drop * -1.0 + 1.0
    # Reflect the nearer pole onto the axis.
    pole = where(z < 0.0, repeat(-1.0, LANES), 1.0)
    c, half_way = c * pole * -1.0, z + pole
    mirror = (a * x + b * y + c * half_way) / (half_way * pole)
    return a - x * mirror, b - y * mirror, c - half_way * mirror


@inlined
def _with_anisotropy(
    terms: Terms, old: Any, new: Any, rise: Any, taken: Any, beta: Any, w: Any
) -> Any:
    """The moves know the local field alone, so the Metropolis rule judges the anisotropy."""
    if terms.anisotropy:
        extra = (old * old - new * new) * terms.anisotropy
        rise, taken = rise + extra, taken & (w < exp(beta * extra * -1.0))
    return where(taken, rise, 0.0), taken
