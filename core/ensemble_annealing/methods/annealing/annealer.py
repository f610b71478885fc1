"""Annealing as an iterator and in one call: its arguments, and the phases that they call for."""

import os
from dataclasses import replace
from typing import Any, Self

import numpy as np

from ...ensembles.ensemble import Ensemble
from ...execution.allowance import Allowance, Goal
from ...execution.progress import run_to_end
from ...execution.runner import Account
from ...formats.dataset import Dataset
from ...interrupts import interruptible
from ...models.model import Model
from ...run import Run
from ...stored.ensembles import pack_ensemble
from ..importance.algorithm import suits
from ..importance.phase import ImportancePhase
from ..method import MethodState, checked_seed
from ..phases import InPhases, Phase
from ..reference import fewest_calls
from ..refinement.outcome import Round
from ..refinement.phase import TemperingPhase
from ..search.rounds import searches_done
from .events import Event
from .phase import AnnealingPhase
from .settings import Settings


class Annealer(InPhases):
    """Takes the arguments of `anneal`. Iterate it for one `Event` per ensemble.

    Any tempering comes after the last event. `round` is its latest `Round`, or None.
    Where importance sampling finds a peak late, or gives way to walkers, the events go on, and β
    starts again from 0.
    """

    def __init__(
        self,
        model: Model,
        ensemble: Ensemble | None = None,
        *,
        walkers: int | None = None,
        divergence: float | None = None,
        sweeps: int | None = None,
        overlap: str = "kl",
        schedule: Any = None,
        fewest_walkers: int | None = None,
        tolerance: float | None = None,
        max_seconds: float | None = None,
        max_calls: int | None = None,
        seed: int | None = None,
        threads: int | None = None,
        progress: bool | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        executor: Any = None,
    ) -> None:
        """`progress` is accepted for symmetry with `anneal`; here the events are the progress."""
        super().__init__(model, seed, threads, executor, checkpoint)
        steps = divergence, overlap, sweeps, schedule
        self.settings = Settings.checked(
            model, self.seed, ensemble, walkers, fewest_walkers, *steps
        )
        if walkers is None and fewest_walkers is None and suits(self.settings):
            self.settings = replace(self.settings, by_importance=True)
        self.round: Round | None = None
        self._aim_at(Goal.checked(tolerance, max_seconds, max_calls))
        least = fewest_calls(model, self._runner.kernel, self.settings.walkers)
        if max_calls and max_calls < least:
            raise ValueError(f"max_calls must be at least {least:,} to say anything of {model}")

    def __next__(self) -> Event:
        return super().__next__()

    @property
    def _phases(self) -> list[Phase]:
        phases: list[Phase] = [AnnealingPhase(self.settings)]
        if self.settings.by_importance:
            phases.insert(0, ImportancePhase(self.settings))
        if self.settings.tempers:
            phases.append(TemperingPhase(self.settings.goal, self.seed))
        return phases

    def _step(self, state: MethodState) -> tuple[MethodState, Event | None]:
        after, report = super()._step(state)
        if isinstance(report, Round):
            self.round = self._latest_report = report
            return after, None
        if after.phase != state.phase:
            self.round = None
        return after, report

    def _aim_at(self, goal: Goal, calls_so_far: int = 0) -> None:
        checks = self.settings.sweeps is None and (self.model.effort.checking or goal.arguments)
        if goal.max_calls:
            goal = replace(goal, max_calls=goal.max_calls + calls_so_far)
        tempers = bool(checks or goal.tolerance or calls_so_far)
        self.settings = replace(self.settings, goal=goal, tempers=tempers)
        self._runner.allowance = Allowance(goal)

    def _request(self) -> dict[str, Any]:
        ensemble, described = self.settings.ensemble, self.settings.described
        outline = pack_ensemble(ensemble, [ensemble.weight(ensemble.reference)], np.ones(1))
        return {"method": "anneal", "settings": described["settings"], "ensemble": outline}

    @classmethod
    def _like(cls, run: Any, **where: Any) -> Self:
        """With the model, the ensemble, the settings and the seed of this run."""
        arguments = dict(run.settings)
        if arguments["schedule"] is not None:
            columns = zip(*arguments["schedule"], strict=True)
            arguments["schedule"] = dict(zip(run.ensemble.names, columns, strict=True))
        # A budget that it has begun with is not refused now.
        goal = {name: arguments.pop(name, None) for name in vars(Goal())}
        annealer = cls(run.model, run.ensemble, **arguments, seed=run.seed, **where)
        annealer._aim_at(Goal.checked(**goal))
        return annealer

    @classmethod
    def _unpack(cls, run: Run, dataset: Dataset, **where: Any) -> Self:
        annealer = cls._like(run, **where)
        tempers = dataset.values.get("tempers", annealer.settings.tempers)
        annealer.settings = replace(annealer.settings, tempers=tempers)
        annealer._state = annealer._phase(dataset.values["phase"]).unpack(run, dataset)
        return annealer

    @classmethod
    def _continuing(cls, run: Run, wanted: int, seed: int | None, **where: Any) -> Self:
        """A run of importance sampling, finished or not, with so many effective samples wanted."""
        run.model.kernel()  # which says so, if the model's code is missing
        annealer = cls._resumed(run, **where) if run._state else cls._like(run, **where)
        state: Any = annealer._state or ImportancePhase(annealer.settings).reopened(run)
        entropy = [run.seed if seed is None else checked_seed(seed), 7, run.calls]
        stream = np.random.default_rng(entropy).bit_generator.state
        calls = run.calls - run._samples.share.draws
        account = Account((run.best_energy, run._best), calls, stream, calls)
        searches, before = searches_done(state.search) + 1, (state.search.calls, state.draws)
        state = replace(state, searches=searches, before=before)
        annealer._state = replace(state, account=account, spent=run.spent, wanted=wanted)
        return annealer


