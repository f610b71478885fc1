"""What a phase diagram has found: its summary and its tables."""

from dataclasses import dataclass
from importlib.metadata import version

import numpy as np
import pandas as pd

import ensemble_annealing as ea

from ..figures.sheet import Sheet
from .findings import Findings, notes_on_file, unit_of, work_of
from .request import Request

SYMBOLS = {"field": "h", "anisotropy": "K", "control": "control"}


@dataclass(frozen=True)
class MapFindings(Findings):
    sheet: Sheet
    profiled: pd.DataFrame  # the beta, temperature, value and kind of each profile's point


def findings_of_map(diagram: ea.PhaseDiagram, request: Request) -> MapFindings:
    if not diagram.cold_beta:
        raise ValueError("the map has not left β = 0, so there is nothing to show yet")
    model, (sheet, grid) = diagram.model, _sheet_and_grid(diagram, request)
    summary = {
        "system": repr(model),
        "unit": unit_of(model),
        "method": "phase_diagram",
        "control": diagram.control,
        "symbol": "μ" if sheet.alloy and diagram.control == "field" else SYMBOLS[diagram.control],
        "range": diagram.values,
        "direction": _direction(diagram),
        "cold_end": {"beta": diagram.cold_beta, "temperature": sheet.converted(diagram.cold_beta)},
        "sites": diagram.sites if isinstance(model, ea.Magnet | ea.Potts | ea.Ising) else None,
        "ensembles": len(diagram.ensembles),
        "stop_reason": diagram.stop_reason,
        "seeds": [diagram.seed],
        "settings": dict(diagram.settings),
        "spent": work_of(diagram),
        "largest_error": diagram.largest_error,
        "boundaries": diagram.boundaries.to_dict("records"),
        "notes": notes_on_file(model),
        "version": version("ensemble-annealing"),
    }
    points = _telling_points(sheet)
    profiles = [*map(diagram.profile, points["beta"], points["value"])]
    places = pd.MultiIndex.from_frame(points[["beta", "temperature", "value"]])
    tables = {
        "map": grid,
        "boundaries": diagram.boundaries,
        "coexistence": diagram.coexistence,
        "ensembles": diagram.ensembles.reset_index(),
        "profiles": pd.concat(profiles, keys=places).droplevel(-1).reset_index(),
    }
    return MapFindings(summary, tables, sheet, points)


def _direction(diagram: ea.PhaseDiagram) -> list[float] | None:
    """Of a field that was given as a vector."""
    field = np.asarray(getattr(diagram.model, "field", 0) if diagram.control == "field" else 0)
    return (field / np.linalg.norm(field)).tolist() if field.ndim and field.any() else None


def _sheet_and_grid(diagram: ea.PhaseDiagram, request: Request) -> tuple[Sheet, pd.DataFrame]:
    """A range that was asked for is that of the grid. The pictures always reach the cold end."""
    model = diagram.model
    alloy = isinstance(model, ea.Magnet) and bool(model.composition or model.spin == (0, 1))
    sheet = Sheet(diagram, alloy=alloy)
    hot, cold = request.beta_range((0.0, diagram.cold_beta), diagram.boltzmann)
    if 0 < hot < diagram.cold_beta:
        sheet = Sheet(diagram, float(sheet.converted(hot)), alloy=alloy)
    elif len(sheet.temperatures) < 2:  # it has stopped above the usual top
        sheet = Sheet(diagram, float(sheet.converted(diagram.cold_beta / 2)), alloy=alloy)
    if not (request.betas or request.temperatures):
        return sheet, sheet.by_control
    rows = len(sheet.temperatures)
    betas = 1 / np.linspace(1 / cold, 1 / hot, rows) if hot else np.linspace(cold, 0, rows)
    return sheet, diagram.table(betas[:, None], sheet.values)


def _telling_points(sheet: Sheet) -> pd.DataFrame:
    """One on each kind of boundary, and then one in the middle of the map.

    Far down a first-order line no samples lie between the phases, so a warm point shows more.
    """
    found = sheet.diagram.boundaries.sort_values("temperature")
    chosen = [line.iloc[int(0.75 * len(line))] for _, line in found.groupby("kind")]
    temperature = float(np.median(sheet.temperatures))
    middle = {"beta": sheet.converted(temperature), "temperature": temperature, "kind": ""}
    rows = [*map(dict, chosen), middle | {"value": np.mean(sheet.diagram.values)}]
    return pd.DataFrame(rows).astype({"beta": float})
