"""One Metropolis sweep over a graph, for 16 walkers at once: one in each lane of a vector.

A flip is taken with the chance offered × min(1, exp(−βΔE)), unless it would pass the walker's
ceiling. Couplings of few values get a sweep on bytes, and any others one in double precision.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ...arrays import Floats, Integers
from ...compiled.compilation import inlined
from ...compiled.elementary import short_log
from ...compiled.streams import four_vectors, next_short_random, uniform
from ...compiled.vectors import add_product, convert, floor, load, repeat, store, to_bits, where

LANES = 16
WON = 2**14  # marks a lane; no local field is as large
STRETCH = 256  # sites whose random numbers are drawn together
STRONGEST = 48  # local field for the sweep on bytes; a stretch's sum of them fits into 16 bits


class Graph(NamedTuple):
    """Site i is coupled to neighbours[starts[i] : starts[i + 1]]; each bond is listed twice."""

    starts: Integers
    neighbours: Integers
    couplings: Floats
    fields: Floats
    unit: float  # of couplings and fields


class Tally(NamedTuple):
    """A graph with small whole weights, whose local fields need only additions.

    The spins are followed by a 1 and a 0, and then by all of these turned over. A coupling of −2
    lists the turned neighbour twice, a field lists the 1, and the 0 fills up the shorter lists.
    """

    places: Integers  # (sites, terms): in the spins' array
    step: int  # that divides every local field

    @classmethod
    def of(cls, graph: Graph) -> "Tally | None":
        sites = len(graph.fields)
        owners = np.append(np.arange(sites).repeat(np.diff(graph.starts)), np.arange(sites))
        weights = np.append(graph.couplings, graph.fields)
        strengths = np.bincount(owners, np.abs(weights))
        if strengths.max() > STRONGEST or (weights % 1).any():
            return None
        rows = np.append(graph.neighbours, np.full(sites, sites)) + (weights < 0) * (sites + 2)
        by_site, terms = np.argsort(owners, kind="stable"), np.arange(strengths.max())
        places = np.full((sites, len(terms)), sites + 1, np.uint32)
        places[terms < strengths[:, None]] = rows[by_site].repeat(abs(weights[by_site]).astype(int))
        return cls(LANES * places, 1 if (strengths % 2).any() else 2)


class Lanes(NamedTuple):
    """The walkers that move together. Energies are in the graph's unit."""

    streams: Integers  # (4, LANES): for single numbers
    short_streams: Integers  # likewise, for a number at every site
    energies: Floats
    ceilings: Floats
    betas: Floats
    chances: Floats  # (levels + 1) × LANES: of a flip against a local field of so many steps
    flips: Floats
    thresholds: Integers  # room for the first 16 bits of those chances
    coins: Integers  # room for a stretch's random numbers, of 16 bits
    allowances: Floats  # or as the most βΔE that each spin will take, in single precision


@inlined
def sweep_bytes(tally: Tally, spins: Integers, visits: Integers, lanes: Lanes) -> None:
    terms, step = tally.places.shape[1], tally.step
    for at in range(0, len(lanes.chances), LANES):
        threshold = floor(load(lanes.chances, at, LANES) * 2.0**16) - 2.0**15
        store(lanes.thresholds, at, convert(threshold, np.int16))
    for first in range(0, len(visits), STRETCH):
        stretch = visits[first : first + STRETCH]
        _toss(lanes, len(stretch))
        # The commonest lattices get loops of constant length, which are twice as fast.
        if terms == 6 and step == 2:
            _flip_bytes(tally.places, 6, 2, spins, stretch, lanes)
        elif terms == 4 and step == 2:
            _flip_bytes(tally.places, 4, 2, spins, stretch, lanes)
        else:
            _flip_bytes(tally.places, terms, step, spins, stretch, lanes)


