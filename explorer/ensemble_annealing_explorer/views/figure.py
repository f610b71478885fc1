"""A figure that follows the run."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import param

from ..elements import script
from ..figures import COMPARED_FIGURES, FIGURES, LADDER_FIGURES
from ..figures.as_bokeh import empty, kind_of
from ..figures.as_data import SteadyRange, axes_of, legend_of, marks_of
from ..figures.as_holoviews import Styling
from ..figures.chart import Chart, Figure
from ..figures.scene import Scene
from ..figures.table import as_csv
from ..figures.temperature import in_temperature
from ..figures.units import Thermometer, Units
from ..state.experiment import Experiment
from .download import File, Saver
from .view import View


class Charts(list[Chart]):
    """With their values for the browser, which are worked out once for all who draw them."""

    def __init__(self, charts: Sequence[Chart]) -> None:
        super().__init__(charts)
        self.marks, self.keys, self.kind = marks_of(self), legend_of(self), kind_of(self)


class Plots(Saver):
    """A figure's title, legend, plots and buttons. The browser sends the value at a click on β.

    With a Bokeh pane in place of each plot, a visitor cost the server 1.5 s before the first frame.
    """

    title = param.String()
    explanation = param.String()
    stem = param.String(doc="Of the names of saved files; empty where no server makes them.")
    group = param.String(doc="Figures of one group share their cursor.")
    keys = param.List()
    plots = param.String(doc="From `as_bokeh.empty`.")
    axes = param.List()
    fixed = param.List()
    moving = param.List()
    subject = param.Integer(0, doc="Changes with what is shown, which undoes the user's zoom.")
    _esm = "".join(map(script, ["save", "buttons", "legend", "pointer", "figure"]))

    def __init__(self, figure: Figure, **options: Any) -> None:
        text = {"title": figure.title, "explanation": figure.explanation}
        super().__init__(self._table, sizing_mode="stretch_both", **text, **options)
        self.charts: Sequence[Chart] = ()
        self.styling: Styling | None = None
        self.legend = True
        self._kind: object = None
        self._ranges: list[SteadyRange] = []

    def write(self, charts: Sequence[Chart], afresh: bool = False) -> None:
        self.charts = charts = charts if isinstance(charts, Charts) else Charts(charts)
        values = dict[str, Any](charts.marks)
        if charts and self._kind != (kind := charts.kind):
            render = self.styling.rendered if self.styling else None
            self._kind, values["plots"], afresh = kind, empty(charts, render), True
        if afresh:
            self._ranges = [SteadyRange() for _ in range(len(charts) + 1)]
            values["subject"] = self.subject + 1
        if charts:
            values["axes"] = axes_of(charts, self._ranges)
        self.put(**values, keys=charts.keys if self.legend else [])

    def _table(self) -> File:
        return f"{self.stem}.csv", as_csv(self.charts)


class FigureView(View):
    def __init__(
        self,
        experiment: Experiment,
        figure: Figure,
        legend: bool = True,
        subject: Callable[[Scene], Any] | None = None,
    ) -> None:
        super().__init__(experiment)
        self._figure, self._subject = figure, subject or (lambda scene: scene)
        self.kind = None if subject else figure
        stem = re.sub(r"\W+", "-", figure.title.lower()).strip("-")
        self.plots = Plots(figure, stem=stem, group=experiment.name)
        self.plots.legend = legend
        self.plots.on_msg(self._on_click)
        self._thermometer = Thermometer(Units())  # of the charts last drawn
        self._shown: object = None

    def __panel__(self) -> Plots:
        return self.plots

    def prepare(self, scene: Scene) -> Sequence[Chart]:
        return self._charts_of(self._subject(scene), scene.units.boltzmann)

    def draw(self, charts: Sequence[Chart] | None) -> None:
        # The axes hold still while a refinement narrows the bands.
        source = self.experiment.source
        subject = getattr(source, "base", source), self.experiment.temperature
        self.plots.write(charts or (), afresh=bool(charts) and self._shown != subject)
        self._shown = subject if charts else None
        for axis in (axis for chart in charts or () for axis in (chart.x, chart.y) if axis.warmth):
            self._thermometer = Thermometer(Units(axis.boltzmann), axis.warmth == "T")

    def _charts_of(self, subject: Any, boltzmann: float) -> Sequence[Chart]:
        charts, styling = self._figure.charts(subject), self.plots.styling
        if self.experiment.temperature:
            charts = [in_temperature(chart, boltzmann) for chart in charts]
        return Charts([styling.adjusted(chart) for chart in charts] if styling else charts)

    def _on_click(self, event: Any) -> None:
        if isinstance(value := event.data, int | float) and math.isfinite(value):
            beta = self._thermometer.converted(float(f"{value:.4g}"))
            self.experiment.probe = beta if math.isfinite(beta) else None


class ComparedView(FigureView):
    """The pinned runs stay in view while the page has no run of its own."""

    def draw(self, charts: Sequence[Chart] | None) -> None:
        boltzmann = self._thermometer.units.boltzmann
        super().draw(charts or self._charts_of(self.experiment.pins.runs, boltzmann))


def figure_view(experiment: Experiment, name: str) -> FigureView:
    if name in LADDER_FIGURES:
        return FigureView(experiment, LADDER_FIGURES[name], subject=experiment.tempering.ladder)
    if name in COMPARED_FIGURES:
        return ComparedView(experiment, COMPARED_FIGURES[name], subject=experiment.pins.beside)
    return FigureView(experiment, FIGURES[name])
