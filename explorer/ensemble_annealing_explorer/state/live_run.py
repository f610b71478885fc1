"""One visitor's way through a computation, which others may share, each at a pace of their own."""

import math
import time
from weakref import ref

from ensemble_annealing import Event, Round, Run

from ..figures.scene import Scene
from ..figures.thinning import spaced, striped
from .computation import Computation
from .playhead import Playhead
from .recording import Frame


class LiveRun(Playhead):
    def __init__(
        self, computation: Computation, pace: float, paused: bool = False, hold: float = 0.0
    ) -> None:
        super().__init__(pace, paused, hold)
        self.computation, self.job, self._stopped = computation, computation.job, False
        self.description, self.model = computation.description, computation.description.model
        computation.join(self)

    @property
    def mark(self) -> int:
        return self.computation.recording.newest + 1

    @property
    def state(self) -> str:
        job, level = self.job, self.position >= self.mark - 1
        if job.error:
            return "failed"
        if job.ended and level and not job.stopped:
            return "finished"
        if self._stopped or job.stopped:
            return "stopped"
        if self.paused or self.place:
            return "paused" if self.paused else "queued"
        return "compiling" if not self.mark else "checking" if level and self.check else "running"

    @property
    def index(self) -> int:
        """Of the ensemble that it has reached; −1 before the first."""
        return frames[-1].event.index if (frames := self._frames()) else -1

    @property
    def indices(self) -> list[int]:
        """The ensembles that can be shown."""
        return [frame.event.index for frame in self._frames()]

    @property
    def run(self) -> Run | None:
        """In a pause that of its own ensemble, once known. In motion it may be another's, ahead."""
        newest, index = self.job.result, self.index
        if self.paused and newest and index < self.mark - 1:
            return self.computation.earlier.get(index)
        return newest

    @property
    def event(self) -> Event | None:
        return self.job.seen

    @property
    def check(self) -> Round | None:
        """The latest round of the tempering by which the run checks itself, if that has begun."""
        return self.job.method and self.job.method.round

    @property
    def version(self) -> tuple[object, ...]:
        """Changes whenever `scene` would. It may be kept, and so must not keep a result alive."""
        exact, run = self.computation.exact, self.run
        return self.index, self.paused, run and ref(run), exact.dos, exact.plan is None, self.check

    def look(self) -> None:
        """In a pause, a page that is being watched wants the result of its own ensemble."""
        if self.paused and self.mark:
            self.computation.ask(self, self.index)

    def scene(self, index: int | None = None) -> Scene | None:
        computation, reached = self.computation, self._frames()
        if not (frames := reached if index is None else self._frames(index)):
            return None
        self.look()
        event = frames[-1].event
        return Scene(
            model=self.model,
            ensemble=self.description.ensemble,
            divergence=self.description.arguments["divergence"],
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
        """Up to its own ensemble. This waits for the first, and for a run that is retraced."""
        while self.state == "compiling":
            time.sleep(0.02)
        computation, index = self.computation, self.index
        while 0 <= index < self.mark - 1 and computation.ask(self, index):
            if run := computation.earlier.get(index):
                return run
            time.sleep(0.02)
            index = self.index if self.paused else index
        return self.job.analyse() if self.mark else None

    def stop(self) -> None:
        self.pause()
        self._stopped = True
        self.computation.leave(self)

    def _after(self, stepped_to: float) -> float:
        now = max(self.index, stepped_to)
        later = (frame.event.index for frame in self.computation.recording.frames)
        return next((index for index in later if index > now), now + 1)

    def _frames(self, until: float = math.inf) -> tuple[Frame, ...]:
        return self.computation.recording.until(min(self.position, until))
