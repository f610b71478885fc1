"""The things drawn in a chart.

Each gives a HoloViews element, and the columns that Bokeh holds once that element is rendered.
A live view renders the element once and from then on writes only columns.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import holoviews as hv
import numpy as np

from .colours import ESTIMATE, EXACT, GUIDE, HOT_TO_COLD

MOST_POINTS = 600


@dataclass(frozen=True, eq=False)
class Mark:
    """`data` is (x, y). Without any, a mark draws nothing and stays out of the legend."""

    data: Sequence[Any] = ()
    label: str = field(default="", kw_only=True)
    name: str = field(default="", kw_only=True)  # in a table of data, if not the label
    colour: str = field(default=ESTIMATE, kw_only=True)
    alpha: float = field(default=1.0, kw_only=True)
    shape: ClassVar[str]

    @property
    def x(self) -> Any:
        return self.data[0] if self.data else ()

    @property
    def y(self) -> Any:
        return self.data[1] if self.data else ()

    def element(self, x: hv.Dimension, y: hv.Dimension) -> hv.Element:
        raise NotImplementedError

    def columns(self) -> dict[str, Any]:
        return {"x": _numbers(self.x), "y": _numbers(self.y)}

    def stand_in(self) -> Self:
        """With just enough data for HoloViews to make a glyph that reads every column."""
        return replace(self, data=[[0.0, 1.0]] * 3)

    @property
    def key(self) -> dict[str, Any]:
        """Its entry in a legend."""
        return {"label": self.label, "shape": self.shape, "colours": [self.colour]}


@dataclass(frozen=True, eq=False)
class Line(Mark):
    width: float = 2
    dash: str = "solid"

    @property
    def shape(self) -> str:  # type: ignore[override]
        return "line" if self.dash == "solid" else self.dash

    def element(self, x: hv.Dimension, y: hv.Dimension) -> hv.Element:
        style = {"color": self.colour, "line_width": self.width, "line_dash": self.dash}
        return _styled(hv.Curve((self.x, self.y), x, y), self, **style)


@dataclass(frozen=True, eq=False)
class Band(Mark):
    """`data` is (x, bottom, top)."""

    shape = "band"

    @property
    def top(self) -> Any:
        return self.data[2] if self.data else ()

    def element(self, x: hv.Dimension, y: hv.Dimension) -> hv.Element:
        area = hv.Area((self.x, self.y, self.top), x, [y, "top"])
        return _styled(area, self, color=self.colour, line_color=None)

    def columns(self) -> dict[str, Any]:
        around = np.append(self.x, self.x[::-1]), np.append(self.y, self.top[::-1])
        return {"x": _numbers(around[0]), "y": _numbers(around[1])}


@dataclass(frozen=True, eq=False)
class Dots(Mark):
    """`colours` gives each dot that of its temperature."""

    colours: Sequence[str] | None = None
    size: float = 5
    shape = "dot"

    def element(self, x: hv.Dimension, y: hv.Dimension) -> hv.Element:
        dots = hv.Scatter((self.x, self.y, self.columns()["color"]), x, [y, "color"])
        return _styled(dots, self, color="color", size=self.size, line_alpha=0)

    def columns(self) -> dict[str, Any]:
        return super().columns() | {"color": list(self.colours or [self.colour] * len(self.x))}

    def stand_in(self) -> Self:
        return replace(super().stand_in(), colours=HOT_TO_COLD[:2])

    @property
    def key(self) -> dict[str, Any]:
        return super().key | ({"colours": HOT_TO_COLD, "shape": "line"} if self.colours else {})


@dataclass(frozen=True, eq=False)
class Outlines(Mark):
    """Several curves in the colours of their temperatures: `x` and `y` hold an array for each."""

    colours: Sequence[str] = ()
    filled: bool = False

    def element(self, x: hv.Dimension, y: hv.Dimension) -> hv.Element:
        curves = zip(self.x, self.y, self.colours, strict=True)
        data = [{x.name: xs, y.name: ys, "color": colour} for xs, ys, colour in curves]
        if self.filled:
            filled = hv.Polygons(data, [x, y], "color")
            return _styled(filled, self, color="color", line_color=None)
        return _styled(hv.Contours(data, [x, y], "color"), self, color="color", line_width=1.2)

    def columns(self) -> dict[str, Any]:
        xs, ys = (
            [[[_numbers(part)]] if self.filled else _numbers(part) for part in parts]
            for parts in (self.x, self.y)
        )
        return {"xs": xs, "ys": ys, "color": list(self.colours)}

    def stand_in(self) -> Self:
        return replace(self, data=([[0, 1, 2]] * 2, [[0, 1, 0]] * 2), colours=HOT_TO_COLD[:2])

    @property
    def key(self) -> dict[str, Any]:
        if self.filled:
            return {"label": self.label, "shape": "block", "colours": list(self.colours[-1:])}
        return {"label": self.label, "shape": "line", "colours": HOT_TO_COLD}


def exact_line(data: Sequence[Any], label: str = "exact") -> Line:
    """Broad and pale, so that an estimate can lie on top of it."""
    return Line(thinned(*data), width=6, label=label, name="exact", colour=EXACT, alpha=0.45)


def error_band(data: Sequence[Any], label: str = "± 2 errors") -> Band:
    """From (x, y, standard error)."""
    x, y, error = thinned(*data) or [np.empty(0)] * 3
    return Band((x, y - 2 * error, y + 2 * error), label=label, name="± 2 errors", alpha=0.25)


def guide(data: Sequence[Any], label: str = "") -> Line:
    return Line(data, width=1.2, dash="dotted", label=label, colour=GUIDE)


def thinned(*columns: Any) -> list[Any]:
    """At most about MOST_POINTS rows, with both ends."""
    count = len(columns[0]) if columns else 0
    rows = np.append(np.arange(0, count - 1, count // MOST_POINTS + 1), np.arange(count)[-1:])
    return [np.asarray(column)[rows] for column in columns]


def _numbers(values: Any) -> Any:
    return np.array(values, float)


def _styled(element: hv.Element, mark: Mark, **style: Any) -> hv.Element:
    labelled = element.relabel(mark.label)
    return labelled.opts(backend="bokeh", alpha=mark.alpha, show_legend=bool(mark.label), **style)
