"""The things drawn in a chart, as plain data. `as_bokeh` and `as_holoviews` draw them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from contourpy import contour_generator

from .colours import ESTIMATE, EXACT, GUIDE, HOT_TO_COLD, LOW_TO_HIGH

MOST_POINTS = 600


@dataclass(frozen=True, eq=False)
class Mark:
    """`data` is (x, y), or (x, y, standard error) for the readout under the pointer.

    Without any, a mark draws nothing and stays out of the legend.
    """

    data: Sequence[Any] = ()
    label: str = field(default="", kw_only=True)
    name: str = field(default="", kw_only=True)  # in a table of data, if not the label
    colour: str = field(default=ESTIMATE, kw_only=True)
    alpha: float = field(default=1.0, kw_only=True)
    # What a table holds in place of `data`: () of a mere aid to the eye, or (x,) with no y.
    tabled: Sequence[Any] | None = field(default=None, kw_only=True)
    shape: ClassVar[str]

    @property
    def x(self) -> Any:
        return self.data[0] if self.data else ()

    @property
    def y(self) -> Any:
        return self.data[1] if self.data else ()

    @property
    def reading(self) -> str:
        """Its name in the readout; empty if it has no place there."""
        return self.name or self.label or "estimate"

    def columns(self) -> dict[str, Any]:
        names = ("x", "y", "error")
        return {
            n: _numbers(values) for n, values in zip(names, self.data or ((), ()), strict=False)
        }

    @property
    def style(self) -> tuple[object, ...]:
        """All that a plot fixes when it is made, and that cannot be written to it later."""
        names = ("alpha", "width", "dash", "size", "filled", "marker")
        colour = None if hasattr(self, "colours") else self.colour
        return type(self), colour, *(getattr(self, name, None) for name in names)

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

    @property
    def reading(self) -> str:
        return "" if self.colour == GUIDE and self.dash == "dotted" else super().reading


@dataclass(frozen=True, eq=False)
class Band(Mark):
    """`data` is (x, bottom, top)."""

    shape = "band"

    @property
    def top(self) -> Any:
        return self.data[2] if self.data else ()

    @property
    def reading(self) -> str:
        return ""

    def columns(self) -> dict[str, Any]:
        around = np.append(self.x, self.x[::-1]), np.append(self.y, self.top[::-1])
        return {"x": _numbers(around[0]), "y": _numbers(around[1])}


@dataclass(frozen=True, eq=False)
class Dots(Mark):
    """`colours` gives each dot that of its temperature."""

    colours: Sequence[str] | None = None
    size: float = 5
    shape = "dot"

    def columns(self) -> dict[str, Any]:
        return super().columns() | {"color": list(self.colours or [self.colour] * len(self.x))}

    @property
    def key(self) -> dict[str, Any]:
        return super().key | ({"colours": HOT_TO_COLD, "shape": "line"} if self.colours else {})


@dataclass(frozen=True, eq=False)
class Outlines(Mark):
    """Several curves in the colours of their temperatures: `x` and `y` hold an array for each."""

    colours: Sequence[str] = ()
    filled: bool = False

    def columns(self) -> dict[str, Any]:
        xs, ys = (
            [[[_numbers(part)]] if self.filled else _numbers(part) for part in parts]
            for parts in (self.x, self.y)
        )
        return {"xs": xs, "ys": ys, "color": list(self.colours)}

    @property
    def key(self) -> dict[str, Any]:
        if self.filled:
            return {"label": self.label, "shape": "block", "colours": list(self.colours[-1:])}
        return {"label": self.label, "shape": "line", "colours": HOT_TO_COLD}


@dataclass(frozen=True, eq=False)
class Symbols(Dots):
    """Outlined, so that they show on any colour. `marker` is one of Bokeh's."""

    marker: str = "circle"

    @property
    def reading(self) -> str:
        return ""

    @property
    def key(self) -> dict[str, Any]:
        return super().key | {"shape": f"symbol {'small' if self.size < 5 else self.marker}"}


