"""Curves of several sizes of one lattice, for the lesson, the Crystal tab and the report."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import pandas as pd

from ensemble_annealing import CriticalPoint

from .chart import Axis, Chart, Figure
from .colours import SERIES
from .curves import HOTTEST, MOMENT
from .marks import Line, Mark, error_band, guide

# Ranges of temperature, in units of the transition's.
CLOSE, NEAR, WIDE = (0.92, 1.1), (0.8, 1.3), (0.0, 1.8)
CLASSICAL = (
    "The spins are classical, with fixed lengths and bonds. Quantum effects, moments that change "
    "with temperature and the lattice's vibrations are left out, and the error covers none of "
    "them, nor that of the bonds themselves."
)


@dataclass(frozen=True, eq=False)
class Sizes:
    """`tables` come from `curves_of`, by ascending size. None keeps the place of one to come."""

    tables: Sequence[pd.DataFrame | None]
    found: CriticalPoint | None
    x: Axis
    along: str = "beta"  # the column that `x` measures
    unit: str | None = None  # of energy

    @classmethod
    def around(
        cls, temperature: float, tables: Sequence[Any], found: CriticalPoint | None, unit: Any
    ) -> Self:
        """Against temperature. Of many sizes, the smallest stays, since it reaches the coldest."""
        shown = [*tables[:1], *tables[1:][1 - len(SERIES) :]]
        x = Axis(
            f"temperature T{', K' if unit else ''}", temperature * NEAR[0], temperature * NEAR[1]
        )
        return cls(shown, found, x, "temperature", unit)

    def over(self, ends: tuple[float, float]) -> Self:
        """With an axis that has these ends, as `NEAR` has."""
        low, high = (self.x.low / NEAR[0] * end for end in ends)
        return replace(self, x=replace(self.x, low=low, high=high))

    def curve(self, table: pd.DataFrame | None, name: str) -> tuple[Any, ...]:
        if table is None:
            return ()
        return tuple(table[[self.along, name, f"{name}_error"]].dropna().to_numpy(float).T)

    def chart(self, label: str, lines: Sequence[Line]) -> Chart:
        """Each line in its band, and the transition."""
        marks, heights = list[Mark](), list[Any]()
        for line in lines:
            marks += [replace(error_band(line.data, ""), colour=line.colour), line]
            if line.data:
                heights.append(line.y[(line.x >= self.x.low) & (line.x <= self.x.high)])
        from_zero = [0] * (self.along == "beta" or not self.x.low)
        y = Axis.around(label, from_zero, *(heights or [[0, 1]]), margin=0.08)
        at = self.found and getattr(self.found, self.along)
        name = "critical point" if self.along == "beta" else "T_c"
        return Chart(self.x, y, [*marks, guide(((at, at), y.limits) if at else (), name)])


def figures_of(sizes: Sizes) -> Iterator[tuple[Figure, Sequence[Chart]]]:
    """For a report: all that the tables have the numbers for, each over the range that suits it."""
    columns = list(map(str, sizes.tables[0]))  # type: ignore[arg-type]
    shown = [
        (BINDER, CLOSE),
        (ORDER_PARAMETER, WIDE),
        (SUSCEPTIBILITY, NEAR),
        (HEAT_CAPACITY, WIDE),
    ]
    if any(column.startswith(MOMENT) for column in columns):
        shown.append((MOMENTS, WIDE))
    if "inverse_uniform_susceptibility" in columns:
        shown.append((CURIE_WEISS, (0.0, HOTTEST)))
    for figure, ends in shown:
        yield figure, figure.charts(sizes.over(ends))


def _by_size(name: str, label: str, sizes: Sizes) -> list[Chart]:
    lines = [
        Line(sizes.curve(table, name), label=_label(table), colour=colour)
        for table, colour in zip(sizes.tables, SERIES, strict=False)
    ]
    return [sizes.chart(label, lines)]


def _label(table: pd.DataFrame | None) -> str:
    if table is None:
        return ""
    sides = (size := table["size"].iloc[0]).split("×")
    return f"L = {sides[0] if len(set(sides)) == 1 else size}"


def _curie_weiss(sizes: Sizes) -> list[Chart]:
    label = f"1 / χ, {sizes.unit}" if sizes.unit else "1 / χ"
    return _by_size("inverse_uniform_susceptibility", label, sizes)


def _moments(sizes: Sizes) -> list[Chart]:
    """Of a cell with many sites, some from the whole range of their moments."""
    tables: Any = sizes.tables
    smallest, largest, groups = tables[0], tables[-1], _alike(tables[0])
    groups = groups[:: math.ceil(len(groups) / len(SERIES))]
    lines = []
    for names, colour in zip(groups, SERIES, strict=False):
        sites = ", ".join(name.removeprefix(MOMENT) for name in names[:3]) + ", …" * (
            len(names) > 3
        )
        small = f"{sites}, {_label(smallest)}"
        lines.append(Line(sizes.curve(largest, names[0]), label=sites, colour=colour))
        lines.append(
            Line(sizes.curve(smallest, names[0]), name=small, colour=colour, dash="dashed")
        )
    return [sizes.chart("moment, μ_B", lines)]


def _alike(table: pd.DataFrame) -> list[list[str]]:
    """The columns of moments, by falling size, and grouped where their curves would overlap."""
    names = [str(name) for name in table if str(name).startswith(MOMENT)][::2]  # without errors
    means, groups = table[names].mean().sort_values(ascending=False), list[list[str]]()
    for name, mean in means.items():
        if not groups or mean < 0.98 * means[groups[-1][0]]:
            groups.append([])
        groups[-1].append(str(name))
    return [sorted(group) for group in groups]


BINDER = Figure(
    "Binder cumulant",
    "U = 1 − ⟨m⁴⟩ / 3⟨m²⟩². The curves cross at the transition, or near it for small sizes.",
    partial(_by_size, "binder", "U"),
)
SUSCEPTIBILITY = Figure(
    "Susceptibility",
    "χ = β n (⟨m²⟩ − ⟨|m|⟩²). Its peak grows with size, and moves towards the transition.",
    partial(_by_size, "susceptibility", "χ"),
)
ORDER_PARAMETER = Figure(
    "Order parameter",
    "How well the spins follow their order. Above the transition it fades as the lattice grows.",
    partial(_by_size, "order_parameter", "⟨|m|⟩"),
)
HEAT_CAPACITY = Figure(
    "Heat capacity",
    "Of one site. Only the smallest lattice is followed far below the transition.",
    partial(_by_size, "heat_capacity", "C / n, k_B"),
)
MOMENTS = Figure(
    "Moment of each sublattice",
    "The ordered moment of each site of the cell, on the largest lattice, and dashed on the "
    "smallest. What is left above the transition comes from their finite size.",
    _moments,
)
CURIE_WEISS = Figure(
    "Inverse uniform susceptibility",
    "Of one site, as a magnetometer sees it. Far above the transition it nears a straight line, "
    "which meets zero at the Curie–Weiss temperature.",
    _curie_weiss,
)
