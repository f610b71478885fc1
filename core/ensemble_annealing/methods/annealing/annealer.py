"""Annealing as an iterator: its arguments, its events and its result."""

import os
from dataclasses import replace
from typing import Any, Self

import numpy as np

from ...arrays import Floats, States, dot
from ...ensembles.ensemble import Ensemble
from ...estimation.diagnostics import Diagnosis
from ...estimation.estimate import Estimate
from ...execution.runner import Account
from ...formats.dataset import Dataset
from ...models.kernel import Walkers
from ...models.model import Model
from ...run import Run
from ...samples.histograms import BlockHistogram
from ...samples.samples import Samples
from ...samples.stage import Stage
from ...trust import UnfinishedWarning
from ..checkpoints import Checkpoints
from ..importance import algorithm as importance
from ..importance import outcome
from ..importance.state import ImportanceState
from ..method import Method, checked_seed
from ..refinement import algorithm as refinement
from ..refinement.goal import Goal
from ..refinement.outcome import Round, refined_run
from ..refinement.refinement import Refinement
from ..refinement.start import LadderTooLarge, begin
from ..refinement.state import RefinementState
from . import algorithm
from .events import Event
from .pool import Pool
from .scout import look_below
from .settings import Settings
from .state import AnnealingState
from .stored import pack_state, unpack_state

AnyState = ImportanceState | AnnealingState | RefinementState


