"""When a run has done enough, and what is left of its seconds and calls."""

import math
import time
from dataclasses import dataclass
from typing import Any

from ..arguments import Refusal, number_between, whole_number
from ..compiled.clock import working_time
from ..models.memo import LONGEST_TURN, SHORTEST_TURN, Turn
from .displays import duration

GRACE = 1.0  # seconds that may go into loading code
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
        self.goal, self.began = goal, working_time()
        self.deadline = self.began + MARGIN * (goal.max_seconds or math.inf)
        self.tolerance = goal.tolerance
        self.most_calls = goal.max_calls or math.inf
        self.elsewhere = 0  # calls that count, besides the kernel's
        self._timed = [0.0, 0.0]  # seconds and sweeps, of late
        self._compiled = False

    @property
    def seconds_left(self) -> float:
        return self.deadline - working_time()

    @property
    def longest_turn(self) -> float:
        return min(max(self.seconds_left / 10, SHORTEST_TURN), LONGEST_TURN)

    def sweeps_left(self, calls: int, sweeps: int, calls_per_sweep: float = 1.0) -> float:
        """After so many calls in so many sweeps, at the pace so far."""
        each = max(calls / max(sweeps, 1), calls_per_sweep)
        # A trajectory makes many calls, and their number varies.
        calls_left = self.most_calls - self.elsewhere - (calls or sweeps)
        by_calls = calls_left if each == 1 else calls_left / (2 * each)
        seconds, (spent, done) = self.seconds_left, self._timed
        by_seconds = seconds * done / spent if spent else math.copysign(math.inf, seconds)
        return max(min(by_calls, by_seconds), 0.0)

    def note(self, seconds: float, sweeps: float) -> None:
        """The first slice may have loaded its kernel, and says nothing of the pace."""
        if self._compiled or seconds > GRACE:
            self._timed = [0.8 * self._timed[0] + max(seconds, 0.0), 0.8 * self._timed[1] + sweeps]
        self._compiled = True

    def note_if_slow(self, seconds: float, sweeps: float) -> None:
        """Of work that is only roughly like sweeps."""
        if seconds > GRACE:
            self.note(seconds, sweeps)


class Opening:
    """What a run does before its first ensemble. It has no result without all of that."""

    def __init__(self, allowance: Allowance, name: str, resumed: bool) -> None:
        """If it is `resumed`, there is no telling how much of a piece of work is left."""
        self.allowance, self.name, self.resumed = allowance, name, resumed
        self.before = 0  # calls, from which those of its present part are counted
        self._total, self._left = 0.0, 0.0
        self._paces: list[float] = []

    def expect(self, done: float, calls: float) -> None:
        """After `done` calls, a piece of work with so many more, all of one kind."""
        done += self.before
        if done + calls > self.allowance.most_calls:
            raise Refusal(
                f"max_calls = {self.allowance.most_calls:,} is too small for {self.name}, which "
                f"takes at least {done + calls:,.0f} calls before its first ensemble"
            )
        if done + calls > self._total and not self.resumed:
            self._total, self._left, self._paces = done + calls, calls, []

    def is_half_used(self, calls: float) -> bool:
        """Whether the budget is, after so many."""
        allowance = self.allowance
        late = working_time() > (allowance.began + allowance.deadline) / 2
        return late or self.before + calls > allowance.most_calls / 2

    def after(self, turn: Turn) -> None:
        """It goes by the quickest of three turns, since a function may be slow at first."""
        self._left = max(self._left - turn.calls, 0)
        self._paces.append((time.monotonic() - turn.began) / turn.calls if turn.calls else 0.0)
        self.refuse_if_late(min(self._paces) * self._left if len(self._paces) >= 3 else 0.0)

    def refuse_if_late(self, needed: float) -> None:
        """If so many more seconds would end well past the deadline."""
        if needed > self.allowance.seconds_left + GRACE:
            total = (working_time() - self.allowance.began + needed) / MARGIN
            raise Refusal(
                f"max_seconds = {self.allowance.goal.max_seconds:g} is too small for {self.name}, "
                f"which takes at least {duration(total)} before its first ensemble, and many "
                "times that for a useful result"
            )
