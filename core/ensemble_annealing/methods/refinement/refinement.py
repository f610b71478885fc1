"""Making a run that exists more precise, and surer."""

import os
from dataclasses import replace
from typing import Any, Self

import numpy as np

from ...ensembles.ensemble import checked_ensemble
from ...execution.runner import Account
from ...formats.dataset import Dataset
from ...models.identity import same_system
from ...models.model import Model, checked_model
from ...run import Run
from ..checkpoints import Checkpoints
from ..method import Method
from . import algorithm
from .goal import Goal
from .outcome import Round, refined_run
from .start import begin
from .state import RefinementState
from .stored import pack_state, unpack_state


class Refinement(Method[RefinementState]):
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
        self._goal = goal_for(run, tolerance, max_seconds, max_calls)
        super().__init__(run.model, seed, threads, executor)
        # With the run's own seed, the random numbers must still be new.
        stream = np.random.default_rng([self.seed, 7, run.recorded]).bit_generator.state
        self._at_start = Account((run.best_energy, run._best), 0, stream)
        self._runner.allowance = self._goal.allowance()
        self._checkpoints = None if checkpoint is None else Checkpoints.starting(checkpoint)

    def __next__(self) -> Round:
        return super().__next__()

    def _start(self) -> RefinementState:
        draws = self._earlier._samples.share.draws
        before = self._earlier.calls - draws, draws
        return begin(self._earlier, self._goal, self.seed, self._runner, before=before)

    def _step(self, state: RefinementState) -> tuple[RefinementState, Round | None]:
        return algorithm.iterate(state, self._runner)

    def _result(self, state: RefinementState, stop_reason: str) -> Run:
        return refined_run(state, stop_reason, self._packer(state))

    _pack = staticmethod(pack_state)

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
    if not same_system(run.model, checked_model(model), run._snapshots.walkers(8)):
        raise ValueError(f"this is a run of another model: {run.model}, not {model}")
    return replace(run, model=model)


def goal_for(run: Run, tolerance: float | None, seconds: float | None, calls: int | None) -> Goal:
    goal = Goal.checked(tolerance, seconds, calls)
    return goal if goal.arguments else Goal(run.dos.log_z_error(run.cold_beta) / 2 or None)