@interruptible()
def anneal(
    model: Model,
    ensemble: Ensemble | None = None,
    *,
    walkers: int | None = None,
    divergence: float | None = None,
    sweeps: int | None = None,
    overlap: str = "kl",
    schedule: Any = None,
    fewest_walkers: int | None = None,
    tolerance: float | None = None,
    max_seconds: float | None = None,
    max_calls: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    executor: Any = None,
) -> Run:
    """Estimate a model's density of states by ensemble annealing.

    With no `walkers`, `sweeps` or `schedule`, a `Posterior` is first annealed by importance
    sampling, which takes far fewer calls, while a search looks for its peaks: see `Run.modes`.
    Walkers take over if the checks object.

    ensemble: the family and its path; by default the one that suits the model.
    walkers: N; 10 for the lattice models.
    divergence: D, the relative entropy between neighbouring ensembles; 0.01 for most families.
    sweeps: for each walker in each ensemble; by default more where relaxation is slow, and the run
        then checks itself by tempering. With a number, it is the paper's plain algorithm.
    overlap: what `divergence` measures: "kl", "swap_rate", "jensen_shannon" or "hellinger".
    schedule: ensembles to follow instead of choosing them: a list of β, or a table from `plan`.
    fewest_walkers: lets N fall to this number as the entropy falls.
    tolerance: go on until the error of ln Z at the cold end is at most this, and holds.
    max_seconds, max_calls: end within this budget. With no tolerance, all of it is used. For a
        model that calls no function of yours, a walker's sweep counts as a call.
    seed: repeats the result on any number of threads, with one version on one kind of processor.
    threads: by default one for each core.
    progress: whether to show a bar; by default one appears once the run has taken two seconds.
    checkpoint: a new file, to which the run is saved as it goes and at its end; see `resume`.
    executor: a concurrent.futures executor or a Dask client, over which to spread the walkers.

    Ctrl-C returns the run so far. If the model raises, the exception carries it as `.run`.
    """
    return run_to_end(Annealer(**locals()), progress)
