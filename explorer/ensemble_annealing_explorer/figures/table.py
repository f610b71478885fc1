"""What a figure draws, as CSV."""

import csv
import io
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .chart import Chart
from .colours import GUIDE
from .marks import Band, Mark, Outlines

HEADER = ("series", "x quantity", "y quantity", "x", "y")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_csv(charts: Sequence[Chart]) -> str:
    """A row for each point. The byte order mark tells a spreadsheet that β is UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(HEADER)
    for chart in charts:
        for name, xs, ys in (curve for mark in chart.marks for curve in _curves(mark)):
            names = [_as_text(label) for label in (name, chart.x.label, chart.y.label)]
            points = np.column_stack([xs, ys]).astype(float)
            writer.writerows(
                [*names, *point] for point in points.tolist() if np.isfinite(point).all()
            )
    return "\ufeff" + text.getvalue()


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


def _as_text(label: str) -> str:
    """A spreadsheet would run a cell that looks like a formula."""
    return f"'{label}" if label.lstrip(" ").startswith(FORMULA_STARTS) else label
