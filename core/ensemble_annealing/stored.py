"""Opening and resuming stored runs. xarray is imported only once a file is touched."""

import os
from typing import Any

import pandas as pd

from .annealer import Annealer
from .checkpoints import Checkpoints
from .foreground import run_to_end
from .models.model import Model
from .run import Run
from .trust import warn


def load(path: str | os.PathLike[str] | bytes, model: Model | None = None) -> Run:
    """A run from `Run.save` or a checkpoint, given by its path or as the file's bytes.

    Built-in models come back with it. A run of your own model opens without its code, and
    everything but new sampling works. Give `model` to have it back as `run.model`.
    """
    from .storage import files

    return files.load(path, model)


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
    from .storage.resuming import unpack_bookmark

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
