"""A phase diagram's summary in words, and its report."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..figures.chart import Axis, Chart, Figure
from ..figures.colours import HOT_TO_COLD
from ..figures.diagram import COMPOSITION_MAP, MAP, PROFILE, composition_map_of, map_of, profile_of
from ..figures.marks import Line, Mark, error_band
from ..figures.sheet import Sheet
from .map_findings import MapFindings
from .report import page
from .summary import Summary, effort_rows

CONJUGATES = {"field": "Magnetisation", "anisotropy": "Mean square spin", "control": "Conjugate M"}
FURTHER_MAPS = {
    "conjugate": "M is what the control multiplies in the energy, E = E₀ − control × M. It jumps "
    "across a first-order line.",
    "heat_capacity": "It peaks where the energy changes fastest with the temperature.",
    "susceptibility": "It peaks where M changes fastest with the control.",
    "entropy": "ln of the number of states that matter, for each site.",
}
ISOTHERMS = "Level cuts through the map, from cold to hot. They are in equilibrium: no hysteresis."
HOW_TO_READ = (
    "The small dots on a map are the ensembles that were sampled. The pointer reads any point "
    "between them. A blank part is one that the range of the control does not reach.",
    "n is the number of sites. The order parameter is large where the spins form a regular "
    "pattern, and near 0 where they have none.",
    "Across a first-order boundary M or the energy jumps, and on it two phases coexist. At a "
    "continuous one the order sets in gradually. A ridge is a peak that may be a mere crossover.",
)

Shown = tuple[Figure, Sequence[Chart]]


def map_rows(summary: Summary) -> Iterator[tuple[str, str]]:
    """(label, text) for the terminal and the report."""
    control, (low, high), cold = summary["control"], summary["range"], summary["cold_end"]
    yield "System", summary["system"] + (f", at control = {low:g}" if control == "control" else "")
    along = f", along {_vector(summary, 1)}" if summary["direction"] else ""
    yield "Range", _values(summary, low, high) + along
    yield "Cold end", f"{_temperatures(summary, cold['temperature'])} (β = {cold['beta']:.4g})"
    yield "Map", f"{summary['ensembles']:,} ensembles, {summary['stop_reason']}"
    yield from effort_rows(summary)
    yield "Error of ln Z", f"at most {summary['largest_error']:.2g}"
    points = summary["boundaries"]
    for kind in sorted({point["kind"] for point in points}):
        own = [point for point in points if point["kind"] == kind]
        values = _values(summary, *(_rounded(summary, point["value"], 3) for point in own))
        temperatures = _temperatures(summary, *(point["temperature"] for point in own))
        count = f"{len(own):,} points" if own[1:] else "1 point"
        yield "Boundary", f"{kind}, at {values} and {temperatures} ({count})"
    if not points:
        yield "Boundary", "none found"
    elif sites := summary["sites"]:
        finite = f"These boundaries belong to {sites:,} sites, on which every transition is rounded"
        yield "Finite size", f"{finite} and shifted."
        yield "Infinite lattice", _way_to_infinity(summary)
    else:
        yield "Finite size", "These boundaries belong to a finite system, and none is sharp."


def map_report(summary: Summary, findings: MapFindings) -> str:
    sheet = findings.sheet
    shown: list[Shown] = [(MAP, map_of(sheet))]
    if sheet.diagram.has_composition:
        shown.append((COMPOSITION_MAP, composition_map_of(sheet)))
    shown.append((Figure("Isotherms", ISOTHERMS, _isotherms), _isotherms(sheet)))
    for point in findings.profiled.to_dict("records"):
        value = _values(summary, _rounded(summary, point["value"], 3))
        place = f"{value}, {_temperatures(summary, point['temperature'])}"
        title = f"Profile at {place}" + (f" ({point['kind']})" if point["kind"] else "")
        charts = profile_of(sheet, point["beta"], point["value"])
        shown.append((replace(PROFILE, title=title), charts))
    for quantity, explanation in FURTHER_MAPS.items():
        if quantity != sheet.quantities[0]:
            name = quantity.replace("_", " ").capitalize()
            name = CONJUGATES[summary["control"]] if quantity == "conjugate" else name
            shown.append((Figure(name, explanation, map_of), map_of(sheet, quantity)))
    title = f"Phase diagram in T and {summary['symbol']}"
    notes = [*HOW_TO_READ, *summary["notes"]]
    return page(title, map_rows(summary), shown, summary | {"notes": notes})


def _isotherms(sheet: Sheet) -> list[Chart]:
    means, errors = (sheet.grid(sheet.by_control, f"conjugate{end}") for end in ("", "_error"))
    rows = np.linspace(0, 0.75 * (len(means) - 1), len(HOT_TO_COLD)).astype(int)
    marks: list[Mark] = []
    for row, colour in zip(rows, reversed(HOT_TO_COLD), strict=True):
        data = sheet.values, means[row], errors[row]
        label = f"T = {sheet.temperatures[row]:.4g} {sheet.units.temperature}".strip()
        marks += [
            replace(error_band(data, ""), colour=colour),
            Line(data, label=label, colour=colour),
        ]
    return [Chart(sheet.control_axis, Axis.around(sheet.label("conjugate"), means[rows]), marks)]


def _way_to_infinity(summary: Summary) -> str:
    """With a point of this map as the example. A search is slow at the coldest ones."""
    control, points = summary["control"], summary["boundaries"]
    points = [point for point in points if point["kind"] != "first order"] or points
    middle = sorted(points, key=lambda point: point["temperature"])[len(points) // 2]
    value = _vector(summary, _rounded(summary, middle["value"], 1))
    model = f"this magnet with --{control}" if control != "control" else "your function's model at"
    return (
        f"For one point of them, give {model} {value}, say, to the subcommand critical, or to "
        "find_transition in Python."
    )


def _vector(summary: Summary, value: float) -> str:
    """As --field takes it; one number if the control has no direction."""
    return ":".join(f"{value * part + 0.0:.6g}" for part in summary["direction"] or [1])


def _rounded(summary: Summary, value: float, digits: int) -> float:
    """To so many digits after the first one of the range's width."""
    low, high = summary["range"]
    return round(value, digits - math.floor(math.log10(high - low))) + 0.0


def _values(summary: Summary, *values: float) -> str:
    plain = summary["unit"] == "reduced" or summary["control"] == "control"
    unit = "" if plain else f" {summary['unit']}"
    return f"{summary['symbol']} = {_span(values, 'g')}{unit}"


def _temperatures(summary: Summary, *temperatures: float) -> str:
    return f"T = {_span(temperatures, '.4g')}" + ("" if summary["unit"] == "reduced" else " K")


def _span(numbers: Sequence[float], style: str) -> str:
    return " to ".join(dict.fromkeys(f"{end:{style}}" for end in (min(numbers), max(numbers))))
