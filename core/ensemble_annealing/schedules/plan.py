"""The schedule that a known density of states implies."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..density import DensityOfStates
from ..ensembles.canonical import Canonical
from ..ensembles.ensemble import Ensemble, checked_ensemble
from .overlap import StepRule
from .path import MOST_ENSEMBLES, Move, Path


def plan(
    dos: DensityOfStates,
    ensemble: Ensemble | None = None,
    divergence: float | None = None,
    *,
    overlap: str = "kl",
) -> pd.DataFrame:
    """The ensembles that `anneal` would visit if it knew `dos`: their controls and divergence."""
    ensemble = checked_ensemble(Canonical() if ensemble is None else ensemble, dos.scales)
    ensemble.check_against(replace(dos.scales, ground_energy=dos.energies[0]))
    rule = StepRule.checked(overlap, divergence, ensemble.default_divergence)
    path = Path(ensemble, rule, dos.scales, dos.energies, dos.log_g, patience=0)
    energies, log_g = dos.energies, dos.log_g
    moves = []
    while move := path.next(energies, log_g):
        if not move.lead_in:
            moves.append(move)
        if path.one_way and ensemble.hard_cutoff:
            allowed = move.weight(energies) > -np.inf
            energies, log_g = energies[allowed], log_g[allowed]
    if path.stop_reason == "limit":
        raise ValueError(f"divergence is too small: a plan has at most {MOST_ENSEMBLES:,} steps")
    dos.checked([move.weight.beta or 0.0 for move in moves[-1:]])
    return schedule_table(ensemble.names, moves)


def schedule_table(names: Sequence[str], moves: Sequence[Move]) -> pd.DataFrame:
    rows = np.array([(*move.weight.controls, move.divergence) for move in moves], float)
    table = pd.DataFrame(rows.reshape(-1, len(names) + 1), columns=[*names, "divergence"])
    return table.rename_axis("ensemble")
