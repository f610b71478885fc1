"""A limit on the seconds and the calls that a method may spend."""

import math
import time

MARGIN = 0.9  # of the seconds go to sampling, which leaves time to estimate the result


class OutOfBudget(Exception):
    """Raised in place of sweeps that would pass the limit."""


class Allowance:
    """Where a model has no function of the user's to call, a walker's sweep counts as a call."""

    def __init__(self, seconds: float | None = None, calls: int | None = None) -> None:
        self.deadline = time.monotonic() + MARGIN * (seconds or math.inf)
        self.most_calls = calls or math.inf
        self.elsewhere = 0  # calls that count, besides the kernel's
        self._timed = [0.0, 0.0]  # seconds and sweeps, of late
        self._compiled = False

    def sweeps_left(self, calls: int, sweeps: int) -> float:
        """After so many calls in so many sweeps, at the pace so far."""
        each = max(calls / max(sweeps, 1), 1.0)
        # A trajectory makes many calls, and their number varies.
        by_calls = (self.most_calls - self.elsewhere - (calls or sweeps)) / (
            each if each == 1 else 2 * each
        )
        seconds, (spent, done) = self.deadline - time.monotonic(), self._timed
        by_seconds = seconds * done / spent if spent else math.copysign(math.inf, seconds)
        return max(min(by_calls, by_seconds), 0.0)

    def note(self, seconds: float, sweeps: int) -> None:
        """The first slice may have compiled its kernel, and says nothing of the pace."""
        if self._compiled:
            self._timed = [0.8 * self._timed[0] + seconds, 0.8 * self._timed[1] + sweeps]
        self._compiled = True
