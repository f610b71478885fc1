"""A phase diagram while it is being mapped, and the place on it that a visitor looks at."""

import math
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import param

import ensemble_annealing as ea
from ensemble_annealing.typing import States

from ..figures.chart import Chart
from ..figures.diagram import Point, composition_map_of, map_of, profile_of
from ..figures.sheet import QUANTITIES, Sheet
from .job import Job
from .limits import LIMITS
from .queues import CORES, threads_for_a_run

MAPPING = ("queued", "compiling", "running", "finishing")
FILLING_SECONDS = 8.0  # the least in which a map fills in from top to bottom
TEMPERING_SECONDS = 10.0  # between two drawings of a map that is full, and only gets sharper
USUAL_HEIGHT = 0.25  # of the point that is looked at, as a share of the map's


@dataclass(frozen=True)
class MapRequest:
    """`arguments` are those of `phase_diagram`. `hottest` and `alloy` are a `Sheet`'s."""

    model: Any
    arguments: Mapping[str, Any] = field(default_factory=dict)
    hottest: float | None = None
    alloy: bool = False


@dataclass(frozen=True, eq=False)
class Plate:
    """All that is shown of a map at one moment. `states` is a stack of one."""

    sheet: Sheet
    quantity: str
    by_composition: bool
    point: Point
    map: Sequence[Chart]
    profile: Sequence[Chart]
    states: States


def plate_of(
    sheet: Sheet,
    quantity: str | None = None,
    by_composition: bool = False,
    temperature: float | None = None,
    value: float | None = None,
) -> Plate:
    """A choice that this diagram does not offer gives way to the nearest, or to the usual one."""
    diagram, (coldest, hottest) = sheet.diagram, sheet.temperature_axis.limits
    quantity = quantity if quantity and quantity in sheet.quantities else sheet.usual_quantity
    by_composition = by_composition and diagram.has_composition
    temperature = temperature or float(f"{coldest + USUAL_HEIGHT * (hottest - coldest):.3g}")
    beta = min(float(sheet.converted(min(temperature, hottest))), diagram.cold_beta)
    value = sum(diagram.values) / 2 if value is None else float(np.clip(value, *diagram.values))
    charts = (composition_map_of if by_composition else map_of)(sheet, quantity, (beta, value))
    profile, states = profile_of(sheet, beta, value), np.asarray(diagram.state(beta, value))[None]
    return Plate(sheet, quantity, by_composition, (beta, value), charts, profile, states)


