"""The tuned Ising kernel: lazy checkerboard Metropolis on 512 spins at a time.

Site i, counted row by row, is bit i of one long string, so that a shift lines up all sites with
their neighbours. The string has zeros on both sides, as many as it has sites.
"""

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Integers, State
from ...compiled.compilation import compiled, inlined
from ...compiled.streams import lane_streams, new_stream, next_random
from ...compiled.vectors import (
    count_bits,
    from_bits,
    funnel,
    load,
    repeat,
    store,
    to_bits,
    total,
    where,
)
from .checkerboard import SPARSE, CheckerboardKernel, choose, colourings, corrected
from .clusters import redraw_clusters
from .levels import Batch, Levels
from .single_site import Spins

LANES = 8  # words in a vector
DIGITS = 60  # binary digits of a probability
# Clusters pay only where domains are some 30 sites wide, and then as half of the work.
CLUSTER_BETAS, CLUSTER_SIDE, SWEEPS_PER_CLUSTER_MOVE = (0.431, 0.447), 80, 50


class Layout(NamedTuple):
    sites: int
    columns: int
    margin: int  # words of zeros before the string
    first_column: Integers
    last_column: Integers
    inside: Integers  # the bits that are sites
    colours: Integers  # (variants, 2, words)
    cluster_betas: tuple[float, float] | None  # between which there are cluster moves too


class Scratch(NamedTuple):
    bits: Integers  # the string within its margins; 1 is up
    best: Integers  # the lowest string so far
    willing: Integers  # (3, words): the sites that would flip if it took them 0, 1 or 2 levels up
    flips: Integers
    rises: Integers  # for each word, the change of level that its flips make
    digits: Integers  # (proposals, DIGITS, 3): the chances of being willing
    seeds: Integers


class IsingKernel(CheckerboardKernel):
    counts_flips = True

    def __init__(self, shape: tuple[int, int], levels: Levels, spins: Spins) -> None:
        sites, columns = shape[0] * shape[1], shape[1]
        column = np.broadcast_to(np.arange(columns), shape)
        first, last = _as_words(column == 0), _as_words(column == columns - 1)
        inside, colours = _as_words(column >= 0), _as_words(colourings(shape))
        betas = CLUSTER_BETAS if min(shape) >= CLUSTER_SIDE else None
        layout = Layout(sites, columns, len(first) + LANES, first, last, inside, colours, betas)
        super().__init__(shape, levels, spins, _chains, layout)
        self.sweep_cost = 0.2e-9 * max(sites, 64 * LANES)


def _as_words(masks: Any) -> Integers:
    octets = np.packbits(masks.reshape(*masks.shape[:-2], -1), axis=-1, bitorder="little")
    padding = [(0, 0)] * (octets.ndim - 1) + [(0, -octets.shape[-1] % (8 * LANES))]
    return np.pad(octets, padding).view(np.uint64)


@compiled()
def _chains(batch: Batch, layout: Layout) -> None:
    words = len(layout.first_column)
    rows = np.empty((7, max(words, 4 * LANES)), np.uint64)
    bits = np.empty(words + 2 * layout.margin, np.uint64)
    digits = np.empty((batch.slopes.shape[1], DIGITS, 3), np.uint64)
    scratch = Scratch(bits, rows[0], rows[1:4], rows[4], rows[5], digits, rows[6])
    for walker in range(len(batch.states)):
        _chain(batch, walker, layout, scratch, new_stream(batch.seeds[walker]))


@inlined
def _chain(batch: Batch, walker: int, layout: Layout, scratch: Scratch, stream: Integers) -> None:
    slopes, words = batch.slopes[walker], len(layout.first_column)
    for proposal in range(len(slopes)):
        _write_digits(abs(slopes[proposal]), scratch.digits[proposal])
    random = lane_streams(stream, scratch.seeds, LANES)
    _pack(batch.states[walker], scratch.bits, layout.margin)
    level, lowest = batch.start[walker], np.inf
    for record in range(batch.trace.shape[1]):
        for _ in range(batch.stride):
            if _moved_clusters(batch, walker, scratch.bits, layout, layout.cluster_betas, stream):
                level = _level(scratch.bits, layout)
            proposal, variant = choose(stream, len(slopes)), choose(stream, len(layout.colours))
            slope, digits = slopes[proposal], scratch.digits[proposal]
            random = _draw(scratch.willing, words, digits, proposal == SPARSE, random)
            for colour in layout.colours[variant]:
                rise = _propose(scratch, layout, colour, slope < 0)
                if proposal >= batch.whole:
                    rise = _judge_words(scratch, words, stream, batch.log_q, slope, level)
                elif not corrected(stream, batch.log_q, slope, level, rise):
                    continue
                level += rise
                batch.changed[walker] += _flip(scratch, words, layout.margin)
        batch.trace[walker, record] = level
        _count_flips(scratch.bits, layout, batch.flips[walker, record])
        if level < lowest:
            lowest = level
            for word in range(0, words, LANES):
                store(scratch.best, word, load(scratch.bits, layout.margin + word, LANES))
    _unpack(scratch.bits[layout.margin :], batch.states[walker])
    _unpack(scratch.best, batch.best[walker])


