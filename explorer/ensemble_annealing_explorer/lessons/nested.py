"""Nested sampling, run beside the page's annealing of a step ensemble."""

from functools import partial
from typing import Any

import numpy as np

from ensemble_annealing import Model, NestedSampler, Step

from ..figures import contours
from ..figures.scene import Scene
from ..state.advice import finding_of
from ..state.experiment import Experiment
from ..state.job import Job
from ..state.limits import LIMITS
from ..views.figure import FigureView
from .board import STRIP, Board, walkers
from .companion import Companion


def _sampler(model: Model, walkers: int, seed: int) -> NestedSampler:
    LIMITS.check({"walkers": walkers})
    LIMITS.check_model(model)
    return NestedSampler(model, walkers=walkers, seed=seed, threads=1)


def _with_cutoff(cutoffs: list[float], contour: Any) -> list[float]:
    cutoffs.append(contour.cutoff)
    return cutoffs


class Rival(Companion):
    """Starts nested sampling for each run of a step ensemble that it is shown with."""

    @property
    def version(self) -> Any:
        return [(job.events, job.ended) for job in self.jobs]

    def contours(self, scene: Scene) -> contours.Contours:
        for job in self.jobs:
            return contours.Contours(scene, np.array(job.seen[:]), job.result and job.result.dos)
        return contours.Contours(scene, np.empty(0), None)

    def prepare(self, scene: Scene) -> Model | None:
        return scene.model if isinstance(scene.ensemble, Step) else None

    def draw(self, model: Model | None) -> None:
        if model and not self.jobs:
            settings = self.experiment.settings
            make = partial(_sampler, model, settings.walkers, settings.seed)
            self.jobs = [Job(make, _with_cutoff, []).start()]
        doubts = [finding_of(w) for job in self.jobs if job.result for w in job.result.warnings]
        self._banner.lines = self.problems + doubts


class Nested(Board):
    def __init__(self, experiment: Experiment) -> None:
        self.rival = rival = Rival(experiment, heading="Nested sampling:")
        rows = [
            [FigureView(experiment, figure, subject=rival.contours)]
            for figure in (contours.CUTOFFS, contours.ERRORS)
        ]
        super().__init__(experiment, *rows, strips=[rival, *walkers(experiment, STRIP)])