class Annealer(Method[AnyState]):
    """Takes the arguments of `anneal`. Iterate it for one `Event` per ensemble.

    Any tempering comes after the last event. `round` is its latest `Round`, or None.
    Where importance sampling gives way to walkers, the events go on, and β starts again from 0.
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
        super().__init__(model, seed, threads, executor)
        self.settings = Settings.checked(
            model,
            ensemble,
            walkers=walkers,
            fewest_walkers=fewest_walkers,
            divergence=divergence,
            overlap=overlap,
            sweeps=sweeps,
            schedule=schedule,
        )
        self.round: Round | None = None
        no_walkers = walkers is None and fewest_walkers is None
        self._by_importance = no_walkers and importance.suits(model, self.settings)
        self._tried: list[list[float]] = []  # the schedule of importance sampling that gave way
        self._aim_at(Goal.checked(tolerance, max_seconds, max_calls))
        least = model.effort.reference_draws + 16 * self.settings.walkers
        if max_calls and max_calls < least:
            raise ValueError(f"max_calls must be at least {least:,} to say anything of {model}")
        self._checkpoints = None if checkpoint is None else Checkpoints.starting(checkpoint)

    def __next__(self) -> Event:
        return super().__next__()

    def _aim_at(self, goal: Goal, calls_so_far: int = 0) -> None:
        checking = self.settings.sweeps is None and bool(
            self.model.effort.checking or goal.arguments
        )
        if goal.max_calls:
            goal = replace(goal, max_calls=goal.max_calls + calls_so_far)
        self._goal, self._runner.allowance = goal, goal.allowance()
        self._tempers = checking or bool(goal.tolerance or calls_so_far)

    def _start(self) -> AnyState:
        if self._by_importance:
            return importance.start(self.model, self.settings, self._runner)  # type: ignore[arg-type]
        return self._paced(algorithm.start(self.model, self.settings, self._runner, self.seed))

    def _paced(self, state: AnnealingState) -> AnnealingState:
        pilot = self.model.effort.pilot if self._tempers else 1.0
        return replace(state, controller=replace(state.controller, pilot=pilot))

    def _step(self, state: Any) -> tuple[Any, Event | None]:
        if isinstance(state, RefinementState):
            state, latest = refinement.iterate(state, self._runner)
            self.round = latest or self.round
            return state, None
        if isinstance(state, ImportanceState):
            return self._importance_step(state)
        self._runner.allowance.elsewhere = state.samples.share.draws
        state, drawn, states, histogram = algorithm.iterate(
            state, self.model, self.settings, self._runner
        )
        if state.stop_reason == "finished" and self.model.effort.scouting_depth:
            state = look_below(state, self.model, self._runner)
        lead_in = state.samples.stages[-1].lead_in
        event = None if lead_in else self._event(state, drawn, states, *histogram)
        if state.stop_reason == "finished" and self._tempers:
            return self._tempering(replace(state, account=self._runner.account)), event
        return state, event

    def _importance_step(self, state: ImportanceState) -> tuple[AnyState, Event | None]:
        model: Any = self.model
        before, self._runner.allowance.elsewhere = state, state.share.draws
        if state.events:  # the reference draws are the first ensemble
            state = importance.iterate(state, model, self.settings, self._goal, self._runner)
        if state.stop_reason == "doubted":
            self._tried, self.round = outcome.schedule_rows(state, self.settings), None
            return self._with_walkers(state), None
        if state.events and state.beta == before.beta:
            if state.searched and len(state.batches) > len(before.batches):
                self.round = outcome.round_of(state, model)
            return state, None
        event = outcome.event_of(state, model, self.settings, self._runner.best[0])
        return replace(state, events=state.events + 1), event

    def _with_walkers(self, state: ImportanceState) -> AnnealingState:
        """From the same reference draws."""
        draws, model = state.batches[0], self.model
        stage = Stage(
            self.settings.ensemble.weight([0.0]),
            BlockHistogram.of(draws.energies[:, None]),
            draws.energies,
            model._observe(draws.states),
            parents=np.zeros(len(draws.energies), int),
        )
        samples = Samples(share=state.share, streams=(f"seed {self.seed}",))
        first = samples.with_stage(stage, draws.states), Pool.of(draws.states, draws.energies, 0, 1)
        return self._paced(algorithm.from_reference(model, self.settings, *first))

    def _tempering(self, state: AnnealingState) -> AnnealingState | RefinementState:
        try:
            return begin(self._result(state, "finished"), self._goal, self.seed, self._runner)
        except LadderTooLarge as error:
            doubt = UnfinishedWarning.doubt(f"The run could not check itself: {error}.")
            return replace(state, doubts=(*state.doubts, doubt))

    def _result(self, state: AnyState, stop_reason: str) -> Run:
        if isinstance(state, ImportanceState):
            told: dict[str, Any] = {"settings": self._arguments, "seed": self.seed}
            parts = state, self.model, self.settings, stop_reason
            return outcome.run_of(*parts, **told, _state=self._packer(state))
        if isinstance(state, RefinementState):
            return refined_run(state, stop_reason, self._packer(state))
        from ...schedules.plan import schedule_tables  # with pandas, which is slow to import

        ensemble, guess = self.settings.ensemble, state.estimate.density(self.model.scales)
        samples = state.completed_samples(self.seed)
        estimate = Estimate.of(
            self.model, samples, guess.energies, guess.log_g, state.controller.pilot < 1
        )
        tables = schedule_tables(ensemble, samples.stages)
        if self._tried:
            tables["schedule"] = outcome.table_of(
                self._tried + tables["schedule"].to_numpy().tolist()
            )
        return Run._from_samples(
            samples,
            estimate.density(self.seed),
            estimate.block_log_g,
            state.account,
            [
                *Diagnosis(estimate, ensemble, self.settings.sweeps).warnings(stop_reason),
                *state.doubts,
            ],
            **tables,
            method="anneal",
            settings=self._arguments,
            model=self.model,
            ensemble=ensemble,
            seed=self.seed,
            stop_reason=stop_reason,
            _state=self._packer(state),
        )

    @property
    def _arguments(self) -> dict[str, Any]:
        """With which `anneal` would make this run again."""
        unset = {"walkers": None, "fewest_walkers": None} if self._by_importance else {}
        return self.settings.arguments() | unset | self._goal.arguments

    def _pack(self, state: AnyState) -> Dataset:  # type: ignore[override]
        if isinstance(state, ImportanceState):
            return outcome.pack_state(state)
        if isinstance(state, RefinementState):
            return Refinement._pack(state)
        dataset = pack_state(state)
        dataset.values |= {"tempers": self._tempers, "tried": self._tried}
        return dataset

    @classmethod
    def _unpack(cls, run: Run, dataset: Dataset | None, **where: Any) -> Self:
        """A finished run of importance sampling needs no dataset to go on."""
        arguments = dict(run.settings)
        if arguments["schedule"] is not None:
            columns = zip(*arguments["schedule"], strict=True)
            arguments["schedule"] = dict(zip(run.ensemble.names, columns, strict=True))
        annealer = cls(run.model, run.ensemble, **arguments, seed=run.seed, **where)
        if dataset is None or "importance" in dataset.values:
            annealer._state = outcome.state_of(run, dataset)
            return annealer
        annealer._tried = dataset.values.get("tried", [])
        annealer._state = unpack_state(dataset, run._samples, run.model, annealer.settings)
        annealer._tempers = dataset.values.get("tempers", False)  # format 1 knew no tempering
        return annealer

    @classmethod
    def _continuing(cls, run: Run, wanted: int, seed: int | None, **where: Any) -> Self:
        """A run of importance sampling, finished or not, with so many effective samples wanted."""
        run.model.kernel()  # which says so, if the model's code is missing
        annealer = cls._resumed(run, **where) if run._state else cls._unpack(run, None, **where)
        entropy = [run.seed if seed is None else checked_seed(seed), 7, run.calls]
        stream, calls = (
            np.random.default_rng(entropy).bit_generator.state,
            run.calls - run._samples.share.draws,
        )
        account = Account((run.best_energy, run._best), calls, stream, calls)
        annealer._state = replace(annealer._state, account=account, wanted=wanted)  # type: ignore[arg-type, call-arg, type-var]
        return annealer

    def _event(
        self,
        state: AnnealingState,
        drawn: Walkers,
        states: States,
        energies: Floats,
        counts: Floats,
    ) -> Event:
        stage, scheduler, model = state.samples.stages[-1], state.scheduler, self.model
        descent = dot(energies, counts / counts.sum()), scheduler.lowest
        on_the_way = not state.stop_reason and len(scheduler.ahead)
        return Event(
            index=len(self._tried) + state.events - 1,
            controls=dict(zip(self.settings.ensemble.names, stage.weight.controls, strict=True)),
            divergence=stage.divergence,
            sweeps=stage.budget.sweeps,
            acceptance=stage.acceptance,
            effective_samples=stage.effective_samples,
            best_energy=self._runner.best[0],
            progress=scheduler.path.progress(scheduler.position, *descent) if on_the_way else 1.0,
            weight=stage.weight,
            next_weight=None if state.stop_reason else scheduler.weight,
            energies=energies,
            counts=counts,
            states=model.present(states).copy(),
            walker_energies=stage.last_energies[-stage.walkers :].copy(),
            drawn=Walkers(model.present(drawn.states), drawn.energies),
            _estimate=state.estimate,
            _scales=model.scales,
        )
