"""What a figure draws, as CSV."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ensemble_annealing import analysis

from .chart import Chart
from .colours import GUIDE
from .marks import Band, Mark, Outlines

HEADER = ("series", "x quantity", "y quantity", "x", "y")


def as_csv(charts: Sequence[Chart]) -> str:
    """A row for each point. The byte order mark tells a spreadsheet that β is UTF-8."""
    rows = [
        (name, chart.x.label, chart.y.label, *point)
        for chart in charts
        for mark in chart.marks
        for name, xs, ys in _curves(mark)
        for point in np.column_stack([xs, ys]).astype(float).tolist()
        if np.isfinite(point).all()
    ]
    return "\ufeff" + analysis.as_csv(pd.DataFrame(rows, columns=HEADER))


def _curves(mark: Mark) -> Iterator[tuple[str, Any, Any]]:
    name = mark.name or mark.label or ("guide" if mark.colour == GUIDE else "estimate")
    if isinstance(mark, Outlines):
        for number, (xs, ys) in enumerate(zip(mark.x, mark.y, strict=True), 1):
            yield f"{name} {number}" if len(mark.x) > 1 else name, xs, ys
    elif isinstance(mark, Band):
        yield f"{name}, lower", mark.x, mark.y
        yield f"{name}, upper", mark.x, mark.top
    else:
        yield name, mark.x, mark.y
