"""One Metropolis sweep over a graph, for many walkers at once: one in each lane of a vector.

A flip is taken with the chance offered × min(1, exp(−βΔE)), unless it would pass the walker's
ceiling. Couplings of few values get a sweep on bytes, and any others one in double precision.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

from ...arrays import Floats, Integers
from ...compiled.compilation import inlined
from ...compiled.elementary import short_log
from ...compiled.streams import four_vectors, next_short_random, uniform
from ...compiled.vectors import (
    add_product,
    convert,
    floor,
    load,
    repeat,
    store,
    to_bits,
    view,
    where,
)

LANES = 32  # for the sweep on bytes, whose random numbers are drawn only for packs with a walker
PACK = 16  # lanes, and all that the sweep in double precision has
NEVER = 0x00800080  # two limits of −128, which no local field is below
STRETCH = 240  # sites whose random numbers are drawn together; their flips fit into a byte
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

    streams: Integers  # (4, lanes): for single numbers
    short_streams: Integers  # (packs, 4, PACK): for a number at every site
    energies: Floats
    ceilings: Floats
    betas: Floats
    chances: Floats  # (levels + 1) × lanes: of a flip against a local field of so many steps
    flips: Floats
    thresholds: Integers  # room for those chances as coins, twice in each word
    rests: Floats  # and for what that leaves of them
    limits: Integers  # room for a stretch: the local field from which each spin will not flip
    allowances: Floats  # or the most βΔE that each spin will take, in single precision


@intrinsic
def width_of(_: Any, spins: Any) -> Any:
    """The lanes that these spins have, as a constant."""
    width = types.literal(LANES if spins.dtype == types.int8 else PACK)
    return width(spins), lambda context, *_: context.get_constant(types.intp, width.literal_value)


@inlined
def sweep_bytes(tally: Tally, spins: Integers, visits: Integers, lanes: Lanes, packs: int) -> None:
    terms, step = tally.places.shape[1], tally.step
    _set_thresholds(lanes)
    for first in range(0, len(visits), STRETCH):
        stretch = visits[first : first + STRETCH]
        # The commonest lattices get loops of constant length, which are twice as fast.
        if terms == 6 and step == 2:
            _flip_bytes(tally.places, 6, 2, spins, stretch, lanes, packs)
        elif terms == 4 and step == 2:
            _flip_bytes(tally.places, 4, 2, spins, stretch, lanes, packs)
        else:
            _flip_bytes(tally.places, terms, step, spins, stretch, lanes, packs)


@inlined
def _flip_bytes(
    places: Integers,
    terms: int,
    step: int,
    spins: Integers,
    stretch: Integers,
    lanes: Lanes,
    packs: int,
) -> None:
    """`against` is half of a flip's rise in energy, or of its fall below β = 0."""
    for pack in range(packs):
        _toss(lanes, pack, len(stretch), (terms >> step - 1) + 1, step)
    sign = convert(where(load(lanes.betas, 0, LANES) < 0.0, repeat(-1.0, LANES), 1.0), np.int16)
    headroom = (load(lanes.ceilings, 0, LANES) - load(lanes.energies, 0, LANES)) * 0.5
    room = convert(floor(where(headroom < 2.0**14, headroom, 2.0**14)), np.int16)
    walled, heating = to_bits(headroom < 2.0**14) > 0, convert(sign, np.int8) & -128
    turned, climbed, flips = len(spins) // 2, repeat(np.int16(0), LANES), repeat(np.uint8(0), LANES)
    for k in range(len(stretch)):
        site, local = stretch[np.uint64(k)], repeat(np.int8(0), LANES)
        for term in range(terms):
            local += load(spins, places.flat[np.uint64(site * terms + term)], LANES)
        spin = load(spins, site * LANES, LANES)
        against = where(spin ^ heating < 0, local, ~local + 1)
        taken = against < load(lanes.limits, k * LANES, LANES)
        if walled:
            taken &= room >= (climbed + convert(against, np.int16)) * sign
        spin ^= where(taken, repeat(np.int8(-2), LANES), 0)
        store(spins, site * LANES, spin)
        store(spins, site * LANES + turned, spin ^ -2)
        climbed += convert(where(taken, against, 0), np.int16)
        flips += convert(taken, np.uint8)
    _add(lanes.energies, convert(climbed * sign, np.float64) * 2.0, LANES)
    _add(lanes.flips, convert(convert(flips, np.int32), np.float64), LANES)


