"""The sweep of a graph with any couplings, in double precision."""

from typing import Any, Self

import numpy as np

from ....arrays import Floats, Integers
from ....compiled.compilation import inlined
from ....compiled.elementary import short_log
from ....compiled.streams import four_vectors, next_short_random, store_streams
from ....compiled.vectors import convert, load, repeat, store, to_bits, where
from ..rungs import Rungs
from ..sweep import Lanes
from ..system import System
from ..terms.terms import Terms
from ..terms.vectorised import local_field
from .graph import PACK, STRETCH, Graph, GraphSweep, add, has_two_values, seed_short_streams


class RealSweep(GraphSweep):
    """Energies are exact. Chances are in single precision, so they are right to about 2e-7."""

    lanes = PACK

    @classmethod
    def of(cls, system: System) -> Self | None:
        terms = system.terms
        cost = 6e-10 * terms.sites + 8e-11 * len(terms.neighbours)
        return cls(cost, Graph.of(terms)) if has_two_values(terms) else None

    def blank(self, terms: Terms) -> tuple[int, type]:
        return terms.sites * PACK, float

    def own_room(self, offered: Floats, rungs: Rungs) -> Any:
        """For what each lane offers; and for the most βΔE that each spin of a stretch will take."""
        return np.empty(PACK), np.empty(STRETCH * PACK, np.float32)

    def start(self, lanes: Lanes) -> None:
        seed_short_streams(lanes, PACK)
        for lane in range(PACK):
            lanes.room.own[0][lane] = lanes.room.offered[lanes.rung[lane]]

    def flip(self, terms: Terms, spins: Floats, visits: Integers, lanes: Lanes) -> None:
        pull, (offered, allowances) = load(lanes.betas, 0, PACK) * 2.0, lanes.room.own
        climbed, flips = repeat(0.0, PACK), repeat(0, PACK)  # half of the rise in energy
        most = (load(lanes.room.ceilings, 0, PACK) - load(lanes.energies, 0, PACK)) * 0.5
        walled = to_bits(most < np.inf) > 0
        for first in range(0, len(visits), STRETCH):
            stretch = visits[first : first + STRETCH]
            _allow(lanes.room.short_streams, offered, allowances[: len(stretch) * PACK])
            for k in range(len(stretch)):
                site = stretch[np.uint64(k)]
                spin = load(spins, site * PACK, PACK)
                half = spin * local_field(terms, spins, site, 1, PACK)[2]
                taken = half * pull < convert(load(allowances, k * PACK, PACK), np.float64)
                if walled:
                    taken &= most >= climbed + half
                store(spins, site * PACK, where(taken, -spin, spin))
                climbed += where(taken, half, 0.0)
                flips += convert(taken, np.int64)
        add(lanes.energies, climbed * 2.0, PACK)
        add(lanes.changed, convert(flips, np.float64), PACK)


@inlined
def _allow(short_streams: Integers, offered: Floats, allowances: Floats) -> None:
    """Two loops, since each is short enough for the processor to overlap many of its turns."""
    streams = four_vectors(short_streams, PACK)
    scale = convert(2.0**-31 / load(offered, 0, PACK), np.float32)
    for at in range(0, len(allowances), PACK):
        bits, streams = next_short_random(streams)
        store(allowances, at, (convert(bits >> 1, np.float32) + 0.5) * scale)
    store_streams(short_streams, streams, PACK)
    for at in range(0, len(allowances), PACK):
        u = load(allowances, at, PACK)  # above 1 if no flip is offered
        store(allowances, at, where(u < 1.0, -short_log(u), -np.inf))
