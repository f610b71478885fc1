"""A phase diagram as a map, against its control or its composition, and the profile at a point.

Each map takes a `PhaseDiagram`, or a `Sheet` of one, which keeps the slow part for the next figure.
"""

from typing import Any

import numpy as np
import pandas as pd

import ensemble_annealing as ea
from ensemble_annealing.typing import Floats

from .chart import Axis, Chart, Figure, rounded_up
from .colours import CONTINUOUS, DOUBT, FIRST_ORDER, RIDGE
from .marks import Line, Mark, Readings, Shades, Symbols, TieLines, error_band
from .sheet import Sheet

KINDS = {
    "first order": (FIRST_ORDER, "square"),
    "continuous": (CONTINUOUS, "circle"),
    "ridge": (RIDGE, "triangle"),
}
PEAKED = ("susceptibility", "heat_capacity")  # whose few highest points would take all the colours
MOST_TIE_LINES = 12
FINITE = (
    "The boundaries belong to this finite lattice, on which every transition is rounded and "
    "shifted. In Python, find_transition takes one point of them to the infinite lattice."
)

Point = tuple[float, float]  # β, and the control's value


def map_of(
    diagram: ea.PhaseDiagram | Sheet, quantity: str | None = None, point: Point | None = None
) -> list[Chart]:
    """Temperature up, the control across, and a quantity as colour. `point` gets a cross."""
    sheet = _sheet(diagram)
    sampled, found = sheet.diagram.ensembles, sheet.boundaries
    marks = [
        *_coloured(sheet, sheet.by_control, sheet.values, quantity),
        *_ensembles(sheet, sampled, sampled["value"]),
        *_boundaries(sheet, found, found["value"]),
        _marked(sheet, point, point and point[1]),
    ]
    return [Chart(sheet.control_axis, sheet.temperature_axis, marks)]


def composition_map_of(
    diagram: ea.PhaseDiagram | Sheet, quantity: str | None = None, point: Point | None = None
) -> list[Chart]:
    """The same against composition. In the region with tie lines, two phases coexist."""
    sheet = _sheet(diagram)
    table, sampled = sheet.by_composition, sheet.diagram.ensembles
    sampled = sampled[sampled["beta"] <= sheet.diagram.cold_beta]  # some run ahead of their row
    found = sheet.boundaries.query("kind != 'first order'")
    # A line of first order opens into the two edges of a region.
    ties = sheet.coexistence.sort_values("temperature")
    ends = ties[["composition_low", "composition_high"]].to_numpy(float)
    edges = pd.DataFrame({"temperature": ties["temperature"].repeat(2), "kind": "first order"})
    across = np.append(_composition(sheet, found), ends)
    reached = point and point[0] <= sheet.diagram.cold_beta
    marks = [
        *_coloured(sheet, table, sheet.compositions, quantity),
        _tie_lines(ends, ties["temperature"].to_numpy(float)),
        *_ensembles(sheet, sampled, _composition(sheet, sampled)),
        *_boundaries(sheet, pd.concat([found, edges]), across),
        _marked(sheet, point, sheet.diagram.composition(*point) if point and reached else None),
    ]
    return [Chart(Axis(sheet.label("composition"), 0, 1), sheet.temperature_axis, marks)]


def profile_of(diagram: ea.PhaseDiagram | Sheet, beta: float, value: float) -> list[Chart]:
    """Landau's free energy at one point. It has a gap where too few samples lie."""
    sheet = _sheet(diagram)
    table = sheet.diagram.profile(beta, value)
    x = table["conjugate"].to_numpy(float) / sheet.diagram.sites
    name, ends = "conjugate", _conjugate_range(sheet)
    if sheet.alloy and sheet.diagram.has_composition and ends:
        name, x, ends = "composition", np.interp(x, ends, (0, 1)), (0, 1)
    y, error = (table[key].to_numpy(float) for key in ("free_energy", "free_energy_error"))
    known = np.isfinite(y + error)
    # A band has no gaps, so it closes to nothing across them.
    level = np.interp(x, x[known], y[known]) if known.any() else np.zeros(len(x))
    marks = [
        error_band((x, level, np.where(known, error, 0))),
        Line((x, y, error), label="estimate"),
        Symbols(_lonely(x, y), size=4),
    ]
    across = Axis.around(sheet.label(name), ends or (), x, margin=0.02)
    top = 5 * float(np.ceil(y[known].max(initial=1) / 5))
    return [Chart(across, Axis("F / k_B T", -0.04 * top, top), marks)]


def _sheet(diagram: ea.PhaseDiagram | Sheet) -> Sheet:
    return diagram if isinstance(diagram, Sheet) else Sheet(diagram)


