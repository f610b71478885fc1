"""Going on with a stored run."""

import copy
import os
from dataclasses import replace
from typing import Any

from ..diagram.diagram import PhaseDiagram
from ..execution.allowance import Goal
from ..execution.progress import run_to_end
from ..loading import load
from ..models.model import Effort
from ..trust import warn
from .annealing.annealer import Annealer
from .checkpoints import Checkpoints
from .diagram.mapper import PhaseMapper
from .method import Method
from .nested.sampler import NestedSampler
from .refining import Refinement

METHODS: dict[str, type[Method]] = {"anneal": Annealer, "nested_sampling": NestedSampler}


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
    run, where = load(path, model), {"threads": threads, "executor": executor}
    if isinstance(run, PhaseDiagram):
        method = _resumed_map(run, model, where)
    else:
        method = _resumed_run(run, path, where)
    if method is None:
        for message in run.warnings:
            warn(message)
        return run
    method._checkpoints = Checkpoints(path)
    return run_to_end(method, progress)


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
    try:
        effort = Effort(**run._state.values.get("effort", vars(run.model.effort)))
        if effort != run.model.effort:
            run = replace(run, model=copy.copy(run.model))
            vars(run.model)["effort"] = effort
        kind = Refinement if run.refinement else METHODS[run.method]
        return kind._resumed(run, **where)
    except (LookupError, TypeError) as error:
        raise ValueError(f"{path} is damaged: {type(error).__name__}, {error}") from error
