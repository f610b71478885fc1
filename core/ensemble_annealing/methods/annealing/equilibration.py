"""Step (ii) of the algorithm: move the walkers in one ensemble, and measure how they relax."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Integers, States, joined_by_name
from ...estimation import bootstrap, control_variates
from ...execution.runner import Runner, acceptance_in
from ...models.kernel import CONTROL, FLIPS, ORDER, UNIFORM, Columns, TuningInput, Walkers
from ...models.model import Model
from ...samples.histograms import BlockHistogram
from ...samples.samples import Budget, Stage
from .settings import Settings
from .state import AnnealingState
from .sweeps import SweepController

TOO_FEW_RELAXATION_TIMES = 5  # a little more than makes `lag` warn
MOST_ATTEMPTS = 3


class Equilibrated(NamedTuple):
    stage: Stage
    states: States  # the last of each block
    tuning: Any
    acceptance: Floats  # of each kind of move
    controller: SweepController  # after this ensemble


def equilibrate(
    state: AnnealingState,
    settings: Settings,
    runner: Runner,
    walkers: Walkers,
    parents: Integers,
    sample: Walkers,
) -> Equilibrated:
    """The moves are tuned by a `sample` of earlier states.

    A run that saves sweeps has little to spare if relaxation suddenly slows. So it then takes that
    attempt as a burn-in, and samples the ensemble again with the sweeps that it has proved to need.
    """
    model, kernel, count = settings.model, runner.kernel, len(parents)
    goal, controller = settings.goal, state.controller
    if goal.tolerance or not goal.arguments:  # a budget alone is there to be used
        controller = controller.aiming_at(goal.tolerance, model.scales.dof, kernel.sweep_cost)
    cost = float(np.mean([stage.energy_cost for stage in state.samples.stages[-3:]]))
    given = TuningInput(state.scheduler.weight, sample, state.tuning, state.acceptance, False, cost)

    def budget(controller: SweepController) -> Budget:
        done = state.scheduler.count
        return controller.budget(count, runner.sweeps_left, done, kernel.counts_flips)

    for _ in range(MOST_ATTEMPTS):
        tuning = kernel.tune(given)
        stage, states, acceptance, noise = _sample(
            state, model, runner, walkers, tuning, budget(controller)
        )
        controller = controller.after(stage, noise)
        lags = stage.relaxation_times < TOO_FEW_RELAXATION_TIMES
        saving = controller.enough[0] < math.inf and model.effort._equilibrates
        if not (lags and saving and budget(controller).sweeps > 1.5 * stage.budget.sweeps):
            break
        walkers = Walkers(states[-count:], stage.last_energies[-count:])
        given = TuningInput(given.weight, sample, tuning, acceptance, True, stage.energy_cost)
    controller = replace(controller, enough=state.controller.enough)
    return Equilibrated(replace(stage, parents=parents), states, tuning, acceptance, controller)


def _sample(
    state: AnnealingState,
    model: Model,
    runner: Runner,
    walkers: Walkers,
    tuning: Any,
    budget: Budget,
) -> tuple[Stage, States, Floats, float]:
    """The ensemble's record, each block's last state, each move's acceptance, and the noise."""
    spacing = budget.stride // budget.readings
    burn_in = [(1, budget.burn_in)] if budget.burn_in else []
    lengths = burn_in + [(budget.records * budget.readings, spacing)] * budget.blocks
    blocks = runner.run_blocks(walkers, [tuning] * len(walkers.energies), lengths)
    acceptance, blocks = acceptance_in(*blocks), blocks[len(burn_in) :]
    states = np.concatenate([block.states for block in blocks])
    readings = np.concatenate([block.energies for block in blocks])
    columns = joined_by_name([block.columns for block in blocks])
    if state.controller.fixed_sweeps:  # the paper has histograms alone
        columns = {name: each for name, each in columns.items() if name not in (FLIPS, CONTROL)}
    recorded = np.s_[:, budget.readings - 1 :: budget.readings]
    records, (slowest, energy, noise) = readings[recorded], _relaxation(readings, columns)
    stage = Stage(
        state.scheduler.weight,
        BlockHistogram.of(records, {name: column[recorded] for name, column in columns.items()}),
        records[:, -1].copy(),
        model._observe(states),
        divergence=state.scheduler.divergence,
        lead_in=state.scheduler.leading_in,
        budget=budget,
        acceptance=float(acceptance[0]),
        inefficiency=spacing * slowest,
        energy_share=energy / slowest if slowest < math.inf else 1.0,
        work=runner.kernel.work(tuning),
    )
    return stage, states, acceptance, spacing * noise


def _relaxation(energies: Floats, columns: Columns) -> tuple[float, float, float]:
    """In readings: that of the slowest series, that of the energy, and the noise of its mean.

    Near a critical point the order parameter is slower than the energy. The magnetisation beside it
    may freeze in ways that leave ln g as it is, so it does not count.
    """
    aside = UNIFORM if ORDER in columns else ()
    series = [energies, *(c for name, c in columns.items() if c.ndim == 2 and name not in aside)]
    times = [max(bootstrap.inefficiency(each), 1.0) for each in series]
    noise = times[0]
    if CONTROL in columns and (variance := energies.var()):
        rest = control_variates.residual(energies, columns[CONTROL])
        noise = max(bootstrap.inefficiency(rest), 1.0) * max(rest.var() / variance, 0.01)
    return max(times), times[0], noise
