"""The tuned kernel for spins on any lattice: eight walkers at once, one in each lane of a vector.

Sites are visited colour by colour, where no two sites of a colour are coupled. Moves of one colour
commute, so a block of them is a reversible canonical move. Under any other weight it is a proposal,
which the Metropolis rule corrects. Any β is then valid, and a good one is accepted more often.
"""

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Integers
from ...compiled.compilation import compiled, inlined
from ...compiled.elementary import exp, uniforms
from ...compiled.streams import four_vectors, new_stream, next_random
from ...compiled.vectors import load, repeat, store, to_bits, where
from ...compiled.weights import log_q
from .graph_chains import keep_lower
from .order import Order, order_in_lanes
from .site_moves import (
    LANES,
    energy_of_values,
    redraw_colour,
    redraw_value,
    turn_in_plane,
    turn_in_space,
)
from .terms import COLOURS, HEISENBERG, VALUES, XY, Batch, SpinKernel, Terms

REFLECTIONS = 3  # passes of over-relaxation after each heat bath of vector spins
LONGEST_BLOCK = 16


class Colouring(NamedTuple):
    """Colour c has the sites sites[edges[c] : edges[c + 1]]."""

    sites: Integers
    edges: Integers


class Lanes(NamedTuple):
    """What the walkers in the lanes work on."""

    walkers: Integers  # the place of each in its batch
    spins: Floats
    saved: Floats  # a block's spins before its moves, or a proposal for all spins
    numbers: Floats  # room to pass from vectors to single numbers


class LaneKernel(SpinKernel):
    def __init__(self, terms: Terms, order: Order, values: Floats) -> None:
        super().__init__(terms, order, values)
        colours = _colours(terms.starts, terms.neighbours)
        edges = np.append(0, np.cumsum(np.bincount(colours)))
        self._colouring = Colouring(np.argsort(colours, kind="stable"), edges)
        passes = 1 + REFLECTIONS * (terms.kind >= XY)
        bonds = len(terms.neighbours) * terms.components
        self.sweep_cost = passes * (3e-9 * terms.sites + 1e-10 * bonds)

    def _run(self, batch: Batch) -> None:
        _chains(batch, self.terms, self.order, self._colouring)


@compiled()
def _colours(starts: Integers, neighbours: Integers) -> Integers:
    """Each site in turn takes the first colour that none of its neighbours has."""
    sites = len(starts) - 1
    colours, barred_for = np.full(sites, sites), np.full(sites + 1, -1)
    for site in range(sites):
        for bond in range(starts[site], starts[site + 1]):
            barred_for[colours[neighbours[bond]]] = site
        colours[site] = 0
        while barred_for[colours[site]] == site:
            colours[site] += 1
    return colours


@compiled()
def _chains(batch: Batch, terms: Terms, order: Order, colouring: Colouring) -> None:
    count, length = batch.spins.shape
    spins, best = _aligned(length * LANES), np.empty(length * LANES)
    seeds, numbers = np.empty(4 * LANES, np.uint64), np.empty(2 * LANES)
    sums = np.empty(max(order.modes.shape[1], order.colours) * LANES)
    empties = terms.kind == VALUES and terms.anisotropy < 0 and _has_inner_zero(terms.values)
    saved = np.empty(max(3 * LONGEST_BLOCK, length * empties) * LANES)
    lanes = Lanes(np.empty(LANES, np.int64), spins, saved, numbers)
    for first in range(0, count, LANES):
        used = min(LANES, count - first)
        for lane in range(LANES):
            lanes.walkers[lane] = walker = first + min(lane, used - 1)  # spare lanes repeat one
            stream = new_stream(batch.seeds[walker])
            for word in range(4):
                seeds[word * LANES + lane] = stream[word]
            numbers[lane], numbers[LANES + lane] = batch.start[walker], batch.betas[walker]
        for at in range(length):
            for lane in range(LANES):
                spins[at * LANES + lane] = batch.spins[lanes.walkers[lane], at]
        energy, beta = load(numbers, 0, LANES), load(numbers, LANES, LANES)
        streams = four_vectors(seeds, LANES)
        lowest, changed = repeat(np.inf, LANES), repeat(0.0, LANES)

        for record in range(batch.trace.shape[1]):
            for _ in range(batch.stride):
                energy, changed, streams = _sweep(
                    batch, terms, colouring, lanes, beta, energy, changed, streams
                )
                if empties:
                    energy, streams = _switch_phase(batch, terms, lanes, energy, streams)
                lowest = keep_lower(spins, energy, best, lowest, LANES)
            store(numbers, 0, energy)
            store(numbers, LANES, order_in_lanes(order, spins, sums, LANES))
            for lane in range(used):
                batch.trace[first + lane, record] = numbers[lane]
                batch.order[first + lane, record] = numbers[LANES + lane]

        store(numbers, 0, lowest)
        store(numbers, LANES, changed)
        for lane in range(used):
            batch.lowest[first + lane] = numbers[lane]
            batch.changed[first + lane] = numbers[LANES + lane]
        for at in range(length):
            for lane in range(used):
                batch.spins[first + lane, at] = spins[at * LANES + lane]
                batch.best[first + lane, at] = best[at * LANES + lane]


