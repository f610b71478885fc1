"""XY and Heisenberg spins: drawn afresh from a heat bath, or reflected in their local field.

Both know the local field alone, so the Metropolis rule judges the on-site terms.
"""

from typing import Any, Self

from ....arrays import Floats
from ....compiled.compilation import class_constant, inlined, method
from ....compiled.elementary import circle, exp, log
from ....compiled.vectors import repeat, square_root, store, where
from ..system import System
from ..terms.plain import Spin, dot, pull_of_anisotropy, row_of
from ..terms.terms import HEISENBERG, XY, Terms
from ..terms.vectorised import any_local_field, local_field, on_site_of_vector, spin_at
from .colour_by_colour import ColourByColour
from .eight_lanes import LANES, draw

FAINT = 1e-100  # added to a field, so that it always has a direction
heat_bath, components_of = method("heat_bath"), class_constant("spin")
is_general = class_constant("general")


class VectorSweep(ColourByColour):
    """A subclass has `heat_bath(field, |field|², β, u, v)`, for two uniform numbers u and v.

    That returns a new spin, and the lanes in which it may be taken.
    """

    general = 0  # 1 in the twins that serve any terms, and are slower for it

    @classmethod
    def of(cls, system: System) -> Self | None:
        return super().of(system) if cls.general or not system.terms.general else None

    def has_control(self, terms: Terms) -> bool:
        """The derivatives of further on-site terms are not known."""
        return len(terms.on_site) == 1

    def redraw(
        self, terms: Terms, spins: Floats, site: int, reflect: bool, beta: Any, streams: Any
    ) -> Any:
        components = components_of(self)
        x, y, z = old = spin_at(spins, site, components, LANES)
        if is_general(self):
            hx, hy, hz = any_local_field(terms, spins, site, components, LANES)
        else:
            hx, hy, hz = local_field(terms, spins, site, components, LANES)
        own_axes = is_general(self) and len(terms.anisotropies)
        hz += FAINT
        square = hx * hx + hy * hy + hz * hz
        if reflect:
            twice = 2.0 * (x * hx + y * hy + z * hz) / square
            new = hx * twice - x, hy * twice - y, hz * twice - z
            rise, taken = repeat(0.0, LANES), square >= 0.0
            if own_axes:
                control = _control_with_own_axes(terms, site, old, (hx, hy, hz), beta, components)
            else:
                control = _control(terms, old, (hx, hy, hz), beta, components)
        else:
            control = repeat(0.0, LANES)
            u, streams = draw(streams)
            v, streams = draw(streams)
            new, taken = heat_bath(self, (hx, hy, hz), square, beta, u, v)
            rise = (x - new[0]) * hx + (y - new[1]) * hy + (z - new[2]) * hz
        if terms.on_site_spread:
            extra = on_site_of_vector(terms, new) - on_site_of_vector(terms, old)
            if own_axes:
                extra += dot(old, pull_of_anisotropy(terms, site, old))
                extra -= dot(new, pull_of_anisotropy(terms, site, new))
            u, streams = draw(streams)
            rise, taken = rise + extra, taken & (u < exp(-beta * extra))
        new = where(taken, new[0], x), where(taken, new[1], y), where(taken, new[2], z)
        for k in range(components):  # an XY spin lies as z, x
            store(spins, (components * site + k) * LANES, new[(k + components) % 3])
        return where(taken, rise, 0.0), taken, control, streams


@inlined
def _control(terms: Terms, spin: Spin, field: Spin, beta: Any, components: int) -> Any:
    """∇²E − β |∇E|², with derivatives on this spin's sphere.

    Its canonical mean is 0, as an integration by parts shows. Yet its sum over all spins rises and
    falls with the energy, so that it tells how far the walkers' energies are off by chance.
    """
    (x, y, z), (hx, hy, hz) = spin, field
    along, anisotropy = x * hx + y * hy + z * hz, terms.on_site[0].strength / terms.unit
    curvature = along * (components - 1) + (z * z * components - 1.0) * (2 * anisotropy)
    pull = z * (2 * anisotropy)
    along, hz = along + z * pull, hz + pull
    return curvature - beta * (hx * hx + hy * hy + hz * hz - along * along)


@inlined
def _control_with_own_axes(
    terms: Terms, site: int, spin: Spin, field: Spin, beta: Any, components: int
) -> Any:
    """The same where K is a matrix."""
    own, pull = (
        terms.anisotropies[row_of(terms.anisotropies, site)],
        pull_of_anisotropy(terms, site, spin),
    )
    trace = own[0, 0] + own[1, 1] + own[2, 2]
    curvature = dot(spin, field) * (components - 1) + (dot(spin, pull) * components - trace) * 2.0
    force = field[0] + pull[0] * 2.0, field[1] + pull[1] * 2.0, field[2] + pull[2] * 2.0
    along = dot(spin, force)
    return curvature - beta * (dot(force, force) - along * along)


class PlaneSweep(VectorSweep):
    spin = XY

    def heat_bath(self, field: Spin, square: Any, beta: Any, u: Any, v: Any) -> Any:
        """One round of Best and Fisher's rejection sampler.

        Whether that fails does not depend on the old spin, so the old spin may then stay.
        """
        (hx, hy, hz), size = field, square_root(square)
        kappa = beta * size
        width = square_root(kappa * kappa + 0.25) + 0.5
        pull, (cos, sin) = kappa / width, circle(u)
        stretch = 1.0 / (pull * cos + 1.0)
        along = (pull + cos) * stretch / size
        across = sin * stretch / square_root(width * square)
        new = hx * along + hz * across, hy, hz * along - hx * across
        return new, v < stretch * exp(1.0 - stretch)


class SphereSweep(VectorSweep):
    spin = HEISENBERG

    def heat_bath(self, field: Spin, square: Any, beta: Any, u: Any, v: Any) -> Any:
        """A direction with the weight exp(κ cos θ), where θ is its angle to the field."""
        size = square_root(square)
        inverse = where(beta < 0.0, repeat(-1.0, LANES), 1.0) / size
        x, y, z = field[0] * inverse, field[1] * inverse, field[2] * inverse
        kappa = where(beta < 0.0, -beta, beta) * size
        kappa = where(kappa < 1e-7, 1e-7, kappa)  # below this the formula would lose its digits
        drop = log(u * (exp(-2.0 * kappa) - 1.0) + 1.0) / -kappa  # 1 − cos θ
        drop = where(drop < 2.0, drop, 2.0)
        radius, (cos, sin) = square_root(drop * (2.0 - drop)), circle(v)
        a, b, c = radius * cos, radius * sin, 1.0 - drop
        # Reflect the nearer pole onto the axis.
        pole = where(z < 0.0, repeat(-1.0, LANES), 1.0)
        c, half_way = -c * pole, z + pole
        mirror = (a * x + b * y + c * half_way) / (half_way * pole)
        return (a - x * mirror, b - y * mirror, c - half_way * mirror), square >= 0.0


class GeneralPlaneSweep(PlaneSweep):
    general = 1


class GeneralSphereSweep(SphereSweep):
    general = 1
