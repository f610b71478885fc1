"""A finished run while tempering refines it, and afterwards."""

import threading
import time
from dataclasses import replace

import ensemble_annealing as ea

from ..figures.scene import Scene
from ..figures.thinning import coarse
from .computation import pause_after
from .limits import LIMITS
from .live_run import LiveRun
from .queued_run import CORES, QueuedRun
from .stored_run import StoredRun

ENSEMBLES_WORTH = 90  # so that at the usual pace the bands narrow for about six seconds


class RefinedRun:
    """Shows the annealing of `base` with the newest result. Its threads never touch the page.

    tolerance: for the error of ln Z at the cold end; by default half of what it is.
    """

    def __init__(
        self, earlier: "LiveRun | StoredRun | RefinedRun", tolerance: float | None, pace: float
    ) -> None:
        run: ea.Run | None = earlier.run
        assert run is not None
        LIMITS.check_run(run)
        found = run.dos.log_z(run.cold_beta), run.dos.log_z_error(run.cold_beta)
        tolerance = tolerance or float(f"{found[1] / 2:.3g}") or None
        before = earlier if isinstance(earlier, RefinedRun) else None
        self.base: LiveRun | StoredRun = getattr(earlier, "base", earlier)  # type: ignore[arg-type]
        self.run: ea.Run = run
        self.model, self.event = run.model, self.base.event
        self.tolerances: list[float | None] = [*(before.tolerances if before else ()), tolerance]
        # ln Z with its error: as annealed, and then after each round.
        self.history: list[tuple[float, float]] = [*before.history] if before else [found]
        self.check: ea.Round | None = None  # the latest
        self.repeatable: bool = before.repeatable if before else True  # none was cut short
        self._pace, self._due, self._ended = pace, time.monotonic(), False
        self._shown, self._memory = coarse(run), dict[str, object]()
        self._wake = threading.Event()
        method = ea.Refinement(run, tolerance=tolerance, max_seconds=LIMITS.refining, seed=run.seed)
        self._background = QueuedRun(method)
        self._background.subscribe(self._on_round)
        self._background.start()
        threading.Thread(target=self._analyse, name="analysis", daemon=True).start()

    @property
    def state(self) -> str:
        """One that is stopped has finished too, with what it had reached."""
        if self.error or self._ended:
            return "failed" if self.error else "finished"
        paused = self._background.state == "paused"
        return "queued" if self.place else "paused" if paused else "refining"

    @property
    def place(self) -> int:
        return self._background.place

    @property
    def error(self) -> Exception | None:
        return self._background.error

    @property
    def indices(self) -> list[int]:
        return self.base.indices

    @property
    def version(self) -> tuple[object, ...]:
        return self.base.version, self._shown, self.check

    def scene(self, index: int | None = None) -> Scene | None:
        if (scene := self.base.scene(index)) is None or scene.run is None:
            return scene
        shown = self._shown
        run = scene.remembered("refined", _with_schedule, shown, scene.run)
        dos = scene.dos if scene.next_weight else shown.dos
        return replace(scene, run=run, dos=dos, memory=self._memory)

    def result(self) -> ea.Run:
        return self.run

    def set_pace(self, pace: float) -> None:
        self._pace = pace
        self._wake.set()

    def release(self) -> None:
        """It is never held."""

    def resume(self) -> None:
        self._background.resume()

    def pause(self) -> None:
        self._background.pause()

    def step(self) -> None:
        self._background.step()
        self._wake.set()

    def end_early(self) -> None:
        self._background.stop()
        self._wake.set()

    def stop(self) -> None:
        self.end_early()
        if isinstance(self.base, LiveRun):
            self.base.stop()

    def _on_round(self, latest: ea.Round) -> None:
        gained = latest.progress - (self.check.progress if self.check else 0.0)
        self.history, self.check = [*self.history, (latest.log_z, latest.log_z_error)], latest
        self._due += max(gained, 0.0) * ENSEMBLES_WORTH / self._pace
        self._wake.wait(max(self._due - time.monotonic(), 0.0))
        self._wake.clear()

    def _analyse(self) -> None:
        background, seen, due = self._background, None, 0.0
        try:
            while not self._ended:
                time.sleep(0.05)
                ended = background.state in ("finished", "stopped", "failed")
                if self.check and (ended or (seen is not self.check and time.monotonic() > due)):
                    with CORES.one_turn():
                        seen, started, worked = self.check, time.monotonic(), time.thread_time()
                        self.run = background.result(wait=False)
                        self._shown = coarse(self.run)
                    due = started + pause_after(time.thread_time() - worked)
                if ended:
                    self.repeatable &= background.annealer.stop_reason == "finished"
                self._ended = ended
        except Exception as error:
            background.error = error
            background.stop()


def _with_schedule(run: ea.Run, annealed: ea.Run) -> ea.Run:
    """That of a stored run has been fitted for drawing."""
    return replace(run, schedule=annealed.schedule)
