"""A corner plot: each parameter's histogram, and beneath it its samples against every other."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np

from ensemble_annealing.typing import Floats

from .chart import Axis, Chart
from .marks import Dots, Line

SAMPLES = 2000
BINS = 36


def corner_charts(samples: Floats, names: Sequence[str]) -> dict[tuple[int, int], Chart]:
    """By (row, column). Each column of `samples` has a name."""
    axes = [parameter_axis(name, values) for name, values in zip(names, samples.T, strict=True)]
    charts = {}
    for row, y in enumerate(axes):
        for column, x in enumerate(axes[:row]):
            dots = Dots((samples[:, column], samples[:, row]), size=2.5, alpha=0.35)
            charts[row, column] = Chart(x, y, [dots])
        counts, edges = np.histogram(samples[:, row], BINS, y.limits)
        steps = edges.repeat(2), np.pad(counts.repeat(2), 1) / max(counts.max(), 1)
        charts[row, row] = Chart(y, Axis("p / peak", 0, 1.1), [Line(steps, width=1.5)])
    return charts


def parameter_axis(name: str, *samples: Floats) -> Axis:
    """Wide enough for the bulk of each sample, whatever its tails."""
    ends = np.array([np.quantile(values, [0.005, 0.25, 0.75, 0.995]) for values in samples])
    low, lower, upper, high = ends.T
    fence = np.where(high - low > 40 * (upper - lower), 8 * (upper - lower), np.inf)
    heavy = np.maximum(low, lower - fence), np.minimum(high, upper + fence)
    return Axis.around(name, *heavy, margin=0.06)


def corner_layout(samples: Floats, names: Sequence[str]) -> hv.Layout:
    charts, count = corner_charts(samples, names), len(names)
    side = int(np.clip(640 // count, 90, 260))
    cells: list[Any] = [hv.Empty() for _ in range(count**2)]
    for (row, column), chart in charts.items():
        cells[row * count + column] = chart.holoviews(
            chart.marks,
            frame_width=side,
            frame_height=side,
            xaxis="bottom" if row == count - 1 else "bare",
            yaxis="bare" if column else "left",
            xticks=3,
            yticks=3,
        )
    return hv.Layout(cells).cols(count).opts(shared_axes=False, backend="bokeh")
