"""Standard normal numbers from a walker's stream, by Marsaglia's polar method."""

import numpy as np

from ..arrays import Floats, Integers
from .compilation import inlined
from .streams import uniform


@inlined
def normal(stream: Integers) -> float:
    return _pair(stream)[0]


@inlined
def fill_normal(stream: Integers, numbers: Floats) -> None:
    for index in range(0, len(numbers), 2):
        numbers[index], numbers[min(index + 1, len(numbers) - 1)] = _pair(stream)


@inlined
def _pair(stream: Integers) -> tuple[float, float]:
    while True:
        x, y = 2 * uniform(stream) - 1, 2 * uniform(stream) - 1
        square = x * x + y * y
        if 0 < square < 1:
            factor = np.sqrt(-2 * np.log(square) / square)
            return x * factor, y * factor
