"""A figure is a function from a subject, usually a `Scene`, to charts stacked on one x axis."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, Self, TypeVar

import numpy as np

from .marks import Mark

Subject = TypeVar("Subject")


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    logarithmic: bool = False
    warmth: str = ""  # "β" if it measures that, or "T" in its place
    hottest: float = math.inf  # a |β| that it must still reach if it shows temperature
    boltzmann: float = 1.0  # of an axis of temperature

    @classmethod
    def decades(cls, label: str, low: float, high: float) -> Self:
        """Logarithmic, with ends in steps of a quarter of a decade."""
        first, last = math.floor(4 * math.log10(low)), math.ceil(4 * math.log10(high) + 0.01)
        return cls(label, 10 ** (first / 4), 10 ** (max(last, first + 4) / 4), logarithmic=True)

    @classmethod
    def around(cls, label: str, *values: Any, margin: float = 0.04) -> Self:
        """Wide enough for every finite value, in round steps, so that it seldom has to move."""
        numbers = np.concatenate([np.ravel(value) for value in values])
        numbers = numbers[np.isfinite(numbers)]
        low, high = (numbers.min(), numbers.max()) if len(numbers) else (0.0, 1.0)
        span = float(high - low) or abs(float(high)) or 1.0
        step = rounded_up(span * margin / 2)
        return cls(label, step * (math.floor(low / step) - 1), step * (math.ceil(high / step) + 1))

    @property
    def limits(self) -> tuple[float, float]:
        return self.low, self.high

    def of_beta(self, hottest: float = math.inf) -> Self:
        """Such an axis answers a click, and can show temperature instead."""
        return replace(self, warmth="β", hottest=hottest)

    def across(self, y: float | None) -> tuple[Any, ...]:
        """The data of a level line along this x axis and beyond, if there is a y."""
        span = self.high - self.low
        start = self.low / 1e3 if self.logarithmic else self.low - span
        return () if y is None else ((start, self.high + span), (y, y))

    def is_crossed_by(self, data: Sequence[Any]) -> bool:
        """Whether this is a level line from `across`, whose ends mean nothing."""
        if len(data) != 2 or len(data[0]) != 2:
            return False
        (start, end), (first, last) = data
        return first == last and start < self.low and end > self.high


@dataclass(frozen=True, eq=False)
class Chart:
    x: Axis
    y: Axis
    marks: Sequence[Mark]
    height: float = 1.0  # as a share of the figure's


@dataclass(frozen=True)
class Figure(Generic[Subject]):
    """`charts` should give the same marks for every scene, empty where they do not apply.

    Whenever the styles of marks change, a live view must render afresh, which is slow.
    """

    title: str
    explanation: str
    charts: Callable[[Subject], Sequence[Chart]]


def rounded_up(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= value * (1 - 1e-9))
