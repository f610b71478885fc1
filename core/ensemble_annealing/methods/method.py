"""What annealing, parallel tempering and nested sampling have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from ..checks import whole_number
from ..execution.runner import Runner
from ..execution.threads import available_cores
from ..models.model import Model
from ..run import Run
from ..trust import warn

MOST_WALKERS = 100_000


class Method(ABC):
    """An iterator of events, each with a `progress`, that has a result at any time."""

    def __init__(
        self, model: Model, seed: int | None, threads: int | None, executor: Any = None
    ) -> None:
        self.model = checked_model(model)
        self.seed = checked_seed(seed)
        self.stop_reason: str | None = None  # once set, no further events come
        self._rng = np.random.default_rng(self.seed)
        self._runner = Runner(model.kernel(), self._rng, checked_threads(threads), executor)

    def __iter__(self) -> Self:
        return self

    @abstractmethod
    def __next__(self) -> Any: ...

    @abstractmethod
    def _result(self, stop_reason: str) -> Run: ...

    @property
    @abstractmethod
    def begun(self) -> bool:
        """Whether there are samples, so that `result` has none to draw."""

    def result(self, *, quiet: bool = False) -> Run:
        """The run so far. Unless `quiet`, its warnings are raised as Python warnings too."""
        run = self._result(self.stop_reason or "unfinished")
        for message in [] if quiet else run.warnings:
            warn(message)
        return run

    def end(self, reason: str) -> None:
        """Let no further events come. The first reason given stands."""
        self.stop_reason = self.stop_reason or reason

    def between_slices(self, callback: Callable[[], object]) -> None:
        """Call this about every 50 ms of work. It may block to pause, or raise to stop."""
        self._runner.between_slices = callback


def checked_model(model: Any) -> Model:
    if not isinstance(model, Model):
        raise ValueError(f"model must be a Model such as Ising(32), not {model!r}")
    return model


def checked_seed(seed: int | None) -> int:
    """A run without a seed draws one, so that it can be repeated all the same."""
    if seed is None:
        return int(np.random.default_rng().integers(2**53))
    return whole_number("seed", seed, 0)


def checked_threads(threads: int | None) -> int:
    return available_cores() if threads is None else whole_number("threads", threads)
