"""Charts as Bokeh plots that are made once and then written to: for the page and saved files."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from bokeh import models
from bokeh.models.renderers.glyph_renderer import GlyphRenderer
from bokeh.plotting import figure

from .chart import Axis, Chart
from .colours import GUIDE
from .marks import Band, Dots, Line, Mark, Outlines

X_AXIS_HEIGHT = 46
Y_AXIS_WIDTH = 64  # the same for every chart, so that stacked ones line up

Render = Callable[[Chart], Any]


def rendered(chart: Chart) -> Any:
    """A plot with a glyph for each mark, and no data yet."""
    scales: dict[str, Any] = {
        f"{name}_axis_type": "log" if axis.logarithmic else "linear"
        for name, axis in (("x", chart.x), ("y", chart.y))
    }
    options: dict[str, Any] = {"tools": [], "x_range": chart.x.limits, "y_range": chart.y.limits}
    plot: Any = figure(title=None, outline_line_color=None, **scales, **options)
    plot.renderers = [
        GlyphRenderer(
            data_source=models.ColumnDataSource({name: [] for name in mark.columns()}),
            glyph=_glyph(mark),
            selection_glyph=None,
            nonselection_glyph=None,
            muted_glyph=None,
        )
        for mark in chart.marks
    ]
    plot.xaxis.ticker.desired_num_ticks = 4
    plot.yaxis.ticker.desired_num_ticks = 4 if chart.height == 1 else 3
    for axis, scale in zip(plot.axis, (chart.x, chart.y), strict=True):
        axis.update(major_tick_out=0, minor_tick_out=0, major_label_standoff=4)
        axis.major_label_policy = models.NoOverlap(min_distance=3)
        if scale.logarithmic and scale.warmth == "T":  # Bokeh's ticks need two decades
            ticks = [step * 10.0**power for power in range(-9, 13) for step in (1, 2, 5)]
            axis.ticker = plot.grid[axis is plot.yaxis[0]].ticker = models.FixedTicker(ticks=ticks)
            axis.formatter = models.PrintfTickFormatter(format="%g")
        elif scale.logarithmic:
            axis.formatter.min_exponent = 3
        else:
            axis.formatter.power_limit_high = 7
    return plot


def _glyph(mark: Mark) -> Any:
    fill: dict[str, Any] = {"fill_alpha": mark.alpha, "line_color": None}
    if isinstance(mark, Line):
        line: dict[str, Any] = {"line_width": mark.width, "line_dash": mark.dash}
        return models.Line(line_color=mark.colour, line_alpha=mark.alpha, **line)
    if isinstance(mark, Band):
        return models.Patch(fill_color=mark.colour, **fill)
    if isinstance(mark, Dots):
        return models.Scatter(fill_color="color", size=mark.size, **fill)
    if isinstance(mark, Outlines) and mark.filled:
        return models.MultiPolygons(fill_color="color", **fill)
    return models.MultiLine(line_color="color", line_alpha=mark.alpha, line_width=1.2)


class Plot:
    """One chart. Under another chart, it shares that one's x axis.

    The browser's scripts know it by its tags, and read each renderer's name in the readout.
    """

    def __init__(self, chart: Chart, lowest: bool, above: "Plot | None", render: Render) -> None:
        self.bokeh = plot = render(chart)
        plot.toolbar.tools = [models.BoxZoomTool()]
        plot.center = list(plot.grid)  # a legend, even a hidden one, costs a layout at each paint
        plot.update(
            toolbar_location=None,
            min_border_left=Y_AXIS_WIDTH,
            min_border_top=5,
            min_border_bottom=5,
            min_height=0,
            min_width=0,
            sizing_mode="stretch_both",
            styles={"font-size": "12px"},
            output_backend="canvas",  # a page may have only a few WebGL contexts
            tags=["live", chart.x.warmth, chart.y.warmth],
        )
        if not lowest:
            plot.xaxis.visible = False
        if above:
            plot.x_range = above.bokeh.x_range
        self._x: SteadyRange = above._x if above else SteadyRange(plot.x_range)
        self._y = SteadyRange(plot.y_range)
        self._labels = ("", "")
        self._written: list[dict[str, Any]] = [{} for _ in plot.renderers]
        flex = f"{chart.height * 100:.0f} 1 {X_AXIS_HEIGHT * lowest}px"
        self.styles = {"flex": flex, "min-height": "0"}  # of its box, in a column

    def show(self, chart: Chart, afresh: bool) -> None:
        if self._labels != (labels := (_plain(chart.x.label), _plain(chart.y.label))):
            self.bokeh.xaxis.axis_label, self.bokeh.yaxis.axis_label = self._labels = labels
        self._x.show(chart.x, afresh)
        self._y.show(chart.y, afresh)
        for index, (mark, renderer) in enumerate(
            zip(chart.marks, self.bokeh.renderers, strict=True)
        ):
            if len(mark.x) and renderer.name != mark.reading:
                renderer.name = mark.reading
            self._write(index, mark.columns())

    def clear(self) -> None:
        for index, written in enumerate(self._written):
            self._write(index, {name: [] for name in written})

    def _write(self, index: int, columns: dict[str, Any]) -> None:
        written = self._written[index]
        if written.keys() != columns.keys() or not all(
            _same(written[n], columns[n]) for n in columns
        ):
            self.bokeh.renderers[index].data_source.data = self._written[index] = columns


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


def stacked(charts: Sequence[Chart], render: Render = rendered) -> list[Plot]:
    plots: list[Plot] = []
    for chart in charts:
        plots.append(Plot(chart, chart is charts[-1], plots[0] if plots else None, render))
        plots[-1].show(chart, afresh=True)
    return plots


def for_a_file(plots: Sequence[Plot]) -> Any:
    """A column in colours that suit either theme, for a page that has no Panel to style it."""
    for plot in plots:
        bokeh = plot.bokeh
        bokeh.update(background_fill_color=None, border_fill_color=None)
        bokeh.styles = {**bokeh.styles, **plot.styles}
        bokeh.grid.grid_line_color, bokeh.grid.grid_line_alpha = GUIDE, 0.25
        bokeh.axis.axis_line_color, bokeh.axis.axis_label_text_font_style = None, "normal"
    return models.Column(children=[plot.bokeh for plot in plots], sizing_mode="stretch_both")


def _plain(label: str) -> str:
    """Bokeh would read a user's $$ as mathematics, and fetch a library for it."""
    return re.sub(r"(?<=[$\\])(?=[$\[(])", "\u200b", label)


def _same(old: Any, new: Any) -> bool:
    if isinstance(old, list) and isinstance(new, list):
        if new and not isinstance(new[0], str):
            return len(old) == len(new) and all(map(_same, old, new))
        return old == new
    return np.array_equal(old, new, equal_nan=True)
