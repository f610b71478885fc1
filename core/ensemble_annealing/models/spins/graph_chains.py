"""The compiled chains of spins of ±1 on a graph, for annealing and for replica exchange.

Walkers keep their lanes. Where two swap rungs, it is their ensembles that change lanes.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from ...arrays import Floats, Integers, States
from ...compiled.compilation import compiled, inlined
from ...compiled.streams import accepts, four_vectors, next_random
from ...compiled.vectors import convert, load, repeat, square_root, store, to_bits, view, where
from ...compiled.weights import Weights, log_swap_ratio
from ..kernel import Rounds
from .graph_sweeps import PACK, STRETCH, Graph, Lanes, Tally, sweep_bytes, sweep_reals, width_of
from .order import Order, squared_order
from .staircase import draw_ceiling, misfit


class Sites(NamedTuple):
    bonds: Graph | Tally
    unit: float
    blank: Any  # an array like the spins of the walkers in the lanes
    visits: Integers  # (2, sites): the order of a sweep, and its reverse
    order: Order
    members: Integers  # sublattice a has the sites members[edges[a] : edges[a + 1]]
    edges: Integers


class Rungs(NamedTuple):
    """A row for each ensemble. β and the ceilings are in the graph's unit."""

    weights: Weights
    betas: Floats
    chances: Floats  # of a flip against a local field of 0, 1, … steps
    ceilings: Floats  # none if the ensembles are canonical


class Batch(NamedTuple):
    """The walkers of one call, which `chains` works on in place. Energies are in units."""

    states: States
    start: Floats  # the energy of each state
    rungs: Integers  # of each place
    stride: int
    trace: Floats  # out: (places, rounds, records) energies
    order: Floats  # out: likewise |m|, where there is an order parameter
    best: States  # out: each walker's lowest state after a sweep
    lowest: Floats  # out: its energy
    flips: Floats  # out: at each place


class Group(NamedTuple):
    """The walkers in the lanes, site by site, and room for their work."""

    spins: Any
    best: Integers
    lowest: Floats
    places: Integers
    saved: Any  # the spins before a sweep that may be undone
    numbers: Floats


