"""A finished run while tempering refines it, and afterwards."""

from dataclasses import dataclass, replace

import ensemble_annealing as ea

from ..figures.scene import Scene
from ..figures.thinning import coarse
from .description import Description, Request
from .job import Job
from .limits import LIMITS
from .live_run import LiveRun
from .playhead import Playhead
from .stored_run import StoredRun

ENSEMBLES_WORTH = 90  # so that at the usual pace the bands narrow for about six seconds


@dataclass(frozen=True, eq=False)
class Reached:
    """`run` is from the last round that is worth keeping, so a stop at any time leaves it whole."""

    run: ea.Run
    drawn: ea.Run  # the same, with fewer levels
    description: Description
    history: tuple[tuple[float, float], ...]  # ln Z with its error: at first, and after each round
    latest: ea.Round | None = None
    worth: float = 0.01  # of the rounds so far, in ensembles


class RefinedRun(Playhead):
    """Shows the annealing of `base` with the newest result."""

    def __init__(
        self, earlier: "LiveRun | StoredRun | RefinedRun", request: Request, pace: float
    ) -> None:
        super().__init__(pace)
        run = earlier.run
        assert run
        LIMITS.check_run(run)
        self.base: LiveRun | StoredRun = getattr(earlier, "base", earlier)  # type: ignore[arg-type]
        self.model, self.event, self.request = run.model, self.base.event, request
        self._before, self._memory = earlier.description, dict[str, object]()
        self.aim = self._before.refined(request)
        found = run.dos.log_z(run.cold_beta), run.dos.log_z_error(run.cold_beta)
        history = earlier.reached.history if isinstance(earlier, RefinedRun) else (found,)
        method = ea.Refinement(run, tolerance=request.tolerance, seed=run.seed)
        self.job = Job(
            lambda: method,
            self._after_round,
            Reached(run, coarse(run), self._before, history),
            wait=self.seconds_until_wanted,
            most_seconds=LIMITS.refining,
        )
        self.job.start()

    @property
    def reached(self) -> Reached:
        return self.job.seen

    @property
    def mark(self) -> float:
        return self.reached.worth

    @property
    def run(self) -> ea.Run:
        return self.reached.run

    @property
    def description(self) -> Description:
        return self.reached.description

    @property
    def check(self) -> ea.Round | None:
        return self.reached.latest

    @property
    def indices(self) -> list[int]:
        return self.base.indices

    @property
    def version(self) -> tuple[object, ...]:
        return self.base.version, self.reached

    @property
    def state(self) -> str:
        """One that is stopped or fails has finished too, with what it had reached."""
        if self.job.ended:
            return "finished"
        return "paused" if self.paused else "queued" if self.place else "refining"

    @property
    def notice(self) -> str:
        if self.job.seconds_left < 0:
            return f"Refining has stopped at this server's limit of {LIMITS.refining:g} s."
        return f"This run cannot be refined further. {self.job.error}" if self.job.error else ""

    def scene(self, index: int | None = None) -> Scene | None:
        if (scene := self.base.scene(index)) is None or scene.run is None:
            return scene
        drawn = self.reached.drawn
        run = scene.remembered("refined", _with_schedule, drawn, scene.run)
        dos = scene.dos if scene.next_weight else drawn.dos
        return replace(scene, run=run, dos=dos, memory=self._memory)

    def result(self) -> ea.Run:
        return self.run

    def stop(self) -> None:
        self.job.stop()
        if isinstance(self.base, LiveRun):
            self.base.stop()

    def _after_round(self, before: Reached, latest: ea.Round) -> Reached:
        job, gained = self.job, latest.progress - (before.latest.progress if before.latest else 0)
        history = (*before.history, (latest.log_z, latest.log_z_error))
        worth = before.worth + ENSEMBLES_WORTH * max(gained, 0.001)
        after, rounds = replace(before, history=history, latest=latest, worth=worth), job.events + 1
        if rounds == self.request.rounds:
            job.stop()
        if not (run := job.method.reached()):
            return after
        done = Request(self.request.tolerance, None if job.method.stop_reason else rounds)
        return replace(after, run=run, drawn=coarse(run), description=self._before.refined(done))


def _with_schedule(run: ea.Run, annealed: ea.Run) -> ea.Run:
    """That of a stored run has been fitted for drawing."""
    return replace(run, schedule=annealed.schedule)
