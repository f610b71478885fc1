"""Opening a stored run."""

import os
from pathlib import Path
from typing import Any

from .diagram import stored as stored_diagram
from .diagram.diagram import PhaseDiagram
from .formats import netcdf
from .formats.dataset import Dataset
from .interrupts import interruptible
from .models.identity import reproduces
from .run import Run, TemperingRun
from .stored.run import unpack_run


class NotBegun(ValueError):
    """Raised by `load` for a checkpoint from before a run's first ensemble, which `resume` takes.

    method: "anneal" or "phase_diagram".
    """

    method: str
    _dataset: Dataset


@interruptible()
def load(path: str | os.PathLike[str] | bytes, model: Any = None) -> Any:
    """A `Run` or a `PhaseDiagram`, from `save` or a checkpoint, by its path or the file's bytes.

    Built-in models come back with it. A run of your own model or ensemble opens without its code,
    and everything but new sampling works. Give `model` to have it back as `run.model`. An ensemble
    comes back if its class has been defined.
    """
    if isinstance(path, bytes):
        name, content, limit = "the file", path, netcdf.MOST_UPLOADED_BYTES
    else:
        name, content, limit = os.fspath(path), _read(path), netcdf.MOST_BYTES
    dataset = netcdf.decode(name, content, limit)
    if dataset.values.get("begun") is False:
        early = NotBegun(f"{name} has no result yet, but only a run's first draws: resume it")
        early.method, early._dataset = str(dataset.values.get("method")), dataset
        raise early
    try:
        if dataset.values["method"] == stored_diagram.METHOD:
            return PhaseDiagram(**stored_diagram.unpack_diagram(dataset), _given=model)
        fields = unpack_run(dataset)
        run = TemperingRun(**fields) if "round_trips" in fields else Run(**fields)
        # Compiled kernels trust the energies of the states that they start from.
        sound = not run.model.discrete or reproduces(run.model, run._snapshots.walkers())
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise ValueError(f"{name} is damaged: {type(error).__name__}, {error}") from error
    if not sound:
        raise ValueError(f"{name} is damaged: its states do not have their stored energies")
    return run if model is None else run._with_model(model, name)


def _read(path: str | os.PathLike[str]) -> bytes:
    try:
        with Path(path).open("rb") as file:
            start = file.read(len(netcdf.SIGNATURE))
            return start + file.read() if start == netcdf.SIGNATURE else start
    except OSError as error:
        raise ValueError(f"cannot read {os.fspath(path)}: {error.strerror}") from error
