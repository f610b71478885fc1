"""Annealing as an iterator: its arguments, its events and its result."""

import os
from typing import Any, Self

from ...arrays import Floats, States, dot
from ...ensembles.ensemble import Ensemble
from ...estimation.diagnostics import Diagnosis
from ...estimation.estimate import Estimate
from ...formats.dataset import Dataset
from ...models.kernel import Walkers
from ...models.model import Model
from ...run import Run
from ..checkpoints import Checkpoints
from ..method import Method
from . import algorithm
from .events import Event
from .scout import look_below
from .settings import Settings
from .state import AnnealingState
from .stored import pack_state, unpack_state


class Annealer(Method[AnnealingState]):
    """Takes the arguments of `anneal`. Iterate it for one `Event` per ensemble."""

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
        self._checkpoints = None if checkpoint is None else Checkpoints.starting(checkpoint)

    def __next__(self) -> Event:
        return super().__next__()

    def _start(self) -> AnnealingState:
        return algorithm.start(self.model, self.settings, self._runner, self.seed)

    def _step(self, state: AnnealingState) -> tuple[AnnealingState, Event | None]:
        state, drawn, states, histogram = algorithm.iterate(
            state, self.model, self.settings, self._runner
        )
        if state.stop_reason == "finished" and self.model.effort.scouting_depth:
            state = look_below(state, self.model, self._runner)
        return state, None if state.samples.stages[-1].lead_in else self._event(
            state, drawn, states, *histogram
        )

    def _result(self, state: AnnealingState, stop_reason: str) -> Run:
        from ...schedules.plan import schedule_tables  # with pandas, which is slow to import

        ensemble, guess = self.settings.ensemble, state.estimate.density(self.model.scales)
        samples = state.completed_samples(self.seed)
        estimate = Estimate.of(self.model, samples, guess.energies, guess.log_g)
        return Run._from_samples(
            samples,
            estimate.density(self.seed),
            estimate.block_log_g,
            state.account,
            [*Diagnosis(estimate, ensemble).warnings(stop_reason), *state.doubts],
            **schedule_tables(ensemble, samples.stages),
            method="anneal",
            settings=self.settings.arguments(),
            model=self.model,
            ensemble=ensemble,
            seed=self.seed,
            stop_reason=stop_reason,
            _state=self._packer(state),
        )

    _pack = staticmethod(pack_state)

    @classmethod
    def _unpack(cls, run: Run, dataset: Dataset, **where: Any) -> Self:
        arguments = dict(run.settings)
        if arguments["schedule"] is not None:
            columns = zip(*arguments["schedule"], strict=True)
            arguments["schedule"] = dict(zip(run.ensemble.names, columns, strict=True))
        annealer = cls(run.model, run.ensemble, **arguments, seed=run.seed, **where)
        annealer._state = unpack_state(dataset, run._samples, run.model, annealer.settings)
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
            index=state.events - 1,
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
