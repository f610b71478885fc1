"""Charts as Bokeh plots: empty ones for a browser to fill, and filled ones for a report."""

import json
import re
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from bokeh import models
from bokeh.embed import json_item
from bokeh.models.renderers.glyph_renderer import GlyphRenderer
from bokeh.plotting import figure

from .chart import Axis, Chart
from .colours import GUIDE, OUTLINE
from .marks import Band, Dots, Line, Mark, Outlines, Readings, Shades, Symbols

X_AXIS_HEIGHT = 46
Y_AXIS_WIDTH = 64  # the same for every chart, so that stacked ones line up

Render = Callable[[Chart], Any]
_EMPTY: dict[object, str] = {}  # by the charts' kind
_RENDERING = threading.Lock()  # HoloViews keeps all options in one store


def rendered(chart: Chart) -> Any:
    """A plot with a glyph for each mark, and no data yet."""
    scales: dict[str, Any] = {
        f"{name}_axis_type": "log" if axis.logarithmic else "linear"
        for name, axis in (("x", chart.x), ("y", chart.y))
    }
    options: dict[str, Any] = {"tools": [], "x_range": chart.x.limits, "y_range": chart.y.limits}
    plot: Any = figure(title=None, outline_line_color=None, **scales, **options)
    plot.background_fill_color = None
    plot.renderers = [
        GlyphRenderer(
            data_source=models.ColumnDataSource({name: [] for name in mark.columns()}),
            glyph=_glyph(mark),
            selection_glyph=None,
            nonselection_glyph=None,
            muted_glyph=None,
            visible=not isinstance(mark, Readings),
        )
        for mark in chart.marks
    ]
    plot.xaxis.ticker.desired_num_ticks = 4
    plot.yaxis.ticker.desired_num_ticks = 4 if chart.height == 1 else 3
    for axis, scale in zip(plot.axis, (chart.x, chart.y), strict=True):
        axis.update(major_tick_out=0, minor_tick_out=0, major_label_standoff=4)
        axis.update(major_label_text_font_size="12px", axis_label_text_font_size="12px")
        axis.major_label_policy = models.NoOverlap(min_distance=3)
        if scale.logarithmic and scale.warmth == "T":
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
    if isinstance(mark, Symbols):
        fill |= {"line_color": OUTLINE, "line_width": 0.7, "line_alpha": mark.alpha}
        return models.Scatter(fill_color="color", size=mark.size, marker=mark.marker, **fill)
    if isinstance(mark, Readings):
        return models.Scatter()
    if isinstance(mark, Dots):
        return models.Scatter(fill_color="color", size=mark.size, **fill)
    if isinstance(mark, Shades) or (isinstance(mark, Outlines) and mark.filled):
        return models.MultiPolygons(fill_color="color", **fill)
    return models.MultiLine(line_color="color", line_alpha=mark.alpha, line_width=1.2)


def stacked(charts: Sequence[Chart], render: Render = rendered) -> Any:
    """A column of plots on one x axis, in colours that suit either theme.

    The browser's scripts know them by their tags, and show each renderer's name in the readout.
    """
    plots = list(map(render, charts))
    for plot, chart in zip(plots, charts, strict=True):
        lowest = chart is charts[-1]
        flex = f"{chart.height * 100:.0f} 1 {X_AXIS_HEIGHT * lowest}px"
        plot.toolbar.tools = [models.BoxZoomTool()]
        plot.center = list(plot.grid)  # a legend, even a hidden one, costs a layout at each paint
        plot.update(
            x_range=plots[0].x_range,
            toolbar_location=None,
            border_fill_color=None,
            min_border_left=Y_AXIS_WIDTH,
            min_border_top=5,
            min_border_bottom=5,
            min_height=0,
            min_width=0,
            sizing_mode="stretch_both",
            styles={"flex": flex, "min-height": "0"},
            output_backend="canvas",  # a page may have only a few WebGL contexts
            tags=["live", chart.x.warmth, chart.y.warmth],
        )
        plot.grid.grid_line_color, plot.grid.grid_line_alpha = GUIDE, 0.25
        plot.axis.axis_line_color, plot.axis.axis_label_text_font_style = None, "normal"
        plot.xaxis.axis_label, plot.yaxis.axis_label = plain(chart.x.label), plain(chart.y.label)
        if not lowest:
            plot.xaxis.visible = False
    return models.Column(children=plots, sizing_mode="stretch_both")


def filled(charts: Sequence[Chart]) -> Any:
    column = stacked(charts)
    for plot, chart in zip(column.children, charts, strict=True):
        for renderer, mark in zip(plot.renderers, chart.marks, strict=True):
            renderer.name, renderer.data_source.data = mark.reading, mark.columns()
    return column


def kind_of(charts: Sequence[Chart]) -> object:
    """Equal for charts that can be written to the same plots."""
    return tuple(
        (c.height, *((a.logarithmic, a.warmth) for a in (c.x, c.y)), *(m.style for m in c.marks))
        for c in charts
    )


def empty(charts: Sequence[Chart], render: Render | None = None) -> str:
    """The plots as JSON. Bokeh's Python objects are slow to make, so all visitors share this."""
    kind = kind_of(charts)
    with _RENDERING:
        if render:
            return json.dumps(json_item(stacked(charts, render)))
        if kind not in _EMPTY:
            blank = [replace(c, x=_blank(c.x), y=_blank(c.y)) for c in charts]
            _EMPTY[kind] = json.dumps(json_item(stacked(blank)))
        return _EMPTY[kind]


def _blank(axis: Axis) -> Axis:
    """With nothing of one visitor's in it."""
    return replace(axis, label="", low=1.0, high=10.0)


def plain(label: str) -> str:
    """Bokeh would read a user's $$ as mathematics, and fetch a library for it."""
    return re.sub(r"(?<=[$\\])(?=[$\[(])", "\u200b", label)
