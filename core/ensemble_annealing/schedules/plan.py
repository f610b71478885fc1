"""The schedule that a known density of states implies."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..arguments import whole_number
from ..density import DensityOfStates
from ..ensembles.canonical import Canonical
from ..ensembles.ensemble import Ensemble, checked_ensemble
from ..samples.samples import Stage
from .overlap import StepRule
from .path import Path
from .scheduler import MOST_ENSEMBLES, Scheduler


def plan(
    dos: DensityOfStates,
    ensemble: Ensemble | None = None,
    divergence: float | None = None,
    *,
    overlap: str = "kl",
    limit: int = MOST_ENSEMBLES,
) -> pd.DataFrame:
    """The ensembles that `anneal` would visit if it knew `dos`: their controls and divergence.

    ensemble, divergence, overlap: as for `anneal`.
    limit: the most ensembles. A longer plan raises a ValueError as soon as it has so many.
    """
    limit = whole_number("limit", limit, 1, MOST_ENSEMBLES)
    ensemble = checked_ensemble(Canonical() if ensemble is None else ensemble, dos.scales)
    ensemble.check_against(replace(dos.scales, ground_energy=dos.energies[0]))
    rule = StepRule.checked(overlap, divergence, ensemble.default_divergence)
    energies, log_g = dos.energies, dos.log_g
    path = Path.laid_out(ensemble, rule, dos.scales, energies, log_g)
    scheduler, rows = Scheduler.at_reference(path, rule), []
    while not (scheduler := scheduler.next(energies, log_g, patience=0)).stop_reason:
        if not scheduler.leading_in:
            rows.append((*scheduler.weight.controls, scheduler.divergence))
        if len(rows) > limit:
            break
        if path.one_way and ensemble.hard_cutoff:
            allowed = scheduler.weight(energies) > -np.inf
            energies, log_g = energies[allowed], log_g[allowed]
    if scheduler.stop_reason == "limit" or len(rows) > limit:
        raise ValueError(f"divergence is too small: a plan has at most {limit:,} steps")
    dos.checked([scheduler.weight.beta or 0.0][: len(rows)])
    return _table(ensemble, rows)


def schedule_tables(
    ensemble: Ensemble, stages: Sequence[Stage], earlier_rows: Sequence[Sequence[float]] = ()
) -> dict[str, pd.DataFrame]:
    """The `schedule` and `lead_in` of a run that sampled these stages."""
    rows: dict[str, list[Sequence[float]]] = {"schedule": [*earlier_rows], "lead_in": []}
    for stage in stages:
        effort = stage.walkers, stage.budget.sweeps, stage.acceptance, stage.effective_samples
        row = *stage.weight.controls, stage.divergence, *effort, stage.mean_energy
        rows["lead_in" if stage.lead_in else "schedule"].append(row)
    tables = {name: schedule_table(ensemble, each) for name, each in rows.items()}
    if any(work := [stage.work for stage in stages if not stage.lead_in]) and max(work) > 1:
        tables["schedule"]["work"] = [1.0] * len(earlier_rows) + work
    return tables


def schedule_table(ensemble: Ensemble, rows: Sequence[Sequence[float]]) -> pd.DataFrame:
    more = "walkers", "sweeps", "acceptance", "effective_samples", "mean_energy"
    return _table(ensemble, rows, *more).astype({"walkers": int, "sweeps": int})


def _table(ensemble: Ensemble, rows: Sequence[Sequence[float]], *more: str) -> pd.DataFrame:
    columns = [*ensemble.names, "divergence", *more]
    table = pd.DataFrame(np.array(rows, float).reshape(-1, len(columns)), columns=columns)
    return table.rename_axis("ensemble")
