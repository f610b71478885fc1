"""One visitor's way through a computation, which others may share, each at a pace of their own."""

import math
import threading
import time

from ensemble_annealing import Event, Round, Run

from ..figures.scene import Scene
from ..figures.thinning import spaced, striped
from .computation import Computation
from .recording import Frame

AHEAD = 1.999  # the clock runs on while the next ensemble is computed, but saves up no burst


class LiveRun:
    """`pace` is the most ensembles a second. `hold` keeps it at the first ensemble for up to so
    many seconds, until `release`.
    """

    def __init__(
        self, computation: Computation, pace: float, paused: bool = False, hold: float = 0.0
    ) -> None:
        self.computation, self.model = computation, computation.model
        self._pace, self._paused, self._stopped = pace, paused, False
        self._position = 0.0  # the last ensemble that may be shown
        self._clock = time.monotonic() + hold  # when that was so
        self._lock = threading.RLock()
        computation.join(self)

    @property
    def state(self) -> str:
        """A run counts as finished only once its result, with its warnings, is in."""
        computation = self.computation
        if self.error:
            return "failed"
        analysed, level = computation.analysed, self._advance() >= computation.newest
        if analysed and level and computation.state == "finished":
            return "finished"
        if self._stopped:
            return "stopped"
        if self.place:
            return "queued"
        if self._paused:
            return "paused"
        if computation.newest < 0:
            return "compiling"
        return "checking" if level and computation.check else "running"

    @property
    def place(self) -> int:
        waiting = self._advance() >= self.computation.newest + 1
        return self.computation.place if waiting else 0

    @property
    def error(self) -> Exception | None:
        return self.computation.error

    @property
    def run(self) -> Run | None:
        """The newest result, which is ahead of this visitor if another is."""
        return self.computation.run

    @property
    def event(self) -> Event | None:
        return self.computation.event

    @property
    def check(self) -> Round | None:
        return self.computation.check

    @property
    def indices(self) -> list[int]:
        """The ensembles that can be shown."""
        return [frame.event.index for frame in self._frames()]

    @property
    def version(self) -> tuple[object, ...]:
        """Changes whenever `scene` would."""
        computation, exact = self.computation, self.computation.exact
        return self._frames()[-1:], self.run, exact.dos, exact.plan is None, computation.check

    def scene(self, index: int | None = None) -> Scene | None:
        computation, reached = self.computation, self._frames()
        if not (frames := reached if index is None else self._frames(index)):
            return None
        event = frames[-1].event
        return Scene(
            model=self.model,
            ensemble=computation.ensemble,
            divergence=computation.divergence,
            dos=event.dos,
            schedule=computation.recording.schedule(event.index),
            length=max(reached[-1].event.index, event.index) + 1,
            progress=event.progress,
            histograms=[frames[k].histogram for k in spaced(len(frames))],
            next_weight=event.next_weight,
            states=event.states,
            walker_energies=event.walker_energies,
            drawn=event.drawn,
            run=self.run,
            exact=computation.exact.dos,
            plan=computation.exact.plan,
            memory=computation.memory,
            trail=lambda: [
                (frames[k].event.index, frames[k].event.states) for k in striped(len(frames))
            ],
        )

    def result(self) -> Run | None:
        """Waits for the first ensemble, if that is on its way."""
        while self.state == "compiling":
            time.sleep(0.02)
        if self.computation.analysed or self.computation.newest < 0:
            return self.run
        return self.computation.result(wait=False)

    def seconds_until_wanted(self) -> float:
        with self._lock:
            short = self.computation.newest + 1 - self._advance()
            if short <= 0 or self._paused:
                return 0.0 if short <= 0 else math.inf
            return max(self._clock - time.monotonic(), 0) + short / self._pace + 1e-4

    def set_pace(self, pace: float) -> None:
        with self._lock:
            self._advance()
            self._pace = pace
        self.release()

    def release(self) -> None:
        with self._lock:
            self._clock = min(self._clock, time.monotonic())
        self.computation.wake.set()

    def resume(self) -> None:
        with self._lock:
            self._advance()
            if self._paused:  # it goes on at once
                self._position = math.floor(self._position) + 0.999
            self._paused = self._stopped
        self.release()

    def pause(self) -> None:
        with self._lock:
            self._position = max(self.indices[-1:], default=0)
            self._paused = True
        self.computation.wake.set()

    def step(self) -> None:
        with self._lock:
            if not self._paused:
                self.pause()
            later = (frame.event.index for frame in self.computation.recording.frames)
            following = (index for index in later if index > self._position)
            self._position = next(following, self._position + 1)
        self.computation.wake.set()

    def stop(self) -> None:
        self.pause()
        self._stopped = True
        self.computation.leave(self)

    def _frames(self, until: float = math.inf) -> tuple[Frame, ...]:
        return self.computation.recording.until(min(self._advance(), until))

    def _advance(self) -> float:
        with self._lock:
            if (passed := time.monotonic() - self._clock) > 0:
                self._clock += passed
                if not self._paused:
                    furthest = max(self.computation.newest + AHEAD, self._position)
                    self._position = min(self._position + self._pace * passed, furthest)
            return self._position