@inlined
def sweep_reals(graph: Graph, spins: Floats, visits: Integers, lanes: Lanes, packs: int) -> None:
    """Energies are exact. Chances are in single precision, so they are right to about 2e-7."""
    pull = load(lanes.betas, 0, PACK) * -2.0
    fall, flips = repeat(0.0, PACK), repeat(0, PACK)  # half of the fall in energy
    least = (load(lanes.energies, 0, PACK) - load(lanes.ceilings, 0, PACK)) * 0.5
    walled = to_bits(least != -np.inf) > 0
    for first in range(0, len(visits), STRETCH):
        stretch = visits[first : first + STRETCH]
        _allow(lanes, len(stretch))
        for k in range(len(stretch)):
            site = stretch[np.uint64(k)]
            local = repeat(graph.fields[site], PACK)
            for bond in range(graph.starts[site], graph.starts[site + np.uint64(1)]):
                neighbour = load(spins, graph.neighbours[np.uint64(bond)] * PACK, PACK)
                local = add_product(neighbour, graph.couplings[np.uint64(bond)], local)
            spin = load(spins, site * PACK, PACK)
            half = spin * local
            allowance = convert(load(lanes.allowances, k * PACK, PACK), np.float64)
            taken = half * pull < allowance
            if walled:
                taken &= fall + half >= least
            store(spins, site * PACK, where(taken, spin * -1.0, spin))
            fall += where(taken, half, 0.0)
            flips += convert(taken, np.int64)
    _add(lanes.energies, fall * -2.0, PACK)
    _add(lanes.flips, convert(flips, np.float64), PACK)


@inlined
def _set_thresholds(lanes: Lanes) -> None:
    """Each chance as a whole number of the 2¹⁶ coins, and a rest. Both fall from level to level."""
    rest = repeat(0.0, LANES)
    for at in range(len(lanes.chances) - LANES, -1, -LANES):
        coins = load(lanes.chances, at, LANES) * 2.0**16
        whole = floor(coins - rest)
        rest = coins - whole
        store(lanes.rests, at, rest)
        store(lanes.thresholds, at, (convert(whole, np.int32) ^ 2**15) * 0x10001)


@inlined
def _toss(lanes: Lanes, pack: int, sites: int, levels: int, step: int) -> None:
    """Sets the `limits`, each from a coin of 16 bits. A random word holds those of two sites."""
    streams, own = four_vectors(lanes.short_streams[pack], PACK), pack * PACK
    for at in range(own, sites * LANES, 2 * LANES):
        words, streams = next_short_random(streams)
        coins, limits = view(words, np.int16), view(repeat(np.int32(NEVER), PACK), np.int16)
        for level in range(levels):
            below = coins < view(load(lanes.thresholds, level * LANES + own, PACK), np.int16)
            limits = where(below, level * step + 1, limits)
        store(lanes.limits, at, convert(view(limits, np.uint32), np.int8))
        store(lanes.limits, at + LANES, convert(view(limits, np.uint32) >> 16, np.int8))
        _toss_again(lanes, own, at, to_bits(coins >= 2**15 - levels), levels, step)
    for word in range(4):
        store(lanes.short_streams[pack], word * PACK, streams[word])


@inlined
def _toss_again(lanes: Lanes, own: int, at: int, rare: Any, levels: int, step: int) -> None:
    """The highest coins, which no threshold reaches, give the chances their rests."""
    while rare:
        lane, site = divmod(np.int64(trailing_zeros(rare)), 2)
        coin = levels * uniform(lanes.streams[:, own + lane])
        for level in range(levels):
            if coin < lanes.rests[level * LANES + own + lane]:
                lanes.limits[at + site * LANES + lane] = level * step + 1
        rare &= rare - np.uint64(1)


@inlined
def _allow(lanes: Lanes, sites: int) -> None:
    """Two loops, since each is short enough for the processor to overlap many of its turns."""
    streams = four_vectors(lanes.short_streams, PACK)
    scale = convert(repeat(2.0**-31, PACK) / load(lanes.chances, 0, PACK), np.float32)
    for at in range(0, sites * PACK, PACK):
        bits, streams = next_short_random(streams)
        store(lanes.allowances, at, (convert(bits >> 1, np.float32) + 0.5) * scale)
    for word in range(4):
        store(lanes.short_streams, word * PACK, streams[word])
    for at in range(0, sites * PACK, PACK):
        u = load(lanes.allowances, at, PACK)  # above 1 if no flip is offered
        store(lanes.allowances, at, where(u < 1.0, short_log(u) * -1.0, -np.inf))


@inlined
def _add(totals: Floats, more: Any, width: int) -> None:
    store(totals, 0, load(totals, 0, width) + more)