@dataclass(frozen=True, eq=False)
class Shades(Mark):
    """A quantity as bands of colour. `data` is (x, y, value), each a matrix; NaN is blank."""

    limits: tuple[float, float] = (0.0, 1.0)

    @property
    def reading(self) -> str:
        return ""

    def bands(self) -> Iterator[tuple[float, str, list[list[Any]]]]:
        """The middle value of each, its colour, and its parts: an outline and then its holes.

        A band covers all above its level, so that no seam shows between two.
        """
        if len(self.x) < 2:
            return
        contours: Any = contour_generator(*self.data, fill_type="OuterOffset")
        edges = np.linspace(*self.limits, len(LOW_TO_HIGH) + 1)
        for k, colour in enumerate(LOW_TO_HIGH):
            found = zip(*contours.filled(edges[k] if k else -np.inf, np.inf), strict=True)
            if parts := [np.split(points, starts[1:-1]) for points, starts in found]:
                yield float(edges[k : k + 2].mean()), colour, parts

    def columns(self) -> dict[str, Any]:
        bands = list(self.bands())
        xs, ys = (
            [[[ring[:, k] for ring in part] for part in parts] for *_, parts in bands]
            for k in (0, 1)
        )
        return {"xs": xs, "ys": ys, "color": [colour for _, colour, _ in bands]}

    @property
    def key(self) -> dict[str, Any]:
        low, high = (f"{end + 0:.4g}".replace("-", "−") for end in self.limits)
        label = f"{self.label}: {low} to {high}"
        return {"label": label, "shape": "scale", "colours": [*LOW_TO_HIGH[::4], LOW_TO_HIGH[-1]]}


@dataclass(frozen=True, eq=False)
class Readings(Mark):
    """Unseen numbers for the pointer to read on a map: (x, y, value, standard error)."""

    def columns(self) -> dict[str, Any]:
        names = ("x", "y", "value", "error")
        return dict(zip(names, map(_numbers, self.data or [()] * 4), strict=True))


@dataclass(frozen=True, eq=False)
class TieLines(Outlines):
    """Level lines of one colour, each between two phases that coexist."""

    @property
    def reading(self) -> str:
        return ""

    @property
    def key(self) -> dict[str, Any]:
        return {"label": self.label, "shape": "line", "colours": [self.colour]}


def exact_line(data: Sequence[Any], label: str = "exact") -> Line:
    """Broad and pale, so that an estimate can lie on top of it."""
    return Line(thinned(*data), width=6, label=label, name="exact", colour=EXACT, alpha=0.45)


def error_band(data: Sequence[Any], label: str = "± 2 errors") -> Band:
    """From (x, y, standard error)."""
    x, y, error = thinned(*data) or [np.empty(0)] * 3
    return Band((x, y - 2 * error, y + 2 * error), label=label, name="± 2 errors", alpha=0.25)


def estimate_marks(found: Sequence[Any]) -> list[Mark]:
    """A curve in its band, from (x, y, standard error). A single place makes no line."""
    alone = len(found[0]) and not np.ptp(found[0])
    return [error_band(found), (Dots if alone else Line)(thinned(*found), label="estimate")]


def guide(data: Sequence[Any], label: str = "") -> Line:
    return Line(data, width=1.2, dash="dotted", label=label, colour=GUIDE, tabled=())


def thinned(*columns: Any) -> list[Any]:
    """At most about MOST_POINTS rows of (x, y, …), with both ends and the highest y."""
    count = len(columns[0]) if columns else 0
    rows = np.arange(count)
    if count > MOST_POINTS:
        peak = np.fmax(np.asarray(columns[1]), -np.inf).argmax()
        rows = np.union1d(rows[:: count // MOST_POINTS + 1], [peak, count - 1])
    return [np.asarray(column)[rows] for column in columns]


def _numbers(values: Any) -> Any:
    return np.array(values, float)
