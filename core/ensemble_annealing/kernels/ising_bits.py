"""The tuned Ising kernel: lazy checkerboard Metropolis on 512 spins at a time.

Site i, counted row by row, is bit i of one long string, so that a shift lines up all sites with
their neighbours. The string has zeros on both sides, as many as it has sites.
"""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from .checkerboard import SPARSE, CheckerboardKernel, choose, colourings, corrected
from .compilation import compiled, inlined
from .levels import Batch, Levels
from .single_site import Spins
from .streams import fill_random, new_stream, next_random
from .vectors import count_bits, from_bits, funnel, load, repeat, store, to_bits, total, where

LANES = 8  # words in a vector
DIGITS = 64  # binary digits of a probability


class Layout(NamedTuple):
    sites: int
    columns: int
    margin: int  # words of zeros before the string
    first_column: Integers
    last_column: Integers
    colours: Integers  # (variants, 2, words)


class Scratch(NamedTuple):
    """Rows of words, one bit for each site, except where noted."""

    bits: Integers  # the string within its margins; 1 is up
    may_stay_level: Integers  # sites that flip unless the energy would go uphill
    may_rise_one: Integers
    may_rise_two: Integers
    flips: Integers
    rises: Integers  # for each word, the change of level that its flips make


class IsingKernel(CheckerboardKernel):
    def __init__(self, shape: tuple[int, int], levels: Levels, spins: Spins) -> None:
        sites, columns = shape[0] * shape[1], shape[1]
        column = np.broadcast_to(np.arange(columns), shape)
        first, last = _as_words(column == 0), _as_words(column == columns - 1)
        layout = Layout(
            sites, columns, len(first) + LANES, first, last, _as_words(colourings(shape))
        )
        super().__init__(levels, spins, _chains, layout)
        self.sweep_cost = 0.2e-9 * max(sites, 64 * LANES)


def _as_words(masks: Any) -> Integers:
    octets = np.packbits(masks.reshape(*masks.shape[:-2], -1), axis=-1, bitorder="little")
    padding = [(0, 0)] * (octets.ndim - 1) + [(0, -octets.shape[-1] % (8 * LANES))]
    return np.pad(octets, padding).view(np.uint64)


@compiled()
def _chains(batch: Batch, layout: Layout) -> None:
    words, margin = len(layout.first_column), layout.margin
    rows = np.zeros(
        8 * words + 2 * margin + 4 * LANES + 2 * DIGITS * batch.slopes.shape[1], np.uint64
    )
    bits, rows = rows[: words + 2 * margin], rows[words + 2 * margin :]
    scratch = Scratch(
        bits, rows, rows[words:], rows[2 * words :], rows[3 * words :], rows[4 * words :]
    )
    best, lanes, digits = (
        rows[5 * words :],
        rows[6 * words :][: 4 * LANES],
        rows[6 * words + 4 * LANES :],
    )
    for walker in range(len(batch.states)):
        stream, slopes = new_stream(batch.seeds[walker]), batch.slopes[walker]
        fill_random(stream, lanes)
        random = (
            load(lanes, 0, LANES),
            load(lanes, LANES, LANES),
            load(lanes, 2 * LANES, LANES),
            load(lanes, 3 * LANES, LANES),
        )
        for proposal in range(len(slopes)):
            _write_digits(abs(slopes[proposal]), digits[2 * DIGITS * proposal :])
        _pack(batch.states[walker].reshape(-1), bits[margin:])
        level, lowest, changed = batch.start[walker], np.inf, 0
        for record in range(batch.trace.shape[1]):
            for _ in range(batch.stride):
                proposal = choose(stream, len(slopes))
                slope, whole = slopes[proposal], proposal < batch.whole
                random = _draw(
                    scratch,
                    words,
                    slope,
                    digits[2 * DIGITS * proposal :],
                    proposal == SPARSE,
                    random,
                )
                variant = choose(stream, len(layout.colours))
                for colour in range(2):
                    rise = _propose(scratch, layout, layout.colours[variant, colour], slope < 0)
                    if not whole:
                        rise = _judge_words(scratch, words, stream, batch.log_q, slope, level)
                    elif not corrected(stream, batch.log_q, slope, level, rise):
                        continue
                    level += rise
                    changed += _flip(scratch, words, margin)
            batch.trace[walker, record] = level
            if level < lowest:
                lowest = level
                for word in range(0, words, LANES):
                    store(best, word, load(bits, margin + word, LANES))
        batch.changed[walker] = changed
        _unpack(bits[margin:], batch.states[walker].reshape(-1))
        _unpack(best, batch.best[walker].reshape(-1))


