"""Metropolis on random sites, as in the paper: the plain twin of the fast sweeps."""

import math
from typing import NamedTuple, Self

import numpy as np

from ....arrays import Floats, Integers
from ....compiled.compilation import inlined
from ....compiled.streams import below, uniform
from ..rungs import Walker, accept
from ..system import System
from ..terms.plain import Spin, rise, set_spin, spin_at
from ..terms.terms import HEISENBERG, XY, Terms


class Metropolis(NamedTuple):
    pull: float  # the field on a spin among ordered neighbours, roughly
    share: float = 1.0

    @classmethod
    def of(cls, system: System) -> Self | None:
        terms = system.terms
        pull = np.abs(terms.couplings).sum() / terms.sites + terms.typical_field / 2
        return None if system.fixed_composition else cls(float(pull))

    def move(self, terms: Terms, spins: Floats, walker: Walker) -> None:
        sites, stream = len(terms.fields), walker.stream
        kick = 2 / math.sqrt(abs(walker.beta) * self.pull + 0.04)  # about half are then taken
        following = np.uint32(below(stream, sites))  # drawn a step ahead, which hides its delay
        # Half the sweeps are a step short, since a fixed number of flips would fix a parity.
        for _ in range(sites - below(stream, 2)):
            site, following = following, np.uint32(below(stream, sites))
            if terms.kind >= XY:
                _offer(terms, spins, walker, site, _kicked(terms, spins, site, kick, stream))
            else:
                _offer(terms, spins, walker, site, other_value(terms, spins[site], stream))


@inlined
def _offer(terms: Terms, spins: Floats, walker: Walker, site: int, new: Spin) -> None:
    if accept(walker, rise(terms, spins, site, new)):
        set_spin(terms, spins, site, new)
        walker.changed[0] += 1


@inlined
def other_value(terms: Terms, old: float, stream: Integers) -> Spin:
    others = len(terms.values) - 1
    new = terms.values[below(stream, others) if others > 1 else 0]
    return 0.0, 0.0, terms.values[others] if new == old else new


@inlined
def _kicked(terms: Terms, spins: Floats, site: int, size: float, stream: Integers) -> Spin:
    """Add a vector of this size in a random direction, and normalise."""
    (x, y, z), square = spin_at(terms, spins, site), 2.0
    while not 0 < square < 1:
        a, b = 2 * uniform(stream) - 1, 2 * uniform(stream) - 1
        square = a * a + b * b
    if terms.kind == HEISENBERG:  # Marsaglia's point on a sphere
        factor, y = 2 * math.sqrt(1 - square), y + size * (1 - 2 * square)
    else:
        factor = 1 / math.sqrt(square)
    x, z = x + size * factor * a, z + size * factor * b
    shrink = 1 / math.sqrt(x * x + y * y + z * z)
    return x * shrink, y * shrink, z * shrink