@inlined
def _flip_bytes(
    places: Integers, terms: int, step: int, spins: Integers, stretch: Integers, lanes: Lanes
) -> None:
    """A flip is decided by 16 random bits. In the rare tie with its threshold, more are drawn."""
    turned, flips = len(spins) // 2, repeat(np.int16(0), LANES)
    sign = convert(where(load(lanes.betas, 0, LANES) < 0.0, repeat(-1.0, LANES), 1.0), np.int16)
    headroom = (load(lanes.ceilings, 0, LANES) - load(lanes.energies, 0, LANES)) * 0.5
    room = before = convert(floor(where(headroom < 2.0**14, headroom, 2.0**14)), np.int16)
    for k in range(len(stretch)):
        site, local = stretch[np.uint64(k)], repeat(np.int8(0), LANES)
        for term in range(terms):
            local += load(spins, places.flat[np.uint64(site * terms + term)], LANES)
        spin = load(spins, site * LANES, LANES)
        half = convert(where(spin < 0, local, ~local + 1), np.int16)  # of the rise
        against = rest = half * sign
        threshold = load(lanes.thresholds, 0, LANES)
        for level in range(terms >> step - 1):
            rest -= step
            threshold = where(
                rest < 0, threshold, load(lanes.thresholds, LANES * level + LANES, LANES)
            )
        coins = load(lanes.coins, k * LANES, LANES)
        if to_bits(coins == threshold):
            threshold += _break_ties(lanes, against, step, to_bits(coins == threshold))
        taken = (coins < threshold) & (room >= half)
        spin ^= where(taken, repeat(np.int8(-2), LANES), 0)
        store(spins, site * LANES, spin)
        store(spins, site * LANES + turned, spin ^ -2)
        room -= where(taken, half, 0)
        flips += convert(taken, np.int16)
    _add(lanes.energies, convert(before - room, np.float64) * 2.0)
    _add(lanes.flips, convert(flips, np.float64))


@inlined
def sweep_reals(graph: Graph, spins: Floats, visits: Integers, lanes: Lanes) -> None:
    """Energies are exact. Chances are in single precision, so they are right to about 2e-7."""
    pull = load(lanes.betas, 0, LANES) * -2.0
    fall, flips = repeat(0.0, LANES), repeat(0, LANES)  # half of the fall in energy
    least = (load(lanes.energies, 0, LANES) - load(lanes.ceilings, 0, LANES)) * 0.5
    walled = to_bits(least != -np.inf) > 0
    for first in range(0, len(visits), STRETCH):
        stretch = visits[first : first + STRETCH]
        _allow(lanes, len(stretch))
        for k in range(len(stretch)):
            site = stretch[np.uint64(k)]
            local = repeat(graph.fields[site], LANES)
            for bond in range(graph.starts[site], graph.starts[site + np.uint64(1)]):
                neighbour = load(spins, graph.neighbours[np.uint64(bond)] * LANES, LANES)
                local = add_product(neighbour, graph.couplings[np.uint64(bond)], local)
            spin = load(spins, site * LANES, LANES)
            half = spin * local
            allowance = convert(load(lanes.allowances, k * LANES, LANES), np.float64)
            taken = half * pull < allowance
            if walled:
                taken &= fall + half >= least
            store(spins, site * LANES, where(taken, spin * -1.0, spin))
            fall += where(taken, half, 0.0)
            flips += convert(taken, np.int64)
    _add(lanes.energies, fall * -2.0)
    _add(lanes.flips, convert(flips, np.float64))


@inlined
def _toss(lanes: Lanes, sites: int) -> None:
    streams = four_vectors(lanes.short_streams, LANES)
    for at in range(0, sites * LANES, 2 * LANES):
        words, streams = next_short_random(streams)
        store(lanes.coins, at, convert(words, np.int16))
        store(lanes.coins, at + LANES, convert(words >> 16, np.int16))
    for word in range(4):
        store(lanes.short_streams, word * LANES, streams[word])


@inlined
def _break_ties(lanes: Lanes, against: Any, step: int, tied: Any) -> Any:
    """1 in the tied lanes that win on the remaining digits of their chance, and 0 elsewhere."""
    spare = STRETCH * LANES
    store(lanes.coins, spare, against)
    while tied:
        lane = trailing_zeros(tied)
        digits = lanes.chances[max(lanes.coins[spare + lane], 0) // step * LANES + lane] * 2.0**16
        won = uniform(lanes.streams[:, lane]) < digits - np.floor(digits)
        lanes.coins[spare + lane] = WON if won else 0
        tied &= tied - np.uint64(1)
    return convert(load(lanes.coins, spare, LANES) == WON, np.int16)


@inlined
def _allow(lanes: Lanes, sites: int) -> None:
    """Two loops, since each is short enough for the processor to overlap many of its turns."""
    streams = four_vectors(lanes.short_streams, LANES)
    scale = convert(repeat(2.0**-31, LANES) / load(lanes.chances, 0, LANES), np.float32)
    for at in range(0, sites * LANES, LANES):
        bits, streams = next_short_random(streams)
        store(lanes.allowances, at, (convert(bits >> 1, np.float32) + 0.5) * scale)
    for word in range(4):
        store(lanes.short_streams, word * LANES, streams[word])
    for at in range(0, sites * LANES, LANES):
        u = load(lanes.allowances, at, LANES)  # above 1 if no flip is offered
        store(lanes.allowances, at, where(u < 1.0, short_log(u) * -1.0, -np.inf))


@inlined
def _add(totals: Floats, more: Any) -> None:
    store(totals, 0, load(totals, 0, LANES) + more)
