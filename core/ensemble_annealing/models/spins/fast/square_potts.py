"""Potts colours on a square lattice: a checkerboard heat bath on 32 spins at a time.

The lattice gets a frame of ghost cells, which copy the opposite edge, and an odd width. Counted
row by row, its even cells are then one colour and its odd cells the other. Each colour is stored
in a half of its own, so the neighbours of a run of sites are four runs in the other half.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from ....arrays import Floats, Integers, State, States
from ....compiled.compilation import inlined
from ....compiled.streams import below, fill_words, four_vectors, next_random, store_streams
from ....compiled.vectors import (
    convert,
    count_bits,
    load,
    repeat,
    store,
    to_bits,
    total,
    view,
    where,
)
from ..order import Order, excess_of_commonest
from ..rungs import Rungs, accept_canonical
from ..sweep import Lanes, walker_in
from ..system import System
from ..terms.terms import COLOURS, Terms
from .checkerboard import SPARSE, CheckerboardSweep, choose, choose_proposal, colourings

LANES = 32  # sites in a vector
WORDS = LANES // 2  # random words for a vector
COLDEST = 20.0  # exp(4β) must fit a float32; exp(−20) is already below what it resolves


class Layout(NamedTuple):
    q: int
    width: int
    half: int  # cells in each half
    span: int  # cells of each half that lie between the upper and the lower ghost row
    places: Integers  # the cell of each site
    ghosts: Integers  # (colour, count, 2): a ghost cell, and the cell of that colour that it copies
    awake: Integers  # (variants, cells): 1 + the lane for sites that are updated, else 0
    is_site: Integers  # −1 at the cells of sites, else 0


class CellSweep(CheckerboardSweep):
    @classmethod
    def of(cls, system: System) -> Self | None:
        if not (shape := system.square) or system.terms.kind != COLOURS:
            return None
        return cls(1e-9 * (shape[0] + 2) * (shape[1] + 2), _layout(shape, len(system.values)))

    def blank(self, terms: Terms) -> tuple[int, type]:
        return 2 * self.layout.half, np.int8

    def room(self, terms: Terms, rungs: Rungs) -> Integers:
        """For the streams."""
        return np.empty(4 * WORDS, np.uint64)

    def put(self, terms: Terms, spins: Integers, states: States, first_lane: int) -> None:
        for site, place in enumerate(self.layout.places):
            spins[place] = states[0, site]
        _refresh(spins, self.layout.ghosts[0])

    def get(self, spins: Integers, lane: int, state: State) -> None:
        for site, place in enumerate(self.layout.places):
            state[site] = spins[place]

    def start(self, lanes: Lanes) -> None:
        fill_words(lanes.streams[:, 0], lanes.room)

    def sweep(self, terms: Terms, spins: Integers, lanes: Lanes) -> None:
        """Redraw the sites of each colour, and keep or drop each vector of them in turn."""
        layout, walker, random = self.layout, walker_in(lanes, 0), four_vectors(lanes.room, WORDS)
        sparse = choose_proposal(walker) == SPARSE
        awake = layout.awake[choose(walker.stream, len(layout.awake))]
        low = 1 + below(walker.stream, LANES) if sparse else 1
        high, beta = (1 + low, 0.0) if sparse else (1 + LANES, walker.beta)
        boost = repeat(np.float32(np.exp(min(max(beta, -COLDEST), COLDEST))), LANES)
        first, reach, changed = (layout.width + 1) // 2, layout.width // 2, 0
        for colour in range(2):
            _refresh(spins, layout.ghosts[1 - colour])
            for index in range(first, first + layout.span, LANES):
                at = colour * layout.half + index
                other = (1 - colour) * layout.half + index + colour
                left, right = load(spins, other - 1, LANES), load(spins, other, LANES)
                up, down = load(spins, other - 1 - reach, LANES), load(spins, other + reach, LANES)
                words, random = next_random(random)
                old, lane = load(spins, at, LANES), load(awake, at, LANES)
                new = _heat_bath(left, right, up, down, layout.q, boost, words)
                new = where((lane >= low) & (lane < high), new, old)
                rises = _matches(old, left, right, up, down) - _matches(new, left, right, up, down)
                if accept_canonical(walker, float(total(convert(rises, np.int16))), beta):
                    store(spins, at, new)
                    changed += total(count_bits(repeat(to_bits(new != old), 1)))
        walker.changed[0] += changed
        store_streams(lanes.room, random, WORDS)

    def order(self, order: Order, spins: Integers, sums: Floats) -> Any:
        end, is_site = len(spins) - LANES, self.layout.is_site
        for colour in range(order.colours):
            sums[colour] = 0.0
            for first in range(0, end, 127 * LANES):  # so many add up within a byte
                count = repeat(np.int8(0), LANES)
                for at in range(first, min(first + 127 * LANES, end), LANES):
                    count -= where(load(spins, at, LANES) == colour, load(is_site, at, LANES), 0)
                sums[colour] += total(convert(count, np.int16))
        return excess_of_commonest(order, sums, 1)


def _layout(shape: tuple[int, int], q: int) -> Layout:
    rows, columns = shape
    width = (columns + 2) | 1
    half = (rows + 2) * width // 2 + 2 * LANES
    framed = width * np.arange(rows + 2)[:, None] + np.arange(columns + 2)
    cells = (framed % 2 * half + framed // 2).astype(np.uint32)
    places = cells[1:-1, 1:-1]
    copied = np.pad(places, 1, mode="wrap")
    pairs = np.stack([cells[cells != copied], copied[cells != copied]], axis=1)
    by_colour = [pairs[pairs[:, 1] // half == colour] for colour in range(2)]
    ghosts = np.stack([np.resize(part, (max(map(len, by_colour)), 2)) for part in by_colour])
    variants = colourings(shape).max(axis=1)
    awake = np.zeros((len(variants), 2 * half), np.int8)
    awake[:, places] = variants * (1 + (places % half - (width + 1) // 2) % LANES).astype(np.int8)
    span = ((rows - 1) * width + columns + 1) // 2
    return Layout(q, width, half, span, places.ravel(), ghosts, awake, -np.sign(awake.max(axis=0)))


@inlined
def _refresh(cells: Integers, ghosts: Integers) -> None:
    for ghost in range(len(ghosts)):
        cells[ghosts[ghost, 0]] = cells[ghosts[ghost, 1]]


@inlined
def _heat_bath(a: Any, b: Any, c: Any, d: Any, q: int, boost: Any, words: Any) -> Any:
    """Draw each spin with the weight boost ^ (how many of its neighbours a, b, c, d have it)."""
    (a, b), (c, d) = _in_order(a, b), _in_order(c, d)
    (a, c), (b, d) = _in_order(a, c), _in_order(b, d)
    b, c = _in_order(b, c)
    new_b, new_c, new_d = a != b, b != c, c != d
    # The first of a run of equal neighbours carries the weight of their spin.
    weight_c = where(new_d, boost, boost * boost)
    weight_b = where(new_c, boost, boost * weight_c)
    weight_a = where(new_b, boost, boost * weight_b)
    distinct = convert(new_b, np.int8) + convert(new_c, np.int8) + convert(new_d, np.int8) + 1
    # Lay the weights end to end: 1 for each spin that no neighbour has, then a, b, c and d.
    end_free = convert(repeat(np.int8(q), LANES) - distinct, np.float32)
    end_a = end_free + weight_a
    end_b = where(new_b, end_a + weight_b, end_a)
    end_c = where(new_c, end_b + weight_c, end_b)
    end_d = where(new_d, end_c + boost, end_c)
    uniform = (convert(view(words, np.int32) >> 1, np.float32) + 0.5) * (2.0**-31 - 2.0**-55)
    point = uniform * end_d
    is_free = point < end_free
    free = convert(convert(where(is_free, point, 0), np.int32), np.int8)
    free = where(free >= a, free + 1, free)
    free = where(new_b & (free >= b), free + 1, free)
    free = where(new_c & (free >= c), free + 1, free)
    free = where(new_d & (free >= d), free + 1, free)
    taken = where(point < end_a, a, where(point < end_b, b, where(point < end_c, c, d)))
    return where(is_free, free, taken)


@inlined
def _in_order(a: Any, b: Any) -> tuple[Any, Any]:
    return where(a < b, a, b), where(a < b, b, a)


@inlined
def _matches(spin: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    first = convert(spin == a, np.int8) + convert(spin == b, np.int8)
    return first + convert(spin == c, np.int8) + convert(spin == d, np.int8)
