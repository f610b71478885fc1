"""Annealing by walkers as a phase of a run: its events, and its result."""

import math
from dataclasses import dataclass, replace
from typing import Any

from ...arrays import Floats, States, dot
from ...ensembles.step import Step
from ...estimation.diagnostics import diagnose
from ...estimation.estimate import Estimate
from ...execution.runner import Runner
from ...formats.dataset import Dataset
from ...models.kernel import Walkers
from ...models.model import Model
from ...run import Run
from ..descent import SCOUTS, descend, descent_cost
from ..phases import Phase
from ..reference import draw_reference
from . import algorithm
from .events import Event
from .settings import Settings
from .state import AnnealingState
from .stored import pack_state, unpack_state


@dataclass(frozen=True)
class AnnealingPhase(Phase[AnnealingState]):
    name = AnnealingState.phase
    settings: Settings

    def start(self, earlier: Run | None, runner: Runner) -> AnnealingState:
        """After importance sampling, from the same reference draws."""
        settings = self.settings
        if earlier:
            first, share = earlier._samples.stages[0].last_energies, earlier._samples.share
            draws = Walkers(earlier._samples.archive.states[: len(first)].copy(), first)
        else:
            draws, share = draw_reference(settings.model, settings.walkers, runner)
        state = algorithm.start(settings, draws, share)
        pilot = settings.model.effort.pilot if self.settings.tempers else 1.0
        return replace(
            state,
            controller=replace(state.controller, pilot=pilot),
            earlier_rows=earlier.schedule.to_numpy().tolist() if earlier else [],
            search=earlier._search if earlier else None,
        )

    def step(self, state: AnnealingState, runner: Runner) -> tuple[AnnealingState, Event | None]:
        model = self.settings.model
        runner.allowance.elsewhere = state.samples.share.draws
        state, drawn, states, histogram = algorithm.iterate(state, self.settings, runner)
        if state.stop_reason == "finished" and model.effort.scouting_depth:
            state = _look_below(state, model, runner)
        if state.samples.stages[-1].lead_in:
            return state, None
        return state, self._event(state, runner, drawn, states, *histogram)

    def share_done(self, state: AnnealingState, runner: Runner) -> float:
        scheduler, histogram = state.scheduler, state.samples.stages[-1].histogram
        if state.stop_reason or not len(scheduler.ahead):
            return 1.0
        mean = dot(histogram.energies, histogram.counts / histogram.counts.sum())
        return scheduler.path.progress(scheduler.position, mean, scheduler.lowest)

    def left_over_done(self, state: AnnealingState, runner: Runner) -> float:
        goal, effort = self.settings.goal, self.settings.model.effort
        if not (share := self._share_of_time(state, runner)):
            return math.inf
        # A first round of tempering comes after a quench, and a pilot leaves it the most to do.
        later = self.settings.tempers * effort.checking * min(3.5, 1.3 / effort.pilot)
        if goal.tolerance:
            variance = state.controller.variance / max(share, 0.1)
            later = max(later, variance * max(goal.tolerance, 1e-100) ** -2 - 1)
        elif goal.arguments and self.settings.tempers:
            return math.inf  # which the budget then bounds
        return (1 + later) / share - 1

    def _share_of_time(self, state: AnnealingState, runner: Runner) -> float:
        """Steps are short where the energy falls fast, and grow with β where it has no floor."""
        scheduler, scales = state.scheduler, self.settings.model.scales
        share, path = self.share_done(state, runner), scheduler.path
        if path.fixed:
            return 1 - len(scheduler.ahead) / len(path.corners)
        if path.open_ended or not 0 < share < 1:
            return share
        if scales.ground_energy is not None:
            energy = state.samples.stages[-1].mean_energy
            return max(share, (share + scales.descended(path.first_energy, energy, 0.0)) / 2)
        before = path.progress(scheduler.position - scheduler.last_step, 0.0, 0.0)
        steps = math.log(share) / math.log(before / share) if 0 < before < share else math.inf
        return max(share, scheduler.count / (scheduler.count + 2 * steps))

    def result(self, state: AnnealingState, stop_reason: str, packer: Any = None) -> Run:
        from ...schedules.plan import schedule_tables  # with pandas, which is slow to import

        model, settings, seed = self.settings.model, self.settings, self.settings.seed
        samples, guess = state.completed_samples(seed), state.estimate.density(model.scales)
        estimate = Estimate.of(model, samples, guess.energies, guess.log_g)
        doubts = diagnose(estimate, settings.ensemble, stop_reason, settings.sweeps is not None)
        return Run._from_samples(
            samples,
            estimate.density(seed),
            estimate.block_log_g,
            state.account,
            [*doubts, *state.doubts],
            **schedule_tables(settings.ensemble, samples.stages, state.earlier_rows),
            **self.settings.described,
            stop_reason=stop_reason,
            _search=state.search,
            _state=packer,
        )

    def pack(self, state: AnnealingState) -> Dataset:
        dataset = pack_state(state)
        dataset.values["tempers"] = self.settings.tempers
        return dataset

    def unpack(self, run: Run, dataset: Dataset) -> AnnealingState:
        return replace(unpack_state(dataset, run._samples, self.settings), search=run._search)

    def _event(
        self,
        state: AnnealingState,
        runner: Runner,
        drawn: Walkers,
        states: States,
        energies: Floats,
        counts: Floats,
    ) -> Event:
        model, stage = self.settings.model, state.samples.stages[-1]
        return Event(
            index=len(state.earlier_rows) + state.events - 1,
            controls=dict(zip(self.settings.ensemble.names, stage.weight.controls, strict=True)),
            divergence=stage.divergence,
            sweeps=stage.budget.sweeps,
            acceptance=stage.acceptance,
            effective_samples=stage.effective_samples,
            best_energy=runner.best[0],
            progress=self.share_done(state, runner),
            weight=stage.weight,
            next_weight=None if state.stop_reason else state.scheduler.weight,
            energies=energies,
            counts=counts,
            states=model.present(states).copy(),
            walker_energies=stage.last_energies[-stage.walkers :].copy(),
            drawn=Walkers(model.present(drawn.states), drawn.energies),
            _estimate=state.estimate,
            _scales=model.scales,
        )


