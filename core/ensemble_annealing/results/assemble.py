"""Solve the whole reweighting problem once, and put a `Run` together."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats, State, normalised
from ..density import DensityOfStates
from ..ensembles.ensemble import Ensemble
from ..estimation.diagnostics import Diagnosis
from ..estimation.histograms import Samples
from ..estimation.solution import Solution
from ..models.model import Model
from ..run import Run
from ..sampling.stage import Stage
from ..schedules.plan import schedule_table
from .evidence import Evidence
from .sampled import Sampled, origin
from .snapshots import Snapshots


def assemble(
    model: Model, evidence: Evidence, best: tuple[float, State], calls: int, **labels: Any
) -> Run:
    """`labels` are the run's method, settings, seed and stop reason."""
    stages, seed = evidence.stages, labels["seed"]
    weights, tallies = [stage.move.weight for stage in stages], [stage.tally for stage in stages]
    mark = origin(labels["method"], labels["settings"], evidence.ensemble, seed)
    sampled = Sampled(weights, tallies, evidence.share, mark)
    samples = Samples(tallies, evidence.guess.energies)
    rows = samples.rows(model.discrete)
    solution = sampled.solve(samples, evidence.guess.log_g, evidence.multipliers, rows)
    beta_range = _beta_range(model, stages, samples, solution.log_g)
    dos = density_from(model, sampled, samples, solution, beta_range, seed)
    diagnosis = Diagnosis(model, evidence.ensemble, stages, samples, solution, evidence.multipliers)
    last_energies = np.concatenate([stage.last_energies for stage in stages])
    return Run(
        **labels,
        model=model,
        ensemble=evidence.ensemble,
        dos=dos,
        schedule=_table(evidence.ensemble, [s for s in stages if not s.move.lead_in]),
        lead_in=_table(evidence.ensemble, [s for s in stages if s.move.lead_in]),
        warnings=diagnosis.warnings(labels["stop_reason"]),
        best_energy=best[0],
        best_state=best[1],
        calls=calls + evidence.share.draws,
        _snapshots=snapshots_from(last_energies, evidence.multipliers, samples, dos),
        _observed={
            name: np.concatenate([stage.observed[name] for stage in stages])
            for name in stages[0].observed
        },
        _archive=evidence.archive,
        _sampled=sampled,
    )


def density_from(
    model: Model,
    sampled: Sampled,
    samples: Samples,
    solution: Solution,
    beta_range: tuple[float, float],
    seed: int,
) -> DensityOfStates:
    share, fluctuations = sampled.share, solution.fluctuations
    return DensityOfStates(
        samples.energies,
        solution.log_g + model.log_volume + share.log,
        fluctuations + share.fluctuations(fluctuations.shape[1], seed),
        beta_range,
        model.scales,
        solution.rows,
    )


def snapshots_from(
    last_energies: Floats, multipliers: Floats, samples: Samples, dos: DensityOfStates
) -> Snapshots:
    """The state that ended a block stands for all of the block's samples."""
    level = np.searchsorted(dos.energies, last_energies)
    log_g = dos.log_g[level] + np.log(samples.by_block.sum(axis=1) / samples.counts[level])
    return Snapshots(last_energies, log_g, multipliers)


def _beta_range(
    model: Model, stages: Sequence[Stage], samples: Samples, log_g: Floats
) -> tuple[float, float]:
    """The canonical ensembles sampled; failing those, as far as reweighting has samples to use."""
    betas = [stage.move.weight.beta for stage in stages]
    sampled = [beta for beta in betas if beta is not None]
    if betas[-1] is not None and (None not in betas or betas[-1] > 0):
        return min(sampled), max(sampled)

    lowest_few = np.cumsum(samples.counts) <= max(0.01 * samples.sizes[-1], 3)
    return 0.0, reweighting_reach(model, samples.energies, log_g, lowest_few)


def reweighting_reach(model: Model, energies: Floats, log_g: Floats, edge: np.ndarray) -> float:
    """The β beyond which p(E | β) piles up on the `edge`, the lowest and sparsest samples."""
    heights = energies - energies[0]
    ground = model.scales.ground_energy
    if len(heights) == 1 or (ground is not None and model.discrete and energies[0] <= ground):
        return math.inf
    beta, typical = 1e-3 / heights[-1], np.median(heights)
    while beta * heights[1] < 50:
        factor = 1.1 if beta * typical > 0.01 else 10
        if normalised(log_g - factor * beta * heights)[edge].sum() > 0.02:
            return float(beta)
        beta *= factor
    return math.inf


def _table(ensemble: Ensemble, stages: Sequence[Stage]) -> pd.DataFrame:
    return schedule_table(ensemble.names, [stage.move for stage in stages]).assign(
        walkers=np.array([stage.walkers for stage in stages], int),
        sweeps=np.array([stage.budget.sweeps for stage in stages], int),
        acceptance=np.array([stage.acceptance for stage in stages], float),
        effective_samples=np.array([stage.effective_samples for stage in stages], float),
        mean_energy=np.array(
            [np.average(s.tally.energies, weights=s.tally.counts) for s in stages]
        ),
    )
