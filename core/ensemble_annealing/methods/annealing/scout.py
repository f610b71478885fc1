"""A quick descent below the end of a run, to see whether a narrow peak of weight hides there.

A canonical walker passes over a well that is narrow enough, however deep, and leaves no sign in
its energies. Walkers under a falling cutoff are squeezed into it. A well far from the bottom of
the basin that they are in stays hidden from these too.
"""

from dataclasses import replace

from ...ensembles.step import Step
from ...execution.runner import Runner
from ...models.model import Model
from ..descent import SCOUTS, descend, descent_cost
from .state import AnnealingState


def look_below(state: AnnealingState, model: Model, runner: Runner) -> AnnealingState:
    """If scouts find a narrow peak past the end, a step ensemble goes on; any other warns."""
    scheduler, estimate = state.scheduler, state.estimate
    beta = model.scales.beta if scheduler.path.open_ended else scheduler.weight.beta
    sweeps = 8 + round(model.scales.dof / 2)
    cost = descent_cost(model.effort.scouting_depth, sweeps)
    if not beta or beta < 0 or cost > runner.sweeps_left / 3:
        return state
    pool, log_weights = state.pool.weighed(estimate, scheduler.weight, runner.best)
    walkers, _ = pool.draw(log_weights, SCOUTS, runner.rng)
    scouts = runner, walkers, state.tuning, model.effort.scouting_depth
    descent = descend(*scouts, sweeps)
    dos = estimate.density(model.scales)
    cut_short = model.effort.negligible and scheduler.path.open_ended
    if isinstance(scheduler.path.ensemble, Step) and (not cut_short or descent.warning(dos, beta)):
        if not (scheduler := scheduler.noticing(runner.best[0])).stop_reason:
            scheduler = scheduler.next(estimate.energies, estimate.log_g)
        return replace(state, scheduler=scheduler, stop_reason=scheduler.stop_reason)
    # Hurried scouts overrate a peak, so slower ones confirm it.
    doubt = descent.warning(dos, beta)
    if doubt and 8 * cost < runner.sweeps_left / 2:
        doubt = descend(*scouts, 8 * sweeps).warning(dos, beta)
    return replace(state, doubts=(doubt,) if doubt else ())
