"""What a figure draws, as CSV."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ensemble_annealing import analysis

from .chart import Axis, Chart
from .marks import Band, Mark, Outlines

HEADER = ("series", "x quantity", "y quantity", "x", "y")


def as_csv(charts: Sequence[Chart]) -> str:
    """A row for each point of data. The byte order mark tells a spreadsheet that β is UTF-8."""
    rows = [
        (name, chart.x.label, *((chart.y.label, x, y[0]) if y else ("", x, None)))
        for chart in charts
        for mark in chart.marks
        for name, columns in _curves(mark, chart.x)
        for x, *y in np.column_stack(columns).astype(float).tolist()
        if np.isfinite([x, *y]).all()
    ]
    return "\ufeff" + analysis.as_csv(pd.DataFrame(rows, columns=HEADER))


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
