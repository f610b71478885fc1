"""A run that looks right and is not, and the refinement that shows it."""

from functools import partial

from ..figures import evidence
from ..figures.scene import Scene
from ..state.experiment import Experiment
from ..state.refined_run import RefinedRun
from ..systems.valley import EXACT_LOG_Z, ValleySystem
from ..views.figure import FigureView
from ..views.refine import Refine
from .board import TALL, Board, walkers


def evidence_board(experiment: Experiment) -> Board:
    figure = FigureView(experiment, evidence.FIGURE, subject=partial(evidence_of, experiment))
    strips = [*walkers(experiment, TALL | {"flex": "0.6 1 0"}), Refine(experiment)]
    return Board(experiment, [figure], strips=strips)


def evidence_of(experiment: Experiment, scene: Scene) -> evidence.Evidence:
    source, run = experiment.source, scene.run
    history = list(source.reached.history) if isinstance(source, RefinedRun) else []
    if not history and run and not scene.next_weight and len(run.schedule) > scene.index:
        history = [(run.dos.log_z(run.cold_beta), run.dos.log_z_error(run.cold_beta))]
    known = isinstance(experiment.settings.system, ValleySystem) and scene.beta_range[1] == 1
    return evidence.Evidence(history, EXACT_LOG_Z if known else None)