@compiled()
def chains(sites: Sites, rungs: Rungs, batch: Batch, rounds: Rounds) -> None:
    """Only walkers that may swap need to be laid out in lanes at the same time."""
    (count, size), exchanging = batch.states.shape, len(rounds.thresholds) > 0
    width = width_of(sites.blank)
    groups = -(-count // width) if exchanging else 1
    spins = np.ones((groups, len(sites.blank)), sites.blank.dtype)
    saved, best = np.empty_like(spins[0]), np.empty((groups, size * width), np.int8)
    energies, lowest = np.empty(groups * width), np.empty((groups, width))
    place_of, walker_at = np.empty(groups * width, np.int64), np.empty(count, np.int64)
    numbers, lanes = (
        np.empty((len(sites.edges) + 1) * width),
        _new_lanes(rungs.chances.shape[1], width),
    )
    for first in range(0, count, groups * width):
        used, snapshots = min(groups * width, count - first), 0
        for walker in range(groups * width):  # spare lanes take the last one's ensemble
            place_of[walker] = place = first + min(walker, used - 1)
            walker_at[place], energies[walker] = place - first, batch.start[place]
            lowest[walker // width, walker % width] = np.inf if walker < used else -np.inf
        for walker in range(used):
            _into_lane(batch.states[first + walker], spins[walker // width], walker % width)
        for k in range(groups):
            _turn_over(spins[k], size)

        for turn in range(len(rounds.seeds)):
            if exchanging:
                _swap(rungs, batch, rounds, turn, energies, sites.unit, place_of, walker_at)
            for k in range(groups):
                at, filled = k * width, min(width, used - k * width)
                group = Group(spins[k], best[k], lowest[k], place_of[at:], saved, numbers)
                store(lanes.energies, 0, load(energies, at, width))
                _prepare(rungs, batch, rounds.seeds[turn], group, lanes)
                _round(sites, rungs, batch, turn, group, lanes, filled)
                store(energies, at, load(lanes.energies, 0, width))
            if rounds.wanted[turn]:
                for walker in range(used):
                    _out_of_lane(
                        spins, width, walker, rounds.snapshots[snapshots, place_of[walker]]
                    )
                snapshots += 1

        for walker in range(used):
            _out_of_lane(spins, width, walker, batch.states[place_of[walker]])
            _out_of_lane(best, width, walker, batch.best[first + walker])
            batch.lowest[first + walker] = lowest[walker // width, walker % width]


@inlined
def _round(
    sites: Sites,
    rungs: Rungs,
    batch: Batch,
    turn: int,
    group: Group,
    lanes: Lanes,
    filled: int,
) -> None:
    """Under a weight that is not canonical, a sweep goes there and back, to be reversible."""
    width = width_of(group.spins)
    judged, lowest = rungs.ceilings.shape[1] > 0, load(group.lowest, 0, width)
    for record in range(batch.trace.shape[2]):
        for _ in range(batch.stride):
            if judged:
                _draw_ceilings(rungs, batch, group, lanes, filled)
            for way in range(1 + judged):
                _sweep(sites.bonds, group.spins, sites.visits[way], lanes, -(-filled // PACK))
            if judged:
                _correct(rungs, batch, group, lanes, filled, sites.unit)
            energies = load(lanes.energies, 0, width)
            lowest = keep_lower(group.spins, energies, group.best, lowest, width)
        for lane in range(filled):
            batch.trace[group.places[lane], turn, record] = lanes.energies[lane]
        if len(sites.members):
            store(group.numbers, 0, _order(sites, group))
            for lane in range(filled):
                batch.order[group.places[lane], turn, record] = group.numbers[lane]
    store(group.lowest, 0, lowest)
    for lane in range(filled):
        batch.flips[group.places[lane]] += lanes.flips[lane]


def _sweep(bonds: Graph | Tally, spins: Any, visits: Integers, lanes: Lanes, packs: int) -> None:
    """The sweep that suits the bonds. numba chooses it as it compiles."""


@overload(_sweep, strict=False)
def _choose_sweep(bonds: Any, spins: Any, visits: Any, lanes: Any, packs: Any) -> Any:
    sweep = sweep_bytes if bonds.instance_class is Tally else sweep_reals
    return lambda bonds, spins, visits, lanes, packs: sweep(bonds, spins, visits, lanes, packs)


@inlined
def keep_lower(spins: Any, energy: Any, best: Any, lowest: Any, lanes: int) -> Any:
    lower = energy < lowest
    if to_bits(lower):
        for at in range(0, len(best), lanes):
            spin = convert(load(spins, at, lanes), best.dtype)
            store(best, at, where(lower, spin, load(best, at, lanes)))
    return where(lower, energy, lowest)


@inlined
def _draw_ceilings(rungs: Rungs, batch: Batch, group: Group, lanes: Lanes, filled: int) -> None:
    width = width_of(group.spins)
    for lane in range(filled):
        ceilings, stream = rungs.ceilings[batch.rungs[group.places[lane]]], lanes.streams[:, lane]
        lanes.ceilings[lane] = draw_ceiling(ceilings, lanes.energies[lane], stream)
    store(group.numbers, 0, load(lanes.energies, 0, width))
    store(group.numbers, width, load(lanes.flips, 0, width))
    for at in range(0, len(group.spins), width):
        store(group.saved, at, load(group.spins, at, width))


@inlined
def _correct(
    rungs: Rungs, batch: Batch, group: Group, lanes: Lanes, filled: int, unit: float
) -> None:
    """Undo the sweep of each walker that the Metropolis rule refuses."""
    width = width_of(group.spins)
    for lane in range(filled):
        rung, before = batch.rungs[group.places[lane]], group.numbers[lane]
        beta, ceilings = rungs.betas[rung], rungs.ceilings[rung]
        log_ratio = misfit(rungs.weights, rung, beta, ceilings, lanes.energies[lane], unit)
        log_ratio -= misfit(rungs.weights, rung, beta, ceilings, before, unit)
        group.numbers[lane] = kept = accepts(lanes.streams[:, lane], log_ratio)
        if not kept:
            lanes.energies[lane], lanes.flips[lane] = before, group.numbers[width + lane]
    undone = load(group.numbers, 0, width) == 0.0
    if to_bits(undone):
        for at in range(0, len(group.spins), width):
            old, new = load(group.saved, at, width), load(group.spins, at, width)
            store(group.spins, at, where(undone, old, new))


@inlined
def _swap(
    rungs: Rungs,
    batch: Batch,
    rounds: Rounds,
    turn: int,
    energies: Floats,
    unit: float,
    place_of: Integers,
    walker_at: Integers,
) -> None:
    for lower in range(len(walker_at) - rounds.copies):
        upper, rung = lower + rounds.copies, batch.rungs[lower]
        if rung % 2 == (rounds.first + turn) % 2:
            one, other = walker_at[lower], walker_at[upper]
            here, there = energies[one] * unit, energies[other] * unit
            if log_swap_ratio(rungs.weights, rung, here, there) > rounds.thresholds[turn, lower]:
                rounds.swapped[turn, lower] = True
                walker_at[lower], walker_at[upper] = other, one
                place_of[one], place_of[other] = upper, lower


@inlined
def _prepare(rungs: Rungs, batch: Batch, seeds: Integers, group: Group, lanes: Lanes) -> None:
    """Give each lane the ensemble of its place, and streams from that place's seed."""
    width = width_of(group.spins)
    for lane in range(width):
        rung, seed = batch.rungs[group.places[lane]], seeds[group.places[lane]]
        lanes.betas[lane], lanes.ceilings[lane], lanes.flips[lane] = rungs.betas[rung], np.inf, 0
        for level in range(rungs.chances.shape[1]):
            lanes.chances[level * width + lane] = rungs.chances[rung, level]
        for word in range(3):
            lanes.streams[word, lane] = seed
        lanes.streams[3, lane] = 1
    streams = four_vectors(lanes.streams, width)
    for _ in range(12):
        streams = next_random(streams)[1]
    for word in range(4):
        words, streams = next_random(streams)
        store(group.numbers, 0, view(words, np.float64))
        for pack in range(width // PACK):
            bits = view(load(group.numbers, pack * PACK, PACK), np.uint64)
            store(lanes.short_streams[pack], word * PACK, convert(bits, np.uint32))
    for word in range(4):
        store(lanes.streams, word * width, streams[word])


@inlined
def _order(sites: Sites, group: Group) -> Any:
    width = width_of(group.spins)
    for sublattice in range(len(sites.edges) - 1):
        total = repeat(np.int32(0), width)
        members = sites.members[sites.edges[sublattice] : sites.edges[sublattice + 1]]
        for first in range(0, len(members), 127):  # so many add up within a byte
            part = load(group.spins, 0, width) * 0
            for site in members[first : first + 127]:
                part += load(group.spins, site * width, width)
            total += convert(part, np.int32)
        store(group.numbers, sublattice * width, convert(total, np.float64))
    return square_root(squared_order(sites.order, group.numbers, width))


@inlined
def _into_lane(state: Integers, spins: Any, lane: int) -> None:
    for site in range(len(state)):
        spins[np.uint64(site * width_of(spins) + lane)] = state[site]


@inlined
def _out_of_lane(spins: Any, width: int, walker: int, state: Integers) -> None:
    group, lane = spins[walker // width], walker % width
    for site in range(len(state)):
        state[site] = group[np.uint64(site * width + lane)]


@inlined
def _turn_over(spins: Any, size: int) -> None:
    """Fills in what a `Tally` has after the spins."""
    turned, width = len(spins) // 2, width_of(spins)
    if turned > size * width:
        for lane in range(width):
            spins[size * width + lane], spins[(size + 1) * width + lane] = 1, 0
        for at in range(0, turned, width):
            store(spins, turned + at, load(spins, at, width) * -1)


@compiled()
def _new_lanes(levels: int, width: int) -> Lanes:
    numbers = np.empty((4, width))
    return Lanes(
        streams=np.empty((4, width), np.uint64),
        short_streams=np.empty((width // PACK, 4, PACK), np.uint32),
        energies=numbers[0],
        ceilings=numbers[1],
        betas=numbers[2],
        chances=np.empty(levels * width),
        flips=numbers[3],
        thresholds=np.empty(levels * width, np.int32),
        rests=np.empty(levels * width),
        limits=np.zeros(STRETCH * width, np.int8),
        allowances=np.empty(STRETCH * PACK, np.float32),
    )
