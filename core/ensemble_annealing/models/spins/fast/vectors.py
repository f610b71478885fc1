"""XY and Heisenberg spins: drawn afresh from a heat bath, or reflected in their local field.

Both know the local field alone, so the Metropolis rule judges the on-site terms.
"""

from typing import Any

from ....arrays import Floats
from ....compiled.compilation import inlined
from ....compiled.elementary import circle, exp, log
from ....compiled.vectors import repeat, square_root, store, where
from ..terms.plain import Spin
from ..terms.terms import HEISENBERG, XY, Terms
from ..terms.vectorised import local_field, on_site_of_vector, spin_at
from .colour_by_colour import LANES, ColourByColour, draw

FAINT = 1e-100  # added to a field, so that it always has a direction


class PlaneSweep(ColourByColour):
    spin = XY

    def redraw(
        self, terms: Terms, spins: Floats, site: int, reflect: bool, beta: Any, streams: Any
    ) -> Any:
        """The heat bath is one round of Best and Fisher's rejection sampler.

        Whether that fails does not depend on the old spin, so the old spin may then stay.
        """
        old, (hx, _, hz) = spin_at(spins, site, 2, LANES), local_field(terms, spins, site, 2, LANES)
        (x, y, z), hz = old, hz + FAINT
        square = hx * hx + hz * hz
        if reflect:
            twice = 2.0 * (x * hx + z * hz) / square
            new, rise, taken = (hx * twice - x, y, hz * twice - z), repeat(0.0, LANES), y == y
        else:
            u, streams = draw(streams)
            v, streams = draw(streams)
            size = square_root(square)
            kappa = beta * size
            width = square_root(kappa * kappa + 0.25) + 0.5
            pull, (cos, sin) = kappa / width, circle(u)
            stretch = 1.0 / (pull * cos + 1.0)
            along = (pull + cos) * stretch / size
            across = sin * stretch / square_root(width * square)
            new = hx * along + hz * across, y, hz * along - hx * across
            rise, taken = (x - new[0]) * hx + (z - new[2]) * hz, v < stretch * exp(1.0 - stretch)
        rise, taken, streams = _with_on_site(terms, old, new, rise, taken, beta, streams)
        store(spins, 2 * site * LANES, where(taken, new[2], z))
        store(spins, (2 * site + 1) * LANES, where(taken, new[0], x))
        return rise, taken, streams


class SphereSweep(ColourByColour):
    spin = HEISENBERG

    def redraw(
        self, terms: Terms, spins: Floats, site: int, reflect: bool, beta: Any, streams: Any
    ) -> Any:
        hx, hy, hz = local_field(terms, spins, site, 3, LANES)
        x, y, z = old = spin_at(spins, site, 3, LANES)
        hz += FAINT
        square = hx * hx + hy * hy + hz * hz
        if reflect:
            twice = 2.0 * (x * hx + y * hy + z * hz) / square
            new, rise = (hx * twice - x, hy * twice - y, hz * twice - z), repeat(0.0, LANES)
        else:
            u, streams = draw(streams)
            v, streams = draw(streams)
            size = square_root(square)
            inverse = where(beta < 0.0, repeat(-1.0, LANES), 1.0) / size
            kappa = where(beta < 0.0, -beta, beta) * size
            new = _heat_bath(hx * inverse, hy * inverse, hz * inverse, kappa, u, v)
            rise = (x - new[0]) * hx + (y - new[1]) * hy + (z - new[2]) * hz
        rise, taken, streams = _with_on_site(terms, old, new, rise, square >= 0.0, beta, streams)
        store(spins, 3 * site * LANES, where(taken, new[0], x))
        store(spins, (3 * site + 1) * LANES, where(taken, new[1], y))
        store(spins, (3 * site + 2) * LANES, where(taken, new[2], z))
        return rise, taken, streams


@inlined
def _heat_bath(x: Any, y: Any, z: Any, kappa: Any, u: Any, v: Any) -> Any:
    """A direction with the weight exp(κ cos θ), where θ is its angle to the unit vector x, y, z."""
    kappa = where(kappa < 1e-7, 1e-7, kappa)  # below this the formula would lose its digits
    drop = log(u * (exp(-2.0 * kappa) - 1.0) + 1.0) / -kappa  # 1 − cos θ
    drop = where(drop < 2.0, drop, 2.0)
    radius, (cos, sin) = square_root(drop * (2.0 - drop)), circle(v)
    a, b, c = radius * cos, radius * sin, 1.0 - drop
    # Reflect the nearer pole onto the axis.
    pole = where(z < 0.0, repeat(-1.0, LANES), 1.0)
    c, half_way = -c * pole, z + pole
    mirror = (a * x + b * y + c * half_way) / (half_way * pole)
    return a - x * mirror, b - y * mirror, c - half_way * mirror


@inlined
def _with_on_site(
    terms: Terms, old: Spin, new: Spin, rise: Any, taken: Any, beta: Any, streams: Any
) -> Any:
    if terms.on_site_spread:
        extra = on_site_of_vector(terms, new) - on_site_of_vector(terms, old)
        u, streams = draw(streams)
        rise, taken = rise + extra, taken & (u < exp(-beta * extra))
    return where(taken, rise, 0.0), taken, streams
