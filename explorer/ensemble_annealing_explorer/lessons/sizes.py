"""Two smaller lattices, run beside the page's magnet, and the critical point of all three."""

from functools import partial
from typing import Any

import pandas as pd

from ensemble_annealing import Annealer, CriticalPoint, Magnet, Run, critical_point
from ensemble_annealing.analysis import beta_scan

from ..figures.curves import curves_of
from ..figures.scene import Scene
from ..figures.sizes import BINDER, SUSCEPTIBILITY, Sizes
from ..figures.thermodynamics import beta_axis
from ..state.advice import finding_of
from ..state.experiment import Experiment
from ..state.job import Job
from ..state.settings import NUMBERS
from ..systems.magnets import MagnetSystem
from ..views.figure import FigureView
from .board import TALL, Board, walkers
from .companion import Companion


def _smaller(scene: Scene, numbers: dict[str, Any], which: int) -> Annealer:
    system = isinstance(scene.model, Magnet) and MagnetSystem.describing(scene.model)
    if not system or system.size < 6:
        raise ValueError("Choose the system Magnet, with a size of 6 or more.")
    system.size = size = system.smaller_sizes()[which]
    own: dict[str, Any] = dict(numbers, seed=numbers["seed"] + size, threads=1)
    return Annealer(system.model(), scene.ensemble, **own)


class Verdict(Companion):
    """Starts the smaller runs for each run that it is shown with, and says what they find."""

    def sizes(self, scene: Scene) -> Sizes:
        runs = self._runs(scene)
        tables = [
            scene.remembered(f"curves {index}", _curves, run) if run else None
            for index, run in enumerate(runs)
        ]
        return Sizes(tables, scene.remembered("critical", _concluded, *runs)[0], beta_axis(scene))

    def prepare(self, scene: Scene) -> tuple[Scene, list[str]]:
        lines = self.problems or scene.remembered("critical", _concluded, *self._runs(scene))[1]
        return scene, lines

    def draw(self, prepared: tuple[Scene, list[str]] | None) -> None:
        if prepared and not self.jobs:
            numbers = {name: getattr(self.experiment.settings, name) for name in NUMBERS}
            self.jobs = [Job(partial(_smaller, prepared[0], numbers, k)).start() for k in (0, 1)]
        self._banner.lines = prepared[1] if prepared else []

    def _runs(self, scene: Scene) -> list[Run | None]:
        smaller = [job.result for job in self.jobs] or [None, None]
        finished = any(smaller) and scene.run and scene.run.stop_reason == "finished"
        return [*smaller, scene.run if finished else None]


def _curves(run: Run) -> pd.DataFrame:
    low, high = run.dos.beta_range
    ends = low, min(high, 2 * run.model.scales.beta)
    return curves_of(run, beta_scan(run.dos.coarse(), ends).betas)


def _concluded(*runs: Any) -> tuple[CriticalPoint | None, list[str]]:
    if None in runs:
        return None, [f"{3 - runs.count(None)} of the 3 sizes have finished."]
    try:
        found = critical_point(runs)
    except ValueError as error:
        return None, [f"No critical point: {error}"]
    return found, [repr(found).splitlines()[0] + ".", *map(finding_of, found.warnings)]


class SeveralSizes(Board):
    def __init__(self, experiment: Experiment) -> None:
        self.verdict = verdict = Verdict(experiment, severity="note")
        figures = BINDER, SUSCEPTIBILITY
        row = [FigureView(experiment, figure, subject=verdict.sizes) for figure in figures]
        strips = [*walkers(experiment, TALL | {"flex": "0.5 1 0"}), verdict]
        super().__init__(experiment, row, strips=strips)
