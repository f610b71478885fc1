"""Random numbers for compiled kernels: a stream is an explicit SFC64 state of four words."""

from typing import Any

import numpy as np

from ..arrays import Floats, Integers
from .compilation import compiled, inlined
from .vectors import load, repeat, store


@compiled()
def new_stream(seed: int) -> Integers:
    stream = np.empty(4, np.uint64)
    stream[0] = seed
    seed_lanes(stream, 1)
    return stream


@inlined
def next_random(state: Any) -> tuple[Any, Any]:
    """64 random bits and the next state. With four vectors as its state, each lane is a stream."""
    a, b, c, counter = state
    word = a + b + counter
    rotated = (c << np.uint64(24)) | (c >> np.uint64(40))
    mixed = (b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), rotated + word)
    return word, (mixed[0], mixed[1], mixed[2], counter + np.uint64(1))


@inlined
def next_short_random(state: Any) -> tuple[Any, Any]:
    """SFC32: the same for vectors of 32-bit lanes, twice as many of which fit into a register."""
    a, b, c, counter = state
    word = a + b + counter
    return word, (b ^ (b >> 9), c + (c << 3), ((c << 21) | (c >> 11)) + word, counter + 1)


@inlined
def random_word(stream: Integers) -> Any:
    word, state = next_random((stream[0], stream[1], stream[2], stream[3]))
    stream[0], stream[1], stream[2], stream[3] = state
    return word


@inlined
def fill_words(stream: Integers, words: Integers) -> None:
    """With four for each lane, `four_vectors` then makes as many new streams of them."""
    for index in range(len(words)):
        words[index] = random_word(stream)


@inlined
def four_vectors(room: Integers, lanes: int) -> Any:
    a, b = load(room, 0, lanes), load(room, lanes, lanes)
    return a, b, load(room, 2 * lanes, lanes), load(room, 3 * lanes, lanes)


@inlined
def store_streams(room: Integers, state: Any, lanes: int) -> None:
    """For `four_vectors` to load again."""
    for word in range(4):
        store(room, word * lanes, state[word])


@inlined
def seed_lanes(room: Integers, lanes: int) -> None:
    """`new_stream` in each lane, from the seeds at the start of this room."""
    seeds = load(room, 0, lanes)
    state = seeds, seeds, seeds, repeat(np.uint64(1), lanes)
    for _ in range(12):  # these draws only mix the seeds
        state = next_random(state)[1]
    store_streams(room, state, lanes)


@inlined
def uniform(stream: Integers) -> float:
    """A number in [0, 1)."""
    return float(np.int64(random_word(stream) >> np.uint64(11))) * 2.0**-53


@inlined
def below(stream: Integers, count: int) -> int:
    """A whole number from 0 to count − 1."""
    return int(uniform(stream) * count)


@inlined
def accepts(stream: Integers, log_ratio: float) -> bool:
    """The Metropolis rule: true with probability min(1, exp(log_ratio))."""
    u = uniform(stream)
    # For x ≤ 0, 1 + x ≤ exp(x) ≤ 1 / (1 − x + x²/2), which mostly spares the exponential.
    if u < 1 + log_ratio:
        return True
    return u * (1 - log_ratio + 0.5 * log_ratio * log_ratio) < 1 and u < np.exp(log_ratio)


@inlined
def fill_normal(stream: Integers, numbers: Floats) -> None:
    for index in range(0, len(numbers), 2):
        numbers[index], numbers[min(index + 1, len(numbers) - 1)] = normal_pair(stream)


@inlined
def normal_pair(stream: Integers) -> tuple[float, float]:
    """Two standard normal numbers, by Marsaglia's polar method."""
    while True:
        x, y = 2 * uniform(stream) - 1, 2 * uniform(stream) - 1
        square = x * x + y * y
        if 0 < square < 1:
            factor = np.sqrt(-2 * np.log(square) / square)
            return x * factor, y * factor
