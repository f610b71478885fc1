"""The one kind of work in the background: any method, made, run and analysed away from the page."""

import math
import threading
import time
from collections.abc import Callable
from typing import Any, Self

from .queues import CORES, PLACES, crowded

PAUSE_SECONDS = 0.3  # for the page to show a pause, before the analysis takes the interpreter
ANALYSIS_SECONDS = 0.7  # the least time between two results
ANALYSIS_SHARE = 0.1  # the most of the time that the results of all runs may take
CROWDED_SHARE = 0.02  # the same, in a crowd


class _Stopped(BaseException):
    """Unwinds the worker from wherever it is in a step."""


class Job:
    """Takes `start`, `wake`, `rest` and `stop`, and gives `seen`, `result` and `error`.

    make: gives an `Annealer`, or any other method that can be iterated. It may be slow.
    fold: from `seen` and an event, the next `seen`; by default that is the newest event.
    wait: the seconds until more work is wanted; infinite in a pause. `wake` has it asked again.
    interim: whether there is a `result` now and then, and not only at the end.
    most_seconds: of work, after which the job stops.
    """

    def __init__(
        self,
        make: Callable[[], Any],
        fold: Callable[[Any, Any], Any] = lambda _, event: event,
        seen: Any = None,
        *,
        wait: Callable[[], float] = lambda: 0.0,
        interim: bool = False,
        most_seconds: float | None = None,
    ) -> None:
        self.seen, self.events = seen, 0
        self.method: Any = None
        self.result: Any = None
        self.error: Exception | None = None
        self.stopped = self.ended = self._keeping = self._resting = False
        self.seconds_left = math.inf if most_seconds is None else most_seconds
        self._wait, self._woken = wait, threading.Event()
        self._paused_at = self._held_at = math.inf
        self._analysing, self._analysed = threading.Lock(), tuple[object, ...]()
        self._make, self._fold, self._interim = make, fold, interim

    @property
    def state(self) -> str:
        """It has finished only once its result is in."""
        if self.error or self.stopped:
            return "failed" if self.error else "stopped"
        if self.ended:
            return "not trustworthy" if self.result and self.result.warnings else "finished"
        return "queued" if self.place else "running"

    @property
    def place(self) -> int:
        """In the server's queue, from 1; 0 unless it is waiting there."""
        return PLACES.place(self)

    def start(self) -> Self:
        threading.Thread(target=self._work, name="job", daemon=True).start()
        if self._interim:
            threading.Thread(target=self._follow, name="job-results", daemon=True).start()
        return self

    def wake(self) -> None:
        self._woken.set()

    def rest(self, resting: bool) -> None:
        """A pause, whatever `wait` says."""
        self._resting = resting
        self.wake()

    def stop(self, keep: bool = False) -> None:
        """Within a slice of work. `keep` asks for the result so far."""
        self._keeping, self.stopped = keep, self.stopped or not self.ended
        self.wake()

    def analyse(self) -> Any:
        """Bring `result` up to date, in the caller's thread."""
        with self._analysing:
            if self._standing() != self._analysed:
                with CORES.one_turn():
                    self._analysed, self.result = self._standing(), self.method.result(quiet=True)
        return self.result

    def _standing(self) -> tuple[object, ...]:
        return self.method.spent, self.method.stop_reason

    def _work(self) -> None:
        try:
            with CORES.one_turn():
                self.method = self._make()
            self._iterate()
            if self.method.begun and (self._keeping or not self.stopped):
                self.analyse()
        except Exception as error:
            self.error = error
        self.ended = True

    def _iterate(self) -> None:
        self.method.between_slices(self._hold)
        try:
            for event in self.method:
                self.seen, self.events = self._fold(self.seen, event), self.events + 1
                if not self.method.stop_reason:
                    self._hold()
        except _Stopped:
            self.method.end("stopped")
        except Exception:
            self.method.end("failed")
            raise
        finally:
            self.method.between_slices(lambda: None)
            CORES.leave(self)
            PLACES.leave(self)

    def _hold(self) -> None:
        """It keeps no core while it waits, and no place in a pause.

        In a crowd it uses up its turn, wanted or not: a change of runs at every event would leave a
        core idle for half the time.
        """
        if self.method.begun:  # the start may be spent on compiling
            self.seconds_left -= max(time.monotonic() - self._held_at, 0.0)
        self.stopped |= self.seconds_left < 0
        while True:
            self._woken.clear()
            if self.stopped:
                raise _Stopped
            paused = math.isinf(wait := math.inf if self._resting else self._wait())
            self._paused_at = min(self._paused_at, time.monotonic()) if paused else math.inf
            if wait > 0 and (paused or not (crowded() and CORES.in_turn(self))):
                for queue in (CORES, PLACES) if paused else (CORES,):
                    queue.leave(self)
                self._woken.wait(min(wait, 5.0))
            elif not PLACES.ask(self):
                CORES.leave(self)
            elif CORES.ask(self):
                break
        self._held_at = time.monotonic()

    def _follow(self) -> None:
        due = -math.inf
        while not (self.ended or self.stopped):
            time.sleep(0.05 * max(PLACES.served / 4, 1))
            paused = math.isfinite(self._paused_at)
            ready = time.monotonic() > (self._paused_at + PAUSE_SECONDS if paused else due)
            if ready and self.events and self._standing() != self._analysed:
                started, worked = time.monotonic(), time.thread_time()
                try:
                    self.analyse()
                except Exception as error:
                    self.error = error
                    self.stop()
                seconds = (time.thread_time() - worked) * max(PLACES.served, 1)
                share = CROWDED_SHARE if crowded() else ANALYSIS_SHARE
                due = started + max(ANALYSIS_SECONDS, seconds / share)
