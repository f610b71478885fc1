"""Random numbers for compiled kernels: a stream is an explicit SFC64 state of four words."""

from typing import Any

import numpy as np

from ..arrays import Integers
from .compilation import compiled


@compiled()
def new_stream(seed: int) -> Integers:
    """Seeded as SFC64's author does it: twelve draws are thrown away to mix the seed."""
    stream = np.empty(4, np.uint64)
    stream[0] = stream[1] = stream[2] = seed
    stream[3] = 1
    for _ in range(12):
        random_word(stream)
    return stream


@compiled(_nrt=False)
def random_word(stream: Integers) -> Any:
    """64 random bits."""
    a, b, c, counter = stream[0], stream[1], stream[2], stream[3]
    word = a + b + counter
    stream[0] = b ^ (b >> np.uint64(11))
    stream[1] = c + (c << np.uint64(3))
    stream[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + word
    stream[3] = counter + np.uint64(1)
    return word


@compiled(_nrt=False)
def uniform(stream: Integers) -> float:
    """A number in [0, 1)."""
    return np.int64(random_word(stream) >> np.uint64(11)) * 2.0**-53


@compiled(_nrt=False)
def below(stream: Integers, count: int) -> int:
    """A whole number from 0 to count − 1."""
    return int(uniform(stream) * count)


@compiled(_nrt=False)
def accepts(stream: Integers, log_ratio: float) -> bool:
    """The Metropolis rule: true with probability min(1, exp(log_ratio))."""
    if log_ratio >= 0:
        return True
    u = uniform(stream)
    if u < 1 + log_ratio:  # 1 + x ≤ exp(x) ≤ 1 / (1 − x + x²/2) mostly spares the exponential
        return True
    return u * (1 - log_ratio + 0.5 * log_ratio**2) < 1 and u < np.exp(log_ratio)
