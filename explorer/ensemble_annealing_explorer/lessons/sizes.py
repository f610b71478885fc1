"""Two smaller lattices, run beside the page's magnet, and the critical point of all three."""

import threading
import warnings
from typing import Any

import pandas as pd

from ensemble_annealing import (
    Annealer,
    AnnealingWarning,
    CriticalPoint,
    Magnet,
    Run,
    critical_point,
)
from ensemble_annealing.analysis import beta_scan

from ..elements import Banner
from ..figures.curves import curves_of
from ..figures.scene import Scene
from ..figures.sizes import BINDER, SUSCEPTIBILITY, Sizes
from ..figures.thermodynamics import beta_axis
from ..state.advice import finding_of
from ..state.experiment import Experiment
from ..state.queued_run import CORES, QueuedRun
from ..state.settings import NUMBERS
from ..systems.magnets import MagnetSystem
from ..views.figure import FigureView
from ..views.view import View
from .board import TALL, Board, walkers

# The banner shows them.
warnings.filterwarnings("ignore", category=AnnealingWarning, module=__name__)


class SmallerRuns:
    """Run one after the other, in a thread that never touches the page."""

    def __init__(self, scene: Scene, numbers: dict[str, Any]) -> None:
        self.runs: list[Run] = []
        self.problem = ""
        self._background: QueuedRun | None = None
        self._stopped = False
        threading.Thread(target=self._work, args=(scene, numbers), daemon=True).start()

    def stop(self) -> None:
        self._stopped = True
        if self._background:
            self._background.stop()

    def _work(self, scene: Scene, numbers: dict[str, Any]) -> None:
        try:
            system = isinstance(scene.model, Magnet) and MagnetSystem.describing(scene.model)
            if not system or system.size < 6:
                raise ValueError("Choose the system Magnet, with a size of 6 or more.")
            for size in system.smaller_sizes():
                system.size = size
                own: dict[str, Any] = dict(numbers, seed=numbers["seed"] + size, threads=1)
                with CORES.one_turn():
                    annealer = Annealer(system.model(), scene.ensemble, **own)
                self._background = background = QueuedRun(annealer)
                if not self._stopped:
                    background.start().wait()
                if background.error:
                    raise background.error
                if background.state != "finished":
                    return
                with CORES.one_turn():
                    self.runs.append(background.result(wait=False))
        except Exception as error:
            self.problem = str(error)


class Verdict(View):
    """Starts the smaller runs for each run that it is shown with, and says what they find."""

    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self.smaller: SmallerRuns | None = None
        self._banner = Banner(severity="note", sizing_mode="stretch_width")
        experiment.companions.append(self)
        experiment.param.watch(lambda _: self.stop(), "source")

    def __panel__(self) -> Banner:
        return self._banner

    @property
    def version(self) -> Any:
        return (smaller := self.smaller) and (len(smaller.runs), smaller.problem)

    def stop(self) -> None:
        if self.smaller:
            self.smaller.stop()
        self.smaller = None

    def sizes(self, scene: Scene) -> Sizes:
        runs = self._runs(scene)
        tables = [
            scene.remembered(f"curves {index}", _curves, run) if run else None
            for index, run in enumerate(runs)
        ]
        return Sizes(tables, scene.remembered("critical", _concluded, *runs)[0], beta_axis(scene))

    def prepare(self, scene: Scene) -> tuple[Scene, list[str]]:
        if (smaller := self.smaller) and smaller.problem:
            return scene, [smaller.problem]
        return scene, scene.remembered("critical", _concluded, *self._runs(scene))[1]

    def draw(self, prepared: tuple[Scene, list[str]] | None) -> None:
        if prepared and not self.smaller:
            numbers = {name: getattr(self.experiment.settings, name) for name in NUMBERS}
            self.smaller = SmallerRuns(prepared[0], numbers)
        self._banner.lines = prepared[1] if prepared else []

    def _runs(self, scene: Scene) -> list[Run | None]:
        smaller = self.smaller.runs if self.smaller else []
        finished = smaller and scene.run and scene.run.stop_reason == "finished"
        return [*[*smaller, None, None][:2], scene.run if finished else None]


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
        self.verdict = verdict = Verdict(experiment)
        figures = BINDER, SUSCEPTIBILITY
        row = [FigureView(experiment, figure, subject=verdict.sizes) for figure in figures]
        strips = [*walkers(experiment, TALL | {"flex": "0.5 1 0"}), verdict]
        super().__init__(experiment, row, strips=strips)
