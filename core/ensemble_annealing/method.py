"""What annealing, parallel tempering and nested sampling have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from .models.model import Model
from .run import Run
from .sampling.runner import Runner
from .settings import checked_model, checked_seed, checked_threads
from .trust import warn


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
