"""How far a visitor wants a job to have come: pace, pause and step."""

import math
import threading
import time

from .job import Job

AHEAD = 0.999  # the clock runs on while the next event is computed, but saves up no burst


class Playhead:
    """Its position is in ensembles, and `pace` is the most of them in a second.

    hold: keeps it at its start for up to so many seconds, until `release`.
    """

    job: Job

    def __init__(self, pace: float, paused: bool = False, hold: float = 0.0) -> None:
        self.pace, self.paused = pace, paused
        self._position = self._stepped_to = 0.0
        self._clock = time.monotonic() + hold  # when that was its position
        self._lock = threading.RLock()

    @property
    def mark(self) -> float:
        """The position at which the job's next event is wanted."""
        raise NotImplementedError

    @property
    def place(self) -> int:
        """In the server's queue, if it is kept waiting there."""
        return self.job.place if self.position >= self.mark else 0

    @property
    def position(self) -> float:
        with self._lock:
            if (passed := time.monotonic() - self._clock) > 0:
                self._clock += passed
                if not self.paused:
                    furthest = max(self.mark + AHEAD, self._position)
                    self._position = min(self._position + self.pace * passed, furthest)
            return self._position

    def seconds_until_wanted(self) -> float:
        with self._lock:
            if self.paused:
                return 0.0 if self.mark <= self._stepped_to else math.inf
            if (short := self.mark - self.position) <= 0:
                return 0.0
            return max(self._clock - time.monotonic(), 0) + short / self.pace + 1e-4

    def set_pace(self, pace: float) -> None:
        with self._lock:
            self._position, self.pace = self.position, pace
        self.release()

    def release(self) -> None:
        with self._lock:
            self._clock = min(self._clock, time.monotonic())
        self.job.wake()

    def resume(self) -> None:
        with self._lock:
            if self.paused:  # it goes on at once
                self._position, self.paused = math.floor(self.position) + AHEAD, False
        self.release()

    def pause(self) -> None:
        with self._lock:
            self._position, self._stepped_to, self.paused = self.position, 0.0, True
        self.job.wake()

    def step(self) -> None:
        with self._lock:
            if not self.paused:
                self.pause()
            self._position = self._stepped_to = self._after(self._stepped_to)
        self.job.wake()

    def _after(self, stepped_to: float) -> float:
        return self.mark
