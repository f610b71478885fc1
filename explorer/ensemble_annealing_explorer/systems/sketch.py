"""Charts on a plain canvas: no zoom, but thousands of dots and a grid of panels cost little."""

import base64
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import param

from ..elements import Element, script
from ..figures.chart import Axis, Chart
from ..figures.marks import Dots, Line, Mark


class Sketch(Element):
    """`value` comes from `sketched`."""

    value = param.Dict()
    _esm = script("sketch")


def sketched(
    charts: Mapping[tuple[int, int], Chart],
    description: str,
    widths: Sequence[float] = (),
    square: bool = False,
) -> dict[str, Any]:
    """Charts by (row, column), with axes on the grid's left and lower edges only.

    Marks are lines and dots. A dot of size 0 is one unit of the x axis wide.
    """
    rows, columns = (1 + max(places, default=0) for places in zip((0, 0), *charts, strict=True))
    return {
        "charts": [
            {
                "row": row,
                "column": column,
                "x": _axis(chart.x),
                "y": _axis(chart.y),
                "marks": [_mark(mark, chart) for mark in chart.marks if len(mark.x)],
            }
            for (row, column), chart in charts.items()
        ],
        "widths": list(widths) or [1 / columns] * columns,
        "rows": rows,
        "square": square,
        "description": description,
    }


def _axis(axis: Axis) -> dict[str, Any]:
    return {"label": axis.label, "low": float(axis.low), "high": float(axis.high)}


def _mark(mark: Mark, chart: Chart) -> dict[str, Any]:
    assert isinstance(mark, Line | Dots)
    pairs = (mark.x, chart.x), (mark.y, chart.y)
    shares = np.column_stack([(np.asarray(v) - a.low) / (a.high - a.low) for v, a in pairs])
    inside = ((shares >= 0) & (shares <= 1)).all(axis=1)
    colours = getattr(mark, "colours", None) or [mark.colour] * len(shares)
    palette = {colour: index for index, colour in enumerate(dict.fromkeys(colours))}
    return {
        "joined": isinstance(mark, Line),
        "size": mark.width if isinstance(mark, Line) else mark.size,
        "alpha": mark.alpha,
        "palette": list(palette),
        "colours": _packed(np.array([palette[colour] for colour in colours], np.uint8)[inside]),
        "points": _packed((65535 * shares[inside]).astype("<u2")),
    }


def _packed(numbers: np.ndarray) -> str:
    return base64.b64encode(numbers.tobytes()).decode()
