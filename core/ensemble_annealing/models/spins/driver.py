"""The compiled chains of all spin models: rounds of swaps between rungs, sweeps and records.

Annealing is one round with no swaps. Walkers keep their lanes. Where two swap rungs, it is their
ensembles that change lanes. Energies are in the terms' unit.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import literal_unroll

from ...arrays import Floats, Integers, State, States
from ...compiled.compilation import call_kernel, compiled, inlined, method
from ...compiled.streams import seed_lanes, uniform
from ...compiled.vectors import convert, load, store, to_bits, where
from ...compiled.weights import mark_swaps
from ..kernel import Rounds
from .order import Order
from .rungs import Rungs
from .sweep import Lanes, Sweep, lanes_of, walker_in
from .terms.terms import Terms

put, get = method("put", inline=False), method("get", inline=False)
start, sweep = method("start"), method("sweep")
order_of, count_flips, make = map(method, ["order", "count_flips", "move"])


class Batch(NamedTuple):
    """The walkers of one call, which `chains` works on in place. Arrays go by place."""

    states: States
    energies: Floats
    rung: Integers
    stride: int
    wolff: int  # the address of `turn_clusters`, or 0 if no rung has clusters
    trace: Floats  # out: (places, rounds, records) energies
    orders: Floats  # out: a stack of the same for none, one or both of the orders
    control: Floats  # out: like the trace, unless it is empty
    flips: Integers  # out: likewise
    best: States  # out: each walker's lowest state after a sweep
    lowest: Floats  # out: its energy
    changed: Floats  # out


class Groups(NamedTuple):
    """Room for as many groups of lanes as must be laid out at once."""

    spins: Any
    best: Any
    numbers: Floats  # six rows
    indices: Integers  # two rows
    streams: Integers  # (4, lanes)
    room: Any  # the sweep's own


@compiled(_nrt=False, no_cfunc_wrapper=True)
def chains(
    fast: Sweep,
    moves: tuple[Any, ...] | None,
    terms: Terms,
    orders: tuple[Order, Order],
    rungs: Rungs,
    batch: Batch,
    rounds: Rounds,
    groups: Groups,
) -> None:
    width = lanes_of(fast)
    together, energies, lowest = len(groups.spins) * width, groups.numbers[0], groups.numbers[1]
    betas, changed, sums = groups.numbers[2], groups.numbers[3], groups.numbers[4]
    place_of, rung = groups.indices[0], groups.indices[1]
    for first in range(0, len(batch.states), together):
        states, snapshots = batch.states[first : first + together], 0
        for walker in range(together):  # spare lanes take the last walker's ensemble
            place_of[walker] = first + min(walker, len(states) - 1)
            energies[walker] = batch.energies[place_of[walker]]
            lowest[walker] = np.inf if walker < len(states) else -np.inf
        _put_all(fast, terms, groups.spins, states)

        for turn in range(len(rounds.seeds)):
            if len(rounds.thresholds):
                _swap(rungs, batch, rounds, turn, energies, place_of)
            for at in range(0, together, width):
                spins, best = groups.spins[at // width], groups.best[at // width]
                filled, places = min(width, len(states) - at), place_of[at:]
                own = groups.streams, betas, energies[at:], changed, groups.numbers[5], rung
                lanes = Lanes(filled, *own, rungs, groups.room)
                _start(fast, batch, rounds.seeds[turn], lanes, places)
                for record in range(batch.trace.shape[2]):
                    for _ in range(batch.stride):
                        if batch.wolff:
                            _clusters(fast, batch.wolff, terms, spins, lanes, states[at:])
                        sweep(fast, terms, spins, lanes)
                        _plain_moves(fast, moves, terms, spins, lanes, states[at:])
                        _keep_lowest(spins, lanes.energies, best, lowest[at:], width)
                    _record(fast, orders, spins, lanes, sums, batch, places, (turn, record))
                for lane in range(filled):
                    batch.changed[places[lane]] += changed[lane]
            for walker in range(len(states) if rounds.wanted[turn] else 0):
                snapshot = rounds.snapshots[snapshots, place_of[walker]]
                _get_one(fast, groups.spins, walker, snapshot)
            snapshots += rounds.wanted[turn]

        for walker in range(len(states)):
            _get_one(fast, groups.spins, walker, batch.states[place_of[walker]])
            _get_one(fast, groups.best, walker, batch.best[first + walker])
            batch.lowest[first + walker] = lowest[walker]


@inlined
def _put_all(fast: Sweep, terms: Terms, groups: Any, states: States) -> None:
    for group in range(len(groups)):
        own = states[group * lanes_of(fast) : (group + 1) * lanes_of(fast)]
        put(fast, terms, groups[group], own, np.int64(0))


@inlined
def _get_one(fast: Sweep, groups: Any, walker: int, state: State) -> None:
    get(fast, groups[walker // lanes_of(fast)], walker % lanes_of(fast), state)


@inlined
def _swap(
    rungs: Rungs, batch: Batch, rounds: Rounds, turn: int, energies: Floats, place_of: Integers
) -> None:
    for walker in range(len(batch.energies)):
        batch.energies[place_of[walker]] = energies[walker] * rungs.unit
    mark_swaps(rungs.weights, rounds, turn, batch.energies)
    for walker in range(len(batch.energies)):
        place, below = place_of[walker], place_of[walker] - rounds.copies
        up, down = rounds.swapped[turn, place], below >= 0 and rounds.swapped[turn, below]
        place_of[walker] += rounds.copies * (int(up) - int(down))


@inlined
def _start(fast: Sweep, batch: Batch, seeds: Integers, lanes: Lanes, places: Integers) -> None:
    """Give each lane the ensemble and the seed of its place."""
    for lane in range(lanes_of(fast)):
        lanes.rung[lane] = rung = batch.rung[places[lane]]
        lanes.betas[lane], lanes.changed[lane] = lanes.rungs.betas[rung], 0.0
        lanes.streams[0, lane] = seeds[places[lane]]
    seed_lanes(lanes.streams, lanes_of(fast))
    start(fast, lanes)


@inlined
def _clusters(
    fast: Sweep, wolff: int, terms: Terms, spins: Any, lanes: Lanes, states: States
) -> None:
    clusters, streams = lanes.rungs.clusters, lanes.streams
    for lane in range(lanes.filled):
        share, count = clusters[lanes.rung[lane], 0], int(clusters[lanes.rung[lane], 1])
        if share and uniform(streams[:, lane]) < share:
            get(fast, spins, lane, states[lane])
            tally = lanes.control  # as room, which the sweep then overwrites
            given = terms, states[lane], streams, lane, lanes.betas[lane], count, tally
            lanes.energies[lane] += call_kernel(wolff, given)
            put(fast, terms, spins, states[lane : lane + 1], lane)


@inlined
def _plain_moves(
    fast: Sweep, moves: Any, terms: Terms, spins: Any, lanes: Lanes, states: States
) -> None:
    """Each takes its walker out of the lanes, into one of `states`, and puts it back."""
    if moves is not None:
        for move in literal_unroll(moves):
            for lane in range(lanes.filled):
                walker = walker_in(lanes, lane)
                if uniform(walker.stream) < move.share:
                    get(fast, spins, lane, states[lane])
                    make(move, terms, states[lane], walker)
                    put(fast, terms, spins, states[lane : lane + 1], lane)


@inlined
def _keep_lowest(spins: Any, energies: Floats, best: Any, lowest: Floats, width: int) -> None:
    lower = load(energies, 0, width) < load(lowest, 0, width)
    if not to_bits(lower):
        return
    store(lowest, 0, where(lower, load(energies, 0, width), load(lowest, 0, width)))
    if width == 1:
        for at in range(len(best)):
            best[at] = spins[at]
    else:
        for at in range(0, len(best), width):
            spin = convert(load(spins, at, width), best.dtype)
            store(best, at, where(lower, spin, load(best, at, width)))


@inlined
def _record(
    fast: Sweep,
    orders: tuple[Order, Order],
    spins: Any,
    lanes: Lanes,
    sums: Floats,
    batch: Batch,
    places: Integers,
    time: tuple[int, int],
) -> None:
    for lane in range(lanes.filled):
        batch.trace[places[lane], time[0], time[1]] = lanes.energies[lane] * lanes.rungs.unit
        if len(batch.control):
            batch.control[places[lane], time[0], time[1]] = lanes.control[lane]
    for k in range(len(batch.orders)):
        store(sums, 0, order_of(fast, orders[k], spins, sums))
        for lane in range(lanes.filled):
            batch.orders[k, places[lane], time[0], time[1]] = sums[lane]
    if len(batch.flips):
        count_flips(fast, spins, batch.flips[places[0], time[0], time[1]])
