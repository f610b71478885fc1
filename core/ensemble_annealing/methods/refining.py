"""`refine`: going on with any run, to a tolerance or within a budget."""

import os
from typing import Any

from ..execution.progress import run_to_end
from ..models.model import Model
from ..run import Run
from .annealing.annealer import Annealer
from .checkpoints import Checkpoints
from .refinement.refinement import Refinement, goal_for, with_model


def refine(
    run: Run,
    model: Model | None = None,
    *,
    tolerance: float | None = None,
    max_seconds: float | None = None,
    max_calls: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    executor: Any = None,
) -> Run:
    """A better run from a live or a stored one, by parallel tempering along its own path.

    model: your own model again, if the run was loaded without it.
    tolerance: go on until the error of ln Z at `run.cold_beta` is at most this, and holds.
    max_seconds, max_calls: a budget for the new work. With no tolerance, all of it is used. With
        none of the three, the error is halved.

    The other arguments are those of `anneal`. The earlier samples count as long as nothing speaks
    against them. An annealing run that ended early first goes on to the end of its path.
    """
    where: dict[str, Any] = {"threads": threads, "executor": executor}
    goal = {"tolerance": tolerance, "max_seconds": max_seconds, "max_calls": max_calls}
    run = with_model(run, model)
    if run.method == "anneal" and run._state is not None and not run.refinement:
        annealer = Annealer._resumed(run, **where)
        account = annealer._latest().account
        spent = run.calls if account.calls else run.calls + account.sweeps
        annealer._aim_at(goal_for(run, tolerance, max_seconds, max_calls), spent)
        annealer._checkpoints = None if checkpoint is None else Checkpoints.starting(checkpoint)
        return run_to_end(annealer, progress)
    return run_to_end(Refinement(run, seed=seed, checkpoint=checkpoint, **goal, **where), progress)  # type: ignore[arg-type]
