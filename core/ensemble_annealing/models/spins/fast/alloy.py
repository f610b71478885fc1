"""A sweep at a fixed composition: two spins, however far apart, change places.

Each site's local field is kept up to date, after the spins, so that a swap which is refused costs
little. Pairs come from two runs of successive sites, which memory serves faster than random ones.
"""

from typing import Self

from ....arrays import Floats, States
from ....compiled.compilation import inlined
from ....compiled.streams import below
from ....compiled.vectors import store
from ..rungs import accept
from ..sweep import Lanes, Sweep, put_in_lanes, walker_in
from ..system import System
from ..terms.terms import Terms
from ..terms.vectorised import local_field

LONGEST_RUN = 256


class AlloySweep(Sweep):
    @classmethod
    def of(cls, system: System) -> Self | None:
        cost = 10e-9 * system.terms.sites + 1e-9 * len(system.terms.neighbours)
        return cls(cost) if system.fixed_composition else None

    def blank(self, terms: Terms) -> tuple[int, type]:
        return 2 * terms.sites, float

    def put(self, terms: Terms, spins: Floats, states: States, first_lane: int) -> None:
        put_in_lanes(spins, states, 0, 1)
        for site in range(len(terms.fields)):
            store(spins, len(terms.fields) + site, local_field(terms, spins, site, 1, 1)[2])

    def sweep(self, terms: Terms, spins: Floats, lanes: Lanes) -> None:
        left = sites = len(terms.fields)
        walker, local = walker_in(lanes, 0), spins[sites:]
        while left:
            i, j = below(walker.stream, sites), below(walker.stream, sites)
            length = min(1 + below(walker.stream, min(LONGEST_RUN, sites // 4 + 1)), left)
            left -= length
            for _ in range(length):
                i, j = (i + 1) * (i + 1 < sites), (j + 1) * (j + 1 < sites)
                step, pull = spins[j] - spins[i], local[j] - local[i]
                if step and accept(walker, step * (pull + step * _bond(terms, i, j))):
                    _raise(terms, spins, local, i, step)
                    _raise(terms, spins, local, j, -step)
                    walker.changed[0] += 1


@inlined
def _bond(terms: Terms, i: int, j: int) -> float:
    for bond in range(terms.starts[i], terms.starts[i + 1]):
        if terms.neighbours[bond] == j:
            return terms.couplings[bond]
    return 0.0


@inlined
def _raise(terms: Terms, spins: Floats, local: Floats, site: int, step: float) -> None:
    spins[site] += step
    for bond in range(terms.starts[site], terms.starts[site + 1]):
        local[terms.neighbours[bond]] += step * terms.couplings[bond]
