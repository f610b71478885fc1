"""Ising spins on a square lattice: lazy checkerboard Metropolis on 512 spins at a time.

Site i, counted row by row, is bit i of one long string, so that a shift lines up all sites with
their neighbours. The string has zeros on both sides, as many as it has sites.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from ....arrays import Floats, Integers, State, States, aligned
from ....compiled.compilation import inlined
from ....compiled.streams import fill_words, four_vectors, next_random, store_streams
from ....compiled.vectors import (
    count_bits,
    from_bits,
    funnel,
    load,
    repeat,
    square_root,
    store,
    to_bits,
    total,
    where,
)
from ..order import Order, squared_order
from ..rungs import Rungs, Walker, accept_canonical
from ..sweep import Lanes, walker_in
from ..system import System
from ..terms.terms import Terms
from .checkerboard import SPARSE, CheckerboardSweep, choose, choose_proposal, colourings
from .graph import has_two_values

LANES = 8  # words in a vector
DIGITS = 60  # binary digits of a probability
FEWEST_SITES = 200  # below which too much of a vector is idle, and the sweep on bytes is faster


class Layout(NamedTuple):
    sites: int
    columns: int
    margin: int  # words of zeros before the string
    gap: float  # the rise in energy for two more broken bonds, which make a level
    first_column: Integers
    last_column: Integers
    inside: Integers  # the bits that are sites
    colours: Integers  # (variants, 2, words)
    sublattices: Integers  # (sublattices, words), of the order parameter


class Room(NamedTuple):
    willing: Integers  # (3, words): the sites that would flip if it took them 0, 1 or 2 levels up
    flips: Integers
    rises: Integers  # for each word, the change of level that its flips make
    digits: Integers  # (3, DIGITS): the chances of being willing
    streams: Integers


class BitSweep(CheckerboardSweep):
    @classmethod
    def of(cls, system: System) -> Self | None:
        terms, shape, order = system.terms, system.square, system.order
        worthwhile = system.counts_flips or terms.sites >= FEWEST_SITES
        if not (shape and has_two_values(terms) and worthwhile):
            return None
        column = np.broadcast_to(np.arange(shape[1]), shape)
        masks = column == 0, column == shape[1] - 1, column >= 0, colourings(shape)
        sublattices = order.sublattices == np.arange(order.modes.shape[1])[:, None]
        words = [_as_words(mask) for mask in (*masks, sublattices.reshape(-1, *shape))]
        margin, gap = len(words[0]) + LANES, 4 * terms.couplings[0]
        layout = Layout(terms.sites, shape[1], margin, gap, *words)
        return cls(0.2e-9 * max(terms.sites, 64 * LANES), layout)

    def blank(self, terms: Terms) -> tuple[int, type]:
        return len(self.layout.inside) + 2 * self.layout.margin, np.uint64

    def room(self, terms: Terms, rungs: Rungs) -> Room:
        rows = aligned((6, max(len(self.layout.inside), 4 * LANES)), np.uint64)
        return Room(rows[:3], rows[3], rows[4], np.empty((3, DIGITS), np.uint64), rows[5])

    def put(self, terms: Terms, spins: Integers, states: States, first_lane: int) -> None:
        bits, state, full = spins[self.layout.margin :], states[0], self.layout.sites >> 6
        for word in range(full):
            bits[word] = to_bits(load(state, 64 * word, 64) == 1)
        bits[full] = 0
        for bit in range(len(state) & 63):
            bits[full] |= np.uint64(state[64 * full + bit] == 1) << np.uint64(bit)

    def get(self, spins: Integers, lane: int, state: State) -> None:
        bits, full = spins[self.layout.margin :], len(state) >> 6
        for word in range(full):
            store(state, 64 * word, where(from_bits(bits[word]), repeat(np.int8(1), 64), -1))
        for bit in range(len(state) & 63):
            state[64 * full + bit] = 1 if np.int64(bits[full]) >> bit & 1 else -1

    def start(self, lanes: Lanes) -> None:
        _write_digits(abs(lanes.betas[0] * self.layout.gap), lanes.room.digits)
        fill_words(lanes.streams[:, 0], lanes.room.streams[: 4 * LANES])

    def sweep(self, terms: Terms, spins: Integers, lanes: Lanes) -> None:
        layout, room, walker = self.layout, lanes.room, walker_in(lanes, 0)
        proposal, variant = choose_proposal(walker), choose(walker.stream, len(layout.colours))
        beta, words = 0.0 if proposal == SPARSE else walker.beta, len(layout.inside)
        by_words = proposal >= (SPARSE if walker.rungs.smooth[walker.rung] else 3)
        _draw(room, words, proposal == SPARSE)
        for colour in layout.colours[variant]:
            levels = _propose(spins, room, layout, colour, beta * layout.gap < 0)
            if by_words:
                _judge_words(room, words, walker, beta, layout.gap)
            if by_words or accept_canonical(walker, levels * layout.gap, beta):
                walker.changed[0] += _flip(spins[layout.margin :], room.flips, words)

    def order(self, order: Order, spins: Integers, sums: Floats) -> Any:
        for sublattice, mask in enumerate(self.layout.sublattices):
            up = repeat(np.uint64(0), LANES)
            for word in range(0, len(mask), LANES):
                bits = load(spins, self.layout.margin + word, LANES)
                up += count_bits(bits & load(mask, word, LANES))
            sites = order.edges[sublattice + 1] - order.edges[sublattice]
            sums[sublattice] = 2 * total(up) - sites
        return square_root(squared_order(order, sums, 1))

    def count_flips(self, spins: Integers, counts: Integers) -> None:
        """The sites with 4, 3, 1 and 0 broken bonds. Two sums share a word, 32 bits for each."""
        falls = rises = repeat(np.uint64(0), LANES)
        for word in range(0, len(self.layout.inside), LANES):
            ones, twos, fours = _broken_bonds(spins, self.layout, word, False)
            inside = load(self.layout.inside, word, LANES)
            falls += count_bits(inside & fours) + (count_bits(inside & ones & twos) << 32)
            rises += count_bits(inside & ones & ~twos)
            rises += count_bits(inside & ~(ones | twos | fours)) << 32
        for place, pair in enumerate((total(falls), total(rises))):
            counts[2 * place], counts[2 * place + 1] = pair & 0xFFFFFFFF, pair >> 32


def _as_words(masks: Any) -> Integers:
    flat = masks.reshape(*masks.shape[:-2], np.prod(masks.shape[-2:]))
    octets = np.packbits(flat, axis=-1, bitorder="little")
    words = aligned((*flat.shape[:-1], math.ceil(flat.shape[-1] / 64 / LANES) * LANES), np.uint64)
    words.view(np.uint8)[..., : octets.shape[-1]] = octets
    return words


@inlined
def _write_digits(slope: float, digits: Integers) -> None:
    """The chances of a flip that goes 0, 1 or 2 levels up. Each digit is a word of 0s or of 1s."""
    # Sites must rest now and then, or the chain would cycle. These shares decorrelate fastest.
    chance, fall = min(0.5 + 0.6 * slope, 0.98), np.exp(-slope)
    for rise in range(3):
        scaled = np.int64(chance * 2.0**63)
        for place in range(DIGITS):
            digits[rise, place] = -(scaled >> (62 - place) & 1)
        chance *= fall


@inlined
def _draw(room: Room, words: int, sparse: bool) -> None:
    """Each site tosses coins until its first tails, and takes that digit of each chance.

    Digit k is taken with probability 2^−k, so a 1 comes up with exactly that chance.
    """
    nothing, willing, digits = repeat(np.uint64(0), LANES), room.willing, room.digits
    random = four_vectors(room.streams, LANES)
    for word in range(0, words, LANES):
        tossing, none, one, two, place = ~nothing, nothing, nothing, nothing, np.uint64(0)
        if sparse:
            coins, random = next_random(random)
            none = one = two = (nothing + 1) << (coins & 63)
            place = np.uint64(DIGITS)
        while place < DIGITS and (place < 12 or to_bits(tossing != 0)):
            for _ in range(4):
                none ^= tossing & (none ^ digits[0, place])
                one ^= tossing & (one ^ digits[1, place])
                two ^= tossing & (two ^ digits[2, place])
                coins, random = next_random(random)
                tossing &= coins
                place += np.uint64(1)
        store(willing[0], word, none)
        store(willing[1], word, one)
        store(willing[2], word, two)
    store_streams(room.streams, random, LANES)


@inlined
def _propose(bits: Integers, room: Room, layout: Layout, colour: Integers, heating: bool) -> int:
    """Find the flips of one colour, and return the change of level if all of them are made."""
    rises = repeat(np.uint64(0), LANES)
    for word in range(0, len(colour), LANES):
        # With b bonds broken a flip goes 2 − b levels uphill. Below β = 0, uphill is downwards.
        ones, twos, fours = _broken_bonds(bits, layout, word, heating)
        flips = load(colour, word, LANES) & (
            (load(room.willing[0], word, LANES) & (twos | fours))
            | (load(room.willing[1], word, LANES) & ones & ~twos)
            | (load(room.willing[2], word, LANES) & ~(ones | twos | fours))
        )
        uphill = (count_bits(flips & ~twos) << 1) - count_bits(flips & ones)
        uphill -= count_bits(flips & fours) << 2
        rise = -uphill if heating else uphill
        store(room.flips, word, flips)
        store(room.rises, word, rise)
        rises += rise
    return total(rises)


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
def _judge_words(room: Room, words: int, walker: Walker, beta: float, gap: float) -> None:
    """Keep or drop the flips of each word in turn."""
    for word in range(words):
        levels = np.int64(room.rises[word])
        if levels and not accept_canonical(walker, levels * gap, beta):
            room.flips[word] = 0


@inlined
def _flip(bits: Integers, flips: Integers, words: int) -> int:
    changed = repeat(np.uint64(0), LANES)
    for word in range(0, words, LANES):
        store(bits, word, load(bits, word, LANES) ^ load(flips, word, LANES))
        changed += count_bits(load(flips, word, LANES))
    return total(changed)