@compiled()
def _aligned(count: int) -> Floats:
    """So that no vector lies across two lines of the cache."""
    room = np.empty(count + 8)
    skip = (8 - np.int64(room.ctypes.data) // 8 % 8) % 8
    return room[skip : skip + count]


@inlined
def _sweep(
    batch: Batch,
    terms: Terms,
    colouring: Colouring,
    lanes: Lanes,
    beta: Any,
    energy: Any,
    changed: Any,
    streams: Any,
) -> Any:
    width = (terms.kind if terms.kind >= XY else 1) * LANES
    current = _log_q(batch, terms, lanes, energy)
    for turn in range(1 + REFLECTIONS * (terms.kind >= XY)):
        reflect = turn > 0
        keeps_energy = reflect and terms.anisotropy == 0
        judged = batch.block > 0 and not keeps_energy
        for colour in range(len(colouring.edges) - 1):
            start, end = colouring.edges[colour], colouring.edges[colour + 1]
            length = min(batch.block, LONGEST_BLOCK) if judged else end - start
            for first in range(start, end, length):
                block = colouring.sites[first : min(first + length, end)]
                if judged:
                    for k, site in enumerate(block):
                        for at in range(0, width, LANES):
                            old = load(lanes.spins, site * width + at, LANES)
                            store(lanes.saved, k * width + at, old)
                rise, taken, streams = _move(terms, lanes.spins, block, reflect, beta, streams)
                if judged:
                    proposed = _log_q(batch, terms, lanes, energy + rise)
                    u, streams = _draw(streams)
                    kept = u < exp(proposed - current + beta * rise)
                    if to_bits(~kept):
                        _restore(lanes, block, width, kept)
                    current = where(kept, proposed, current)
                    rise, taken = where(kept, rise, 0.0), where(kept, taken, 0.0)
                energy += rise
                if not reflect:
                    changed += taken
    return energy, changed, streams


@inlined
def _move(
    terms: Terms, spins: Floats, block: Integers, reflect: bool, beta: Any, streams: Any
) -> Any:
    """The summed rise in energy, and the number of spins that changed."""
    rises = count = u = v = w = repeat(0.0, LANES)
    for site in block:
        if not reflect:
            u, streams = _draw(streams)
            v, streams = _draw(streams)
        if terms.kind >= XY and terms.anisotropy != 0:
            w, streams = _draw(streams)
        if terms.kind == HEISENBERG:
            rise, taken = turn_in_space(terms, spins, site, reflect, beta, u, v, w)
        elif terms.kind == XY:
            rise, taken = turn_in_plane(terms, spins, site, reflect, beta, u, v, w)
        elif terms.kind == COLOURS:
            rise, taken = redraw_colour(terms, spins, site, beta, u, v)
        else:
            rise, taken = redraw_value(terms, spins, site, beta, u, v)
        rises, count = rises + rise, where(taken, count + 1.0, count)
    return rises, count, streams


@inlined
def _switch_phase(batch: Batch, terms: Terms, lanes: Lanes, energy: Any, streams: Any) -> Any:
    """Jump between an ordered phase with vacancies and an empty one with a few spins.

    A negative anisotropy makes these coexist, and single moves hardly ever lead across. Emptying
    turns the spins, which must all have one extreme value, into zeros, and gives the zeros that
    value or the other extreme. Filling is its reverse.
    """
    first, last = repeat(terms.values[0], LANES), repeat(terms.values[-1], LANES)
    u, streams = _draw(streams)
    v, streams = _draw(streams)
    emptying, full = u < 0.5, where(v < 0.5, first, last)
    possible, tosses = u >= 0.0, repeat(0.0, LANES)
    for at in range(0, len(lanes.spins), LANES):
        u, streams = _draw(streams)
        old = load(lanes.spins, at, LANES)
        zero, drawn = old == 0.0, where(emptying, where(u < 0.5, first, last), full)
        possible &= zero | (old == full) | (~emptying & ((old == first) | (old == last)))
        tosses = where(zero ^ ~emptying, tosses + 1.0, tosses)
        store(lanes.saved, at, where(zero, drawn, 0.0))
    new_energy = energy_of_values(terms, lanes.saved)
    log_ratio = _log_q(batch, terms, lanes, new_energy) - _log_q(batch, terms, lanes, energy)
    u, streams = _draw(streams)
    taken = possible & (u < exp(log_ratio + where(emptying, tosses, tosses * -1.0) * np.log(2)))
    if to_bits(taken):
        for at in range(0, len(lanes.spins), LANES):
            new, old = load(lanes.saved, at, LANES), load(lanes.spins, at, LANES)
            store(lanes.spins, at, where(taken, new, old))
    return where(taken, new_energy, energy), streams


@inlined
def _has_inner_zero(values: Floats) -> bool:
    found = False
    for value in values[1:-1]:
        found |= value == 0
    return found


@inlined
def _restore(lanes: Lanes, block: Integers, width: int, kept: Any) -> None:
    for k, site in enumerate(block):
        for at in range(0, width, LANES):
            new = load(lanes.spins, site * width + at, LANES)
            old = load(lanes.saved, k * width + at, LANES)
            store(lanes.spins, site * width + at, where(kept, new, old))


@inlined
def _log_q(batch: Batch, terms: Terms, lanes: Lanes, energy: Any) -> Any:
    store(lanes.numbers, 0, energy * terms.unit)
    for lane in range(LANES):
        lanes.numbers[lane] = log_q(batch.weights, lanes.walkers[lane], lanes.numbers[lane])
    return load(lanes.numbers, 0, LANES)


@inlined
def _draw(streams: Any) -> Any:
    words, streams = next_random(streams)
    return uniforms(words), streams
