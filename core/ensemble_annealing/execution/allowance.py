"""When a run has done enough, and what is left of its seconds and calls."""

import math
from dataclasses import dataclass
from typing import Any

from ..arguments import number_between, whole_number
from ..compiled.clock import working_time

MARGIN = 0.9  # of the seconds go to sampling, which leaves time to estimate the result


@dataclass(frozen=True)
class Goal:
    """With nothing given, a run checks itself, within a bounded multiple of its own cost."""

    tolerance: float | None = None
    max_seconds: float | None = None
    max_calls: int | None = None

    @classmethod
    def checked(
        cls, tolerance: Any = None, max_seconds: Any = None, max_calls: Any = None
    ) -> "Goal":
        return cls(
            None if tolerance is None else number_between("tolerance", tolerance),
            None if max_seconds is None else number_between("max_seconds", max_seconds),
            None if max_calls is None else whole_number("max_calls", max_calls),
        )

    @property
    def arguments(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if value is not None}


class OutOfBudget(Exception):
    """Raised in place of sweeps that would pass the limit."""


class Allowance:
    """Where a model has no function of the user's to call, a walker's sweep counts as a call."""

    def __init__(self, goal: Goal) -> None:
        self.deadline = working_time() + MARGIN * (goal.max_seconds or math.inf)
        self.tolerance = goal.tolerance
        self.most_calls = goal.max_calls or math.inf
        self.elsewhere = 0  # calls that count, besides the kernel's
        self._timed = [0.0, 0.0]  # seconds and sweeps, of late
        self._compiled = False

    def sweeps_left(self, calls: int, sweeps: int) -> float:
        """After so many calls in so many sweeps, at the pace so far."""
        each = max(calls / max(sweeps, 1), 1.0)
        # A trajectory makes many calls, and their number varies.
        calls_left = self.most_calls - self.elsewhere - (calls or sweeps)
        by_calls = calls_left if each == 1 else calls_left / (2 * each)
        seconds, (spent, done) = self.deadline - working_time(), self._timed
        by_seconds = seconds * done / spent if spent else math.copysign(math.inf, seconds)
        return max(min(by_calls, by_seconds), 0.0)

    def note(self, seconds: float, sweeps: int) -> None:
        """The first slice may have loaded its kernel, and says nothing of the pace."""
        if self._compiled:
            self._timed = [0.8 * self._timed[0] + max(seconds, 0.0), 0.8 * self._timed[1] + sweeps]
        self._compiled = True
