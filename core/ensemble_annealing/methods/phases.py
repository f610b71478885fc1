"""A run as phases that follow one another: importance sampling, annealing, tempering.

Each phase starts from the result of the one before it. A run may begin or end with any of them.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, Generic

from ..execution.runner import Runner
from ..formats.dataset import Dataset
from ..run import Run
from ..trust import UnfinishedWarning
from .method import Method, MethodState, State


class CannotStart(ValueError):
    """Raised by a phase that the result before it leaves no room for."""


class Phase(ABC, Generic[State]):
    """It holds only what stays the same. All that changes is in its frozen state."""

    name: ClassVar[str]  # which its states have as their `phase`
    hands_over_at: ClassVar[str] = "finished"  # the stop reason at which the next phase starts

    @abstractmethod
    def start(self, earlier: Run | None, runner: Runner) -> State: ...

    @abstractmethod
    def step(self, state: State, runner: Runner) -> tuple[State, Any]:
        """The next state, and an `Event`, a `Round` or None."""

    @abstractmethod
    def left_over_done(self, state: State, runner: Runner) -> float:
        """The time that this phase and later ones still need, over its own so far, roughly."""

    @abstractmethod
    def result(self, state: State, stop_reason: str, packer: Any = None) -> Run:
        """`packer` is for `Run._state`."""

    @abstractmethod
    def pack(self, state: State) -> Dataset:
        """What a stored run must hold of the state, besides the result's own fields."""

    @abstractmethod
    def unpack(self, run: Run, dataset: Dataset) -> State: ...


class InPhases(Method[MethodState]):
    """Goes from one phase to the next."""

    _earlier: Run | None = None

    @property
    @abstractmethod
    def _phases(self) -> Sequence[Phase]: ...

    def _phase(self, name: str) -> Phase:
        return {phase.name: phase for phase in self._phases}[name]

    def _start(self) -> MethodState:
        return self._phases[0].start(self._earlier, self._runner)

    def _step(self, state: MethodState) -> tuple[MethodState, Any]:
        phase, names = self._phase(state.phase), [each.name for each in self._phases]
        state, report = phase.step(state, self._runner)
        if state.stop_reason != phase.hands_over_at or phase.name == names[-1]:
            return state, report
        earlier = phase.result(replace(state, account=self._runner.account), "finished")
        try:
            return self._phases[names.index(phase.name) + 1].start(earlier, self._runner), report
        except CannotStart as error:
            doubt = UnfinishedWarning.doubt(f"The run could not check itself: {error}.")
            return replace(state, doubts=(*state.doubts, doubt)), report

    def _left_over_done(self, state: MethodState) -> float:
        return self._phase(state.phase).left_over_done(state, self._runner)

    def _name_of(self, state: MethodState | None) -> str:
        return state.phase if state else self._phases[0].name

    def _result(self, state: MethodState, stop_reason: str) -> Run:
        return self._phase(state.phase).result(state, stop_reason, self._packer(state))

    def _pack(self, state: MethodState) -> Dataset:
        dataset = self._phase(state.phase).pack(state)
        dataset.values["phase"] = state.phase
        return dataset