def _look_below(state: AnnealingState, model: Model, runner: Runner) -> AnnealingState:
    """If scouts find a narrow peak past the end, a step ensemble goes on; any other warns."""
    scheduler, estimate = state.scheduler, state.estimate
    beta = model.scales.beta if scheduler.path.open_ended else scheduler.weight.beta
    sweeps = 8 + round(model.scales.dof / 2)
    cost = descent_cost(model.effort.scouting_depth, sweeps)
    if not beta or beta < 0 or cost > runner.sweeps_left / 3:
        return state
    pool, log_weights = state.pool.weighed(estimate, scheduler.weight, runner.best)
    walkers, _ = pool.draw(log_weights, SCOUTS, runner.rng)
    scouts = runner, walkers, state.tuning, model.effort.scouting_depth
    descent = descend(*scouts, sweeps)
    dos = estimate.density(model.scales)
    cut_short = model.effort.negligible and scheduler.path.open_ended
    if isinstance(scheduler.path.ensemble, Step) and (not cut_short or descent.warning(dos, beta)):
        if not (scheduler := scheduler.noticing(runner.best[0])).stop_reason:
            scheduler = scheduler.next(estimate.energies, estimate.log_g)
        return replace(state, scheduler=scheduler, stop_reason=scheduler.stop_reason)
    # Hurried scouts overrate a peak, so slower ones confirm it.
    doubt = descent.warning(dos, beta)
    if doubt and 8 * cost < runner.sweeps_left / 2:
        doubt = descend(*scouts, 8 * sweeps).warning(dos, beta)
    return replace(state, doubts=(doubt,) if doubt else ())
