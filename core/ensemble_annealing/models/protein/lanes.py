"""More operations on SIMD vectors. A point in space is four lanes: x, y, z and a zero."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ...arrays import Floats
from ...compiled.compilation import inlined
from ...compiled.vectors import Vector, load, store


def _shuffle(pattern: Iterable[int]) -> Any:
    """The operation that makes a vector of these lanes of another."""
    lanes = list(pattern)

    def shuffle(_: Any, vector: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            mask = ir.VectorType(ir.IntType(32), len(lanes))(lanes)
            return builder.shuffle_vector(values[0], values[0], mask)

        return Vector(vector.dtype, len(lanes))(vector), build

    return intrinsic(shuffle)


# The coordinates of eight points in a row.
all_x, all_y, all_z = (_shuffle(range(axis, 32, 4)) for axis in range(3))
# Eight lanes as the rows, or as the columns, of an 8 × 8 table.
as_rows, as_columns = _shuffle(i // 8 for i in range(64)), _shuffle(i % 8 for i in range(64))
_rolled = _shuffle((1, 2, 0, 3))


@intrinsic
def _lane(_: Any, vector: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return vector.dtype(vector, types.intp), build


@inlined
def point(points: Floats, index: int) -> Any:
    """Of any contiguous array, read as a list of points."""
    return load(points, 4 * np.int64(index), 4)


@inlined
def set_point(points: Floats, index: int, value: Any) -> None:
    store(points, 4 * np.int64(index), value)


@inlined
def dot(a: Any, b: Any) -> float:
    product = a * b
    return _lane(product, 0) + _lane(product, 1) + _lane(product, 2)


@inlined
def cross(a: Any, b: Any) -> Any:
    return _rolled(a * _rolled(b) - _rolled(a) * b)
