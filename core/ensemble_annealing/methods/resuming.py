"""Going on with a stored run."""

import copy
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

from ..diagram.diagram import PhaseDiagram
from ..execution.allowance import Goal
from ..execution.progress import run_to_end
from ..formats.dataset import Dataset
from ..interrupts import interruptible
from ..loading import NotBegun, load
from ..models.identity import kept_fingerprint, matching
from ..models.model import Effort, Model, checked_model
from ..reservations import Reservation
from ..stored.ensembles import unpack_ensemble
from ..trust import warn
from . import midstep
from .annealing.annealer import Annealer
from .checkpoints import Checkpoints
from .diagram.mapper import PhaseMapper
from .method import Method
from .nested.sampler import NestedSampler
from .refining import Refinement

METHODS: dict[str, type[Method]] = {"anneal": Annealer, "nested_sampling": NestedSampler}


@interruptible()
def resume(
    path: str | os.PathLike[str],
    model: Any = None,
    *,
    threads: int | None = None,
    progress: bool | None = None,
    executor: Any = None,
) -> Any:
    """Finish a stored run or phase diagram, with the very result of one that never stopped.

    The file goes on serving as its checkpoint. `model` is needed if it is your own.

    path: of the stored run. The other arguments are those of `anneal`.
    """
    with Reservation(path):  # before it is read, or another process might yet change it
        return _finished(path, model, progress, {"threads": threads, "executor": executor})


def _finished(
    path: str | os.PathLike[str], model: Any, progress: bool | None, where: dict[str, Any]
) -> Any:
    try:
        run = load(path, model)
    except NotBegun as file:
        with _damage_named(path):
            method = _started_again(file._dataset, path, model, where)
            midstep.take_up(method, file._dataset.part("resume"))
    else:
        with _damage_named(path):
            is_map = isinstance(run, PhaseDiagram)
            method = _resumed_map(run, model, where) if is_map else _resumed_run(run, path, where)
            if method:
                midstep.take_up(method, run._state)
        if not method:
            for message in run.warnings:
                warn(message)
            return run
    method._checkpoints = Checkpoints(path)
    return run_to_end(method, progress)


@contextmanager
def _damage_named(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except (LookupError, TypeError) as error:
        raise ValueError(f"{path} is damaged: {type(error).__name__}, {error}") from error


def _started_again(
    dataset: Dataset, path: str | os.PathLike[str], model: Any, where: dict[str, Any]
) -> Any:
    """The method that was stopped before its first ensemble."""
    values = dataset.values
    if model is None:
        raise ValueError(
            f"a stored run does not hold the code of {values['model']}: give the model again, as "
            "in resume(path, model)"
        )
    if values["method"] == "anneal":
        model = _with_effort(checked_model(model), values["effort"])
        ensemble = unpack_ensemble(values["ensemble"], "")
        run = SimpleNamespace(**values | {"model": model, "ensemble": ensemble})
        method: Any = Annealer._like(run, **where)
    else:
        method = PhaseMapper(model, **values["settings"], seed=values["seed"], **where)
    found = kept_fingerprint(method.model)
    if found is None or not matching(found, dataset["model_fingerprint"]):
        raise ValueError(f"{path} is a run of another model, {values['model']}")
    return method


def _with_effort(model: Model, stored: Mapping[str, Any]) -> Model:
    if (effort := Effort(**stored)) != model.effort:
        model = copy.copy(model)
        vars(model)["effort"] = effort
    return model


def _resumed_map(diagram: PhaseDiagram, model: Any, where: dict[str, Any]) -> Method[Any] | None:
    """None if there is nothing left to do."""
    if diagram.stop_reason in ("finished", "limit"):
        return None
    return PhaseMapper._continuing(diagram, model, Goal.checked(**diagram.settings), **where)


def _resumed_run(
    run: Any, path: str | os.PathLike[str], where: dict[str, Any]
) -> Method[Any] | None:
    """Likewise."""
    if run._state is None:
        if run.method != "anneal" and run.stop_reason != "finished":
            raise ValueError(f"{path} is a run of {run.method} that holds no state to go on from")
        return None
    model = _with_effort(run.model, run._state.values.get("effort", vars(run.model.effort)))
    kind = Refinement if run.refinement else METHODS[run.method]
    return kind._resumed(run if model is run.model else replace(run, model=model), **where)
