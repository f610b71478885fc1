"""What a command has found: a summary in plain numbers and text, and the tables."""

import math
import warnings
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

import ensemble_annealing as ea
from ensemble_annealing import analysis
from ensemble_annealing.analysis import Reweighting, SampledEnergies

from .console import Console, one_line
from .request import Range, Request

USUAL_SWAP_RATE = 0.3


@dataclass(frozen=True)
class Findings:
    summary: dict[str, Any]  # the content of summary.json, but for the warnings and files
    tables: dict[str, pd.DataFrame]


def notes_of(model: ea.Model, console: Console) -> list[str]:
    """Without those that are shown as warnings, or that a run will repeat as such."""
    notes = model.notes if isinstance(model, ea.GoProtein | ea.SpinGlass | ea.Magnet) else []
    plain = [note for note in notes if not isinstance(note, ea.Doubt)]
    return [note for note in plain if one_line(note) not in console.warnings]


def unit_of(model: ea.Model) -> str:
    return (isinstance(model, ea.Magnet) and model.unit) or "reduced"


def work_of(result: ea.Run | ea.PhaseDiagram) -> dict[str, dict[str, float]]:
    """Without the seconds, so that a seed gives the same summary again."""
    return {
        phase: {"sweeps": spent["sweeps"], "calls": spent["calls"]}
        for phase, spent in result.spent.items()
        if phase != "compiling"
    }


def notes_on_file(model: ea.Model) -> list[str]:
    """Of a crystal that was read from one."""
    notes = model.notes if isinstance(model, ea.Magnet) and model.labels else []
    return [note for note in notes if not isinstance(note, ea.Doubt)]


def findings_of_run(run: ea.Run, request: Request) -> Findings:
    model, span = run.model, request.beta_range(analysis.sampled_range(run), run.model.boltzmann)
    found = _common(run, span, request, run.recorded, model.boltzmann)
    summary = {
        "system": repr(model),
        "unit": unit_of(model),
        "method": run.method,
        "ensemble": repr(run.ensemble),
        "ensembles": len(run.schedule),
        "stop_reason": run.stop_reason,
        "seeds": run.settings.get("seeds", [run.seed]),
        "settings": dict(run.settings),
        "spent": work_of(run),
        "lowest_energy": run.best_energy,
    }
    if notes := notes_on_file(model):
        summary["notes"] = notes
    if isinstance(model, ea.SpinGlass) and model.qubo is None and not model.fields.any():
        summary["largest_cut"] = model.cut(run.best_state)
    own = {"schedule": run.schedule.reset_index(), "best_state": _best_state_table(run)}
    return Findings(summary | found.summary, found.tables | own)


def findings_of_energies(
    source: str, data: SampledEnergies, reweighting: Reweighting, request: Request
) -> Findings:
    dos, betas = reweighting.dos, np.unique(data.betas)
    samples = sum(map(len, data.energies))
    if not request.swap_rate and not request.replicas and len(betas) > 1:
        request = replace(request, replicas=len(betas))
    span = request.beta_range(dos.beta_range, data.boltzmann)
    found = _common(dos, span, request, samples, data.boltzmann)
    present = analysis.ladder_table(dos, betas, data.boltzmann)
    summary = {
        "system": source,
        "unit": data.unit,
        "method": "reweight",
        "energy": data.energy,
        "read": {key.lower().replace(" ", "_"): text for key, text in data.description.items()},
        "samples": samples,
        "effective_samples": reweighting.series["effective_samples"].sum(),
        "lowest_energy": dos.energies[0],
        "present_ladder": _ladder_summary(present),
    }
    found.summary["log_z"]["relative_to"] = _place(betas[0], data.boltzmann)
    series = reweighting.series.merge(present, on="beta", how="left")
    series.insert(1, "temperature", series.pop("temperature"))
    return Findings(summary | found.summary, found.tables | {"series": series})


def _best_state_table(run: ea.Run) -> pd.DataFrame:
    """Row by row, for a state of several axes."""
    values = np.ravel(run.best_state)
    named = len(run.model.names) == len(values)
    names = list(run.model.names) if named else np.arange(1, len(values) + 1)
    return pd.DataFrame({"variable": names, "value": values})


def _common(
    source: ea.Run | ea.DensityOfStates,
    span: Range,
    request: Request,
    samples: float,
    boltzmann: float,
) -> Findings:
    dos = source.dos if isinstance(source, ea.Run) else source
    dos.checked(span)  # the one warning of an extrapolation, where each scan would give its own
    warnings.filterwarnings("ignore", category=ea.ExtrapolationWarning)
    coarse, end = dos.coarse(), max(reversed(span), key=abs)
    found = {
        "density_of_states": analysis.density_table(source, samples),
        "thermodynamics": analysis.thermodynamics_table(source, span, boltzmann),
    }
    scan = analysis.beta_scan(coarse, span)
    peak = scan.peak if scan.has_clear_peak else None
    summary: dict[str, Any] = {
        "version": version("ensemble-annealing"),
        "log_z": _estimate(dos, "log_z", end, boltzmann),
        "mean_energy": _estimate(dos, "mean_energy", end, boltzmann),
        "heat_capacity": _estimate(dos, "heat_capacity", end, boltzmann),
        "heat_capacity_peak": peak and _estimate(dos, "heat_capacity", peak, boltzmann),
        "ladder": None,
    }
    if span[0] < span[1] and len(betas := _ladder(coarse, span, request)):
        found["ladder"] = analysis.ladder_table(coarse, betas, boltzmann)
        summary["ladder"] = _ladder_summary(found["ladder"])
    return Findings(summary, found)


def _ladder(dos: ea.DensityOfStates, span: Range, request: Request) -> np.ndarray:
    rate = None if request.replicas else request.swap_rate or USUAL_SWAP_RATE
    try:
        with warnings.catch_warnings(record=True) as caught:
            betas = ea.ladder(dos, span, swap_rate=rate, replicas=request.replicas)
    except ValueError as error:
        if request.swap_rate or request.replicas:
            raise
        warnings.warn(f"There is no ladder: {error}.", ea.AnnealingWarning, stacklevel=1)
        return np.empty(0)
    for warning in caught:
        about = f"About the ladder for parallel tempering: {warning.message}"
        warnings.warn(about, warning.category, stacklevel=1)
    return betas


def _ladder_summary(table: pd.DataFrame) -> dict[str, list[float]]:
    return {
        "betas": table["beta"].tolist(),
        "temperatures": table["temperature"].tolist(),
        "swap_rates": table["swap_rate_to_next"].tolist()[:-1],
    }


def _estimate(dos: ea.DensityOfStates, name: str, beta: float, boltzmann: float) -> dict[str, Any]:
    value, error = getattr(dos, name)(beta), getattr(dos, f"{name}_error")(beta)
    return {"value": value, "error": error, **_place(beta, boltzmann)}


def _place(beta: float, boltzmann: float) -> dict[str, float]:
    return {"beta": beta, "temperature": 1 / (boltzmann * beta) if beta else math.inf}
