"""Sudden cooling of hot states, which comes upon deep valleys that equilibrium makes too rare."""

from dataclasses import replace

import numpy as np

from ...execution.runner import Runner
from ...models.kernel import Walkers
from .start import slowness_of, starting_walkers
from .state import LADDERS, RefinementState

RELAXATION_TIMES = 12  # for each quenched walker, typical ones of the run
SHARE = 0.5  # of the sweeps of a thorough check


def quench(state: RefinementState, runner: Runner) -> None:
    """With the last rung's tuning. All that remains of it is the runner's lowest state."""
    checking, weights = state.earlier.model.effort.checking, state.weights
    if state.equilibrates or (weights[-1].beta or 0) <= 0:
        return
    sweeps = round(RELAXATION_TIMES * np.median(slowness_of(state.earlier)[1]))
    count = int(min(SHARE * checking * state.cost, runner.sweeps_left / 5) / sweeps)
    size = LADDERS * len(weights)
    for done in range(0, count, size):
        hot = starting_walkers(
            state.earlier, weights[len(weights) // 3], min(size, count - done), runner.rng
        )
        runner.run(hot, [state.tunings[-1]] * len(hot.energies), 1, sweeps)


def with_lowest(state: RefinementState, runner: Runner) -> RefinementState:
    """One ladder starts from the lowest state known, whose basin the run may have lost."""
    (energy, lowest), walkers = runner.best, Walkers.joined([state.walkers])
    # Format 1 stored the best state without a kernel's own coordinates.
    if (state.weights[-1].beta or 0) >= 0 and lowest.shape == walkers.states.shape[1:]:
        walkers.states[-1], walkers.energies[-1] = lowest, energy
    return replace(state, walkers=walkers)
