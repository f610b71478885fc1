"""`refine`: going on with any run, to a tolerance or within a budget."""

import copy
import os
from dataclasses import replace
from typing import Any, Self

import numpy as np

from ..arguments import whole_number
from ..diagram.diagram import PhaseDiagram
from ..ensembles.ensemble import checked_ensemble
from ..execution.allowance import Allowance, Goal
from ..execution.progress import run_to_end
from ..execution.runner import Account
from ..formats.dataset import Dataset
from ..interrupts import interruptible
from ..models.model import Model
from ..run import Run
from ..samples.archive import MOST_STATES
from ..trust import UnfinishedWarning, warn
from .annealing.annealer import Annealer
from .diagram.mapper import refined
from .importance.phase import is_importance_sampled
from .phases import InPhases, Phase
from .refinement.outcome import Round, worth_keeping
from .refinement.phase import TemperingPhase
from .refinement.stored import unpack_state
from .refinement.verdict import verdict_on


class Refinement(InPhases):
    """Takes the arguments of `refine`. Iterate it for one `Round` at a time."""

    def __init__(
        self,
        run: Run,
        model: Model | None = None,
        *,
        tolerance: float | None = None,
        max_seconds: float | None = None,
        max_calls: int | None = None,
        seed: int | None = None,
        threads: int | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        executor: Any = None,
    ) -> None:
        self._earlier = run = _with_model(run, model)
        goal, draws = _goal_for(run, tolerance, max_seconds, max_calls), run._samples.share.draws
        super().__init__(run.model, seed, threads, executor, checkpoint)
        # With the run's own seed, the random numbers must still be new.
        stream = np.random.default_rng([self.seed, 7, run.recorded]).bit_generator.state
        self._at_start = Account((run.best_energy, run._best), 0, stream)
        self._runner.allowance = Allowance(goal)
        self._inherited = run.spent or {"earlier run": {"calls": run.calls, "seconds": 0.0}}
        self._tempering = TemperingPhase(goal, self.seed, before=(run.calls - draws, draws))
        self._rounds = 0

    def __next__(self) -> Round:
        latest = super().__next__()
        self._rounds += 1
        return latest

    def reached(self) -> Run | None:
        """The finished run, if you are content with the rounds so far and drop the tolerance.

        It is None while their error does not hold yet or is no smaller, unless they show that the
        earlier run is wrong. Keep the earlier run then.
        """
        state: Any = self._state
        if state and state.stop_reason:
            return self.result(quiet=True)
        if not state or not worth_keeping(state := replace(state, verdict=verdict_on(state))):
            return None
        run = self._run_at(replace(state, stop_reason="finished"))
        for request in run.refinement.get("requests", [])[-1:]:
            request["rounds"] = self._rounds
        return run

    @property
    def _phases(self) -> list[Phase]:
        return [self._tempering]

    @classmethod
    def _unpack(cls, run: Run, dataset: Dataset, **where: Any) -> Self:
        state = unpack_state(run, dataset)
        refinement = cls(state.earlier, seed=state.seed, **where)
        refinement._state, refinement._runner.allowance = state, Allowance(state.goal)
        return refinement


def _with_model(run: Run, model: Model | None) -> Run:
    """The run, able to sample again."""
    if not isinstance(run, Run):
        raise ValueError(f"run must be a Run, such as `load` makes of a file, not {run!r}")
    checked_ensemble(run.ensemble, run.model.scales)
    return run if model is None else run._with_model(model, "this")


def _goal_for(run: Run, tolerance: float | None, seconds: float | None, calls: int | None) -> Goal:
    goal = Goal.checked(tolerance, seconds, calls)
    return goal if goal.arguments else Goal(run.dos.log_z_error(run.cold_beta) / 2 or None)


@interruptible()
def refine(
    run: Run | PhaseDiagram,
    model: Any = None,
    *,
    tolerance: float | None = None,
    max_seconds: float | None = None,
    max_calls: int | None = None,
    effective_samples: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    executor: Any = None,
) -> Any:
    """A better run from a live or a stored one, by parallel tempering along its own path.

    A run of importance sampling draws more such samples instead, unless its checks object. A
    `PhaseDiagram` goes on with all its ensembles, and its tolerance holds for the whole map.

    model: your own model again, if the run was loaded without it.
    tolerance: go on until the error of ln Z at `run.cold_beta` is at most this, and holds.
    max_seconds, max_calls: a budget for the new work. With no tolerance, all of it is used. With
        none of the three, the error is halved.
    effective_samples: go on until `weighted_samples()` has this effective size.

    The other arguments are those of `anneal`. The earlier samples count as long as nothing speaks
    against them. An annealing run that ended early first goes on to the end of its path.
    """
    where: dict[str, Any] = {"threads": threads, "executor": executor, "checkpoint": checkpoint}
    goal = {"tolerance": tolerance, "max_seconds": max_seconds, "max_calls": max_calls}
    if isinstance(run, PhaseDiagram):
        if max_calls is not None or effective_samples is not None:
            raise ValueError("a phase diagram is refined by tolerance or max_seconds alone")
        return run_to_end(refined(run, model, Goal.checked(**goal), seed, **where), progress)
    run = _with_model(run, model)
    if effective_samples is not None:
        wanted = whole_number("effective_samples", effective_samples)
        return _with_samples(run, wanted, Goal.checked(**goal), seed, progress, where)
    weighted = is_importance_sampled(run)
    if weighted or (run.method == "anneal" and run._state is not None and not run.refinement):
        if weighted:
            annealer = Annealer._continuing(run, 0, seed, **where)
        else:
            annealer = Annealer._resumed(run, **where)
        account, draws = annealer._latest().account, run._samples.share.draws
        spent = (account.calls if account.calls or weighted else account.sweeps) + draws
        annealer._aim_at(_goal_for(run, tolerance, max_seconds, max_calls), spent)
        return run_to_end(annealer, progress)
    return run_to_end(Refinement(run, seed=seed, **goal, **where), progress)  # type: ignore[arg-type]


def _with_samples(
    run: Run,
    wanted: int,
    goal: Goal,
    seed: int | None,
    progress: bool | None,
    where: dict[str, Any],
) -> Run:
    """Tempering stores a fixed number of states, so for more it is run with a larger number."""
    if is_importance_sampled(run):
        annealer = Annealer._continuing(run, wanted, seed, **where)
        annealer._aim_at(goal, run.calls)
        better = run_to_end(annealer, progress)
    else:
        model, factor = copy.copy(run.model), 1.5 * wanted / run.weighted_samples().effective_size
        if factor <= 1.5 and not goal.arguments:
            return run
        blocks = min(int(model.effort.blocks * max(factor, 1)), MOST_STATES)
        vars(model)["effort"] = replace(model.effort, blocks=blocks)
        error = run.dos.log_z_error(run.cold_beta) / min(max(factor, 2), 50) ** 0.5
        aim: dict[str, Any] = goal.arguments or {"tolerance": error or None}
        more = {"seed": seed, "progress": progress, **aim, **where}
        better = replace(refine(replace(run, model=model), **more), model=run.model)
    if (reached := better.weighted_samples().effective_size) < wanted:
        finding = f"The run has {reached:,.0f} effective samples, short of the {wanted:,} wanted."
        better.warnings.append(UnfinishedWarning.doubt(finding, "merge() adds up several runs."))
        warn(better.warnings[-1])
        if better.stop_reason == "finished":
            budgeted = goal.max_seconds or goal.max_calls
            vars(better)["stop_reason"] = "budget" if budgeted else "limit"
    return better
