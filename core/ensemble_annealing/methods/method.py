"""What annealing, parallel tempering and nested sampling have in common.

A method is a step from one frozen state to the next. So another thread never sees half a step, and
a run that is interrupted at any moment, or resumed from a file, goes on exactly as it would have.
"""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from ..arguments import whole_number
from ..execution.allowance import OutOfBudget
from ..execution.runner import Account, Runner
from ..execution.threads import available_cores
from ..formats.dataset import Dataset
from ..models.model import Effort, Model, checked_model
from ..run import Run
from ..trust import warn
from .checkpoints import Checkpoints

MOST_WALKERS = 100_000


@dataclass(frozen=True, eq=False, kw_only=True)
class MethodState:
    phase: ClassVar[str] = ""  # for a method that has several
    account: Account = field(default_factory=Account)  # kept by `Method`, so that a step need not
    stop_reason: str | None = None
    doubts: tuple[str, ...] = ()  # that arose at its end, and that its samples do not show


State = TypeVar("State", bound=MethodState)


class Method(ABC, Generic[State]):
    """An iterator of events, each with a `progress`, that has a result at any time."""

    def __init__(
        self,
        model: Model,
        seed: int | None,
        threads: int | None,
        executor: Any = None,
        checkpoint: str | os.PathLike[str] | None = None,
    ) -> None:
        self.model = checked_model(model)
        self.seed = checked_seed(seed)
        self.stop_reason: str | None = None  # once set, no further events come
        self._rng = np.random.default_rng(self.seed)
        threads = available_cores() if threads is None else whole_number("threads", threads)
        self._runner = Runner(model.kernel(), self._rng, threads, executor)
        self._at_start = self._runner.account
        self._state: State | None = None
        self._checkpoints = None if checkpoint is None else Checkpoints.starting(checkpoint)

    @abstractmethod
    def _start(self) -> State: ...

    @abstractmethod
    def _step(self, state: State) -> tuple[State, Any]:
        """The next state, and an event or None."""

    @abstractmethod
    def _result(self, state: State, stop_reason: str) -> Run: ...

    def _pack(self, state: State) -> Dataset:
        """What a stored run must hold of the state, besides the result's own fields."""
        raise NotImplementedError

    @classmethod
    def _unpack(cls, run: Run, dataset: Dataset, **where: Any) -> Self:
        """The method at the state that was packed. `where` has further arguments for it."""
        raise NotImplementedError

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Any:
        while not self.stop_reason:
            state = self._latest()
            if self._checkpoints:
                self._checkpoints.write(lambda: self.result(quiet=True))
            try:
                self._state, event = self._advance(state)
            except OutOfBudget:
                self.end("budget")
                break
            if self._state.stop_reason:
                self.end(self._state.stop_reason)
            if event:
                return event
        raise StopIteration

    @property
    def begun(self) -> bool:
        """Whether there are samples, so that `result` has none to draw."""
        return self._state is not None

    def result(self, *, quiet: bool = False) -> Run:
        """The run so far. Unless `quiet`, its warnings are raised as Python warnings too."""
        stop_reason, state = self.stop_reason or "unfinished", self._latest()
        run = self._result(state, state.stop_reason or stop_reason)
        for message in [] if quiet else run.warnings:
            warn(message)
        return run

    def end(self, reason: str) -> None:
        """Let no further events come. The first reason given stands."""
        self.stop_reason = self.stop_reason or reason
        if self._checkpoints and self.begun:
            self._checkpoints.write(lambda: self.result(quiet=True), last=True)

    def between_slices(self, callback: Callable[[], object]) -> None:
        """Call this about every 50 ms of work. It may block to pause, or raise to stop.

        callback: a function with no arguments.
        """
        self._runner.between_slices = callback

    @classmethod
    def _resumed(cls, run: Run, **where: Any) -> Self:
        dataset = run._state() if callable(run._state) else run._state
        method, values = cls._unpack(run, dataset, **where), dataset.values
        best = values["best_energy"], dataset["best_state"]
        account = Account(best, values["calls"], values["random_state"], values.get("sweeps", 0))
        method._state = replace(method._latest(), account=account)
        return method

    def _packer(self, state: State) -> Callable[[], Dataset] | None:
        """For `Run._state`."""
        return None if state.stop_reason else partial(_packed, self._pack, state, self.model.effort)

    def _latest(self) -> State:
        if self._state is None:
            self._runner.rewind(self._at_start)
            self._state = replace(self._start(), account=self._runner.account)
        return self._state

    def _advance(self, state: State) -> tuple[State, Any]:
        if state.stop_reason:
            return state, None
        self._runner.rewind(state.account)
        state, event = self._step(state)
        return replace(state, account=self._runner.account), event


def _packed(pack: Callable[[Any], Dataset], state: MethodState, effort: Effort) -> Dataset:
    dataset, (best, calls, random_state, sweeps) = pack(state), state.account
    dataset.values |= {"best_energy": best[0], "calls": calls, "random_state": random_state}
    dataset.values |= {"sweeps": sweeps, "effort": vars(effort)}
    dataset.put(best_state=best[1])
    return dataset


def checked_seed(seed: int | None) -> int:
    """A run without a seed draws one, so that it can be repeated all the same."""
    if seed is None:
        return int(np.random.default_rng().integers(2**53))
    return whole_number("seed", seed, 0)
