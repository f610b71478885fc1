"""The samples of one size: annealed to just below the transition, then tempered across it."""

import math
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ...arrays import Floats, log_sum
from ...checks.advice import UNSURE, more_tempering
from ...compiled.clock import working_time
from ...ensembles.ensemble import Ensemble
from ...ensembles.weight import Weight
from ...estimation.estimate import Estimate, mean_density
from ...execution import spending
from ...execution.allowance import OutOfBudget
from ...execution.runner import Runner
from ...models.kernel import Walkers
from ...models.model import Model
from ...run import Run
from ...trust import EquilibrationWarning
from ..annealing.annealer import Annealer
from ..refinement.start import starting_walkers
from ..refinement.state import LADDERS
from ..refinement.verdict import suspicions
from ..tempering.batches import batch_means
from ..tempering.ladders import LadderState, batch_by_batch, tuned
from ..tempering.replicas import Replicas

DIVERGENCE = 0.7  # between ensembles, which then lie 1.2 standard deviations of the energy apart
WALKERS, MOST_SWEEPS = 16, 30_000
BATCHES, BURN_IN = 18, 2
BATCH = 3  # relaxation times, at least
MOMENT = 0.1  # nominal seconds of tempering, which nobody would wish to save
TAIL = 0.05  # of the energies at the transition, at either end, that lie beyond the ladder


@dataclass(frozen=True, eq=False)
class Sampled:
    run: Run
    doubts: tuple[str, ...]  # from the annealing
    settled: bool = False  # whether the latest tempering has passed its checks
    sweeps: int = 0  # by all walkers, near the transition


@dataclass(frozen=True)
class Sampler:
    rng: np.random.Generator
    threads: int
    executor: Any
    between_slices: Callable[[], object]

    def annealed(self, model: Model, ensemble: Ensemble, scouting: bool = False) -> Sampled:
        """With just the sweeps that keep walkers in equilibrium. A scout may freeze in the cold."""
        hasty, most = copy(model), model.effort.most_sweeps if scouting else MOST_SWEEPS
        brief: dict[str, Any] = {
            "precision": 1e3,
            "pilot": 1.0,
            "most_sweeps": most,
            "equilibrates": True,
        }
        vars(hasty)["effort"] = replace(model.effort, checking=0.0, **brief)
        where = {"seed": self._seed(), "threads": self.threads, "executor": self.executor}
        annealer = Annealer(hasty, ensemble, walkers=WALKERS, divergence=DIVERGENCE, **where)
        annealer.between_slices(self.between_slices)
        for _ in annealer:
            pass
        if annealer.stop_reason == "budget":
            raise OutOfBudget
        run = annealer.result(quiet=True)
        vars(run)["model"] = model
        return Sampled(run, tuple(suspicions(run)))

    def tempered(self, sampled: Sampled, betas: tuple[float, float], sweeps: float) -> Sampled:
        """With about so many more sweeps, on a new ladder over the energies of this range of β."""
        run, seed, started = sampled.run, self._seed(), working_time()
        runner = Runner(
            run.model.kernel(), np.random.default_rng(seed), self.threads, self.executor
        )
        runner.between_slices = self.between_slices
        state, end = _ladder(run, betas, sweeps, runner)
        with suppress(OutOfBudget):
            for later in batch_by_batch(state, run.model, runner, (), (), end, 2):
                state = later
        if len(state.batches) < BATCHES // 2:
            raise OutOfBudget
        batches, share = state.batches[BURN_IN:], run._samples.share
        streams = (f"seed {seed}",)
        means = batch_means(batches, state.weights, run.model, run._coarse, share, streams)
        findings = [m + UNSURE for m in means.findings.values()][:1]
        if not state.replicas.round_trips:
            findings = ["No replica has crossed the transition and come back." + UNSURE]
        doubts = [*sampled.doubts, *(more_tempering(EquilibrationWarning, m) for m in findings)]
        run = _joined(run, means.estimate, state, runner, doubts)
        spent = {"tempering": {"sweeps": runner.sweeps, "seconds": working_time() - started}}
        vars(run)["spent"] = spending.summed(run.spent, spent)
        return Sampled(run, sampled.doubts, not findings, sampled.sweeps + runner.sweeps)

    def _seed(self) -> int:
        return int(self.rng.integers(2**53))


