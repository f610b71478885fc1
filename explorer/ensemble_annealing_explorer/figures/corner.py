"""A corner plot: each parameter's histogram, and beneath it its samples against every other."""

from collections.abc import Sequence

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
