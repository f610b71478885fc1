"""The tuned Potts kernel: a checkerboard heat bath on 32 spins at a time.

The lattice gets a frame of ghost cells, which copy the opposite edge, and an odd width. Counted
row by row, its even cells are then one colour and its odd cells the other. Each colour is stored
in a half of its own, so the neighbours of a run of sites are four runs in the other half.
"""

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Integers
from ...compiled.compilation import compiled, inlined
from ...compiled.streams import below, lane_streams, new_stream, next_random
from ...compiled.vectors import convert, load, repeat, store, total, view, where
from .checkerboard import SPARSE, CheckerboardKernel, choose, colourings, corrected
from .levels import Batch, Levels
from .single_site import Spins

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


class PottsKernel(CheckerboardKernel):
    def __init__(self, shape: tuple[int, int], levels: Levels, spins: Spins) -> None:
        super().__init__(shape, levels, spins, _chains, _layout(shape, spins.choices))
        self.sweep_cost = 1e-9 * (shape[0] + 2) * (shape[1] + 2)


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
    return Layout(q, width, half, span, places.ravel(), ghosts, awake)


@compiled()
def _chains(batch: Batch, layout: Layout) -> None:
    cells, seeds = np.zeros((2, 2 * layout.half), np.int8), np.empty(4 * WORDS, np.uint64)
    for walker in range(len(batch.states)):
        state, best, now, lowest = batch.states[walker], batch.best[walker], cells[0], cells[1]
        for site, place in enumerate(layout.places):
            now[place] = state.flat[site]
        _chain(batch, walker, layout, now, lowest, new_stream(batch.seeds[walker]), seeds)
        for site, place in enumerate(layout.places):
            state.flat[site], best.flat[site] = now[place], lowest[place]


@inlined
def _chain(
    batch: Batch,
    walker: int,
    layout: Layout,
    cells: Integers,
    best: Integers,
    stream: Integers,
    seeds: Integers,
) -> None:
    slopes, random = batch.slopes[walker], lane_streams(stream, seeds, WORDS)
    level, lowest = batch.start[walker], np.inf
    _refresh(cells, layout.ghosts[0])
    for record in range(batch.trace.shape[1]):
        for _ in range(batch.stride):
            proposal = choose(stream, len(slopes))
            level, changed, random = _sweep(
                cells,
                layout,
                level,
                slopes[proposal],
                proposal == SPARSE,
                batch.log_q,
                stream,
                random,
            )
            batch.changed[walker] += changed
        batch.trace[walker, record] = level
        if level < lowest:
            lowest = level
            for cell in range(len(cells)):
                best[cell] = cells[cell]


@inlined
def _sweep(
    cells: Integers,
    layout: Layout,
    level: int,
    slope: float,
    sparse: bool,
    log_q: Floats,
    stream: Integers,
    random: Any,
) -> tuple[int, int, Any]:
    """Redraw the sites of each colour, and keep or drop each vector of them in turn."""
    awake = layout.awake[choose(stream, len(layout.awake))]
    low = 1 + below(stream, LANES) if sparse else 1
    high = 1 + (low if sparse else LANES)
    boost = repeat(np.float32(np.exp(min(max(slope, -COLDEST), COLDEST))), LANES)
    first, reach, changed = (layout.width + 1) // 2, layout.width // 2, 0
    for colour in range(2):
        _refresh(cells, layout.ghosts[1 - colour])
        for index in range(first, first + layout.span, LANES):
            at, across = colour * layout.half + index, (1 - colour) * layout.half + index + colour
            left, right = load(cells, across - 1, LANES), load(cells, across, LANES)
            up, down = load(cells, across - 1 - reach, LANES), load(cells, across + reach, LANES)
            words, random = next_random(random)
            old, lane = load(cells, at, LANES), load(awake, at, LANES)
            new = _heat_bath(left, right, up, down, layout.q, boost, words)
            new = where((lane >= low) & (lane < high), new, old)
            rises = _matches(old, left, right, up, down) - _matches(new, left, right, up, down)
            rise = total(convert(rises, np.int16))
            if corrected(stream, log_q, slope, level, rise):
                store(cells, at, new)
                level += rise
                changed += total(convert(new != old, np.int8))
    return level, changed, random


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
