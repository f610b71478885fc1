"""A figure that follows the run: rendered by HoloViews once, and then written to directly."""

import re
import threading
from collections.abc import Callable, Sequence
from typing import Any

import holoviews as hv
import numpy as np
import panel as pn
from bokeh.models import BoxZoomTool, NoOverlap, ResetTool

from ..elements import Caption
from ..figures import COMPARED_FIGURES, FIGURES, LADDER_FIGURES
from ..figures.chart import Axis, Chart, Figure
from ..figures.scene import Scene
from ..figures.table import as_csv
from ..state.experiment import Experiment
from .download import File, Keep
from .view import View

X_AXIS_HEIGHT = 46
Y_AXIS_WIDTH = 64  # the same for every chart, so that stacked ones line up
CORNER = {"position": "absolute", "left": "0", "bottom": "0"}  # under the y axis, which is free
RENDERING = threading.Lock()  # HoloViews keeps all options in one store, and an export has a thread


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
        self._charts: Sequence[Chart] = ()
        stem = re.sub(r"\W+", "-", figure.title.lower()).strip("-")
        self._keep = Keep(self._table, title=figure.title, stem=stem, styles=CORNER)
        self._caption = Caption(
            title=figure.title, explanation=figure.explanation, sizing_mode="stretch_width"
        )
        self._layout = pn.Column(
            self._caption, self._keep, sizing_mode="stretch_both", styles={"min-width": "0"}
        )
        self._plots: list[Plot] = []
        self._kinds: list[list[object]] = []
        self._source: object = None

    def __panel__(self) -> pn.Column:
        return self._layout

    def prepare(self, scene: Scene) -> Sequence[Chart]:
        return self._figure.charts(self._subject(scene))

    def draw(self, charts: Sequence[Chart] | None) -> None:
        self._charts = charts or ()
        if charts is None:
            for plot in self._plots:
                plot.clear()
            return
        kinds = [[c.x.logarithmic, c.y.logarithmic, *map(type, c.marks)] for c in charts]
        rendered = kinds == self._kinds
        if not rendered:
            self._kinds, self._plots = kinds, stacked(charts)
        afresh, self._source = self._source is not self.experiment.source, self.experiment.source
        for plot, chart in zip(self._plots, charts, strict=True):
            plot.show(chart, afresh or not rendered)
        if not rendered:
            self._layout[1:] = [*(plot.pane for plot in self._plots), self._keep]
        if self._legend:
            self._caption.keys = legend_of(charts)
        pn.io.push_notebook(self._layout)

    def _table(self) -> File:
        return f"{self._keep.stem}.csv", as_csv(self._charts)


class ComparedView(FigureView):
    """The pinned runs stay in view while the page has no run of its own."""

    def draw(self, charts: Sequence[Chart] | None) -> None:
        super().draw(charts or self._figure.charts(self.experiment.pins.runs))


def figure_view(experiment: Experiment, name: str) -> FigureView:
    if name in LADDER_FIGURES:
        return FigureView(experiment, LADDER_FIGURES[name], subject=experiment.tempering.ladder)
    if name in COMPARED_FIGURES:
        return ComparedView(experiment, COMPARED_FIGURES[name], subject=experiment.pins.beside)
    return FigureView(experiment, FIGURES[name])


