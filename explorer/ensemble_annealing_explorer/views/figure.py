"""A figure that follows the run: rendered once, and then written to directly."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import panel as pn

from ..elements import Caption
from ..figures import COMPARED_FIGURES, FIGURES, LADDER_FIGURES
from ..figures.as_bokeh import Plot, legend_of, rendered, stacked
from ..figures.as_holoviews import Styling
from ..figures.chart import Chart, Figure
from ..figures.scene import Scene
from ..figures.table import as_csv
from ..figures.temperature import boltzmann_of, in_temperature
from ..state.experiment import Experiment
from .download import File, Tools
from .view import View

CORNER = {"position": "absolute", "left": "0", "bottom": "0"}  # under the y axis, which is free


class FigureView(View):
    def __init__(
        self,
        experiment: Experiment,
        figure: Figure,
        legend: bool = True,
        subject: Callable[[Scene], Any] = lambda scene: scene,
    ) -> None:
        super().__init__(experiment)
        self._figure, self._legend, self._subject = figure, legend, subject
        self.styling: Styling | None = None
        self._charts: Sequence[Chart] = ()
        self._boltzmann = 1.0
        stem = re.sub(r"\W+", "-", figure.title.lower()).strip("-")
        self._tools = Tools(
            self._table, title=figure.title, stem=stem, group=experiment.name, styles=CORNER
        )
        self._tools.on_msg(self._on_click)
        self._caption = Caption(
            title=figure.title, explanation=figure.explanation, sizing_mode="stretch_width"
        )
        self._layout = pn.Column(
            self._caption, self._tools, sizing_mode="stretch_both", styles={"min-width": "0"}
        )
        self._plots: list[Plot] = []
        self._kinds: list[list[object]] = []
        self._shown: object = None

    def __panel__(self) -> pn.Column:
        return self._layout

    def prepare(self, scene: Scene) -> Sequence[Chart]:
        self._boltzmann = boltzmann_of(scene.model)
        return self._charts_of(self._subject(scene))

    def draw(self, charts: Sequence[Chart] | None) -> None:
        self._charts = charts or ()
        if charts is None:
            for plot in self._plots:
                plot.clear()
            return
        kinds = [
            [*((a.logarithmic, a.warmth) for a in (c.x, c.y)), *map(type, c.marks)] for c in charts
        ]
        subject = self.experiment.source, self.experiment.temperature
        afresh, self._shown = self._shown != subject, subject
        if kinds == self._kinds:
            for plot, chart in zip(self._plots, charts, strict=True):
                plot.show(chart, afresh)
        else:
            render = self.styling.rendered if self.styling else rendered
            self._kinds, self._plots = kinds, stacked(charts, render)
            self._layout[1:] = [*map(_pane, self._plots), self._tools]
        if self._legend:
            self._caption.keys = legend_of(charts)
        pn.io.push_notebook(self._layout)

    def _charts_of(self, subject: Any) -> Sequence[Chart]:
        charts = self._figure.charts(subject)
        if self.experiment.temperature:
            charts = [in_temperature(chart, self._boltzmann) for chart in charts]
        return [self.styling.adjusted(chart) for chart in charts] if self.styling else charts

    def _on_click(self, event: Any) -> None:
        if not isinstance(value := event.data, int | float) or not math.isfinite(value):
            return
        axes = (axis for chart in self._charts for axis in (chart.x, chart.y))
        if value and any(axis.warmth == "T" for axis in axes):
            value = 1 / (self._boltzmann * value)
        self.experiment.probe = float(f"{value:.4g}")

    def _table(self) -> File:
        return f"{self._tools.stem}.csv", as_csv(self._charts)


class ComparedView(FigureView):
    """The pinned runs stay in view while the page has no run of its own."""

    def draw(self, charts: Sequence[Chart] | None) -> None:
        super().draw(charts or self._charts_of(self.experiment.pins.runs))


def figure_view(experiment: Experiment, name: str) -> FigureView:
    if name in LADDER_FIGURES:
        return FigureView(experiment, LADDER_FIGURES[name], subject=experiment.tempering.ladder)
    if name in COMPARED_FIGURES:
        return ComparedView(experiment, COMPARED_FIGURES[name], subject=experiment.pins.beside)
    return FigureView(experiment, FIGURES[name])


def _pane(plot: Plot) -> pn.pane.Bokeh:
    return pn.pane.Bokeh(plot.bokeh, sizing_mode="stretch_both", margin=0, styles=plot.styles)
