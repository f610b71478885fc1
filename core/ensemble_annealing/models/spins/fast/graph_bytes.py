"""The sweep of a graph with small whole couplings, whose local fields need only additions of bytes.

The spins are followed by a 1 and a 0, and then by all of these turned over. A coupling of −2 lists
the turned neighbour twice, a field lists the 1, and the 0 fills up the shorter lists.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ....arrays import Floats, Integers, States
from ....compiled.compilation import inlined
from ....compiled.streams import four_vectors, next_short_random, store_streams, uniform
from ....compiled.vectors import convert, floor, load, repeat, store, to_bits, view, where
from ..rungs import Rungs
from ..sweep import Lanes, put_in_lanes
from ..system import System
from ..terms.terms import Terms
from .graph import PACK, STRETCH, Graph, GraphSweep, add, has_two_values, seed_short_streams

LANES = 32  # whose random numbers are drawn only for packs with a walker
NEVER = 0x00800080  # two limits of −128, which no local field is below
STRONGEST = 48  # local field; a stretch's sum of them fits into 16 bits


class Tally(NamedTuple):
    places: Integers  # (sites, terms): in the spins' array
    step: int  # that divides every local field


class Coins(NamedTuple):
    chances: Floats  # (rungs, levels): of a flip against a local field of so many steps
    thresholds: Integers  # levels × lanes: those chances as coins, twice in each word
    rests: Floats  # likewise, what that leaves of them
    limits: Integers  # for a stretch: the local field from which each spin will not flip


class ByteSweep(GraphSweep):
    lanes = LANES

    @classmethod
    def of(cls, system: System) -> Self | None:
        terms, sites = system.terms, system.terms.sites
        if not has_two_values(terms):
            return None
        owners = np.append(np.arange(sites).repeat(np.diff(terms.starts)), np.arange(sites))
        weights = np.append(terms.couplings, terms.fields)
        if (strengths := np.bincount(owners, np.abs(weights))).max() > STRONGEST:
            return None
        rows = np.append(terms.neighbours, np.full(sites, sites)) + (weights < 0) * (sites + 2)
        by_site, ranks = np.argsort(owners, kind="stable"), np.arange(strengths.max())
        places = np.full((sites, len(ranks)), sites + 1, np.uint32)
        places[ranks < strengths[:, None]] = rows[by_site].repeat(abs(weights[by_site]).astype(int))
        tally = Tally(LANES * places, 1 if (strengths % 2).any() else 2)
        return cls(2e-10 * sites + 1.5e-11 * places.size, Graph.of(terms, tally))

    def blank(self, terms: Terms) -> tuple[int, type]:
        return 2 * (terms.sites + 2) * LANES, np.int8

    def own_room(self, offered: Floats, rungs: Rungs) -> Coins:
        steps = np.arange(0, self.layout.tally.places.shape[1] + 1, self.layout.tally.step)
        chances = offered[:, None] * np.exp(-2 * np.outer(np.abs(rungs.betas), steps))
        each = len(steps) * LANES
        limits = np.zeros(STRETCH * LANES, np.int8)
        return Coins(chances, np.empty(each, np.int32), np.empty(each), limits)

    def put(self, terms: Terms, spins: Integers, states: States, first_lane: int) -> None:
        put_in_lanes(spins, states, first_lane, LANES)
        store(spins, states.shape[1] * LANES, repeat(np.int8(1), LANES))
        for at in range(0, len(spins) // 2, LANES):
            store(spins, len(spins) // 2 + at, -load(spins, at, LANES))

    def start(self, lanes: Lanes) -> None:
        """Each chance is a whole number of the 2¹⁶ coins and a rest. Both fall level by level."""
        seed_short_streams(lanes, LANES)
        coins, rest = lanes.room.own, repeat(0.0, LANES)
        for level in range(coins.chances.shape[1] - 1, -1, -1):
            for lane in range(LANES):
                coins.rests[level * LANES + lane] = coins.chances[lanes.rung[lane], level]
            wanted = load(coins.rests, level * LANES, LANES) * 2.0**16
            whole = floor(wanted - rest)
            rest = wanted - whole
            store(coins.rests, level * LANES, rest)
            store(coins.thresholds, level * LANES, (convert(whole, np.int32) ^ 2**15) * 0x10001)

    def flip(self, terms: Terms, spins: Integers, visits: Integers, lanes: Lanes) -> None:
        places, step = self.layout.tally
        for first in range(0, len(visits), STRETCH):
            stretch = visits[first : first + STRETCH]
            # The commonest lattices get loops of constant length, which are twice as fast.
            # As np.int64 they are constants for LLVM alone, and numba compiles one loop, not three.
            if places.shape[1] == 6 and step == 2:
                _flip_bytes(places, np.int64(6), np.int64(2), spins, stretch, lanes)
            elif places.shape[1] == 4 and step == 2:
                _flip_bytes(places, np.int64(4), np.int64(2), spins, stretch, lanes)
            else:
                _flip_bytes(places, places.shape[1], step, spins, stretch, lanes)


@inlined
def _flip_bytes(
    places: Integers, terms: int, step: int, spins: Integers, stretch: Integers, lanes: Lanes
) -> None:
    """`against` is half of a flip's rise in energy, or of its fall below β = 0."""
    for pack in range(-(-lanes.filled // PACK)):
        _toss(lanes, pack, len(stretch), (terms >> step - 1) + 1, step)
    sign = convert(where(load(lanes.betas, 0, LANES) < 0.0, repeat(-1.0, LANES), 1.0), np.int16)
    headroom = (load(lanes.room.ceilings, 0, LANES) - load(lanes.energies, 0, LANES)) * 0.5
    room = convert(floor(where(headroom < 2.0**14, headroom, 2.0**14)), np.int16)
    walled, heating = to_bits(headroom < 2.0**14) > 0, convert(sign, np.int8) & -128
    turned, climbed, flips = len(spins) // 2, repeat(np.int16(0), LANES), repeat(np.uint8(0), LANES)
    for k in range(len(stretch)):
        site, local = stretch[np.uint64(k)], repeat(np.int8(0), LANES)
        for term in range(terms):
            local += load(spins, places.flat[np.uint64(site * terms + term)], LANES)
        spin = load(spins, site * LANES, LANES)
        against = where(spin ^ heating < 0, -local, local)
        taken = against < load(lanes.room.own.limits, k * LANES, LANES)
        if walled:
            taken &= room >= (climbed + convert(against, np.int16)) * sign
        spin ^= where(taken, repeat(np.int8(-2), LANES), 0)
        store(spins, site * LANES, spin)
        store(spins, site * LANES + turned, spin ^ -2)
        climbed += convert(where(taken, against, 0), np.int16)
        flips += convert(taken, np.uint8)
    add(lanes.energies, convert(climbed * sign, np.float64) * 2.0, LANES)
    add(lanes.changed, convert(convert(flips, np.int32), np.float64), LANES)


@inlined
def _toss(lanes: Lanes, pack: int, sites: int, levels: int, step: int) -> None:
    """Sets the `limits`, each from a coin of 16 bits. A random word holds those of two sites."""
    streams, own = four_vectors(lanes.room.short_streams[pack], PACK), pack * PACK
    for at in range(own, sites * LANES, 2 * LANES):
        words, streams = next_short_random(streams)
        coins, limits = view(words, np.int16), view(repeat(np.int32(NEVER), PACK), np.int16)
        for level in range(levels):
            threshold = load(lanes.room.own.thresholds, level * LANES + own, PACK)
            limits = where(coins < view(threshold, np.int16), level * step + 1, limits)
        store(lanes.room.own.limits, at, convert(view(limits, np.uint32), np.int8))
        store(lanes.room.own.limits, at + LANES, convert(view(limits, np.uint32) >> 16, np.int8))
        _toss_again(lanes, own, at, to_bits(coins >= 2**15 - levels), levels, step)
    store_streams(lanes.room.short_streams[pack], streams, PACK)


@inlined
def _toss_again(lanes: Lanes, own: int, at: int, rare: Any, levels: int, step: int) -> None:
    """The highest coins, which no threshold reaches, give the chances their rests."""
    while rare:
        lane, site = divmod(np.int64(trailing_zeros(rare)), 2)
        coin = levels * uniform(lanes.streams[:, own + lane])
        for level in range(levels):
            if coin < lanes.room.own.rests[level * LANES + own + lane]:
                lanes.room.own.limits[at + site * LANES + lane] = level * step + 1
        rare &= rare - np.uint64(1)
