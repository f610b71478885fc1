"""One annealing, which goes as far as the foremost of its viewers wants and ends with the last."""

import math
import threading
from collections.abc import Callable
from typing import Any
from weakref import WeakValueDictionary

from ensemble_annealing import Annealer, Event, Run
from ensemble_annealing.typing import States

from .description import Description
from .exact import Exact
from .job import Job
from .limits import LIMITS
from .playhead import Playhead
from .queues import threads_for_a_run
from .recording import Recording
from .settings import Settings

SETTLING_SECONDS = 0.15  # a run that is replaced sooner starts no exact calculation

_EXACT: WeakValueDictionary[object, Exact] = WeakValueDictionary()
_SHARED: "WeakValueDictionary[object, Computation]" = WeakValueDictionary()  # by their settings


class Computation:
    def __init__(self, description: Description, thinned: Callable[[States], States]) -> None:
        self.description, model, ensemble = description, description.model, description.ensemble
        self.recording = Recording(ensemble.names, model.scales.gap, thinned)
        self.exact = Exact(model, ensemble, description.arguments["divergence"])
        if description.settings:
            problem = tuple((description.settings | {"seed": None}).items())
            self.exact = _EXACT.setdefault(problem, self.exact)
        self.memory: dict[str, Any] = {}
        # The ensemble whose result each viewer has asked for, and those results. Both are replaced
        # and never edited, so that any thread may read them.
        self._viewers: dict[Playhead, int | None] = {}
        self.earlier: dict[int, Run] = {}
        self._again: Job | None = None
        self._lock = threading.Lock()
        annealer = description.annealer(threads_for_a_run())  # here, so that a refusal is heard
        self.job = Job(lambda: annealer, self._record, wait=self._wait, interim=True)
        self.job.start()
        self._solving = threading.Timer(SETTLING_SECONDS, self.exact.solve)
        self._solving.daemon = True
        self._solving.start()

    @property
    def viewers(self) -> int:
        return len(self._viewers)

    def join(self, viewer: Playhead) -> None:
        with self._lock:
            self._viewers = {**self._viewers, viewer: None}
        self.job.wake()

    def leave(self, viewer: Playhead) -> None:
        with self._lock:
            self._viewers = {other: k for other, k in self._viewers.items() if other is not viewer}
        if not self._viewers:
            self._solving.cancel()
            for job in filter(None, (self.job, self._again)):
                job.stop()

    def ask(self, viewer: Playhead, index: int) -> bool:
        """For the result at this ensemble to be in `earlier`. False if it will not come.

        A run keeps only its newest state, so a second annealer retraces it for those behind.
        """
        with self._lock:
            if viewer not in self._viewers:
                return False
            self._viewers = {**self._viewers, viewer: index}
            if index in self.earlier or index >= self.recording.newest:
                return True
            if not (again := self._again) or (again.events > index and self._wait_again()):
                if again:
                    again.stop()
                annealer = self.description.annealer(threads_for_a_run())
                self._again = Job(lambda: annealer, self._retrace, annealer, wait=self._wait_again)
                again = self._again.start()
            again.wake()
            return not again.error

    def _wait(self) -> float:
        return min((viewer.seconds_until_wanted() for viewer in self._viewers), default=0.01)

    def _record(self, _: object, event: Event) -> Event:
        self._keep(self.job.result)
        self.recording.add(event)
        return event

    def _wait_again(self) -> float:
        passed = self._again.events if self._again else 0
        wanted = set(self._viewers.values()) - {None, *self.earlier}
        return 0.0 if any(passed <= (k or 0) < self.recording.newest for k in wanted) else math.inf

    def _retrace(self, annealer: Annealer, event: Event) -> Annealer:
        if event.index in self._viewers.values():
            self._keep(annealer.result(quiet=True))
        return annealer

    def _keep(self, run: Run | None) -> None:
        with self._lock:
            known = self.earlier | ({len(run.schedule) - 1: run} if run else {})
            self.earlier = {k: known[k] for k in self._viewers.values() if k in known}


def computation_for(settings: Settings, shared: bool) -> Computation:
    """`shared`: whether one with the same settings will do."""
    described = settings.described()
    LIMITS.check(settings.values())
    LIMITS.check_model(described.model)
    key = tuple(described.settings.items()) if shared and described.settings else object()
    found = _SHARED.get(key)
    if not found or found.job.stopped or found.job.error:
        found = _SHARED[key] = Computation(described, settings.system.picture.thinned)
    return found
