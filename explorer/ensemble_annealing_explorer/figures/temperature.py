"""Any chart with the temperature T = 1 / kβ in place of β."""

from dataclasses import replace
from typing import Any

import numpy as np

from ensemble_annealing.typing import Floats

from .chart import Axis, Chart
from .marks import Band, Line, Mark, Outlines

NARROW = 4  # a range of β within this factor gets a linear axis
WIDEST = 12  # β = 0 lies at infinity, so the axis ends at this multiple of its lowest temperature


def boltzmann_of(model: Any) -> float:
    """Boltzmann's constant in the model's unit of energy per kelvin; 1 in reduced units."""
    return getattr(model, "boltzmann", 1.0)


def in_temperature(chart: Chart, boltzmann: float) -> Chart:
    """Unchanged if its β has both signs, since T then passes through infinity."""
    for index, axis in enumerate((chart.x, chart.y)):
        if axis.warmth == "β" and (shown := _axis(axis, boltzmann)):
            marks = [_mark(mark, index, shown, boltzmann) for mark in chart.marks]
            chart = Chart(*((chart.x, shown) if index else (shown, chart.y)), marks, chart.height)
    return chart


def _axis(axis: Axis, boltzmann: float) -> Axis | None:
    sign = 1 if axis.high > -axis.low else -1
    least, most = sorted(sign * end for end in axis.limits)
    if least < -0.1 * most:
        return None
    label = "temperature T" if boltzmann == 1 else "temperature T, K"
    narrow = least * NARROW > most
    if not axis.logarithmic:
        least = max(least, most / WIDEST)
    low, high = sorted(sign / (boltzmann * end) for end in (least, most))
    return Axis(label, low, high, logarithmic=sign > 0 and not narrow, warmth="T")


def _mark(mark: Mark, index: int, axis: Axis, boltzmann: float) -> Mark:
    def inverted(betas: Any) -> Floats:
        betas = np.asarray(betas, float)
        return 1 / (boltzmann * np.where(betas * axis.high > 0, betas, np.nan))

    if not len(mark.x):
        return mark
    data = list(mark.data)
    if isinstance(mark, Outlines):
        data[index] = [inverted(part) for part in data[index]]
        return replace(mark, data=data)
    data[index] = inverted(data[index])
    if isinstance(mark, Line) and not index and len(mark.x) == 2 and mark.y[0] == mark.y[1]:
        return replace(mark, data=axis.across(mark.y[0]))  # a level line has no ends
    if isinstance(mark, Band) or not index:
        kept = np.isfinite(data[index])
        colours = getattr(mark, "colours", None)
        changes = {"colours": np.array(colours)[kept].tolist()} if colours else {}
        return replace(mark, data=[np.asarray(part)[kept] for part in data], **changes)
    return replace(mark, data=data)
