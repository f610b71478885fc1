"""Discrete spins of any values, and Potts colours, on any lattice."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from ....arrays import Floats
from ....compiled.compilation import inlined
from ....compiled.elementary import exp
from ....compiled.streams import four_vectors, store_streams
from ....compiled.vectors import floor, load, repeat, store, to_bits, where
from ...kernel import TuningInput
from ..rungs import Tuning
from ..slopes import smooth_slope
from ..sweep import Lanes
from ..system import System
from ..terms.terms import COLOURS, VALUES, Terms
from ..terms.vectorised import (
    equal_neighbours,
    local_field,
    on_site_of_value,
    own_anisotropy,
    total_of_values,
)
from .colour_by_colour import ColourByColour, sweep_colours
from .eight_lanes import LANES, draw, log_ratios


class DiscreteSweep(ColourByColour):
    def tune(self, system: System, given: TuningInput) -> Tuning:
        terms, weight = system.terms, given.weight
        width = np.ptp(terms.values) * np.abs(terms.values).max() if terms.kind == VALUES else 1.0
        jump = 1.5 * width * terms.typical_field * terms.unit
        slope = smooth_slope(weight, given.sample.energies, jump)
        return Tuning(weight, slope or 0.0, smooth=slope is not None)


class ValueSweep(DiscreteSweep):
    spin = VALUES

    def own_sweep(self, terms: Terms, spins: Floats, lanes: Lanes) -> None:
        sweep_colours(self, terms, spins, lanes)
        if favours_vacancies(terms):
            switch_phase(terms, spins, lanes)

    def redraw(
        self, terms: Terms, spins: Floats, site: int, reflect: bool, beta: Any, streams: Any
    ) -> Any:
        """Metropolis, to any other value. Some sites rest, or two values would only alternate."""
        u, streams = draw(streams)
        v, streams = draw(streams)
        old, values, others = load(spins, site * LANES, LANES), terms.values, len(terms.values) - 1
        place, new = u * (others + 0.25), old
        for k in range(others - 1, -1, -1):
            other = where(old >= values[k + 1], repeat(values[k], LANES), values[k + 1])
            new = where(place < k + 1, other, new)
        rise = (old - new) * local_field(terms, spins, site, 1, LANES)[2]
        if terms.on_site_spread:
            rise += on_site_of_value(terms, new, LANES) - on_site_of_value(terms, old, LANES)
            if len(terms.anisotropies):
                rise += (old * old - new * new) * own_anisotropy(terms, site)
        taken = (v < exp(-beta * rise)) & (place < others)
        store(spins, site * LANES, where(taken, new, old))
        return where(taken, rise, 0.0), taken, repeat(0.0, LANES), streams


class ColourSweep(DiscreteSweep):
    spin = COLOURS

    def redraw(
        self, terms: Terms, spins: Floats, site: int, reflect: bool, beta: Any, streams: Any
    ) -> Any:
        """Metropolis–Hastings, half the time to a neighbour's colour and otherwise to any.

        A colour that n of z neighbours have is proposed with a chance in proportion to z + qn.
        All bonds have J = 1.
        """
        u, streams = draw(streams)
        v, streams = draw(streams)
        first, last, colours = terms.starts[site], terms.starts[site + 1], len(terms.values)
        old, count = load(spins, site * LANES, LANES), max(int(np.int64(last - first)), 1)
        new = floor(u * (2.0 * colours))
        new, place = where(new < colours, new, old), (u - 0.5) * (2.0 * count)
        for bond in range(first, last):
            neighbour = load(spins, terms.neighbours[bond] * LANES, LANES)
            new = where(place >= np.int64(bond - first), neighbour, new)
        before, after = equal_neighbours(terms, spins, site, old, new, LANES)
        rise = before - after
        taken = v * (after * colours + count) < exp(-beta * rise) * (before * colours + count)
        store(spins, site * LANES, where(taken, new, old))
        return where(taken, rise, 0.0), taken & (new != old), repeat(0.0, LANES), streams


@register_jitable(forceinline=True, _nrt=False)
def favours_vacancies(terms: Terms) -> bool:
    for value in terms.values[1:-1]:
        if value == 0:
            return terms.table[int(-terms.values[0])] < min(terms.table[0], terms.table[-1])
    return False


@inlined
def switch_phase(terms: Terms, spins: Floats, lanes: Lanes) -> None:
    """A jump between an ordered phase with vacancies and an empty one with a few spins.

    An on-site term that favours a value of 0 makes these coexist, and single moves hardly ever lead
    across. Emptying turns the spins, which must all have one extreme value, into zeros, and gives
    the zeros that value or the other extreme. Filling is its reverse.
    """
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
