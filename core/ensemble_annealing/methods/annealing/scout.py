"""A quick descent below the end of a run, to see whether a narrow peak of weight hides there.

A canonical walker passes over a well that is narrow enough, however deep, and leaves no sign in
its energies. Walkers under a falling cutoff are squeezed into it. A well far from the bottom of
the basin that they are in stays hidden from these too.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arrays import Floats, log_sum
from ...density import DensityOfStates
from ...ensembles.step import Step
from ...execution.runner import Runner
from ...models.kernel import TuningInput, Walkers
from ...models.model import Model
from ...trust import Doubt, MissedWeightWarning
from .state import AnnealingState

SCOUTS = 48
KEPT = SCOUTS // 4  # at each step


def look_below(state: AnnealingState, model: Model, runner: Runner) -> AnnealingState:
    """If scouts find a narrow peak past the end, a step ensemble goes on; any other warns."""
    scheduler, estimate = state.scheduler, state.estimate
    beta = model.scales.beta if scheduler.path.open_ended else scheduler.weight.beta
    if not beta or beta < 0:
        return state
    pool, log_weights = state.pool.weighed(estimate, scheduler.weight, runner.best)
    walkers, _ = pool.draw(log_weights, SCOUTS, runner.rng)
    scouts = runner, walkers, state.tuning, model.effort.scouting_depth
    sweeps = 8 + round(model.scales.dof / 2)
    descent = descend(*scouts, sweeps)
    if isinstance(scheduler.path.ensemble, Step):
        if not (scheduler := scheduler.noticing(runner.best[0])).stop_reason:
            scheduler = scheduler.next(estimate.energies, estimate.log_g)
        return replace(state, scheduler=scheduler, stop_reason=scheduler.stop_reason)
    dos = estimate.density(model.scales)
    # Hurried scouts overrate a peak, so slower ones confirm it.
    doubt = descent.warning(dos, beta) and descend(*scouts, 8 * sweeps).warning(dos, beta)
    return replace(state, doubts=(doubt,) if doubt else ())


@dataclass(frozen=True)
class Descent:
    """A rough density of states, as a share of the volume below the first cutoff."""

    first_cutoff: float
    energies: Floats
    log_shares: Floats

    def warning(self, dos: DensityOfStates, beta: float) -> Doubt | None:
        """Whether Z has a part below the run's own energies, which the run has missed."""
        energies, log_g = dos.energies, dos.log_g
        log_terms = log_g - beta * energies
        log_z, below = log_sum(log_terms), self.energies < energies[0]
        if not below.any():
            return None
        log_volume = log_sum(log_g[energies <= self.first_cutoff])
        log_found = log_volume + log_sum((self.log_shares - beta * self.energies)[below]) - log_z
        # Even with no peak, about as much lies below the lowest sample as at any of the next few.
        if log_found < np.logaddexp(math.log(0.1), math.log(3) + log_sum(log_terms[:10]) - log_z):
            return None
        return MissedWeightWarning.doubt(
            f"A narrow peak lies below the energies of this run, down to E = "
            f"{self.energies.min():.6g}. It may raise ln Z at β = {beta:.4g} by roughly "
            f"{np.logaddexp(0, log_found):.2g}, as at a first-order transition.",
            "The step ensemble, Step(), descends into such a peak.",
            ensemble="Step",
        )


def descend(runner: Runner, walkers: Walkers, tuning: Any, depth: float, sweeps: int) -> Descent:
    """Keep the lowest quarter of the walkers again and again, until ln volume falls by `depth`."""
    first_cutoff = cutoff = float(np.sort(walkers.energies)[KEPT - 1])
    energies: list[float] = []
    log_shares: list[float] = []
    log_volume, acceptance = 0.0, None
    while True:
        inside = np.flatnonzero(walkers.energies <= cutoff)
        survivors = Walkers(walkers.states[inside], walkers.energies[inside])
        tuning = runner.kernel.tune(
            TuningInput(Step().weight([cutoff, 1]), survivors, tuning, acceptance)
        )
        copies = np.resize(inside, SCOUTS)
        walkers = Walkers(walkers.states[copies], walkers.energies[copies])
        walkers, _ = runner.run(walkers, [tuning] * SCOUTS, 1, sweeps)
        acceptance = runner.take_acceptance()

        ordered = np.sort(walkers.energies)
        lower = ordered[ordered < ordered[-1]]  # so that a plateau is left behind
        done = not len(lower) or log_volume < -depth
        cutoff = -math.inf if done else float(lower[:KEPT][-1])
        energies.extend(ordered[ordered > cutoff])
        log_shares.extend([log_volume - math.log(SCOUTS)] * (len(energies) - len(log_shares)))
        if done:
            return Descent(first_cutoff, np.array(energies), np.array(log_shares))
        log_volume += math.log(np.mean(ordered <= cutoff))
