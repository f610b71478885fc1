"""Step (ii) of the algorithm: equilibrate the walkers in the new ensemble, recording as they go."""

from typing import Any

import numpy as np

from ...arrays import Floats, Integers, States
from ...execution.runner import Runner
from ...models.kernel import TuningInput, Walkers
from ...models.model import Model
from ...sampling.stage import Stage
from ...schedules.path import Move
from .effort import Pacer


class Equilibrator:
    """Carries the kernel's tuning and the effort from one ensemble to the next."""

    def __init__(self, model: Model, runner: Runner, pacer: Pacer) -> None:
        self.model, self.runner, self.pacer = model, runner, pacer
        self.tuning: Any = None
        self.acceptance: Floats | None = None

    def equilibrate(
        self, move: Move, walkers: Walkers, parents: Integers, earlier: Walkers
    ) -> tuple[Stage, States]:
        """The record of the ensemble, and the last state of each block."""
        given = TuningInput(move.weight, earlier, self.tuning, self.acceptance)
        self.tuning = self.runner.kernel.tune(given)
        tunings = [self.tuning] * len(parents)
        budget = self.pacer.budget(len(parents))

        burn_in = [(1, budget.burn_in)] if budget.burn_in else []
        segment = budget.records * budget.looks, budget.stride // budget.looks
        stretches = burn_in + [segment] * budget.segments
        segments = self.runner.run_stretches(walkers, tunings, stretches)[len(burn_in) :]
        self.acceptance = self.runner.take_acceptance()
        energies = np.concatenate([energies for _, energies in segments])
        last_states = np.concatenate([ends.states for ends, _ in segments])
        acceptance = float(self.acceptance[0])
        stage = Stage.of(self.model, move, budget, parents, energies, last_states, acceptance)
        self.pacer.learn(stage.inefficiency, energies.size // budget.looks)
        return stage, last_states
