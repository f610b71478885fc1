"""Charts as HoloViews objects, for notebooks and for views that a user styles."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np

from .chart import Axis, Chart, Figure
from .colours import HOT_TO_COLD, LOW_TO_HIGH, OUTLINE
from .marks import Band, Dots, Line, Mark, Outlines, Readings, Shades, Symbols

ELEMENTS = (hv.Curve, hv.Scatter, hv.Area, hv.Contours, hv.Polygons)


class OurDimension(hv.Dimension):
    """Tells the explorer's plots from a user's others."""


def plotted(figure: Figure, subject: Any) -> hv.Overlay | hv.Layout:
    plots = [
        overlay(
            replace(chart, marks=[mark for mark in chart.marks if len(mark.x)]),
            title="" if row else figure.title,
            frame_width=480,
            frame_height=round(320 * chart.height),
            legend_position="right",
            **_ticks("xticks", chart.x),
            **_ticks("yticks", chart.y),
        )
        for row, chart in enumerate(figure.charts(subject))
    ]
    return plots[0] if len(plots) == 1 else hv.Layout(plots).cols(1)


def _ticks(name: str, axis: Axis) -> dict[str, Any]:
    """Within two decades, Bokeh's own ticks crowd at one end. `figure.js` mends a live plot's."""
    if not axis.logarithmic or axis.high >= 100 * axis.low:
        return {}
    first = math.floor(math.log10(axis.low))
    ticks = [step * 10.0**power for power in range(first, first + 3) for step in (1, 2, 5)]
    return {name: [(tick, f"{tick:g}") for tick in ticks]}


def overlay(chart: Chart, **options: Any) -> hv.Overlay:
    x, y = OurDimension("x", label=chart.x.label), OurDimension("y", label=chart.y.label)
    elements = [_element(mark, x, y) for mark in chart.marks] or [hv.Curve([], x, y)]
    limits = {"xlim": chart.x.limits, "ylim": chart.y.limits}
    scales = {"logx": chart.x.logarithmic, "logy": chart.y.logarithmic}
    return hv.Overlay(elements).opts(backend="bokeh", show_grid=True, **limits, **scales, **options)


def grid_of(charts: dict[tuple[int, int], Chart], count: int) -> hv.Layout:
    """Square charts by (row, column), with axes on the left and lower edges."""
    side = int(np.clip(640 // count, 90, 260))
    cells: list[Any] = [hv.Empty() for _ in range(count**2)]
    for (row, column), chart in charts.items():
        cells[row * count + column] = overlay(
            chart,
            frame_width=side,
            frame_height=side,
            xaxis="bottom" if row == count - 1 else "bare",
            yaxis="bare" if column else "left",
            xticks=3,
            yticks=3,
        )
    return hv.Layout(cells).cols(count).opts(shared_axes=False, backend="bokeh")


class Styling:
    """A user's HoloViews options for a live view: `hv.opts` objects, and keywords.

    A keyword is for the whole chart if that takes it, and else for each element that does.
    """

    def __init__(self, specs: Sequence[hv.Options], keywords: dict[str, Any]) -> None:
        if not all(isinstance(spec, hv.Options) and spec.key for spec in specs):
            raise ValueError("options must be keywords, or such as hv.opts.Curve(color='red')")
        self._specs = [spec for spec in specs if spec.key != "Overlay"]
        self._whole = {k: v for s in specs if s.key == "Overlay" for k, v in s.kwargs.items()}
        for name, value in keywords.items():
            if _takes(hv.Overlay, name):
                self._whole[name] = value
            elif kinds := [kind for kind in ELEMENTS if _takes(kind, name)]:
                self._specs += [hv.Options(kind.__name__, **{name: value}) for kind in kinds]
            else:
                raise ValueError(f"{name!r} is not an option of HoloViews' Bokeh plots")

    def adjusted(self, chart: Chart) -> Chart:
        """With the options for its axes, which a live view would otherwise write over."""
        axes = {}
        for name, axis in (("x", chart.x), ("y", chart.y)):
            given = self._whole.get(f"{name}lim", (None, None))
            low, high = (a if b is None else b for a, b in zip(axis.limits, given, strict=True))
            logarithmic = self._whole.get(f"log{name}", axis.logarithmic)
            low = 1e-3 * high if logarithmic and low <= 0 else low
            label = self._whole.get(f"{name}label", axis.label)
            axes[name] = replace(axis, label=label, low=low, high=high, logarithmic=logarithmic)
        return replace(chart, x=axes["x"], y=axes["y"])

    def rendered(self, chart: Chart) -> Any:
        """A Bokeh figure with a glyph for each mark, to whose sources the view then writes."""
        plot = overlay(replace(chart, marks=[_stand_in(mark) for mark in chart.marks]))
        for element in plot.values():
            element.opts(backend="bokeh", tools=[], hover_tooltips=None, hover_mode="mouse")
        if self._specs:
            plot = plot.opts(*self._specs, backend="bokeh")
        own = {"responsive": True, "show_legend": False, "title": "", "bgcolor": "#0000"}
        limits = {"xlim": chart.x.limits, "ylim": chart.y.limits}
        plot = plot.opts(backend="bokeh", **own | self._whole | limits)
        return hv.render(plot, backend="bokeh")


def _takes(kind: type, name: str) -> bool:
    groups = hv.Store.options(backend="bokeh")[kind.__name__].groups
    return any(name in groups[group].allowed_keywords for group in ("plot", "style"))


def _stand_in(mark: Mark) -> Mark:
    """With just enough data for HoloViews to make a glyph that reads every column."""
    if isinstance(mark, Outlines):
        return replace(mark, data=([[1, 2, 3]] * 2, [[1, 2, 1]] * 2), colours=HOT_TO_COLD[:2])
    mark = replace(mark, data=[[1.0, 2.0]] * 3)
    return replace(mark, colours=HOT_TO_COLD[:2]) if isinstance(mark, Dots) else mark


def _polygons(mark: Shades) -> list[dict[str, Any]]:
    return [
        {"x": outer[:, 0], "y": outer[:, 1], "holes": [holes], "value": value}
        for value, _, parts in mark.bands()
        for outer, *holes in parts
    ]


def _of_a_map(mark: Shades | Readings, x: hv.Dimension, y: hv.Dimension) -> hv.Element:
    value = OurDimension("value", label=mark.label or mark.name)
    if isinstance(mark, Shades):
        scale = {"cmap": list(LOW_TO_HIGH), "clim": mark.limits, "clabel": mark.label}
        bands = hv.Polygons(_polygons(mark), [x, y], value)
        bar = {"colorbar": True, "colorbar_position": "bottom"}
        return bands.opts(backend="bokeh", color="value", line_color=None, **scale, **bar)
    readout = [(x.label, "@x"), (y.label, "@y"), (mark.name, "@value ± @error")]
    points = hv.Points(mark.columns(), [x, y], [value, "error"])
    return points.opts(backend="bokeh", alpha=0, size=8, hover_tooltips=readout)


def _element(mark: Mark, x: hv.Dimension, y: hv.Dimension) -> hv.Element:
    if isinstance(mark, Shades | Readings):
        return _of_a_map(mark, x, y)
    columns = mark.columns()
    style: dict[str, Any] = {"alpha": mark.alpha, "show_legend": bool(mark.label)}
    values = [y, *(name for name in ("error", "color") if name in columns)]
    if isinstance(mark, Line):
        element = hv.Curve(columns, x, values)
        style |= {"color": mark.colour, "line_width": mark.width, "line_dash": mark.dash}
    elif isinstance(mark, Dots):
        element = hv.Scatter(columns, x, values)
        style |= {"color": "color", "size": mark.size, "line_alpha": 0}
        if isinstance(mark, Symbols):
            style |= {"marker": mark.marker, "line_color": OUTLINE, "line_alpha": mark.alpha}
    elif isinstance(mark, Band):
        element = hv.Area((mark.x, mark.y, mark.top), x, [y, "top"])
        style |= {"color": mark.colour, "line_color": None}
    else:
        assert isinstance(mark, Outlines)
        curves = zip(mark.x, mark.y, mark.colours, strict=True)
        data = [{x.name: xs, y.name: ys, "color": colour} for xs, ys, colour in curves]
        element = (hv.Polygons if mark.filled else hv.Contours)(data, [x, y], "color")
        style |= {"color": "color"} | ({"line_color": None} if mark.filled else {"line_width": 1.2})
    if mark.reading and not isinstance(mark, Outlines):
        value = "@y{%.7g} ± @{error}{%.2g}" if "error" in columns else "@y{%.7g}"
        style["hover_tooltips"] = [(x.label, "@x{%.6g}"), (f"{y.label}, {mark.reading}", value)]
        style["hover_formatters"] = dict.fromkeys(["@x", "@y", "@{error}"], "printf")
    return element.relabel(mark.label).opts(backend="bokeh", **style)
