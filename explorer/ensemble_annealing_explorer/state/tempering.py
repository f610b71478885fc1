"""A ladder designed from the page's run, and the parallel tempering that tries it out."""

from dataclasses import replace
from typing import Any

import param

import ensemble_annealing as ea

from ..figures.ladder import Ladder
from ..figures.rungs import MOST_REPLICAS, USUAL_RATE, designed
from ..figures.sampled import sampled_curve
from ..figures.scene import Scene
from .job import Job
from .limits import LIMITS
from .playhead import Playhead

MOST_EXCHANGES = 100_000
EXCHANGES_PER_ENSEMBLE = 24  # so that the page's pace suits tempering too
DESIGN = ("swap_rate", "replicas", "beta_from", "beta_to")
MOVING = ("waiting", "queued", "warming up", "running")


class Exchanges(Playhead):
    @property
    def mark(self) -> float:
        return self.job.events / EXCHANGES_PER_ENSEMBLE


class Trial(param.Parameterized):
    """A change of any control discards the tempering run. Call `poll` often."""

    swap_rate = param.Number(
        USUAL_RATE,
        bounds=(0.01, 0.99),
        softbounds=(0.05, 0.95),
        allow_None=True,
        label="Swap rate",
        doc="The share of swaps to be accepted between any two neighbours.",
    )
    replicas = param.Integer(
        None,
        bounds=(2, MOST_REPLICAS),
        softbounds=(2, 100),
        allow_None=True,
        label="or replicas",
        doc="The number of rungs, in place of a swap rate.",
    )
    beta_from = param.Number(None, label="From β", doc="By default, where the samples begin.")
    beta_to = param.Number(None, label="To β", doc="By default, where the samples end.")
    exchanges = param.Integer(
        5000, bounds=(10, MOST_EXCHANGES), doc="Rounds of swaps; more give steadier rates."
    )
    state: Any = param.Selector(
        objects=["ready", *MOVING, "finished", "not trustworthy", "stopped", "failed"]
    )

    def __init__(self) -> None:
        super().__init__(exchanges=LIMITS.nearest("sweeps", 5000, (10, MOST_EXCHANGES)))
        self.job: Job | None = None  # which has seen the newest exchange
        self._playhead = Exchanges(1.0)
        self._wanted = False

    @property
    def version(self) -> tuple[object, ...]:
        """Changes whenever there is something new to show."""
        progress = (job := self.job) and (job.seen, job.place)
        return *self._design, self.exchanges, self.state, progress

    @property
    def jobs(self) -> list[Job]:
        return [self.job] if self.job else []

    @property
    def chosen(self) -> bool:
        """Whether the ladder is another than the usual one."""
        return self._design != (USUAL_RATE, None, None, None)

    @property
    def result(self) -> ea.TemperingRun | None:
        return self.job.result if self.job else None

    def ladder(self, scene: Scene) -> Ladder:
        """With all that has been measured on it."""
        job, ladder = self.job, Ladder(scene=scene, exchanges=self.exchanges)
        try:
            wishes = sampled_curve(scene), LIMITS.walkers, *self._design
            design = scene.remembered("ladder", designed, *wishes)
        except ValueError as error:
            return replace(ladder, problem=str(error))
        ladder = replace(ladder, betas=design[0], predicted=design[1], warning=design[2])
        if not job or not (exchange := job.seen) or job is not self.job:
            return ladder
        return replace(ladder, measured=exchange.swap_rates, journeys=job.method.journeys)

    def start(self) -> None:
        """Run the ladder, as soon as the annealing that it comes from has finished.

        A restart cancels this, so after a change of settings poll the experiment first.
        """
        self.discard()
        self._wanted, self.state = True, "waiting"

    def stop(self) -> None:
        """What has been measured stays."""
        self._wanted = False
        if self.job:
            self.job.stop()
        self.state = self.job.state if self.job else "ready"

    @param.depends(*DESIGN, "exchanges", watch=True)
    def discard(self) -> None:
        self.stop()
        self.job, self.state = None, "ready"

    def take_over(self, other: "Trial") -> None:
        self.param.update({name: getattr(other, name) for name in (*DESIGN, "exchanges")})
        self.job, self._playhead, self._wanted = other.job, other._playhead, other._wanted
        other.job, self.state = None, other.state

    def poll(self, source: Any, pace: float) -> None:
        """`source` is the page's run, and `pace` is in ensembles a second."""
        if self._wanted and source is not None and source.state == "finished":
            self._wanted, self._playhead = False, Exchanges(pace)
            wait = self._playhead.seconds_until_wanted
            self.job = self._playhead.job = Job(lambda: self._method(source), wait=wait)
            self.job.start()
        if job := self.job:
            if pace != self._playhead.pace:
                self._playhead.set_pace(pace)
            self.state = "warming up" if job.state == "running" and not job.seen else job.state

    @property
    def _design(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in DESIGN)

    @param.depends("swap_rate", watch=True)
    def _prefer_rate(self) -> None:
        if self.swap_rate is not None:
            self.replicas = None

    @param.depends("replicas", watch=True)
    def _prefer_replicas(self) -> None:
        if self.replicas is not None:
            self.swap_rate = None

    def _method(self, source: Any) -> ea.Tempering:
        run = source.run
        if (scene := source.scene()) is None:
            raise ValueError("The run has no ensembles to design a ladder from.")
        if (ladder := self.ladder(scene)).problem:
            raise ValueError(ladder.problem)
        LIMITS.check_model(run.model)
        LIMITS.check({"replicas": len(ladder.betas), "exchanges": self.exchanges})
        return ea.Tempering(
            run.model, ladder.betas, start=run, exchanges=self.exchanges, seed=run.seed
        )
