"""What a figure draws, as CSV."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ensemble_annealing import analysis

from .chart import Axis, Chart
from .marks import Band, Mark, Outlines, Readings

HEADER = ("series", "x quantity", "y quantity", "x", "y")


def as_csv(charts: Sequence[Chart]) -> str:
    """A row for each point of data. The byte order mark tells a spreadsheet that β is UTF-8."""
    for chart in charts:
        for mark in chart.marks:
            if isinstance(mark, Readings):
                return "\ufeff" + analysis.as_csv(_of_a_map(chart, mark))
    rows = [
        (name, chart.x.label, *((chart.y.label, x, y[0]) if y else ("", x, None)))
        for chart in charts
        for mark in chart.marks
        for name, columns in _curves(mark, chart.x)
        for x, *y in np.column_stack(columns).astype(float).tolist()
        if np.isfinite([x, *y]).all()
    ]
    return "\ufeff" + analysis.as_csv(pd.DataFrame(rows, columns=HEADER))


def _of_a_map(chart: Chart, grid: Readings) -> pd.DataFrame:
    """The points of its grid, and then those that are drawn on it."""
    names = (chart.x.label, chart.y.label, grid.name, "error")
    series = [("map", grid.data)]
    series += [each for m in chart.marks if m is not grid for each in _curves(m, chart.x)]
    tables = (
        pd.DataFrame({"series": name, **dict(zip(names, columns, strict=False))})
        for name, columns in series
    )
    return pd.concat(tables)


def _curves(mark: Mark, axis: Axis) -> Iterator[tuple[str, Sequence[Any]]]:
    name = mark.name or mark.label or "estimate"
    if not (data := mark.data if mark.tabled is None else mark.tabled):
        return
    if isinstance(mark, Outlines):
        for number, curve in enumerate(zip(*data, strict=True), 1):
            yield f"{name} {number}" if len(data[0]) > 1 else name, curve
    elif isinstance(mark, Band):
        yield f"{name}, lower", data[:2]
        yield f"{name}, upper", data[::2]
    elif not axis.is_crossed_by(data):
        yield name, data[:2]