@inlined
def _moved_clusters(
    batch: Batch, walker: int, bits: Integers, layout: Layout, betas: Any, stream: Integers
) -> bool:
    if betas is None:  # numba then compiles none of the rest, which halves a first start
        return False
    beta, room = batch.slopes[walker, 0] / 4, batch.states[walker]
    critical = batch.log_q.size == 0 and betas[0] < beta < betas[1]
    if not critical or choose(stream, SWEEPS_PER_CLUSTER_MOVE):
        return False
    _unpack(bits[layout.margin :], room)
    redraw_clusters(room, beta, stream)
    _pack(room, bits, layout.margin)
    return True


@inlined
def _level(bits: Integers, layout: Layout) -> int:
    """Half the broken bonds, each of which is counted from both its ends."""
    broken = repeat(np.uint64(0), LANES)
    for word in range(0, len(layout.inside), LANES):
        inside = load(layout.inside, word, LANES)
        ones, twos, fours = _broken_bonds(bits, layout, word, False)
        broken += count_bits(inside & ones) + (count_bits(inside & twos) << 1)
        broken += count_bits(inside & fours) << 2
    return total(broken) // 4


@inlined
def _write_digits(slope: float, digits: Integers) -> None:
    """The chances of a flip that goes 0, 1 or 2 levels up. Each digit is a word of 0s or of 1s."""
    # Sites must rest now and then, or the chain would cycle. These shares decorrelate fastest.
    chance, fall = min(0.5 + 0.6 * slope, 0.98), np.exp(-slope)
    for rise in range(3):
        scaled = np.int64(chance * 2.0**63)
        for place in range(DIGITS):
            digits[place, rise] = scaled << (place + 1) >> 63
        chance *= fall


@inlined
def _draw(willing: Integers, words: int, digits: Integers, sparse: bool, random: Any) -> Any:
    """Each site tosses coins until its first tails, and takes that digit of each chance.

    Digit k is taken with probability 2^−k, so a 1 comes up with exactly that chance.
    """
    nothing = repeat(np.uint64(0), LANES)
    for word in range(0, words, LANES):
        tossing, none, one, two, place = ~nothing, nothing, nothing, nothing, np.uint64(0)
        if sparse:
            coins, random = next_random(random)
            none = one = two = (nothing + 1) << (coins & 63)
            place = np.uint64(DIGITS)
        while place < DIGITS and (place < 12 or to_bits(tossing != 0)):
            for _ in range(4):
                none ^= tossing & (none ^ digits[place, 0])
                one ^= tossing & (one ^ digits[place, 1])
                two ^= tossing & (two ^ digits[place, 2])
                coins, random = next_random(random)
                tossing &= coins
                place += np.uint64(1)
        store(willing[0], word, none)
        store(willing[1], word, one)
        store(willing[2], word, two)
    return random


@inlined
def _propose(scratch: Scratch, layout: Layout, colour: Integers, heating: bool) -> int:
    """Find the flips of one colour, and return the change of level if all of them are made."""
    rises = repeat(np.uint64(0), LANES)
    for word in range(0, len(colour), LANES):
        # With b bonds broken a flip goes 2 − b levels uphill. Below β = 0, uphill is downwards.
        ones, twos, fours = _broken_bonds(scratch.bits, layout, word, heating)
        flips = load(colour, word, LANES) & (
            (load(scratch.willing[0], word, LANES) & (twos | fours))
            | (load(scratch.willing[1], word, LANES) & ones & ~twos)
            | (load(scratch.willing[2], word, LANES) & ~(ones | twos | fours))
        )
        uphill = (count_bits(flips & ~twos) << 1) - count_bits(flips & ones)
        uphill -= count_bits(flips & fours) << 2
        rise = ~uphill + 1 if heating else uphill
        store(scratch.flips, word, flips)
        store(scratch.rises, word, rise)
        rises += rise
    return total(rises)


