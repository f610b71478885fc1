"""Any function of one vector, plain Python or compiled, as an address that a kernel can call.

So a single cached kernel serves every problem. The C signature is `double f(double *buffer)`,
where the buffer holds the length of the vector and then the vector. A function with a vector for
its value writes it over its argument. NaN reports a failure.
"""

import ctypes
import math
from collections.abc import Callable, Generator
from functools import cached_property
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.errors import NumbaError
from numba.extending import is_jitted

from ..arguments import say_where
from ..arrays import Floats
from .compilation import compiled

_SIGNATURE = types.float64(types.CPointer(types.float64))
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p)


class BuiltIn:
    """One of our own `@compiled` functions, written to the C signature. It cannot fail."""

    def __init__(self, function: Any) -> None:
        self._function = function

    @cached_property
    def address(self) -> int:
        self._function.compile(_SIGNATURE)
        result = self._function.overloads[_SIGNATURE.args]
        return result.library.get_pointer_to_function(result.fndesc.llvm_cfunc_wrapper_name)

    def __reduce__(self) -> tuple[Any, ...]:
        return BuiltIn, (self._function,)


class UserFunction:
    """A user's function, whose every value is checked. `forbidden` is the infinity it may give."""

    def __init__(
        self, name: str, function: Any, forbidden: float | None = None, vectorised: bool = False
    ) -> None:
        """Without `forbidden`, the value is a vector as long as the argument.

        A `vectorised` function takes a row for each of many points, and gives a value for each.
        """
        if not callable(function):
            raise ValueError(f"{name} must be a function of one array, not {function!r}")
        self.name, self.function, self.forbidden = name, function, forbidden
        self.vectorised = vectorised

    def __reduce__(self) -> tuple[Any, ...]:
        return UserFunction, (self.name, self.function, self.forbidden, self.vectorised)

    def __call__(self, point: Floats) -> Any:
        if self.vectorised:
            return self.many(point[None])[0]
        try:
            value = self.function(point.copy())
        except Exception as error:
            say_where(error, f"{self.name} raised this at {point.tolist()}")
            raise
        if isinstance(value, float) and self.forbidden and abs(value) < np.inf:
            return value
        return self._checked(value, point)

    def many(self, points: Floats) -> Floats:
        """One call of a vectorised function."""
        try:
            value = self.function(np.array(points, float, order="C"))
        except Exception as error:
            given = f"at {points[0].tolist()}" if len(points) == 1 else "for many points"
            say_where(
                error, f"the vectorised {self.name} raised this {given}, of shape {points.shape}"
            )
            raise
        numbers = as_array(value)
        shape = points.shape[:1] if self.forbidden else points.shape
        squeezed = len(points) == 1 and numbers.size == math.prod(shape)  # as SciPy does
        fits = squeezed or numbers.shape in (shape, (*shape, 1))
        if not fits or numbers.dtype.kind not in "iuf":
            raise ValueError(
                f"{self.name} is vectorised, so for points of shape {points.shape} it must return "
                f"real numbers of shape {shape}, but it returned {numbers.dtype} of shape "
                f"{numbers.shape}"
            )
        numbers = numbers.astype(float).reshape(shape)
        if np.ma.is_masked(value):
            numbers[np.ma.getmaskarray(value).reshape(shape)] = np.nan
        bad = np.isnan(numbers) | (numbers == -(self.forbidden or np.nan))
        if bad.any():
            row = np.argwhere(bad)[0, 0]
            self._checked(numbers[row].tolist(), points[row])
        return numbers

    @property
    def address(self) -> int:
        """Of the compiled function, or 0 if it must be called back in Python."""
        return self._compiled.address if self._compiled else 0

    @cached_property
    def _compiled(self) -> Any:
        if self.vectorised or not is_jitted(self.function):
            return None
        wrap = _for_number if self.forbidden else _for_vector
        try:
            typed = numba.njit(types.float64(types.float64[::1]))(wrap(self.function))
            return numba.cfunc(_SIGNATURE)(_guarded(typed))
        except NumbaError:
            return None  # such as a value of the wrong type, which a call from Python explains

    def _checked(self, value: Any, point: Floats) -> Any:
        numbers = as_array(value)
        size = 1 if self.forbidden else len(point)
        if numbers.dtype.kind not in "iuf" or numbers.size != size or numbers.ndim > 1:
            problem = "one real number" if size == 1 else f"{size} real numbers"
        elif np.isnan(numbers).any() or np.ma.is_masked(value):
            problem = "no NaN or masked value" + (
                f" ({self.forbidden:+} forbids a point)" * bool(self.forbidden)
            )
        elif self.forbidden and numbers == -self.forbidden:
            problem = f"a finite number or {self.forbidden:+}"
        else:
            return float(numbers.item()) if self.forbidden else numbers.reshape(size)
        raise ValueError(
            f"{self.name} returned {value!r} at {point.tolist()}, but must return {problem}"
        )


def as_array(value: Any) -> np.ndarray:
    """Of whatever a user's function returned. A ragged list gives an array with no numbers."""
    try:
        return np.asarray(value)
    except ValueError:
        return np.asarray(None)


class Callbacks:
    """Addresses for functions that share one buffer, valid for as long as this object lives."""

    def __init__(self, dim: int) -> None:
        self.buffer = np.full(dim + 1, float(dim))
        self.errors: list[BaseException] = []
        self._alive: list[Any] = []

    def address(self, function: BuiltIn | UserFunction | None) -> int:
        if function is None or isinstance(function, BuiltIn) or function.address:
            return function.address if function else 0
        answers = _answers(function, self.buffer[1:], self.errors)
        next(answers)
        self._alive.append(_CALLBACK(answers.send))
        return ctypes.cast(self._alive[-1], ctypes.c_void_p).value or 0


def _answers(
    function: UserFunction, vector: Floats, errors: list[BaseException]
) -> Generator[float, Any, None]:
    """No exception can pass through C, and Ctrl-C strikes as soon as Python resumes.

    A function would resume before its `try`. A generator resumes inside it.
    """
    try:
        yield 0.0
        while function.forbidden:
            yield function(vector)
        while True:
            vector[:] = function(vector)
            yield 0.0
    except GeneratorExit:
        raise
    except BaseException as error:
        errors.append(error)
    while True:
        yield np.nan


def _guarded(function: Any) -> Callable[[Any], float]:
    """A C function would print an exception and return 0, as if that were the energy."""

    def wrapper(buffer: Any) -> float:
        try:
            return function(vector_in(buffer))
        except Exception:
            return np.nan

    return wrapper


def _for_number(function: Any) -> Callable[[Floats], float]:
    return lambda vector: function(vector)


def _for_vector(function: Any) -> Callable[[Floats], float]:
    def overwrite(vector: Floats) -> float:
        values = function(vector)
        if len(values) != len(vector):
            return np.nan
        for i in range(len(vector)):
            vector[i] = values[i]
            if np.isnan(vector[i]):
                return np.nan
        return 0.0

    return overwrite


@compiled()
def vector_in(buffer: Any) -> Floats:
    return numba.carray(buffer, int(buffer[0]) + 1)[1:]
