"""A run in the background, with the threads that analyse it. None of them touches the page."""

import math
import threading
import time
from collections.abc import Callable

import pandas as pd

from ensemble_annealing import Annealer, DensityOfStates, Ensemble, Event, Run
from ensemble_annealing.typing import States

from ..figures.exact import exact_density, exact_plan
from ..figures.scene import Scene, spaced, striped
from .queued_run import CORES, PLACES, QueuedRun
from .recording import Frame, Recording

PAUSE_SECONDS = 0.3  # for the page to show a pause, before the analysis takes the interpreter
SETTLING_SECONDS = 0.15  # a run that is replaced sooner starts no exact calculation
ANALYSIS_SECONDS = 0.7  # the least time between two results
ANALYSIS_SHARE = 0.15  # the most of the time that the results of all runs may take


class LiveRun:
    """`pace` is the most ensembles a second. `run` is the newest result, which lags a little."""

    def __init__(
        self,
        annealer: Annealer,
        ensemble: Ensemble,
        divergence: float,
        thinned: Callable[[States], States],
        pace: float,
    ) -> None:
        self.model, self._ensemble, self._divergence = annealer.model, ensemble, divergence
        self.run: Run | None = None
        self._exact: DensityOfStates | None = None
        self._plan: pd.DataFrame | None = None
        self._pace, self._due, self._paused_at = pace, 0.0, -math.inf
        self._analysis_error: Exception | None = None
        self._analysed = False
        self._memory: dict[str, object] = {}
        self._recording = Recording(self._ensemble.names, self.model.scales.gap, thinned)
        self._wake, self._stopped = threading.Event(), threading.Event()
        self._background = QueuedRun(annealer)
        self._background.subscribe(self._on_event)
        for work in (self._analyse, self._solve_exactly):
            threading.Thread(
                target=self._guarded, args=[work], name="analysis", daemon=True
            ).start()

    @property
    def state(self) -> str:
        """A run counts as finished only once its result, with its warnings, is in."""
        if self.error:
            return "failed"
        if self.place:
            return "queued"
        state = self._background.state
        if state in ("new", "running") and not self._recording.frames:
            return "compiling"
        return "running" if state == "finished" and not self._analysed else state

    @property
    def place(self) -> int:
        return self._background.place

    @property
    def error(self) -> Exception | None:
        return self._background.error or self._analysis_error

    @property
    def indices(self) -> list[int]:
        """The ensembles that can be shown."""
        return [frame.event.index for frame in self._recording.frames]

    @property
    def version(self) -> tuple[object, ...]:
        """Changes whenever `scene` would."""
        return self._recording.frames[-1:], self.run, self._exact, self._plan is None

    def scene(self, index: int | None = None) -> Scene | None:
        if not (frames := self._recording.until(index)):
            return None
        event = frames[-1].event
        return Scene(
            model=self.model,
            ensemble=self._ensemble,
            divergence=self._divergence,
            dos=event.dos,
            schedule=self._recording.schedule(event.index),
            length=self._recording.frames[-1].event.index + 1,
            progress=event.progress,
            histograms=[frames[k].histogram for k in spaced(len(frames))],
            next_weight=event.next_weight,
            states=event.states,
            walker_energies=event.walker_energies,
            drawn=event.drawn,
            run=self.run,
            exact=self._exact,
            plan=self._plan,
            memory=self._memory,
            trail=lambda: [
                (frames[k].event.index, frames[k].event.states) for k in striped(len(frames))
            ],
        )

    def result(self) -> Run | None:
        """Waits for the first ensemble, if that is on its way."""
        while self.state == "compiling":
            time.sleep(0.02)
        if self._analysed or not self._recording.frames:
            return self.run
        return self._background.result(wait=False)

    def set_pace(self, pace: float) -> None:
        self._pace = pace
        self._wake.set()

    def hold(self, seconds: float) -> None:
        """Stay at the next ensemble for up to this long, until `release`."""
        self._due = time.monotonic() + seconds

    def release(self) -> None:
        self._wake.set()

    def resume(self) -> None:
        self._background.resume()

    def pause(self) -> None:
        self._paused_at = time.monotonic()
        self._background.pause()
        self._wake.set()

    def step(self) -> None:
        self._background.step()
        self._wake.set()

    def stop(self) -> None:
        self._stopped.set()
        self._background.stop()
        self._wake.set()

    def _on_event(self, event: Event) -> None:
        """Holds the worker back until the next event is due."""
        self._wake.clear()
        self._recording.add(event)
        if self._background.state == "running" and not self._stopped.is_set():
            now = time.monotonic()
            self._due = max(self._due + 1 / self._pace, now)
            if self._wake.wait(self._due - now):
                self._due = 0.0

    def _guarded(self, work: Callable[[], None]) -> None:
        try:
            work()
        except Exception as error:
            self._analysis_error = error
            self.stop()

    def _analyse(self) -> None:
        seen: tuple[Frame, ...] = ()
        due = -math.inf
        while not self._analysed and not self._stopped.wait(0.05 * max(PLACES.served / 4, 1)):
            state, newest = self._background.state, self._recording.frames[-1:]
            ended = state in ("finished", "failed")
            started = time.monotonic()
            ready = started > (self._paused_at + PAUSE_SECONDS if state == "paused" else due)
            if newest and (ended or (newest != seen and ready)):
                with CORES.one_turn():
                    started = time.monotonic()
                    self.run, seen = self._background.result(wait=False), newest
                spent = (time.monotonic() - started) * max(PLACES.served, 1)
                due = started + max(ANALYSIS_SECONDS, spent / ANALYSIS_SHARE)
            self._analysed = ended

    def _solve_exactly(self) -> None:
        if self._stopped.wait(SETTLING_SECONDS):
            return
        with CORES.one_turn():
            self._exact = exact = None if self._stopped.is_set() else exact_density(self.model)
            if exact is not None and not self._stopped.is_set():
                self._plan = exact_plan(exact, self._ensemble, self._divergence)