@inlined
def _count_flips(bits: Integers, layout: Layout, counts: Integers) -> None:
    """The sites with 4, 3, 1 and 0 broken bonds. Two sums share a word, 32 bits for each."""
    falls = rises = repeat(np.uint64(0), LANES)
    for word in range(0, len(layout.inside), LANES):
        ones, twos, fours = _broken_bonds(bits, layout, word, False)
        inside = load(layout.inside, word, LANES)
        falls += count_bits(inside & fours) + (count_bits(inside & ones & twos) << 32)
        rises += count_bits(inside & ones & ~twos)
        rises += count_bits(inside & ~(ones | twos | fours)) << 32
    for place, pair in enumerate((total(falls), total(rises))):
        counts[2 * place], counts[2 * place + 1] = pair & 0xFFFFFFFF, pair >> 32


@inlined
def _broken_bonds(bits: Integers, layout: Layout, word: int, turned: bool) -> tuple[Any, Any, Any]:
    """The binary digits of their number, at each site of a vector, or if that site were turned."""
    sites, columns, at = layout.sites, layout.columns, layout.margin + word
    first, last = load(layout.first_column, word, LANES), load(layout.last_column, word, LANES)
    left = (_ahead(bits, at, -1) & ~first) | (_ahead(bits, at, columns - 1) & first)
    right = (_ahead(bits, at, 1) & ~last) | (_ahead(bits, at, 1 - columns) & last)
    up = _ahead(bits, at, -columns) | _ahead(bits, at, sites - columns)
    down = _ahead(bits, at, columns) | _ahead(bits, at, columns - sites)
    own = load(bits, at, LANES) ^ -np.int64(turned)
    return _add_four(own ^ left, own ^ right, own ^ up, own ^ down)


@inlined
def _ahead(bits: Integers, word: int, distance: int) -> Any:
    """For each site of a vector, the bit that lies `distance` further along the string."""
    word += distance >> 6
    return funnel(load(bits, word + 1, LANES), load(bits, word, LANES), distance)


@inlined
def _add_four(a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any, Any]:
    """The three binary digits of a + b + c + d, bit by bit."""
    return a ^ b ^ c ^ d, (a & b) ^ (c & d) ^ ((a ^ b) & (c ^ d)), a & b & c & d


@inlined
def _judge_words(
    scratch: Scratch, words: int, stream: Integers, log_q: Floats, slope: float, level: int
) -> int:
    """Keep or drop the flips of each word in turn, and return the change of level."""
    kept = 0
    for word in range(words):
        rise = int(np.int64(scratch.rises[word]))
        if rise == 0 or corrected(stream, log_q, slope, level + kept, rise):
            kept += rise
        else:
            scratch.flips[word] = 0
    return kept


@inlined
def _flip(scratch: Scratch, words: int, margin: int) -> int:
    changed = repeat(np.uint64(0), LANES)
    for word in range(0, words, LANES):
        flips = load(scratch.flips, word, LANES)
        store(scratch.bits, margin + word, load(scratch.bits, margin + word, LANES) ^ flips)
        changed += count_bits(flips)
    return total(changed)


@inlined
def _pack(spins: State, bits: Integers, margin: int) -> None:
    for word in range(len(bits)):
        bits[word] = 0
    full = spins.size >> 6
    for word in range(full):
        bits[margin + word] = to_bits(load(spins, 64 * word, 64) == 1)
    for bit in range(spins.size & 63):
        bits[margin + full] |= np.uint64(spins.flat[64 * full + bit] == 1) << np.uint64(bit)


@inlined
def _unpack(bits: Integers, spins: State) -> None:
    full = spins.size >> 6
    for word in range(full):
        store(spins, 64 * word, where(from_bits(bits[word]), repeat(np.int8(1), 64), -1))
    for bit in range(spins.size & 63):
        spins.flat[64 * full + bit] = 1 if np.int64(bits[full]) >> bit & 1 else -1