@inlined
def _write_digits(slope: float, digits: Integers) -> None:
    """The binary digits of exp(−slope) and exp(−2 slope) in turn, each as a word of 0s or 1s."""
    for rise in range(1, 3):
        scaled = np.uint64(min(np.exp(-slope * rise), 1 - 2.0**-53) * 2.0**64)
        for place in range(DIGITS):
            digits[2 * place + rise - 1] = np.int64(scaled << np.uint64(place)) >> 63


@inlined
def _draw(
    scratch: Scratch, words: int, slope: float, digits: Integers, sparse: bool, random: Any
) -> Any:
    """Give each site a uniform number, digit by digit, until it is known how far it may rise."""
    # A site rests with probability 2^−rests. If none did, the chain would cycle at β = 0.
    rests = 1 + (abs(slope) > 0.3) + (abs(slope) > 0.8) + (abs(slope) > 1.3)
    nothing = repeat(np.uint64(0), LANES)
    for word in range(0, words, LANES):
        awake = nothing
        for _ in range(rests):
            bits, random = next_random(random)
            awake |= bits
        if sparse:
            awake = (nothing + 1) << (awake & 63)
        below_one = below_two = nothing
        tied_one = tied_two = awake
        place = 0
        while place < 12 or (place < DIGITS and to_bits((tied_one | tied_two) != 0)):
            for _ in range(4):
                bits, random = next_random(random)
                one, two = digits[np.uint64(2 * place)], digits[np.uint64(2 * place + 1)]
                below_one |= tied_one & ~bits & one
                below_two |= tied_two & ~bits & two
                tied_one &= ~(bits ^ one)
                tied_two &= ~(bits ^ two)
                place += 1
        store(scratch.may_stay_level, word, awake)
        store(scratch.may_rise_one, word, below_one)
        store(scratch.may_rise_two, word, below_two)
    return random


@inlined
def _propose(scratch: Scratch, layout: Layout, colour: Integers, heating: bool) -> int:
    """Find the flips of one colour, and return the change of level if all of them are made."""
    sites, columns = layout.sites, layout.columns
    rises = repeat(np.uint64(0), LANES)
    for word in range(0, len(colour), LANES):
        bits, at = scratch.bits, layout.margin + word
        first, last = load(layout.first_column, word, LANES), load(layout.last_column, word, LANES)
        left = (_ahead(bits, at, -1) & ~first) | (_ahead(bits, at, columns - 1) & first)
        right = (_ahead(bits, at, 1) & ~last) | (_ahead(bits, at, 1 - columns) & last)
        up = _ahead(bits, at, -columns) | _ahead(bits, at, sites - columns)
        down = _ahead(bits, at, columns) | _ahead(bits, at, columns - sites)
        # With b bonds broken a flip goes 2 − b levels uphill. Below β = 0, uphill is downwards.
        own = load(bits, at, LANES) ^ -np.int64(heating)
        ones, twos, fours = _add_four(own ^ left, own ^ right, own ^ up, own ^ down)
        flips = load(colour, word, LANES) & (
            load(scratch.may_rise_two, word, LANES)
            | (load(scratch.may_rise_one, word, LANES) & ones)
            | (load(scratch.may_stay_level, word, LANES) & (twos | fours))
        )
        uphill = (count_bits(flips & ~twos) << 1) - count_bits(flips & ones)
        uphill -= count_bits(flips & fours) << 2
        rise = ~uphill + 1 if heating else uphill
        store(scratch.flips, word, flips)
        store(scratch.rises, word, rise)
        rises += rise
    return total(rises)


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
        rise = np.int64(scratch.rises[word])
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
def _pack(spins: Integers, bits: Integers) -> None:
    full = len(spins) >> 6
    for word in range(full):
        bits[word] = to_bits(load(spins, 64 * word, 64) == 1)
    bits[full] = 0
    for site in range(64 * full, len(spins)):
        bits[full] |= np.uint64(spins[site] == 1) << np.uint64(site & 63)


@inlined
def _unpack(bits: Integers, spins: Integers) -> None:
    full = len(spins) >> 6
    for word in range(full):
        store(spins, 64 * word, where(from_bits(bits[word]), repeat(np.int8(1), 64), -1))
    for site in range(64 * full, len(spins)):
        spins[site] = 1 if bits[full] >> np.uint64(site & 63) & np.uint64(1) else -1
