"""A walker's stream with a few methods of NumPy's `Generator`, for a user's compiled code.

numba can pass NumPy's own, but a Metropolis step then takes three times as long.
"""

import inspect
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic, overload, overload_method

from ..arrays import Integers
from .compilation import inlined
from .streams import below, normal_pair, uniform

METHODS = "random, integers, uniform, normal and standard_normal"


class Generator(NamedTuple):
    stream: Integers


def method_of(kind: type, name: str) -> Any:
    """A decorator that makes a function a method of this named tuple, within compiled code."""

    def decorate(function: Any) -> Any:
        def choose(self: Any, *arguments: Any, **keywords: Any) -> Any:
            return function if self.instance_class is kind else None

        choose.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
        overload_method(types.BaseNamedTuple, name, jit_options={"forceinline": True})(choose)
        return function

    return decorate


@intrinsic
def borrowed(_: Any, array: Any) -> Any:
    """The same array, which is not counted as a reference whenever it is passed on."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = context.make_array(array)(context, builder, values[0])
        parts.meminfo = parts.meminfo.type(None)
        return parts._getvalue()

    return array(array), build


@method_of(Generator, "random")
def _random(self: Any, size: Any = None) -> Any:
    return _drawn(_uniform, self.stream, 0.0, 1.0, size)


@method_of(Generator, "uniform")
def _uniforms(self: Any, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
    return _drawn(_uniform, self.stream, low, high, size)


@method_of(Generator, "normal")
def _normals(self: Any, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
    return _drawn(_normal, self.stream, loc, scale, size)


@method_of(Generator, "standard_normal")
def _standard_normals(self: Any, size: Any = None) -> Any:
    return _drawn(_normal, self.stream, 0.0, 1.0, size)


@method_of(Generator, "integers")
def _integers(self: Any, low: Any, high: Any = None, size: Any = None) -> Any:
    if high is None:
        return _drawn(_integer, self.stream, 0, np.int64(low), size)
    return _drawn(_integer, self.stream, np.int64(low), np.int64(high), size)


@inlined
def _uniform(stream: Integers, low: float, high: float) -> float:
    return float(low + (high - low) * uniform(stream))


@inlined
def _normal(stream: Integers, mean: float, width: float) -> float:
    return float(mean + width * normal_pair(stream)[0])


@inlined
def _integer(stream: Integers, low: int, high: int) -> int:
    if high <= low:
        raise ValueError("rng.integers(low, high) needs low < high")
    return low + below(stream, high - low)


def _drawn(draw: Any, stream: Integers, first: Any, second: Any, size: Any) -> Any:
    """One number, or an array of this size."""


@overload(_drawn, jit_options={"forceinline": True}, strict=False)
def _choose_drawn(draw: Any, stream: Any, first: Any, second: Any, size: Any) -> Any:
    def one(draw: Any, stream: Any, first: Any, second: Any, size: Any) -> Any:
        return draw(stream, first, second)

    kind = np.int64 if draw.dispatcher is _integer else np.float64

    def several(draw: Any, stream: Any, first: Any, second: Any, size: Any) -> Any:
        numbers = np.empty(size, kind)
        for index in range(numbers.size):
            numbers.flat[index] = draw(stream, first, second)
        return numbers

    return one if size is None or isinstance(size, types.NoneType | types.Omitted) else several
