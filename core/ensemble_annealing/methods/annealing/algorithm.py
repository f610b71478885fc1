"""The algorithm of Habeck (arXiv:1504.00053), one ensemble at a time.

`start` takes draws from the reference measure, which make ln g absolute. `iterate` is the paper's
four steps: it takes the state of a run, and returns the state one ensemble later.
"""

import math
from dataclasses import replace

import numpy as np

from ...arrays import Floats, States
from ...estimation.online import OnlineEstimate
from ...execution.runner import Runner
from ...models.kernel import Walkers
from ...samples.histograms import BlockHistogram
from ...samples.samples import FiniteShare, Samples, Stage
from ...schedules.overlap import log_distribution, relative_entropy
from ...schedules.path import Path
from ...schedules.scheduler import Scheduler
from .equilibration import equilibrate
from .pool import Pool
from .settings import Settings
from .state import AnnealingState
from .sweeps import SweepController


def iterate(
    state: AnnealingState, settings: Settings, runner: Runner
) -> tuple[AnnealingState, Walkers, States, tuple[Floats, Floats]]:
    """The new state; the walkers as they were drawn and as they ended; and their histogram."""
    model, weight, rng = settings.model, state.scheduler.weight, runner.rng

    # (i) Draw walkers from the pool of earlier states, by their reweighted probabilities.
    pool, log_weights = state.pool.weighed(state.estimate, weight, runner.best)
    walkers, parents = pool.draw(log_weights, _walker_count(state, settings), rng)
    earlier, _ = pool.draw(log_weights, runner.kernel.tuning_size, rng)

    # (ii) Equilibrate them in the new ensemble.
    done = equilibrate(state, settings, runner, walkers, parents, earlier)
    stage, states = done.stage, done.states

    # (iii) Estimate the density of states again, from all ensembles.
    histogram = stage.histogram.total
    estimate = state.estimate.including(weight, *histogram, state.scheduler.path.one_way)

    # (iv) Find the next ensemble, a relative entropy D further on.
    exactly = model.discrete or settings.ensemble.hard_cutoff
    levels = (estimate.energies, estimate.log_g) if exactly else estimate.pooled()
    scheduler = state.scheduler.next(*levels)
    scheduler = scheduler.unless_negligible(estimate, model.scales.beta, model.effort.negligible)

    newest = Pool.of(states, stage.last_energies, state.samples.blocks, stage.budget.records)
    state = replace(
        state,
        samples=state.samples.with_stage(stage, states, model.effort.states),
        estimate=estimate,
        pool=pool.thinned(log_weights, rng) + newest,
        scheduler=scheduler,
        controller=done.controller,
        tuning=done.tuning,
        acceptance=done.acceptance,
        events=state.events + (not stage.lead_in),
        stop_reason=scheduler.stop_reason,
    )
    return state, walkers, states[-stage.walkers :], histogram


def start(settings: Settings, draws: Walkers, share: FiniteShare) -> AnnealingState:
    weight = settings.ensemble.weight(settings.ensemble.reference)
    histogram = BlockHistogram.of(draws.energies[:, None])
    observed, parents = settings.model._observe(draws.states), np.zeros(len(draws.energies), int)
    stage = Stage(weight, histogram, draws.energies, observed, parents=parents)
    samples = Samples(share=share, streams=(f"seed {settings.seed}",))
    samples = samples.with_stage(stage, draws.states, settings.model.effort.states)
    return from_reference(settings, samples, Pool.of(draws.states, draws.energies, 0, 1))


def from_reference(settings: Settings, samples: Samples, pool: Pool) -> AnnealingState:
    """The state of a run that has only the first stage of these samples to go by."""
    model = settings.model
    draws, log_volume = samples.stages[0], model.log_volume + samples.share.log
    energies, counts = draws.histogram.total
    estimate = OnlineEstimate.first(draws.weight, energies, counts, log_volume)
    levels, rule = (estimate.energies, estimate.log_g), settings.rule
    path = Path.laid_out(settings.ensemble, rule, model.scales, *levels, settings.schedule)
    return AnnealingState(
        samples=samples,
        estimate=estimate,
        pool=pool,
        scheduler=Scheduler.at_reference(path, rule).next(*levels),
        controller=SweepController(model.effort, model.discrete, settings.sweeps, rule.distance),
    )


def _walker_count(state: AnnealingState, settings: Settings) -> int:
    """With `fewest_walkers`, N shrinks as exp(entropy lost / degrees of freedom)."""
    model, most, fewest = settings.model, settings.walkers, settings.fewest_walkers
    if fewest == most:
        return most
    log_g = state.estimate.log_g
    log_p = log_distribution(state.estimate.energies, log_g, state.scheduler.weight)
    lost = relative_entropy(log_p, log_g - model.log_volume)
    return max(fewest, math.ceil(most * math.exp(-lost / model.scales.dof)))
