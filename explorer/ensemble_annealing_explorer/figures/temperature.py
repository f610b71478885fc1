"""Any chart with the temperature T = 1 / kβ in place of β."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ensemble_annealing.typing import Floats

from .chart import Axis, Chart
from .marks import Band, Mark, Outlines
from .units import Units, labelled

NARROW = 4  # a range of β within this factor gets a linear axis
MARGIN = 1.08  # beyond the coldest end, where β's own would shrink to nothing
WIDEST = 12  # β = 0 lies at infinity, so an axis usually ends at this multiple of its lowest T


def boltzmann_of(model: Any) -> float:
    """Boltzmann's constant in the model's unit of energy per kelvin; 1 in reduced units."""
    return getattr(model, "boltzmann", 1.0)


def in_temperature(chart: Chart, boltzmann: float) -> Chart:
    """Unchanged if its β has both signs, since T then passes through infinity."""
    for index, axis in enumerate((chart.x, chart.y)):
        if axis.warmth == "β" and (shown := temperature_axis(axis, boltzmann)):
            marks = [_mark(mark, index, axis, shown) for mark in chart.marks]
            chart = Chart(*((chart.x, shown) if index else (shown, chart.y)), marks, chart.height)
    return chart


def temperature_axis(axis: Axis, boltzmann: float) -> Axis | None:
    """In place of an axis of β."""
    sign = 1 if axis.high > -axis.low else -1
    least, most = sorted(sign * end for end in axis.limits)
    if least < -0.1 * most:
        return None
    label = labelled("temperature T", Units(boltzmann).temperature)
    narrow = least * NARROW > most
    if not axis.logarithmic:
        # It widens by doubling, so that it seldom moves while a run goes on.
        doublings = math.ceil(math.log2(max(most / WIDEST / axis.hottest, 1)))
        least = max(least, most / WIDEST / 2**doublings)
        most *= 1 if narrow else MARGIN
    low, high = sorted(sign / (boltzmann * end) for end in (least, most))
    return Axis(label, low, high, sign > 0 and not narrow, warmth="T", boltzmann=boltzmann)


def _mark(mark: Mark, index: int, before: Axis, axis: Axis) -> Mark:
    def inverted(betas: Any) -> Floats:
        betas = np.asarray(betas, float)
        return 1 / (axis.boltzmann * np.where(betas * axis.high > 0, betas, np.nan))

    if not len(mark.x):
        return mark
    data = list(mark.data)
    if isinstance(mark, Outlines):
        data[index] = [inverted(part) for part in data[index]]
        return replace(mark, data=data)
    if not index and before.is_crossed_by(data):
        return replace(mark, data=axis.across(mark.y[0]))
    data[index] = inverted(data[index])
    if isinstance(mark, Band) or not index:
        kept = np.isfinite(data[index])
        colours = getattr(mark, "colours", None)
        changes = {"colours": np.array(colours)[kept].tolist()} if colours else {}
        return replace(mark, data=[np.asarray(part)[kept] for part in data], **changes)
    return replace(mark, data=data)
