"""Errors that name their cause: the argument that is wrong, or the place where one arose."""

import math
from collections.abc import Hashable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from .arrays import Floats


def unwrapped(value: Any) -> Any:
    """The number in an array of no dimensions, or in a numpy scalar. Anything else as it is."""
    return value.item() if getattr(value, "shape", None) == () and hasattr(value, "item") else value


def unwrap_fields(instance: Any) -> None:
    """Of a frozen dataclass, which can then be hashed and stored."""
    vars(instance).update({name: unwrapped(value) for name, value in vars(instance).items()})


def in_order(values: Any, labels: Sequence[Hashable]) -> Any:
    """A dict or a pandas Series with these labels, as a list in their order. Others as they are.

    A Series that only counts its rows has no labels.
    """
    if not hasattr(values, "keys") or set(keys := list(values.keys())) != set(labels):
        return values
    if not isinstance(values, dict) and (keys == list(range(len(keys))) or len(keys) > len(labels)):
        return values
    by_label = dict(values.items())
    return [by_label[label] for label in labels]


def whole_number(name: str, value: Any, lowest: int = 1, highest: float = math.inf) -> int:
    """Accept 3, np.int64(3), np.array(3) and 3.0, but not True, 3.5 or NaN."""
    value = unwrapped(value)
    whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if isinstance(value, bool) or not whole or not lowest <= value <= highest:
        span = f"of at least {lowest}" if highest == math.inf else f"from {lowest} to {highest:,}"
        raise ValueError(f"{name} must be a whole number {span}, not {value!r}")
    return int(value)


def number_between(name: str, value: Any, above: float = 0, below: float = math.inf) -> float:
    """A finite number strictly between two bounds."""
    value = unwrapped(value)
    if isinstance(value, bool) or not isinstance(value, Real) or not above < float(value) < below:
        span = f"above {above:g}" if below == math.inf else f"between {above:g} and {below:g}"
        raise ValueError(f"{name} must be a finite number {span}, not {value!r}")
    return float(value)


def finite_numbers(name: str, values: Any) -> Floats:
    """A number or an array of numbers, with no NaN or infinity."""
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be a number or an array of numbers, not {values!r}"
        ) from None
    if not np.isfinite(numbers).all():
        raise ValueError(f"{name} must be finite, but has {numbers[~np.isfinite(numbers)][0]}")
    return numbers


def number_pair(name: str, values: Any) -> tuple[float, float]:
    numbers = finite_numbers(name, values)
    if numbers.shape != (2,) or numbers[0] == numbers[1]:
        raise ValueError(f"{name} must be a pair of two different numbers, not {values!r}")
    return float(numbers[0]), float(numbers[1])


class Refusal(ValueError):
    """Of a model or a budget, once a run has started: what it has done is of no use."""


def say_where(error: Exception, place: str) -> None:
    """The error keeps its type, for callers who catch it, and any message that is not text."""
    if len(error.args) == 1 and str(error) == error.args[0]:
        error.args = (f"{error} ({place})",)
    else:
        error.add_note(place)
