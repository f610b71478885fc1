"""A sweep at a fixed composition: two spins, however far apart, change places.

Eight walkers move at once, so they share their pairs of sites, which must not then depend on any
walker's random numbers. A sweep pairs each site with the one a fixed distance further on in their
numbering. The next sweep takes another distance.
"""

import math
from typing import Self

import numpy as np

from ....arrays import Floats
from ....compiled.elementary import exp
from ....compiled.streams import four_vectors, store_streams
from ....compiled.vectors import load, repeat, store, where
from ..sweep import Lanes
from ..system import System
from ..terms.terms import Terms
from ..terms.vectorised import local_field, own_anisotropy
from .eight_lanes import LANES, EightLanes, Visits, draw, log_ratios

GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread evenly over [0, 1), with no period
OFFERED = 0.85  # of the pairs. With all of them, a sweep at β = 0 would only shift the spins.


class AlloySweep(EightLanes):
    @classmethod
    def of(cls, system: System) -> Self | None:
        if not system.fixed_composition:
            return None
        # A first distance that leads through all sites lets even single sweeps reach every state.
        sites = system.terms.sites
        first = next(d for d in range(int(GOLDEN * sites), sites + 1) if math.gcd(d, sites) == 1)
        partners = Visits((np.arange(sites) + first) % sites, np.array([0, sites]))
        return cls(2e-9 * sites + 2e-10 * len(system.terms.neighbours), partners)

    def own_sweep(self, terms: Terms, spins: Floats, lanes: Lanes) -> None:
        sites, turns = len(terms.fields), lanes.room.sweeps[0] * GOLDEN
        distance = 1 + int((turns - int(turns)) * (sites - 1)) if turns else self.layout.sites[0]
        beta, streams = load(lanes.betas, 0, LANES), four_vectors(lanes.streams, LANES)
        energy, changed = load(lanes.energies, 0, LANES), load(lanes.changed, 0, LANES)
        for i in range(sites):
            j = i + distance - sites * (i + distance >= sites)
            first, second = load(spins, i * LANES, LANES), load(spins, j * LANES, LANES)
            pull = local_field(terms, spins, i, 1, LANES)[2]
            store(spins, i * LANES, second)
            rise = (first - second) * (pull - local_field(terms, spins, j, 1, LANES)[2])
            if len(terms.anisotropies):
                difference = own_anisotropy(terms, i) - own_anisotropy(terms, j)
                rise += (first * first - second * second) * difference
            gain = -beta * rise if lanes.rungs.canonical else log_ratios(lanes, energy, rise)
            u, streams = draw(streams)
            taken = (u < OFFERED) & (u < exp(gain) * OFFERED) & (first != second)
            store(spins, i * LANES, where(taken, second, first))
            store(spins, j * LANES, where(taken, first, second))
            energy += where(taken, rise, 0.0)
            changed += where(taken, repeat(1.0, LANES), 0.0)
        store(lanes.energies, 0, energy)
        store(lanes.changed, 0, changed)
        store_streams(lanes.streams, streams, LANES)
