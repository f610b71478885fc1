"""Tempering along the path of an earlier run, as the last phase of a run."""

from dataclasses import dataclass
from typing import Any

from ...execution.runner import Runner
from ...formats.dataset import Dataset
from ...run import Run
from ..phases import Phase
from . import algorithm
from .goal import Goal
from .outcome import Round, refined_run
from .start import begin
from .state import RefinementState
from .stopping import decide
from .stored import pack_state, unpack_state
from .verdict import Verdict


@dataclass(frozen=True)
class TemperingPhase(Phase[RefinementState]):
    name = RefinementState.phase
    goal: Goal
    seed: int
    before: tuple[int, int] = (0, 0)  # as in its state

    def start(self, earlier: Run | None, runner: Runner) -> RefinementState:
        assert earlier
        return begin(earlier, self.goal, self.seed, runner, before=self.before)

    def step(self, state: RefinementState, runner: Runner) -> tuple[RefinementState, Round | None]:
        state = algorithm.sampled(state, runner)
        if not state.verdict:
            return state, None
        latest = Round.of(state.verdict, self.share_done(state, runner))
        return algorithm.going_on(state, runner), latest

    def share_done(self, state: RefinementState, runner: Runner) -> float:
        verdict: Verdict | None = state.verdict
        return 1 / decide(verdict, runner.sweeps_left)[1] if verdict else 0.0

    def result(self, state: RefinementState, stop_reason: str, packer: Any = None) -> Run:
        return refined_run(state, stop_reason, packer)

    def pack(self, state: RefinementState) -> Dataset:
        return pack_state(state)

    def unpack(self, run: Run, dataset: Dataset) -> RefinementState:
        return unpack_state(dataset, run)