def _ladder(
    run: Run, betas: tuple[float, float], sweeps: float, runner: Runner
) -> tuple[LadderState, int]:
    """Ready to sample; and the exchange at which to end."""
    weights, slowness = _rungs(run, betas)
    stride = math.ceil(slowness / (16 if run.model.discrete else 4))
    records, walkers = math.ceil(4 / stride), len(weights) * LADDERS
    sweeps = max(sweeps, MOMENT / runner.kernel.sweep_cost)
    in_batch = max(sweeps / (BATCHES * walkers), BATCH * slowness)
    length = max(math.ceil(in_batch / (records * stride)), 2)
    drawn = [starting_walkers(run, weight, LADDERS, runner.rng) for weight in weights]
    state = LadderState(
        weights=weights,
        records=records,
        stride=stride,
        length=length,
        walkers=Walkers.joined(drawn),
        replicas=Replicas.at_start(len(weights), LADDERS),
    )
    return tuned(state, runner.kernel, drawn, run), BATCHES * length


def _rungs(run: Run, betas: tuple[float, float]) -> tuple[list[Weight], float]:
    """Evenly along the run's path, in fours to fill the lanes; and their relaxation time."""
    stages = run._samples.stages[1 : len(run.lead_in) + len(run.schedule)]
    energies = np.minimum.accumulate([stage.mean_energy for stage in stages])
    hot, cold = _quantile(run, betas[0], 1 - TAIL), _quantile(run, betas[1], TAIL)
    numbers = np.arange(len(stages))
    first, last = np.interp([-hot, -cold], -energies, numbers)
    places = np.linspace(min(first, last - 1), last, 4 * math.ceil((last - first + 1) / 4))
    controls = np.transpose([stage.weight.controls for stage in stages])
    rungs = np.transpose([np.interp(places, numbers, each) for each in controls])
    times = [min(stage.inefficiency, stage.budget.sweeps) for stage in stages]
    return [run.ensemble.weight(row) for row in rungs], np.interp(places, numbers, times).mean()


def _quantile(run: Run, beta: float, share: float) -> float:
    p = run._coarse.distribution(float(np.clip(beta, *run.dos.beta_range)))
    return float(np.interp(share, p.cumsum() - p / 2, run._coarse.energies))


def _joined(run: Run, own: Estimate, state: LadderState, runner: Runner, doubts: list[str]) -> Run:
    # Every ladder has the same multipliers, which a shuffle makes independent.
    shuffled = runner.rng.permutation(own.samples.multipliers, axis=1)
    samples = run._samples + replace(own.samples, multipliers=shuffled)
    samples = replace(samples, share=run._samples.share)
    estimate = Estimate.of(run.model, samples, *_guess(run, own))
    counts = {"exchanges": state.replicas.exchanges, "round_trips": state.replicas.round_trips}
    counts = {
        k: n + run.refinement.get(k, 0) for k, n in (counts | {"sweeps": runner.sweeps}).items()
    }
    fixed = {"seed": run.seed, "rungs": len(state.weights), "replaced": False, "checked": False}
    kept = {field.name: getattr(run, field.name) for field in fields(run)}
    kept["refinement"] = counts | fixed | {"first_end": run.stop_reason}
    best = min((run.best_energy, run._best), runner.best, key=lambda best: best[0])
    dos, account = (
        estimate.density(run.seed, run.dos.beta_range),
        (best, run.calls - samples.share.draws),
    )
    return Run._from_samples(samples, dos, estimate.block_log_g, account, doubts, **kept)


def _guess(run: Run, own: Estimate) -> tuple[Floats, Floats]:
    """The ladder alone knows ln g up to a constant, which the run supplies."""
    weight, ladder = own.samples.stages[len(own.samples.stages) // 2].weight, own.density(run.seed)
    known, found = (log_sum(dos.log_g + weight(dos.energies)) for dos in (run.dos, ladder))
    return mean_density([run.dos, replace(ladder, log_g=ladder.log_g + known - found)])
