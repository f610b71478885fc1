"""Elementary functions of vectors in double precision, each right to about 1e-13."""

import math
from typing import Any

import numpy as np

from .compilation import inlined
from .vectors import add_product, convert, view, where

_ONE = np.uint64(0x3FF << 52)  # the bits of 1.0
_FRACTION = np.uint64(2**52 - 1)
_ROUNDER = 2.0**52 + 1023  # added to a number, it leaves that number's power of two in the low bits

# Taylor series, from the highest power down.
_EXP = tuple(1 / math.factorial(k) for k in range(11, -1, -1))
_ARTANH = tuple(2 / k for k in range(17, 0, -2))
_SIN = tuple((-1) ** (k // 2) / math.factorial(k) for k in range(13, 0, -2))
_COS = tuple((-1) ** (k // 2) / math.factorial(k) for k in range(14, -1, -2))


@inlined
def uniforms(words: Any) -> Any:
    """Numbers in [0, 1): random bits under the exponent of 1.0 make a number in [1, 2)."""
    return view((words >> np.uint64(12)) | _ONE, np.float64) - 1.0


@inlined
def exp(x: Any) -> Any:
    """0 below −700 and at NaN, and exp(700) above 700."""
    x = where(x >= 700.0, 700.0, x)
    rounded = x * (1 / math.log(2)) + _ROUNDER
    rest = x - (rounded - _ROUNDER) * math.log(2)
    power = view(view(rounded, np.uint64) << np.uint64(52), np.float64)
    return where(x >= -700.0, _polynomial(rest, _EXP) * power, 0.0)


@inlined
def log(x: Any) -> Any:
    """Of positive numbers: x = 2^k m with m near 1, and ln m = 2 artanh((m − 1) / (m + 1))."""
    bits = view(x * math.sqrt(2), np.uint64)
    power = view((bits >> np.uint64(52)) | np.uint64(0x433 << 52), np.float64) - _ROUNDER
    near_one = view(view(x, np.uint64) - (bits & ~_FRACTION) + _ONE, np.float64)
    ratio = (near_one - 1.0) / (near_one + 1.0)
    return power * math.log(2) + ratio * _polynomial(ratio * ratio, _ARTANH)


@inlined
def short_log(x: Any) -> Any:
    """`log` in single precision."""
    bits = view(x, np.int32)
    whole = (view(x * math.sqrt(2), np.int32) & 0x7F800000) - 0x3F800000
    near_one = view(bits - whole, np.float32)
    ratio = (near_one - 1.0) / (near_one + 1.0)
    square = ratio * ratio
    series = ((square * (2 / 7) + 2 / 5) * square + 2 / 3) * square + 2.0
    return convert(whole, np.float32) * (math.log(2) / 2**23) + ratio * series


@inlined
def circle(share: Any) -> tuple[Any, Any]:
    """The cosine and sine of 2π (share − 1/2), for shares from 0 to 1."""
    quarter = (share - 0.5) * (math.pi / 2)
    square = quarter * quarter
    cos, sin = _polynomial(square, _COS), quarter * _polynomial(square, _SIN)
    cos, sin = cos * cos - sin * sin, cos * sin * 2.0
    return cos * cos - sin * sin, cos * sin * 2.0


@inlined
def _polynomial(x: Any, coefficients: tuple[float, ...]) -> Any:
    """Even and odd powers are summed apart, so that the processor can overlap them."""
    square, count = x * x, len(coefficients)
    first = add_product(square, coefficients[0], coefficients[2])
    second = add_product(square, coefficients[1], coefficients[3])
    for k in range(4, count - 1, 2):
        first = add_product(first, square, coefficients[k])
        second = add_product(second, square, coefficients[k + 1])
    if count % 2:
        return add_product(second, x, add_product(first, square, coefficients[count - 1]))
    return add_product(first, x, second)
