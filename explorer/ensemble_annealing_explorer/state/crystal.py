"""The search for the temperature at which a visitor's crystal orders."""

import asyncio
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

import ensemble_annealing as ea

from ..figures.curves import betas_around, centre_of, curves_of
from ..systems.exchange_file import Crystal, example
from .job import Job
from .limits import LIMITS
from .queues import threads_for_a_run

SEARCHING = ("queued", "running")


@dataclass(frozen=True, eq=False)
class Standing:
    """How far a search has come. `temperature` is the middle of its curves."""

    temperature: float
    tables: tuple[pd.DataFrame, ...] = ()
    found: ea.CriticalPoint | None = None
    progress: float = 0.0


def _standing(_: object, step: ea.TransitionStep) -> Standing:
    beta = centre_of(step.runs, step.found)
    tables = tuple(curves_of(run, betas_around(run, beta)) for run in step.runs)
    return Standing(1 / (step.runs[0].model.boltzmann * beta), tables, step.found, step.progress)


class CrystalStudy:
    """One visitor's crystal, and any search on it."""

    def __init__(self) -> None:
        self.crystal: Crystal | None = None
        self.search: Job | None = None  # which has seen a `Standing`
        self.reading = asyncio.Lock()  # so that the last upload is the one that stays

    @property
    def state(self) -> str:
        return "failed" if self.problem else self.search.state if self.search else "ready"

    @property
    def problem(self) -> str:
        if not (search := self.search) or not search.ended or search.result:
            return ""
        if search.error or search.stopped:
            return str(search.error or "")
        return f"This server allows a search {LIMITS.refining:g} s, too few here."

    @property
    def jobs(self) -> list[Job]:
        return [self.search] if self.search else []

    @property
    def chosen(self) -> bool:
        """Whether the crystal is another than the example."""
        return bool(self.crystal and self.crystal is not example())

    @property
    def phase(self) -> str:
        method = self.search and self.search.method
        return method.outlook().phase if method else "starting"

    @property
    def version(self) -> tuple[object, ...]:
        """Changes whenever there is something new to show."""
        search = self.search
        progress = search and (search.seen, search.place, self.phase, search.ended)
        return self.crystal, self.state, progress

    def show(self, crystal: Crystal) -> None:
        self.stop()
        self.crystal, self.search = crystal, None

    def start(self, seed: int) -> None:
        self.stop()
        if crystal := self.crystal:
            limits: dict[str, Any] = {"max_sites": LIMITS.sites, "max_seconds": LIMITS.refining}
            make = partial(ea.TransitionSearch, crystal.model, seed=seed, **limits)
            self.search = Job(partial(make, threads=threads_for_a_run()), _standing).start()

    def stop(self) -> None:
        """The estimate so far stays."""
        if self.search:
            self.search.stop(keep=True)

    def take_over(self, other: "CrystalStudy") -> None:
        self.crystal, self.search, other.search = other.crystal, other.search, None
