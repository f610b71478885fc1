"""One annealing in the background, with the threads that analyse it. None touches a page.

It goes as far as the foremost of its viewers wants, and ends when the last of them has left.
"""

import math
import threading
import time
from collections.abc import Callable
from typing import Protocol
from weakref import WeakValueDictionary

from ensemble_annealing import Annealer, Ensemble, Event, Round, Run
from ensemble_annealing.typing import States

from .exact import Exact
from .queued_run import CORES, PLACES, QueuedRun, crowded
from .recording import Recording

PAUSE_SECONDS = 0.3  # for the page to show a pause, before the analysis takes the interpreter
SETTLING_SECONDS = 0.15  # a run that is replaced sooner starts no exact calculation
ANALYSIS_SECONDS = 0.7  # the least time between two results
ANALYSIS_SHARE = 0.1  # the most of the time that the results of all runs may take
CROWDED_SHARE = 0.02  # the same, in a crowd

_EXACT: WeakValueDictionary[object, Exact] = WeakValueDictionary()


class Viewer(Protocol):
    def seconds_until_wanted(self) -> float:
        """Until it wants an ensemble that is not there yet; infinite while it is paused."""


class Computation(QueuedRun):
    """`run` is the newest result, which lags a little.

    problem: equal for runs that differ in nothing but the seed, or None.
    """

    def __init__(
        self,
        annealer: Annealer,
        ensemble: Ensemble,
        divergence: float,
        thinned: Callable[[States], States],
        problem: object = None,
    ) -> None:
        super().__init__(annealer)
        self.model, self.ensemble, self.divergence = annealer.model, ensemble, divergence
        self._annealer = annealer
        self.recording = Recording(ensemble.names, self.model.scales.gap, thinned)
        self.exact = Exact(self.model, ensemble, divergence)
        if problem is not None:
            self.exact = _EXACT.setdefault(problem, self.exact)
        self.event: Event | None = None  # the newest, whole
        self.run: Run | None = None
        self.analysed = False  # whether `run` is the final result
        self.memory: dict[str, object] = {}
        self.abandoned, self.wake = threading.Event(), threading.Event()
        self._viewers: tuple[Viewer, ...] = ()
        self._paused_at = math.inf
        self.subscribe(self._on_event)

    @property
    def newest(self) -> int:
        """The index of the last ensemble so far; −1 before the first."""
        return frames[-1].event.index if (frames := self.recording.frames) else -1

    @property
    def check(self) -> Round | None:
        """The latest round of the tempering by which the run checks itself, if that has begun."""
        return self._annealer.round

    def join(self, viewer: Viewer) -> None:
        self._viewers = (*self._viewers, viewer)
        if self.state == "new":
            self.start()
            for work in (self._analyse, self._solve_exactly):
                thread = threading.Thread(target=self._guarded, args=[work], daemon=True)
                thread.name = "analysis"
                thread.start()
        self.wake.set()

    def leave(self, viewer: Viewer) -> None:
        self._viewers = tuple(other for other in self._viewers if other is not viewer)
        if not self._viewers:
            self.stop()

    def stop(self) -> None:
        self.abandoned.set()
        super().stop()
        self.wake.set()

    def take_turn(self) -> bool:
        """It holds no core while it waits for its viewers, and no place while they are paused.

        In a crowd it uses up its turn, even ahead of them: a change of runs at every ensemble
        would leave a core idle for half the time.
        """
        self.wake.clear()
        wait = min((viewer.seconds_until_wanted() for viewer in self._viewers), default=0.01)
        paused = math.isinf(wait)
        self._paused_at = min(self._paused_at, time.monotonic()) if paused else math.inf
        if wait <= 0 or (not paused and crowded() and CORES.in_turn(self)):
            return super().take_turn()
        self.give_up_turn() if paused else CORES.leave(self)
        if not self.abandoned.is_set():
            self.wake.wait(min(wait, 5.0))
        return False

    def _between_events(self) -> None:
        if not crowded():
            super()._between_events()

    def _on_event(self, event: Event) -> None:
        self.recording.add(event)
        self.event = event

    def _guarded(self, work: Callable[[], None]) -> None:
        try:
            work()
        except Exception as error:
            self.error = error
            self.stop()

    def _analyse(self) -> None:
        seen: tuple[int, Round | None] = (-1, None)
        due = -math.inf
        while not self.analysed and not self.abandoned.wait(0.05 * max(PLACES.served / 4, 1)):
            ended, newest = self.state in ("finished", "failed"), (self.newest, self.check)
            paused = math.isfinite(self._paused_at)
            ready = time.monotonic() > (self._paused_at + PAUSE_SECONDS if paused else due)
            if self.newest >= 0 and (ended or (newest != seen and ready)):
                with CORES.one_turn():
                    started, worked = time.monotonic(), time.thread_time()
                    self.run, seen = self.result(wait=False), newest
                due = started + pause_after(time.thread_time() - worked)
            self.analysed = ended

    def _solve_exactly(self) -> None:
        if not self.abandoned.wait(SETTLING_SECONDS):
            self.exact.solve()


def pause_after(seconds: float) -> float:
    """From the start of an analysis that took so long to that of the next."""
    share = CROWDED_SHARE if crowded() else ANALYSIS_SHARE
    return max(ANALYSIS_SECONDS, seconds * max(PLACES.served, 1) / share)
