"""What a visitor would see of a lesson, scene by scene. This does the visitor's clicking."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..figures.scene import Scene
from ..figures.steps import CHOOSE, DRAW
from ..lessons.board import Board, LadderBoard
from ..lessons.companion import Companion
from ..lessons.four_steps import FourSteps
from ..state.experiment import Experiment
from ..state.tempering import MOVING
from ..views.refine import Refine

EXCHANGE_FRAMES = 12


def scenes(board: Board, count: int) -> Iterator[Scene]:
    """About `count` scenes of a finished run, and then of what the lesson does after it.

    The board's views must draw each scene before the next is asked for.
    """
    experiment = board.experiment
    if isinstance(board, FourSteps):
        yield from _each_step(board, count)
        return
    if isinstance(board, LadderBoard):
        experiment.tempering.start()  # as Start does: it waits, since nothing polls it yet
    yield from _annealing(experiment, count)
    if isinstance(board, LadderBoard):
        yield from _tempering(experiment)
    if _refines(board):
        yield from _refining(experiment)


def wait_for_companions(board: Board) -> None:
    """Some boards start runs of their own when they first draw."""
    jobs = [job for view in board.visible() if isinstance(view, Companion) for job in view.jobs]
    _wait(board.experiment, lambda: all(job.ended for job in jobs))


def last_scene(experiment: Experiment) -> Scene:
    if experiment.problem or (scene := experiment.scene()) is None:
        raise ValueError(f"the run cannot be shown: {experiment.problem or 'it has no ensembles'}")
    return scene


def _refines(board: Board) -> bool:
    """A run that chooses its own sweeps has been checked by tempering already."""
    has_button = any(isinstance(view, Refine) for view in board.visible())
    return has_button and board.experiment.settings.sweeps is not None


def _annealing(experiment: Experiment, count: int) -> Iterator[Scene]:
    source, last = experiment.source, last_scene(experiment)
    indices = source.indices
    # A board that waits for the end must not see it in the scenes before.
    unfinished = last.run and replace(last.run, stop_reason="unfinished")
    for position in np.unique(np.linspace(0, len(indices) - 1, count).round().astype(int))[:-1]:
        yield replace(source.scene(indices[position]), run=unfinished)
    yield last


def _each_step(board: FourSteps, count: int) -> Iterator[Scene]:
    source = board.experiment.source
    indices = source.indices[1:]  # the first ensemble has no earlier one to draw from
    for view in board.visible():
        view.draw(None)  # these axes are close-ups, and must not keep the last scene's range
    for index in sorted({*indices[: count // 2], *indices[-1:]}):
        for step in range(DRAW, CHOOSE + 1):
            board.stepper.version = source, index, step
            yield source.scene(index)


def _tempering(experiment: Experiment) -> Iterator[Scene]:
    trial = experiment.tempering
    experiment.pace = 60  # slow enough for some frames on the way
    for frame in range(1, EXCHANGE_FRAMES + 1):

        def reached(share: float = frame / EXCHANGE_FRAMES) -> bool:
            exchange = trial.job and trial.job.seen
            return trial.state not in MOVING or bool(exchange and 1 > exchange.progress >= share)

        _wait(experiment, reached)
        yield last_scene(experiment)
        if trial.state not in MOVING:
            return


def _refining(experiment: Experiment) -> Iterator[Scene]:
    experiment.pace = math.inf
    experiment.refine()
    while refining := experiment.refining:
        seen = refining.reached

        def moved_on(seen: object = seen) -> bool:
            return not experiment.refining or experiment.source.reached is not seen

        _wait(experiment, moved_on)
        if experiment.refining:
            yield last_scene(experiment)
    experiment.poll()
    yield last_scene(experiment)


def _wait(experiment: Experiment, condition: Callable[[], bool]) -> None:
    experiment.poll()
    while not condition():
        time.sleep(0.02)
        experiment.poll()
