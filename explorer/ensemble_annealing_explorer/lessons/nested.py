"""Nested sampling, run beside the page's annealing of a step ensemble."""

import threading
from typing import Any

import numpy as np

from ensemble_annealing import DensityOfStates, Model, NestedSampler, Step

from ..elements import Banner
from ..figures import contours
from ..figures.scene import Scene
from ..state.advice import finding_of
from ..state.experiment import Experiment
from ..state.limits import LIMITS
from ..state.queued_run import CORES, QueuedRun
from ..views.figure import FigureView
from ..views.view import View
from .board import STRIP, Board, walkers


class LiveNesting:
    """Set up, run and analysed in threads that never touch the page."""

    def __init__(self, model: Model, walkers: int, seed: int) -> None:
        self.cutoffs: list[float] = []
        self.dos: DensityOfStates | None = None
        self.doubts: list[str] = []  # its warnings, or why it failed
        self._background: QueuedRun | None = None
        self._stopped = False
        arguments = model, walkers, seed
        threading.Thread(target=self._work, args=arguments, name="nested", daemon=True).start()

    def stop(self) -> None:
        self._stopped = True
        if self._background:
            self._background.stop()

    def _work(self, model: Model, walkers: int, seed: int) -> None:
        try:
            LIMITS.check({"walkers": walkers})
            LIMITS.check_model(model)
            with CORES.one_turn():
                sampler = NestedSampler(model, walkers=walkers, seed=seed, threads=1)
            self._background = background = QueuedRun(sampler)
            background.subscribe(lambda contour: self.cutoffs.append(contour.cutoff))
            if not self._stopped:
                background.start().wait()
            if background.error:
                raise background.error
            if background.state == "finished":
                with CORES.one_turn():
                    run = background.result(wait=False)
                self.doubts, self.dos = list(map(finding_of, run.warnings)), run.dos
        except Exception as error:
            self.doubts = [str(error)]


class Rival(View):
    """Starts nested sampling for each run of a step ensemble that it is shown with."""

    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self.live: LiveNesting | None = None
        self._banner = Banner(heading="Nested sampling:", sizing_mode="stretch_width")
        experiment.companions.append(self)
        experiment.param.watch(lambda _: self.stop(), "source")

    def __panel__(self) -> Banner:
        return self._banner

    @property
    def version(self) -> Any:
        return (live := self.live) and (len(live.cutoffs), live.dos, len(live.doubts))

    def stop(self) -> None:
        if self.live:
            self.live.stop()
        self.live = None

    def contours(self, scene: Scene) -> contours.Contours:
        cutoffs, dos = (live.cutoffs, live.dos) if (live := self.live) else ([], None)
        return contours.Contours(scene, np.array(cutoffs), dos)

    def prepare(self, scene: Scene) -> Model | None:
        return scene.model if isinstance(scene.ensemble, Step) else None

    def draw(self, model: Model | None) -> None:
        if model and not self.live:
            settings = self.experiment.settings
            self.live = LiveNesting(model, settings.walkers, settings.seed)
        self._banner.lines = self.live.doubts if self.live else []


class Nested(Board):
    def __init__(self, experiment: Experiment) -> None:
        self.rival = rival = Rival(experiment)
        rows = [
            [FigureView(experiment, figure, subject=rival.contours)]
            for figure in (contours.CUTOFFS, contours.ERRORS)
        ]
        super().__init__(experiment, *rows, strips=[rival, *walkers(experiment, STRIP)])
