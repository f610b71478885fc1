"""Metropolis sweeps of spins of ±1 on any graph, with a walker in each lane of a vector.

A flip is taken with the chance offered × min(1, exp(−βΔE)), unless it would pass the walker's
ceiling. Couplings of few values get a sweep on bytes, and any others one in double precision.
"""

from typing import Any, NamedTuple

import numpy as np

from ....arrays import Floats, Integers
from ....compiled.compilation import inlined, method
from ....compiled.streams import four_vectors, next_random, store_streams
from ....compiled.vectors import convert, load, store, to_bits, view, where
from ...kernel import TuningInput
from ..rungs import Rungs, Tuning, accept
from ..sweep import Lanes, Sweep, lanes_of, walker_in
from ..system import System
from ..terms.terms import VALUES, Terms
from .staircase import DROP, draw_ceiling, fit_staircase, stairs_below

PACK = 16  # lanes whose random numbers are drawn together
STRETCH = 240  # sites whose random numbers are drawn together; their flips fit into a byte
flip = method("flip")


class Graph(NamedTuple):
    visits: Integers  # (2, sites): the order of a sweep, and its reverse
    typical_field: float
    tally: Any = None  # for the sweep on bytes

    @classmethod
    def of(cls, terms: Terms, tally: Any = None) -> "Graph":
        # Even sites, then odd: successive ones are then rarely coupled, and overlap in the CPU.
        visits = np.argsort(np.arange(terms.sites) % 2, kind="stable").astype(np.uint32)
        return cls(np.array([visits, visits[::-1]]), terms.typical_field, tally)


class Room(NamedTuple):
    offered: Floats  # on each rung, the share of the sites that are offered a flip
    short_streams: Integers  # (packs, 4, PACK): for a number at every site
    ceilings: Floats  # of each lane
    before: Floats  # (2, lanes): their energies and changes before a sweep that may be undone
    saved: Any  # likewise their spins
    own: Any  # for either kind of sweep


def has_two_values(terms: Terms) -> bool:
    """With the same on-site energy."""
    return terms.kind == VALUES and terms.values.tolist() == [-1, 1] and not terms.on_site_spread


class GraphSweep(Sweep):
    kind = np.int8

    def tune(self, system: System, given: TuningInput) -> Tuning:
        unit = system.terms.unit
        jump = max(self.layout.typical_field, 1.0) * unit
        beta, ceilings = fit_staircase(given.weight, given.sample.energies, unit, jump)
        return Tuning(given.weight, beta, ceilings=ceilings)

    def room(self, terms: Terms, rungs: Rungs) -> Room:
        # If every flip were offered, a sweep at β = 0 would only turn all spins over.
        offered = np.minimum(0.5 + 0.5 * np.abs(rungs.betas) * self.layout.typical_field, 0.95)
        streams = np.empty((self.lanes // PACK, 4, PACK), np.uint32)
        numbers, (length, kind) = np.full((3, self.lanes), np.inf), self.blank(terms)
        saved: np.ndarray = np.empty(0 if rungs.canonical else length, kind)
        return Room(offered, streams, numbers[0], numbers[1:], saved, self.own_room(offered, rungs))

    def own_room(self, offered: Floats, rungs: Rungs) -> Any: ...

    def sweep(self, terms: Terms, spins: Any, lanes: Lanes) -> None:
        """Under a weight that is not canonical, a sweep goes there and back, to be reversible."""
        judged = not lanes.rungs.canonical
        if judged:
            _draw_ceilings(spins, lanes, lanes_of(self))
        for way in range(1 + judged):
            flip(self, terms, spins, self.layout.visits[way], lanes)
        if judged:
            _keep_or_undo(spins, lanes, lanes_of(self))


@inlined
def seed_short_streams(lanes: Lanes, width: int) -> None:
    streams, room = four_vectors(lanes.streams, width), lanes.room
    for word in range(4):
        words, streams = next_random(streams)
        store(room.before, 0, view(words, np.float64))
        for pack in range(width // PACK):
            bits = view(load(room.before, pack * PACK, PACK), np.uint64)
            store(room.short_streams[pack], word * PACK, convert(bits, np.uint32))
    store_streams(lanes.streams, streams, width)


@inlined
def add(totals: Floats, more: Any, width: int) -> None:
    store(totals, 0, load(totals, 0, width) + more)


@inlined
def _draw_ceilings(spins: Any, lanes: Lanes, width: int) -> None:
    room = lanes.room
    for lane in range(lanes.filled):
        ceilings = lanes.rungs.ceilings[lanes.rung[lane]]
        room.ceilings[lane] = draw_ceiling(ceilings, lanes.energies[lane], lanes.streams[:, lane])
    store(room.before[0], 0, load(lanes.energies, 0, width))
    store(room.before[1], 0, load(lanes.changed, 0, width))
    for at in range(0, len(spins), width):
        store(room.saved, at, load(spins, at, width))


@inlined
def _keep_or_undo(spins: Any, lanes: Lanes, width: int) -> None:
    energies, changed = lanes.room.before[0], lanes.room.before[1]
    for lane in range(lanes.filled):
        walker, before, after = walker_in(lanes, lane), energies[lane], lanes.energies[lane]
        ceilings, walker.energy[0] = lanes.rungs.ceilings[walker.rung], before
        stairs = stairs_below(ceilings, after) - stairs_below(ceilings, before)
        kept = accept(walker, after - before, walker.beta * (after - before) + DROP * stairs)
        walker.changed[0] = (changed[lane] + walker.changed[0]) / 2 if kept else changed[lane]
        changed[lane] = 0.0 if kept else -1.0
    undone = load(changed, 0, width) < 0.0
    if to_bits(undone):
        for at in range(0, len(spins), width):
            old, new = load(lanes.room.saved, at, width), load(spins, at, width)
            store(spins, at, where(undone, old, new))
