"""Solve the whole reweighting problem once, and put a `Run` together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Floats, Integers, States, normalised
from ..density import DensityOfStates
from ..ensembles.ensemble import Ensemble
from ..ensembles.step import Step
from ..estimation import product_limit, reweighting
from ..estimation.solution import Solution
from ..estimation.tally import Samples
from ..models.model import Model
from ..run import Run
from ..sampling.reference import Reference
from ..sampling.runner import Runner
from ..sampling.stage import Stage
from ..schedules.plan import schedule_table
from .diagnosis import Diagnosis
from .snapshots import Snapshots


@dataclass(frozen=True)
class Evidence:
    """Everything that a method has sampled. The first stage holds the reference draws."""

    stages: Sequence[Stage]
    ensemble: Ensemble
    guess: DensityOfStates  # on every energy recorded
    multipliers: Floats  # (blocks, replicates)
    archive: tuple[Integers, States]
    reference: Reference


def assemble(model: Model, evidence: Evidence, runner: Runner, seed: int, stop_reason: str) -> Run:
    stages = evidence.stages
    samples = Samples([stage.tally for stage in stages], evidence.guess.energies)
    solution = _solve(samples, evidence, model.discrete)
    dos = _density(model, evidence, samples, solution, seed)
    diagnosis = Diagnosis(model, evidence.ensemble, stages, samples, solution, evidence.multipliers)
    best_energy, best_state = runner.best
    return Run(
        model=model,
        ensemble=evidence.ensemble,
        dos=dos,
        schedule=_table(evidence.ensemble, [s for s in stages if not s.move.lead_in]),
        lead_in=_table(evidence.ensemble, [s for s in stages if s.move.lead_in]),
        warnings=diagnosis.warnings(stop_reason),
        stop_reason=stop_reason,
        best_energy=best_energy,
        best_state=best_state,
        seed=seed,
        calls=runner.calls + evidence.reference.draws,
        _snapshots=_snapshots(evidence, samples, dos),
        _observed={
            name: np.concatenate([stage.observed[name] for stage in stages])
            for name in stages[0].observed
        },
        _archive=evidence.archive,
    )


def _solve(samples: Samples, evidence: Evidence, discrete: bool) -> Solution:
    weights = [stage.move.weight for stage in evidence.stages]
    rows = samples.rows(discrete)
    if isinstance(evidence.ensemble, Step):
        return product_limit.solve(samples, weights, evidence.multipliers, rows)
    return reweighting.solve(samples, weights, evidence.guess.log_g, evidence.multipliers, rows)


def _density(
    model: Model, evidence: Evidence, samples: Samples, solution: Solution, seed: int
) -> DensityOfStates:
    reference, fluctuations = evidence.reference, solution.fluctuations
    of_share = np.random.default_rng([seed, 4]).choice([-1, 1], fluctuations.shape[1])
    return DensityOfStates(
        samples.energies,
        solution.log_g + model.log_volume + reference.log_share,
        fluctuations + (reference.log_share_error * of_share).astype(np.float32),
        _beta_range(model, evidence.stages, samples, solution.log_g),
        model.scales,
        solution.rows,
    )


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


def _snapshots(evidence: Evidence, samples: Samples, dos: DensityOfStates) -> Snapshots:
    stages = evidence.stages
    energies = np.concatenate([stage.last_energies for stage in stages])
    records = np.repeat([s.budget.records for s in stages], [len(s.last_energies) for s in stages])
    level = np.searchsorted(dos.energies, energies)
    log_g = dos.log_g[level] + np.log(records / samples.counts[level])
    return Snapshots(energies, log_g, evidence.multipliers)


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
