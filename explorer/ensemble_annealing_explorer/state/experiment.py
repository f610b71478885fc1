"""One visitor's run: started, paused, replayed and restarted."""

import math
import time
from bisect import bisect_right
from contextlib import suppress
from dataclasses import replace
from typing import Any

import param

from ensemble_annealing import Run

from ..figures.scene import Scene
from ..figures.snapshot import doubts_of
from .advice import changes_for
from .computation import computation_for
from .crystal import CrystalStudy
from .description import Description, Request
from .live_run import LiveRun
from .page_map import PageMap
from .pins import Pins
from .refined_run import RefinedRun
from .settings import Settings
from .stored_run import StoredRun
from .tempering import Trial

PACES = {f"{pace} a second": pace for pace in (1, 2, 4, 8, 15, 30, 60, 120, 250)}
MOVING = ("queued", "compiling", "running", "checking", "refining", "replaying")
ENDED = ("finished", "not trustworthy")
VIEW = ("tab", "lesson", "started", "pace", "temperature", "probe")  # which a link holds too


class Experiment(param.Parameterized):
    """Nothing runs before `start`. Call `poll` often: it brings `state` and the rest up to date."""

    pace: Any = param.Selector(
        default=15,
        objects={**PACES, "full speed": math.inf},
        doc="The most ensembles in a second; it never changes the result.",
    )
    replay = param.Integer(None, bounds=(0, None), doc="The ensemble shown; None for the newest.")
    probe = param.Number(None, doc="The β to look at; None for the peak of the heat capacity.")
    temperature = param.Boolean(
        False, label="Temperature in place of β", doc="Charts and readouts show T = 1/β."
    )
    tab: Any = param.Selector(default="Live")
    lesson: Any = param.Selector(doc="The name of the one that was chosen, if any.")
    started: Any = param.Selector(doc="The lesson whose figures follow the run.")
    planned = param.Parameter((), doc="Refinements that a link asks for, and that are yet to come.")
    outside = param.Parameter(doc="Energies from another program, as the Files tab has read them.")
    state: Any = param.Selector(objects=["ready", *MOVING, "paused", *ENDED, "stopped", "failed"])
    preparing = param.Boolean(False, doc="While the system is being built, no run starts.")
    place = param.Integer(0, doc="In the server's queue, from 1; 0 unless the run is queued.")
    problem = param.String("", doc="Why the run failed or could not start.")
    notice = param.String("", doc="What was refused in the address or of Refine, until a change.")
    warnings = param.List([], item_type=str, doc="Reasons to distrust the result.")
    source = param.ClassSelector(
        class_=(LiveRun, StoredRun, RefinedRun), doc="The run that is shown."
    )

    def __init__(self, settings: Settings, run: Run | None = None) -> None:
        super().__init__()
        self.settings = settings
        self.tempering, self.pins, self.study = Trial(), Pins(), CrystalStudy()
        self.map = PageMap(settings)
        # What tabs and lessons keep beside the run. Each has `version`, `jobs` and `stop`.
        self.companions: list[Any] = [self.tempering, self.study, self.map]
        self.shared = False  # whether it joins others who have the same settings
        self._started = self._outdated = self._closed = self._resting = False
        self._replayed_at: float | None = None  # set while the replay plays by itself
        settings.param.watch(self._on_settings, "changed")
        if run is not None:
            self.show(StoredRun(run))

    @property
    def description(self) -> Description | None:
        """Of the run that is shown, as it will end. None if the settings give none."""
        if self.source and not self._outdated:
            found = self.source.aim if self.refining else self.source.description
            return found.refined(*self.planned)
        with suppress(ValueError):
            return self.settings.described().refined(*self.planned)
        return None

    @property
    def version(self) -> tuple[object, ...]:
        """Changes whenever `scene` would, or anything else that views draw."""
        scene = self.source, self.source and self.source.version, self.replay, self.probe
        page = self.temperature, self.preparing, self.state in ENDED, self.pins.runs
        return *scene, *page, *(companion.version for companion in self.companions)

    @property
    def linked(self) -> dict[str, Any]:
        """The parameters that a link holds beside the settings, by their names in it."""
        return {name: self.param[name] for name in VIEW} | self.map.linked

    @property
    def moving(self) -> bool:
        return self.state in MOVING

    @property
    def can_refine(self) -> bool:
        """A stored run may lack the code to sample again."""
        run = self.source.run if self.source and self.source.state == "finished" else None
        return bool(run and run.model.has_code and run.ensemble.has_code and not self.problem)

    @property
    def refining(self) -> RefinedRun | None:
        source = self.source
        return source if isinstance(source, RefinedRun) and not source.job.ended else None

    def scene(self, index: int | None = None) -> Scene | None:
        """What to draw, by default at the ensemble shown. Any thread may call this."""
        source = self.source
        scene = source and source.scene(self.replay if index is None else index)
        return scene and replace(scene, probe=self.probe)

    def result(self) -> Run | None:
        return self.source and self.source.result()

    def start(self, hold: float = 0.0) -> None:
        """`hold` keeps the run at its first ensemble for up to so many seconds, until `release`."""
        fresh = not self._started and self.source is None
        cut_short = self._closed and self._live and self._live.state == "stopped"
        self._started, self._closed = True, False
        if fresh or cut_short:
            self._restart(hold=hold)
        self.poll()

    def finish(self) -> None:
        """Run to the end at full speed, and only then return."""
        self.start()
        if live := self._live:
            live.set_pace(math.inf)
            live.resume()
            while live.state not in ("finished", "stopped", "failed"):
                time.sleep(0.02)
        self.poll()
        if self.refining:  # the next that was planned
            self.finish()

    def release(self) -> None:
        if live := self._live:
            live.release()

    def play(self) -> None:
        """Go on from the ensemble shown. A run that has ended is replayed from its start."""
        if self.source is None or self.source.state in ("failed", "stopped"):
            self._restart()
        elif self.replay is not None or self.source.state == "finished":
            self.replay, self._replayed_at = self.replay or 0, time.monotonic()
        elif live := self._live:
            live.resume()
        self.poll()

    def pause(self) -> None:
        self._replayed_at = None
        if live := self._live:
            live.pause()
        self.poll()

    def step(self) -> None:
        self._replayed_at = None
        if self.replay is not None:
            self._advance_replay(1)
        elif live := self._live:
            live.step()
        self.poll()

    def reset(self) -> None:
        """Back to the first ensemble of a new run, paused."""
        self._restart(paused=True)
        self.poll()

    def seek(self, share: float) -> None:
        """Pause, and show the ensemble at this share of the run so far."""
        self.pause()
        if indices := self.source and self.source.indices:
            self._show(indices, round(share * (len(indices) - 1)))

    def show(self, stored: StoredRun, file: str = "") -> None:
        """Put a finished run in the place of the present one, and take its settings."""
        stored.description = Description.stored(stored.run, file, self.settings.adopt(stored.run))
        self._replace(stored)
        self.poll()

    def refine(self, tolerance: float | None = None, rounds: int | None = None) -> None:
        """Until ln Z has this error; by default half the present one. A refusal loses nothing."""
        if not self.can_refine:
            return
        run = self.source.run
        tolerance = tolerance or float(f"{run.dos.log_z_error(run.cold_beta) / 2:.3g}") or None
        try:
            refined = RefinedRun(self.source, Request(tolerance, rounds), self.pace)
        except ValueError as error:
            self.param.update(notice=f"This run cannot be refined. {error}", planned=())
            return
        self.tempering.discard()
        self._replayed_at = None
        self.param.update(source=refined, replay=None, notice="", planned=self.planned[1:])
        self.poll()

    def stop_refining(self) -> None:
        """What has been reached stays."""
        self.planned = ()
        if refining := self.refining:
            refining.job.stop()

    def advice_for(self, warning: str) -> dict[str, Any]:
        """What `follow_advice` would change. A stored run may lack the code to run again."""
        run = self.source and self.source.run
        if not run or not (run.model.has_code and run.ensemble.has_code):
            return {}
        changes = changes_for(warning, self.settings)
        return {} if "tolerance" in changes and not self.can_refine else changes

    def follow_advice(self, warning: str) -> None:
        if "tolerance" in (changes := self.advice_for(warning)):
            self.refine(changes["tolerance"])
        elif changes:
            self.settings.apply(**changes)
            self.poll()

    def take_over(self, other: "Experiment", moving: bool) -> None:
        """Go on where an earlier page of this browser tab left off."""
        self.settings.copy_from(other.settings)
        self._replace(other.source)
        self._started, self.preparing = other.source is not None, False
        self._outdated = other._outdated
        self.pins, other.source = other.pins, None
        self.tempering.take_over(other.tempering)
        self.study.take_over(other.study)
        self.map.take_over(other.map)
        for job in (*self.tempering.jobs, *self.study.jobs, *self.map.jobs):
            job.rest(False)
        kept = (*VIEW, "replay", "planned", "outside")
        self.param.update({name: getattr(other, name) for name in kept})
        self.param.trigger("started")
        going = self.replay is not None or (self._live and self._live.state == "paused")
        self.play() if moving and going else self.start()

    def rest(self) -> None:
        """While its page is away, nothing runs and nothing starts."""
        self._resting = True
        self.pause()
        for job in (job for companion in self.companions for job in companion.jobs):
            job.rest(True)

    def fail(self, error: Exception) -> None:
        if live := self._live:
            live.stop()
        self.param.update(problem=_described(error), state="failed")

    def close(self) -> None:
        self._closed = True
        for companion in self.companions:
            companion.stop()
        if live := self._live:
            live.stop()

    def poll(self) -> None:
        if self.preparing or self._resting:
            self.state = "compiling" if self.preparing else "paused"
            return None
        if self._outdated:
            self._restart()
        self._play_replay()
        self.tempering.poll(self.source, self.pace)
        if (source := self.source) is None or self.problem:
            return None
        if source.state == "failed":
            return self.fail(source.job.error)
        if isinstance(source, RefinedRun) and source.notice:
            self.param.update(notice=source.notice, planned=())
        if self.planned and self.can_refine:
            return self.refine(*self.planned[0])
        # The state is read first: once it says finished, the result is the final one.
        state, run = source.state, source.run
        # Another visitor may have gone further, and their warnings are not yet this one's.
        # And tempering under way doubts everything until it has run for long enough.
        early = state != "finished" and run
        early = early and (source.check or self.refining or len(run.schedule) > source.index + 1)
        warnings = [] if early else doubts_of(run)
        if self._replayed_at is not None:
            state = "replaying"
        elif state == "finished" and warnings:
            state = "not trustworthy"
        place = self._live.place if self._live else 0
        if (state, place, warnings) != (self.state, self.place, self.warnings):
            self.param.update(state=state, place=place, warnings=warnings)
        return None

    @property
    def _live(self) -> LiveRun | RefinedRun | None:
        return self.source if isinstance(self.source, LiveRun | RefinedRun) else None

    def _on_settings(self, _: object) -> None:
        """The restart waits for the next poll, so that a burst of changes costs one run."""
        self._outdated = self._started
        self.param.update(notice="", planned=())

    @param.depends("pace", watch=True)
    def _on_pace(self) -> None:
        if live := self._live:
            live.set_pace(self.pace)

    def _restart(self, paused: bool = False, hold: float = 0.0) -> None:
        if self._closed or self.preparing:
            self._outdated = self.preparing
            return
        if live := self._live:
            live.stop()
        try:
            computation = computation_for(self.settings, self.shared)
        except Exception as error:
            self._replace(None)
            self.fail(error)
        else:
            self._replace(LiveRun(computation, self.pace, paused, hold))

    def _replace(self, source: LiveRun | StoredRun | RefinedRun | None) -> None:
        if live := self._live:
            live.stop()
        self.tempering.discard()
        self._outdated, self._replayed_at = False, None
        probe = None if self.source else self.probe  # a link may have given one
        self.param.update(source=source, replay=None, probe=probe, place=0, problem="", warnings=[])

    def _play_replay(self) -> None:
        if self._replayed_at is None:
            return
        pace = min(self.pace, max(PACES.values()))
        if steps := int((time.monotonic() - self._replayed_at) * pace):
            self._replayed_at += steps / pace
            self._advance_replay(steps)
        if self.replay is None:
            self._replayed_at = None
            if live := self._live:
                live.resume()

    def _advance_replay(self, steps: int) -> None:
        indices = self.source.indices
        self._show(indices, bisect_right(indices, self.replay or 0) - 1 + steps)

    def _show(self, indices: list[int], position: int) -> None:
        self.replay = indices[position] if position < len(indices) - 1 else None


def _described(error: Exception) -> str:
    return str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
