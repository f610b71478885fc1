"""What the user's own code has given within one slice of work.

A slice has a nominal length, and a user's function may be a million times slower. So the slice is
broken off when its time is up, and begun again from the start. It then finds the earlier answers
here, passes them in no time, and goes on. In between, the run can be saved, paused or stopped.
Where it was broken off changes no result.
"""

import copy
import hashlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Floats

SHORTEST_TURN, LONGEST_TURN = 0.25, 10.0  # seconds
WORK_PER_REPEAT = 20  # so that beginning again, and waiting for a last call, cost about 5%
PART_SECONDS = 0.5  # for one call of a slow vectorised function
FEW_POINTS = 64  # on which a vectorised function is timed, if it is to get four times as many


class TimeIsUp(Exception):
    """Breaks a slice off. At least one more answer is known than before."""


@dataclass(slots=True)
class Turn:
    """One try at a slice. Its end is set once it has got past what is known."""

    longest: float  # seconds
    began: float = field(default_factory=lambda: time.monotonic())
    end: float | None = None
    calls: int = 0


class Memo:
    """By default, its turn is never over."""

    def __init__(self, earlier: dict[bytes, Any] | None = None, longest: float = math.inf) -> None:
        self.earlier: dict[bytes, Any] = earlier or {}
        self.new: dict[bytes, Any] = {}
        self.turn, self._label = Turn(longest, end=None if longest < math.inf else math.inf), b""

    def next_turn(self, longest: float) -> None:
        self.earlier, self.new, self.turn = self.known, {}, Turn(longest)

    @property
    def known(self) -> dict[bytes, Any]:
        return self.earlier | self.new

    def part(self, label: object) -> "Memo":
        """For another function, which may be asked about the same points."""
        part = copy.copy(self)
        part._label = self._label + f"{label}:".encode()
        return part

    def get(self, key: bytes) -> Any:
        """None, unless an earlier turn has left it."""
        return self.earlier.get(self._label + key)

    def put(self, key: bytes, answer: Any) -> None:
        self.new[self._label + key] = answer

    def late_after(self, calls: int, took: float = 0.0) -> bool:
        """Whether the turn is over, after so many more new calls that `took` so many seconds."""
        now, turn = time.monotonic(), self.turn
        turn.calls += calls
        if turn.end is None:
            wanted = WORK_PER_REPEAT * (now - turn.began) if self.earlier else 0.0
            latest = min(now + wanted, turn.began + turn.longest)
            turn.end = max(latest, now - took + SHORTEST_TURN)
        return now >= turn.end

    def answer(self, key: bytes, function: Callable[[Any], Any], argument: Any) -> Any:
        if (found := self.earlier.get(key := self._label + key)) is None:
            self.new[key] = found = function(argument)
            if self.late_after(1):
                raise TimeIsUp
        return found

    def answers(self, function: Callable[[Floats], Floats], points: Floats) -> Floats:
        """Of a vectorised function. Only a slow one gets its points in more than two parts."""
        first = FEW_POINTS if len(points) > 4 * FEW_POINTS else len(points)
        parts, size, took = self.get(key := digest(points)) or ([], first, math.inf)
        while (done := sum(map(len, parts))) < len(points):
            start, some, before = time.monotonic(), points[done : done + size], took
            parts, took = [*parts, function(some)], time.monotonic() - start + 1e-9
            # A pool has idle workers as long as more points take hardly any longer.
            idle = took < 1.3 * before and (len(parts) == 1 or len(some) > len(parts[-2]))
            growth = max(PART_SECONDS / took, 2 if idle and 2 * took < self.turn.longest else 0)
            # In whole multiples, since NumPy may round the odd rows at an end differently.
            size = FEW_POINTS * max(int(len(some) * growth / FEW_POINTS), 1)
            self.put(key, (parts, size, took))
            if self.late_after(len(some), took):
                raise TimeIsUp
        return np.concatenate(parts) if parts else function(points)


def digest(array: np.ndarray) -> bytes:
    return hashlib.blake2b(array.tobytes(), digest_size=16).digest()