def _coloured(sheet: Sheet, table: pd.DataFrame, x: Floats, quantity: str | None) -> list[Mark]:
    if (quantity := quantity or sheet.usual_quantity) not in sheet.quantities:
        raise ValueError(f"quantity must be one of {', '.join(sheet.quantities)}, not {quantity!r}")
    (x, y), label = np.broadcast_arrays(x, sheet.temperatures[:, None]), sheet.label(quantity)
    values, errors = sheet.grid(table, quantity), sheet.grid(table, f"{quantity}_error")
    return [
        Shades((x, y, values), limits=_limits(sheet, quantity, values), label=label, tabled=()),
        Readings([each.ravel() for each in (x, y, values, errors)], name=label),
    ]


def _limits(sheet: Sheet, quantity: str, values: Floats) -> tuple[float, float]:
    """Known beforehand where they can be, so that colours keep their meaning as the map grows."""
    spins = _spin_values(sheet.diagram.model)
    if quantity == "composition":
        return 0, 1
    if quantity == "order_parameter" and spins is not None:
        return 0, float(np.abs(spins).max())
    if quantity == "conjugate" and (natural := _conjugate_range(sheet)):
        return natural
    if not len(known := values[np.isfinite(values)]):
        return 0, 1
    ends = (0, np.quantile(known, 0.98)) if quantity in PEAKED else known
    step = rounded_up((np.ptp(ends) or 1) / 20)
    low = step * np.floor(np.min(ends) / step)
    return low, max(step * np.ceil(np.max(ends) / step), low + step)


def _spin_values(model: ea.Model) -> Floats | None:
    """Those that a spin can have along the field, or at least the extreme ones."""
    if not isinstance(model, ea.Magnet | ea.Ising):
        return None
    spin = getattr(model, "spin", "ising")
    return np.array([-1, 0, 1] if isinstance(spin, str) else spin, float)


def _conjugate_range(sheet: Sheet) -> tuple[float, float] | None:
    spins, control = _spin_values(sheet.diagram.model), sheet.diagram.control
    if spins is None or control == "control":
        return None
    values = spins if control == "field" else spins**2
    return (float(values.min()), float(values.max())) if np.ptp(values) else None


def _ensembles(sheet: Sheet, sampled: pd.DataFrame, x: Any) -> list[Mark]:
    doubted = sampled["in_doubt"].to_numpy(bool) & sheet.final
    plain, crossed = (_places(sheet, sampled, x, chosen) for chosen in (~doubted, doubted))
    return [
        Symbols(plain, size=3.5, colour="#ffffff", alpha=0.8, label="ensembles"),
        Symbols(crossed, size=11, marker="diamond", colour=DOUBT, label="in doubt"),
    ]


def _boundaries(sheet: Sheet, found: pd.DataFrame, x: Any) -> list[Mark]:
    marks: list[Mark] = []
    for kind, (colour, marker) in KINDS.items():
        places = _places(sheet, found, x, found["kind"] == kind)
        marks.append(Symbols(places, size=7, marker=marker, colour=colour, label=kind))
    return marks


def _places(sheet: Sheet, table: pd.DataFrame, x: Any, chosen: Any) -> tuple[Floats, Floats]:
    y = table["temperature"].to_numpy(float)
    shown = np.asarray(chosen, bool) & (y <= sheet.temperature_axis.high)
    return np.asarray(x, float)[shown], y[shown]


def _composition(sheet: Sheet, table: pd.DataFrame) -> Floats:
    betas, values = (table[name].to_numpy(float) for name in ("beta", "value"))
    return np.asarray(sheet.diagram.composition(betas, values)) if len(table) else np.empty(0)


def _tie_lines(ends: Floats, temperatures: Floats) -> Mark:
    step = len(ends) // MOST_TIE_LINES + 1
    xs, ys = list(ends[::step]), [[t, t] for t in temperatures[::step]]
    return TieLines((xs, ys), [FIRST_ORDER] * len(xs), colour=FIRST_ORDER, label="two phases")


def _marked(sheet: Sheet, point: Point | None, x: Any) -> Mark:
    data = ([float(x)], [sheet.converted(point[0])]) if point and x is not None else ()
    return Symbols(data, size=17, marker="plus", colour="#ffffff", name="chosen", tabled=())


def _lonely(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Points between two gaps, which a line would not show."""
    known = np.pad(np.isfinite(y), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    return x[alone], y[alone]


MAP = Figure(
    "Phase diagram",
    f"One reweighting of all the sampled ensembles gives every point. {FINITE}",
    map_of,
)
COMPOSITION_MAP = Figure(
    "Phase diagram by composition",
    "x is the share of sites with the higher spin value. A mixture on a tie line splits into the "
    f"two phases at its ends. {FINITE}",
    composition_map_of,
)
PROFILE: Figure[tuple[Any, float, float]] = Figure(
    "Free-energy profile",
    "F = −k_B T ln p, where p is the probability of each value. Each valley is a phase, and two "
    "of one depth coexist. The curve has a gap where too few samples lie.",
    lambda at: profile_of(*at),
)
