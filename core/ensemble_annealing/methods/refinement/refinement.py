"""Making a run that exists more precise, and surer."""

import os
from dataclasses import replace
from typing import Any, Self

import numpy as np

from ...ensembles.ensemble import checked_ensemble
from ...execution.runner import Account
from ...formats.dataset import Dataset
from ...models.model import Model
from ...run import Run
from ..phases import InPhases, Phase
from .goal import Goal
from .outcome import Round
from .phase import TemperingPhase
from .stored import unpack_state


class Refinement(InPhases):
    """Takes the arguments of `refine`. Iterate it for one `Round` at a time."""

    def __init__(
        self,
        run: Run,
        model: Model | None = None,
        *,
        tolerance: float | None = None,
        max_seconds: float | None = None,
        max_calls: int | None = None,
        seed: int | None = None,
        threads: int | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        executor: Any = None,
    ) -> None:
        self._earlier = run = with_model(run, model)
        goal, draws = goal_for(run, tolerance, max_seconds, max_calls), run._samples.share.draws
        super().__init__(run.model, seed, threads, executor, checkpoint)
        # With the run's own seed, the random numbers must still be new.
        stream = np.random.default_rng([self.seed, 7, run.recorded]).bit_generator.state
        self._at_start = Account((run.best_energy, run._best), 0, stream)
        self._runner.allowance = goal.allowance()
        self._tempering = TemperingPhase(goal, self.seed, before=(run.calls - draws, draws))

    def __next__(self) -> Round:
        return super().__next__()

    @property
    def _phases(self) -> list[Phase]:
        return [self._tempering]

    @classmethod
    def _unpack(cls, run: Run, dataset: Dataset, **where: Any) -> Self:
        state = unpack_state(dataset, run)
        refinement = cls(state.earlier, seed=state.seed, **where)
        refinement._state, refinement._runner.allowance = state, state.goal.allowance()
        return refinement


def with_model(run: Run, model: Model | None) -> Run:
    """The run, able to sample again."""
    if not isinstance(run, Run):
        raise ValueError(f"run must be a Run, such as `load` makes of a file, not {run!r}")
    checked_ensemble(run.ensemble, run.model.scales)
    if model is None:
        return run
    run._require_model(model, "this")
    return replace(run, model=model)


def goal_for(run: Run, tolerance: float | None, seconds: float | None, calls: int | None) -> Goal:
    goal = Goal.checked(tolerance, seconds, calls)
    return goal if goal.arguments else Goal(run.dos.log_z_error(run.cold_beta) / 2 or None)
