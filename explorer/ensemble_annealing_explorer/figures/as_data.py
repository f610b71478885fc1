"""Charts as the plain values that `figure.js` writes to their plots, live or in a saved replay."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np

from .as_bokeh import plain
from .chart import Axis, Chart
from .marks import Mark


class SteadyRange:
    """Moves only if the data outgrow it or shrink to a corner."""

    def __init__(self) -> None:
        self._limits: tuple[float, float] | None = None

    def limits(self, axis: Axis) -> tuple[float, float]:
        low, high = axis.limits
        if self._limits:
            start, end = self._limits
            span = end - start
            if high - low > 0.45 * span and not axis.logarithmic:
                if start <= low and high <= end:
                    return self._limits
                # Leave room, so that a growing curve moves the axis only now and then.
                room = 0.15 * span
                low = start if low >= start else low - room * (start - low < room)
                high = end if high <= end else high + room * (high - end < room)
        self._limits = float(low), float(high)
        return self._limits


def marks_of(charts: Sequence[Chart]) -> dict[str, list[Any]]:
    """[chart, place, name, columns] of each mark. Exact answers seldom change, so they go apart."""
    found: dict[str, list[Any]] = {"fixed": [], "moving": []}
    for row, chart in enumerate(charts):
        for place, mark in enumerate(chart.marks):
            entry = [row, place, mark.reading, _columns(mark, chart)]
            found["fixed" if mark.name == "exact" else "moving"].append(entry)
    return found


def axes_of(charts: Sequence[Chart], ranges: Sequence[SteadyRange]) -> list[list[Any]]:
    """[label, start, end] of the x axis that the charts share, and then of each y axis."""
    axes = [charts[-1].x, *(chart.y for chart in charts)]
    return [[plain(a.label), *steady.limits(a)] for a, steady in zip(axes, ranges, strict=True)]


def legend_of(charts: Sequence[Chart]) -> list[dict[str, Any]]:
    marks = [mark for chart in charts for mark in chart.marks if mark.label and len(mark.x)]
    return list({mark.label: mark.key for mark in marks}.values())


def _columns(mark: Mark, chart: Chart) -> dict[str, Any]:
    offsets = {"x": _offset(chart.x), "y": _offset(chart.y)}
    return {
        name: values if name == "color" else _packed(values, offsets.get(name[0], 0.0))
        for name, values in mark.columns().items()
    }


def _offset(axis: Axis) -> float:
    """Single precision is enough, once an axis that lies far from 0 is counted from its start."""
    return float(axis.low) if abs(axis.low) > 4 * (axis.high - axis.low) else 0.0


def _packed(values: Any, offset: float) -> Any:
    if isinstance(values, list):
        return [_packed(part, offset) for part in values]
    with np.errstate(over="ignore"):
        return f"{offset!r} {base64.b64encode((values - offset).astype('<f4').tobytes()).decode()}"
