"""A figure is a function from a `Scene` to one chart, or to several stacked on one x axis."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np

from .marks import Mark
from .scene import Scene


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float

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

    def across(self, y: float | None) -> tuple[Any, ...]:
        """The data of a level line along this x axis and beyond, if there is a y."""
        span = self.high - self.low
        return () if y is None else ((self.low - span, self.high + span), (y, y))


@dataclass(frozen=True, eq=False)
class Chart:
    x: Axis
    y: Axis
    marks: Sequence[Mark]
    height: float = 1.0  # as a share of the figure's

    def holoviews(self, marks: Sequence[Mark], **options: Any) -> hv.Overlay:
        x, y = hv.Dimension("x", label=self.x.label), hv.Dimension("y", label=self.y.label)
        overlay = hv.Overlay([mark.element(x, y) for mark in marks] or [hv.Curve([], x, y)])
        limits = {"xlim": self.x.limits, "ylim": self.y.limits}
        return overlay.opts(backend="bokeh", show_grid=True, **limits, **options)


@dataclass(frozen=True)
class Figure:
    """`charts` should give the same marks for every scene, empty where they do not apply.

    Whenever the kinds of marks change, a live view must render afresh, which is slow.
    """

    title: str
    explanation: str
    charts: Callable[[Scene], Sequence[Chart]]

    def holoviews(self, scene: Scene) -> hv.Overlay | hv.Layout:
        plots = [
            chart.holoviews(
                [mark for mark in chart.marks if len(mark.x)],
                title="" if row else self.title,
                frame_width=480,
                frame_height=round(320 * chart.height),
                legend_position="right",
            )
            for row, chart in enumerate(self.charts(scene))
        ]
        return plots[0] if len(plots) == 1 else hv.Layout(plots).cols(1)


def rounded_up(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= value * (1 - 1e-9))
