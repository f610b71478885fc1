"""A crystal from an exchange file, and the search for the temperature at which it orders."""

import asyncio
import threading
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import pandas as pd

import ensemble_annealing as ea

from ..elements import ASSETS
from ..figures.curves import betas_around, centre_of, curves_of
from ..systems.crystal import pictured
from ..systems.system import File
from .limits import LIMITS
from .queued_run import CORES, PLACES, QueuedRun, available_cores

SEARCHING = ("queued", "running")


@dataclass(frozen=True, eq=False)
class Crystal:
    """All that the page shows of a file. Reading one may be slow."""

    file: File
    cutoff: float | None
    model: ea.Magnet
    notes: list[str]
    doubts: list[str]
    picture: tuple[dict[str, Any], list[dict[str, Any]]]

    @classmethod
    def read(cls, file: File, cutoff: float | None = None, limited: bool = True) -> Self:
        model = ea.Magnet.from_file(file, cutoff=cutoff)
        if limited:
            LIMITS.check_model(model)
        doubts = [str(note) for note in model.notes if isinstance(note, ea.Doubt)]
        notes = [note for note in model.notes if note not in doubts]
        return cls(file, cutoff, model, notes, doubts, pictured(model))


@cache
def example() -> Crystal:
    content = (ASSETS / "crystals" / "honeycomb.txt").read_bytes()
    return Crystal.read(("A made-up honeycomb sheet", content), limited=False)


@dataclass(frozen=True, eq=False)
class Standing:
    """How far a search has come. `temperature` is the middle of its curves."""

    temperature: float
    tables: tuple[pd.DataFrame, ...] = ()
    found: ea.CriticalPoint | None = None
    progress: float = 0.0


class LiveSearch:
    """Set up, run and analysed in threads that never touch the page."""

    def __init__(self, model: ea.Magnet, seed: int) -> None:
        self.standing: Standing | None = None
        self.result: ea.CriticalPoint | None = None
        self.problem, self.ended = "", False
        self._background: Any = None
        self._stopped = False
        threading.Thread(target=self._work, args=(model, seed), name="search", daemon=True).start()

    @property
    def state(self) -> str:
        if self._stopped:
            return "stopped"
        if not self.ended:
            return "queued" if self.place else "running"
        if not self.result:
            return "failed"
        return "not trustworthy" if self.result.warnings else "finished"

    @property
    def place(self) -> int:
        return self._background.place if self._background else 0

    @property
    def phase(self) -> str:
        return self._background.annealer.outlook().phase if self._background else "starting"

    def stop(self) -> None:
        """The estimate so far stays."""
        self._stopped = self._stopped or not self.ended
        if self._background:
            self._background.stop()

    def _work(self, model: ea.Magnet, seed: int) -> None:
        threads = 1 if PLACES.served >= available_cores() else None
        try:
            with CORES.one_turn():
                search: Any = ea.TransitionSearch(
                    model,
                    max_sites=LIMITS.sites,
                    max_seconds=LIMITS.refining,
                    seed=seed,
                    threads=threads,
                )
            self._background = background = QueuedRun(search)
            background.subscribe(self._on_step)
            background.stop() if self._stopped else background.start()
            background.wait()
            if search.begun and not background.error:
                self.result = search.result(quiet=True)
            if background.error:
                raise background.error
            if not (self.result or self._stopped):
                raise ValueError(
                    f"This server allows a search {LIMITS.refining:g} s, too few here."
                )
        except Exception as error:
            self.problem = str(error) or repr(error)
        finally:
            self.ended, self._background = True, None

    def _on_step(self, step: ea.TransitionStep) -> None:
        with CORES.one_turn():
            beta = centre_of(step.runs, step.found)
            tables = tuple(curves_of(run, betas_around(run, beta)) for run in step.runs)
        temperature = 1 / (step.runs[0].model.boltzmann * beta)
        self.standing = Standing(temperature, tables, step.found, step.progress)


class CrystalStudy:
    """One visitor's crystal, and any search on it."""

    def __init__(self) -> None:
        self.crystal: Crystal | None = None
        self.search: LiveSearch | None = None
        self.reading = asyncio.Lock()  # so that the last upload is the one that stays

    @property
    def state(self) -> str:
        return self.search.state if self.search else "ready"

    @property
    def version(self) -> tuple[object, ...]:
        """Changes whenever there is something new to show."""
        search = self.search
        progress = search and (search.standing, search.place, search.phase, search.ended)
        return self.crystal, self.state, progress

    def show(self, crystal: Crystal) -> None:
        self.stop()
        self.crystal, self.search = crystal, None

    def start(self, seed: int) -> None:
        self.stop()
        self.search = LiveSearch(self.crystal.model, seed) if self.crystal else None

    def stop(self) -> None:
        if self.search:
            self.search.stop()

    def take_over(self, other: "CrystalStudy") -> None:
        self.crystal, self.search, other.search = other.crystal, other.search, None
