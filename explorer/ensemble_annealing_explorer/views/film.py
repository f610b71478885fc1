"""The Live tab for a page that has no server: its layout, and plain values for each frame."""

import math
import re
from typing import Any

import numpy as np
import panel as pn
from bokeh.embed import json_item

from ..elements import Banner, Caption, Element, Readout
from ..figures import FIGURES, LIVE_FIGURES
from ..figures.as_bokeh import Plot, for_a_file, legend_of, stacked
from ..figures.chart import Axis, Chart
from ..figures.scene import Scene
from ..state.advice import doubts_of, finding_of
from ..systems import picture_for
from .status import facts

DIGITS = 6  # of an axis: enough for the readout


class Film:
    """`layout` is a tree of boxes, elements and Bokeh plots. Each of its leaves names the places
    in a frame that hold its values, and `scripts` has the code of each kind of element.
    """

    def __init__(self, last: Scene) -> None:
        self.scripts: dict[str, str] = {}
        self._elements: list[Element] = []
        self._picture = picture_for(last.model)()
        self._readout = Readout()
        self._captions = [
            Caption(title=FIGURES[name].title, explanation=FIGURES[name].explanation)
            for name in LIVE_FIGURES
        ]
        self._plots = [stacked(FIGURES[name].charts(last)) for name in LIVE_FIGURES]
        warnings = list(map(finding_of, doubts_of(last.run)))
        banner = Banner(heading="This result is not trustworthy.", lines=warnings)
        self.layout = {
            "status": [self._node(self._readout), self._node(banner)],
            "walkers": self._node(self._picture.__panel__()),
            "tall": self._picture.tall,
            "captions": [self._node(caption) for caption in self._captions],
            "plots": [json_item(for_a_file(plots)) for plots in self._plots],
        }

    def frame(self, scene: Scene) -> list[Any]:
        """The values of each element, and then for each plot its axes and each mark's columns."""
        picture, values = self._picture, []
        picture.draw(picture.prepare(scene, picture.thinned(scene.states)))
        self._readout.facts = facts(scene)
        for name, caption, plots in zip(LIVE_FIGURES, self._captions, self._plots, strict=True):
            charts = FIGURES[name].charts(scene)
            caption.keys = legend_of(charts)
            for plot, chart in zip(plots, charts, strict=True):
                plot.show(chart, afresh=scene.index == 0)
                values += [_axes(plot), *_columns(chart)]
        return [*map(_own_values, self._elements), *values]

    def _node(self, part: Any) -> dict[str, Any]:
        node = {"styles": part.styles, "stretch": part.sizing_mode == "stretch_both"}
        if not isinstance(part, Element):
            children = [self._node(child) for child in getattr(part, "objects", ())]
            return node | {"row": isinstance(part, pn.Row), "children": children}
        name = re.sub(r"(?<=.)(?=[A-Z])", "-", type(part).__name__).lower()  # as Panel has it
        self.scripts[name] = str(part._esm)
        self._elements.append(part)
        return node | {"element": name, "place": len(self._elements) - 1}


def _own_values(element: Element) -> dict[str, Any]:
    return {name: getattr(element, name) for name in element.param if name not in Element.param}


def _axes(plot: Plot) -> list[Any]:
    figure = plot.bokeh
    pairs = (figure.xaxis, figure.x_range), (figure.yaxis, figure.y_range)
    return [[axis.axis_label, float(shown.start), float(shown.end)] for axis, shown in pairs]


def _columns(chart: Chart) -> list[dict[str, Any]]:
    axes = {"x": chart.x, "y": chart.y}
    return [
        {n: v if n == "color" else _rounded(v, axes.get(n[0])) for n, v in mark.columns().items()}
        for mark in chart.marks
    ]


def _rounded(values: Any, axis: Axis | None) -> list[Any]:
    """JSON has no NaN, so a gap is None. Errors have no axis."""
    if isinstance(values, list):
        return [_rounded(part, axis) for part in values]
    if axis is None:
        rounded = [float(f"{value:.2g}") for value in values]
    elif axis.logarithmic:
        rounded = [float(f"{value:.{DIGITS}g}") for value in values]
    else:
        rounded = np.round(values, DIGITS - round(math.log10(axis.high - axis.low))).tolist()
    return [value if math.isfinite(value) else None for value in rounded]
