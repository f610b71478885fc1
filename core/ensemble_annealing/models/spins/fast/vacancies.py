"""A jump between an ordered phase with vacancies and an empty one with a few spins.

An on-site term that favours a value of 0 makes these coexist, and single moves hardly ever lead
across. Emptying turns the spins, which must all have one extreme value, into zeros, and gives the
zeros that value or the other extreme. Filling is its reverse.
"""

import numpy as np
from numba.extending import register_jitable

from ....arrays import Floats
from ....compiled.compilation import inlined
from ....compiled.elementary import exp
from ....compiled.streams import four_vectors, store_streams
from ....compiled.vectors import load, repeat, store, to_bits, where
from ..sweep import Lanes
from ..terms.terms import Terms
from ..terms.vectorised import total_of_values
from .colour_by_colour import LANES, draw, log_ratios


@register_jitable(forceinline=True, _nrt=False)
def favours_vacancies(terms: Terms) -> bool:
    for value in terms.values[1:-1]:
        if value == 0:
            return terms.table[int(-terms.values[0])] < min(terms.table[0], terms.table[-1])
    return False


@inlined
def switch_phase(terms: Terms, spins: Floats, lanes: Lanes) -> None:
    first, last = repeat(terms.values[0], LANES), repeat(terms.values[-1], LANES)
    u, streams = draw(four_vectors(lanes.streams, LANES))
    v, streams = draw(streams)
    emptying, full, proposal = u < 0.5, where(v < 0.5, first, last), lanes.room.saved
    possible, tosses = u >= 0.0, repeat(0.0, LANES)
    for at in range(0, len(spins), LANES):
        u, streams = draw(streams)
        old = load(spins, at, LANES)
        zero, drawn = old == 0.0, where(emptying, where(u < 0.5, first, last), full)
        possible &= zero | (old == full) | (~emptying & ((old == first) | (old == last)))
        tosses = where(zero ^ ~emptying, tosses + 1.0, tosses)
        store(proposal, at, where(zero, drawn, 0.0))
    u, streams = draw(streams)
    store_streams(lanes.streams, streams, LANES)
    if not to_bits(possible):
        return
    energy, new_energy = load(lanes.energies, 0, LANES), total_of_values(terms, proposal, LANES)
    log_ratio = log_ratios(lanes, energy, new_energy - energy)
    taken = possible & (u < exp(log_ratio + where(emptying, tosses, -tosses) * np.log(2)))
    if to_bits(taken):
        for at in range(0, len(spins), LANES):
            store(spins, at, where(taken, load(proposal, at, LANES), load(spins, at, LANES)))
    store(lanes.energies, 0, where(taken, new_energy, energy))