class MapStudy(param.Parameterized):
    """Maps in the background, and keeps `plate` up to date with the map and with its parameters.

    As one of an experiment's `companions`, it has the page drawn whenever there is news.
    """

    quantity: Any = param.Selector(
        objects=[None, *QUANTITIES], doc="The quantity that colours the map."
    )
    by_composition = param.Boolean(
        False, label="By composition", doc="As an alloy's diagram, with its tie lines."
    )
    temperature = param.Number(None, bounds=(0, None), doc="Of the point that is looked at.")
    value = param.Number(None, doc="Of the control, at the point that is looked at.")

    def __init__(self, filling_seconds: float = FILLING_SECONDS, **choices: Any) -> None:
        super().__init__(**choices)
        self.filling_seconds = filling_seconds
        self.request: MapRequest | None = None
        self.job: Job | None = None  # which has seen a `Standing`
        self.plate: Plate | None = None
        self.on_show = False  # whether a visitor can see it, in a tab or in a lesson
        self._stored: Sheet | None = None
        self._fault, self._drawing, self._lock = "", False, threading.RLock()
        self.param.watch(lambda *_: self._redraw(), list(MapStudy.param))

    @property
    def diagram(self) -> ea.PhaseDiagram | None:
        """As far as it is shown."""
        return self.plate.sheet.diagram if self.plate else None

    @property
    def state(self) -> str:
        """It has ended only once the last plate is there."""
        job, plate = self.job, self.plate
        if self.problem:
            return "failed"
        if job and not job.ended:
            return "queued" if job.place else "running" if job.seen else "compiling"
        if not (plate and plate.sheet.final) and (self._stored or (job and job.seen)):
            return "finishing"
        if job and job.stopped:
            return "stopped"
        return "ready" if not plate else "not trustworthy" if self.warnings else "finished"

    @property
    def problem(self) -> str:
        return self._fault or (str(self.job.error) if self.job and self.job.error else "")

    @property
    def warnings(self) -> list[str]:
        """None until the end, since a map that is under way doubts everything."""
        plate = self.plate
        return list(plate.sheet.diagram.warnings) if plate and plate.sheet.final else []

    @property
    def jobs(self) -> list[Job]:
        return [self.job] if self.job else []

    @property
    def version(self) -> tuple[object, ...]:
        """Changes whenever there is something new to show."""
        return self.plate, self.state, self.job and (self.job.events, self.job.place)

    def start(self, request: MapRequest) -> None:
        arguments = {"threads": threads_for_a_run(), **request.arguments}
        pace = _Pace(request, lambda: self.filling_seconds)
        job = Job(
            partial(ea.PhaseMapper, request.model, **arguments),
            pace.after,
            wait=pace.wait,
            most_seconds=LIMITS.refining,
        )
        self._replace(request, job.start(), None)

    def show(self, diagram: ea.PhaseDiagram, **options: Any) -> None:
        """One that has been made already. `options` are a `Sheet`'s."""
        self._replace(self.request, None, Sheet(diagram, **options))

    def refuse(self, problem: str) -> None:
        self._replace(None, None, None)
        self._fault = problem

    def stop(self) -> None:
        """The map so far stays."""
        if self.job:
            self.job.stop(keep=True)

    def wait(self) -> Plate:
        """Until the map has ended, and the plate shows what was last chosen."""
        while self._drawing:
            time.sleep(0.02)
        if self.problem or not self.plate:
            raise ValueError(f"there is no map: {self.problem or 'none has begun'}")
        return self.plate

    def take_over(self, other: "MapStudy") -> None:
        self.param.update({n: v for n, v in other.param.values().items() if n != "name"})
        job, other.job = other.job, None
        self._replace(other.request, job, other._stored, other.plate)
        self._fault = other._fault

    def _replace(
        self,
        request: MapRequest | None,
        job: Job | None,
        stored: Sheet | None,
        plate: Plate | None = None,
    ) -> None:
        with self._lock:
            if self.job:
                self.job.stop()
            self.request, self.job, self._stored, self.plate = request, job, stored, plate
            self._fault = ""
            self._redraw()

    def _redraw(self) -> None:
        with self._lock:
            if not self._drawing:
                self._drawing = True
                threading.Thread(target=self._draw, name="job-plates", daemon=True).start()

    def _draw(self) -> None:
        """For as long as the job goes on, or the plate is out of date."""
        drawn: tuple[object, ...] = ()
        while True:
            with self._lock:
                job, stored = self.job, self._stored
                going = bool(job and not job.ended)
                standing = job.seen if job else None
                choices = self.quantity, self.by_composition, self.temperature, self.value
                wish = stored, standing and standing.shown, going, choices
                if wish == drawn and not going:
                    self._drawing = False
                    return
            if wish == drawn or not (stored or standing):
                time.sleep(0.03)
            else:
                self._make_plate(job, stored, going, choices)
            drawn = wish

    def _make_plate(self, job: Any, stored: Sheet | None, going: bool, choices: Any) -> None:
        plate, fault = None, ""
        try:
            with CORES.one_turn():
                plate = plate_of(stored or self._sheet(job, going), *choices)
        except Exception as error:
            fault = str(error)
        with self._lock:
            if job is self.job and stored is self._stored:
                self.plate, self._fault = plate, fault
                if fault:
                    self.stop()

    def _sheet(self, job: Job, going: bool) -> Sheet:
        """The last plate's, if it is of the same diagram."""
        plate, sheet = self.plate, job.seen.shown
        if going:
            return sheet
        diagram = job.result or job.seen.step.diagram
        if plate and plate.sheet.final and plate.sheet.diagram is diagram:
            return plate.sheet
        return replace(sheet, diagram=diagram, final=True)


@dataclass(frozen=True, eq=False)
class Standing:
    """The newest step of a map, and the newest that is worth drawing."""

    step: ea.MapStep
    shown: Sheet


class _Pace:
    """Holds a job back so that its map fills in evenly, and slowly enough to be watched."""

    def __init__(self, request: MapRequest, seconds: Callable[[], float]) -> None:
        self._request, self._seconds = request, seconds
        self._due = self._shown_at = -math.inf
        self._filled = 0.0  # as a share of the map's height

    def wait(self) -> float:
        return max(self._due - time.monotonic(), 0.0)

    def after(self, before: Standing | None, step: ea.MapStep) -> Standing:
        now, filled = time.monotonic(), self._filled
        if before:
            low, high = before.shown.temperature_axis.limits
            reached = before.shown.converted(step.beta)
            filled = float(np.clip((high - reached) / (high - low), 0, 1))
            if filled == self._filled and now < self._shown_at + TEMPERING_SECONDS:
                return Standing(step, before.shown)
        self._due = now + self._seconds() * (filled - self._filled)
        self._filled, self._shown_at = filled, now
        request = self._request
        return Standing(step, Sheet(step.diagram, request.hottest, False, request.alloy))