class Plot:
    """One rendered chart. Under another chart, it shares that one's x axis."""

    def __init__(self, chart: Chart, lowest: bool, above: "Plot | None") -> None:
        options = {"responsive": True, "show_legend": False, "title": ""}
        with RENDERING:
            overlay = chart.holoviews([mark.stand_in() for mark in chart.marks], **options)
            self._bokeh = bokeh = hv.render(overlay, backend="bokeh")
        bokeh.toolbar.tools = [zoom := BoxZoomTool(), ResetTool()]
        bokeh.toolbar.update(logo=None, autohide=True, active_drag=zoom)
        bokeh.update(
            toolbar_location="above", toolbar_inner=True, title=None, outline_line_color=None
        )
        bokeh.update(min_border_left=Y_AXIS_WIDTH, min_border_top=5, min_border_bottom=5)
        bokeh.update(min_height=0, min_width=0, styles={"font-size": "12px"})
        bokeh.center = list(bokeh.grid)  # a legend, even a hidden one, costs a layout at each paint
        bokeh.tags = ["live"]  # heartbeat.js makes these cheaper to paint
        bokeh.output_backend = "canvas"  # a page may have only a few WebGL contexts
        for axis, scale in zip(bokeh.axis, (chart.x, chart.y), strict=True):
            axis.update(major_tick_out=0, minor_tick_out=0, major_label_standoff=4)
            axis.major_label_policy = NoOverlap(min_distance=3)
            if scale.logarithmic:
                axis.formatter.min_exponent = 3
            else:
                axis.formatter.power_limit_high = 7
        bokeh.xaxis.visible = lowest
        bokeh.xaxis.ticker.desired_num_ticks = 4
        bokeh.yaxis.ticker.desired_num_ticks = 4 if chart.height == 1 else 3
        if above:
            bokeh.x_range = above._bokeh.x_range
        self._x: SteadyRange = above._x if above else SteadyRange(bokeh.x_range)
        self._y = SteadyRange(bokeh.y_range)
        self._labels = ("", "")
        self._sources = [renderer.data_source for renderer in bokeh.renderers]
        self._written: list[dict[str, Any]] = [{} for _ in self._sources]
        flex = f"{chart.height * 100:.0f} 1 {X_AXIS_HEIGHT * lowest}px"
        styles = {"flex": flex, "min-height": "0"}
        self.pane = pn.pane.Bokeh(bokeh, sizing_mode="stretch_both", margin=0, styles=styles)

    def show(self, chart: Chart, afresh: bool) -> None:
        if self._labels != (labels := (chart.x.label, chart.y.label)):
            self._bokeh.xaxis.axis_label, self._bokeh.yaxis.axis_label = self._labels = labels
        self._x.show(chart.x, afresh)
        self._y.show(chart.y, afresh)
        for index, mark in enumerate(chart.marks):
            self._write(index, mark.columns())

    def clear(self) -> None:
        for index, written in enumerate(self._written):
            self._write(index, {name: [] for name in written})

    def _write(self, index: int, columns: dict[str, Any]) -> None:
        written = self._written[index]
        if not written or not all(_same(written[name], columns[name]) for name in columns):
            self._sources[index].data = self._written[index] = columns


class SteadyRange:
    """Moves only if the data outgrow it or shrink to a corner, and never undoes the user's zoom."""

    def __init__(self, bokeh_range: Any) -> None:
        self._range = bokeh_range
        self._limits: tuple[float, float] | None = None

    def show(self, axis: Axis, afresh: bool) -> None:
        low, high = axis.limits
        zoomed = False
        if self._limits and not afresh:
            start, end = self._limits
            span = end - start
            shown = [self._range.start, self._range.end]
            zoomed = not np.allclose(shown, self._limits, rtol=0, atol=1e-6 * span)
            if high - low > 0.45 * span and not axis.logarithmic:
                if start <= low and high <= end:
                    return
                # Leave room, so that a growing curve moves the axis only now and then.
                room = 0.15 * span
                low = start if low >= start else low - room * (start - low < room)
                high = end if high <= end else high + room * (high - end < room)
        self._limits = low, high
        self._range.update(reset_start=low, reset_end=high)
        if not zoomed:
            self._range.update(start=low, end=high)


def legend_of(charts: Sequence[Chart]) -> list[dict[str, Any]]:
    marks = [mark for chart in charts for mark in chart.marks if mark.label and len(mark.x)]
    return list({mark.label: mark.key for mark in marks}.values())


def stacked(charts: Sequence[Chart]) -> list[Plot]:
    plots: list[Plot] = []
    for chart in charts:
        plots.append(Plot(chart, lowest=chart is charts[-1], above=plots[0] if plots else None))
    return plots


def _same(old: Any, new: Any) -> bool:
    if isinstance(old, list) and isinstance(new, list):
        if new and not isinstance(new[0], str):
            return len(old) == len(new) and all(map(_same, old, new))
        return old == new
    return np.array_equal(old, new, equal_nan=True)
