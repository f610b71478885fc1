"""Going on with a stored run."""

import os
from typing import Any

import pandas as pd

from ..execution.progress import run_to_end
from ..methods.annealing.annealer import Annealer
from ..methods.annealing.checkpoints import Checkpoints
from ..models.model import Model
from ..run import Run
from ..trust import warn
from .bookmarks import unpack_bookmark
from .files import load


def resume(
    path: str | os.PathLike[str],
    model: Model | None = None,
    *,
    threads: int | None = None,
    progress: bool | None = None,
    executor: Any = None,
) -> Run:
    """Finish a stored annealing run, with the very result it would have had if never stopped.

    The file goes on serving as its checkpoint. `model` is needed if it is your own.
    """
    run = load(path, model)
    if run._bookmark is None:
        if run.method != "anneal" and run.stop_reason != "finished":
            raise ValueError(f"{path} is a run of {run.method}, and only annealing can be resumed")
        for message in run.warnings:
            warn(message)
        return run
    settings = dict(run.settings)
    if settings["schedule"] is not None:
        settings["schedule"] = pd.DataFrame(settings["schedule"], columns=run.ensemble.names)
    annealer = Annealer(
        run.model, run.ensemble, **settings, seed=run.seed, threads=threads, executor=executor
    )
    try:
        annealer._mark = unpack_bookmark(run._bookmark, run, annealer)
    except (LookupError, TypeError) as error:
        raise ValueError(f"{path} is damaged: {type(error).__name__}, {error}") from error
    annealer._checkpoints = Checkpoints(path)
    return run_to_end(annealer, progress)
