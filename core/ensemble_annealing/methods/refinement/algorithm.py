"""Refinement: parallel tempering along the path of a run, from the run's own states.

Annealed walkers only go down, and what they miss on the way leaves no trace. Tempered ones come
back, again and again, so they can contradict the run. A round tunes the moves, samples some more
batches, and judges all that there are. Rounds grow longer until the goal is reached.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Integers
from ...execution.allowance import OutOfBudget
from ...execution.exchanges import Ladder
from ...execution.runner import Runner, acceptance
from ...models.kernel import Walkers
from ...samples.archive import MOST_STATES
from ..reference import draw_reference
from ..tempering.batches import MOST_BATCHES, Batch, sample_batch
from ..tempering.tuning import tuned
from .basins import with_basins
from .outcome import Round, refined_run
from .quench import quench, with_lowest
from .start import FIRST_BATCHES, begin, starting_walkers
from .state import LADDERS, RefinementState, unit_share
from .stopping import USUAL_GROWTH, decide
from .verdict import verdict_on

LONGEST_ROUND = 30.0  # nominal seconds, since a checkpoint holds whole rounds
CHEAP_BATCH = 0.05  # nominal seconds
MOST_LADDERS_LAID = 6


def iterate(state: RefinementState, runner: Runner) -> tuple[RefinementState, Round | None]:
    runner.allowance.elsewhere = state.share.draws - state.before[1]
    state = replace(_sampled(state, runner), rounds=state.rounds + 1, account=runner.account)
    if len(state.batches) < FIRST_BATCHES and not state.stop_reason:
        return state, None
    if not (verdict := verdict_on(state)):
        return state, None

    stop_reason, growth = decide(verdict, 0 if state.stop_reason else runner.sweeps_left)
    event = Round.of(verdict, 1.0 if stop_reason else 1 / growth)
    if stop_reason:
        return replace(state, stop_reason=stop_reason), event
    if verdict.bottleneck and state.ladders_laid < MOST_LADDERS_LAID:
        return _laid_again(state, runner), event
    more = (min(growth, USUAL_GROWTH if verdict.in_doubt else 2.5) - 1) * state.replicas.exchanges
    state = _with_reference_draws(state, verdict.error_of(verdict.own_dos), runner)
    until = state.replicas.exchanges + max(int(more), 1)
    seen: dict[str, Any] = {"favoured": verdict.favoured, "held": verdict.held}
    return replace(state, until=until, doubted=verdict.doubt_stays, **seen), event


def _sampled(state: RefinementState, runner: Runner) -> RefinementState:
    kernel, (samples, own) = runner.kernel, _samples_to_tune_by(state, runner)
    batch_seconds = state.length * state.exchange_sweeps * kernel.sweep_cost
    end = min(
        state.until,
        state.replicas.exchanges + state.length * math.ceil(LONGEST_ROUND / batch_seconds),
    )
    # Step sizes need a few turns to adapt, which fall in the burn-in.
    pauses = [] if state.rounds else [1, 2, 3, 4] if batch_seconds > CHEAP_BATCH else [2]
    state = replace(state, replicas=state.replicas.counting_swaps_afresh())
    try:
        tunings = tuned(kernel, state.weights, samples, state.tunings, state.acceptance)
        if hasattr(kernel, "basins") and state.earlier.cold_beta > 0:
            state, tunings = with_basins(state, runner, tunings, samples, own)
        elif not state.rounds:
            quench(state, tunings[-1], runner)
        state = state if state.rounds else with_lowest(state, runner)
        for stop in [*(min(batches * state.length, end) for batches in pauses), end]:
            ladder, moves = Ladder(state.weights, tunings, LADDERS, state.records, state.stride), 0
            while state.replicas.exchanges < stop:
                state, more = _with_batch(state, ladder, runner)
                moves += more.reshape(2, len(state.rungs), LADDERS, -1).sum(axis=2)
                state = replace(state, tunings=tunings, acceptance=acceptance(moves))
            if stop < end:
                tunings = tuned(kernel, state.weights, samples, tunings, state.acceptance, True)
    except OutOfBudget:
        return replace(state, stop_reason="budget")
    return state


def _samples_to_tune_by(state: RefinementState, runner: Runner) -> tuple[list[Walkers], Walkers]:
    """For each rung, states of the earlier run and of the ladder alike; and all of the latter."""
    size, rng = runner.kernel.tuning_size, runner.rng
    batches, walkers = state.batches[len(state.batches) // 2 :], len(state.walkers.energies)
    places = np.concatenate([np.arange(walkers), *(batch.kept % walkers for batch in batches)])
    own = Walkers.joined([state.walkers, *(batch.stored for batch in batches)])
    samples = []
    for rung, weight in enumerate(state.weights):
        here = rng.permutation(np.flatnonzero(places // LADDERS == rung))[: size * 3 // 4]
        earlier = starting_walkers(state.earlier, weight, size - len(here), rng)
        both = Walkers.joined([own[here], earlier])
        samples.append(both[rng.permutation(size)])
    return samples, own


def _with_batch(
    state: RefinementState, ladder: Ladder, runner: Runner
) -> tuple[RefinementState, Integers]:
    model, length = state.earlier.model, state.length
    if length * state.exchange_sweeps > runner.sweeps_left:
        raise OutOfBudget
    # Averages rest on the snapshots, so a sweep should yield as many as it did in the earlier run.
    wanted = unit_share(state.earlier) * min(state.earlier._samples.blocks, MOST_STATES)
    on_a_rung = max(model.effort.blocks, wanted / len(state.rungs))
    snapshots = math.ceil(on_a_rung / (LADDERS * FIRST_BATCHES))
    batch, walkers, replicas, moves = sample_batch(
        model, runner, ladder, state.walkers, state.replicas, length, snapshots
    )
    batches = (*state.batches, batch)
    if len(batches) == MOST_BATCHES:  # memory stays bounded, as batches double in length
        pairs = zip(batches[::2], batches[1::2], strict=True)
        batches = tuple(Batch.joined(pair, model, runner.rng, snapshots) for pair in pairs)
        length *= 2
    return replace(state, walkers=walkers, replicas=replicas, batches=batches, length=length), moves


def _laid_again(state: RefinementState, runner: Runner) -> RefinementState:
    carried: dict[str, Any] = {
        "cost": state.cost,
        "before": state.before,
        "favoured": state.favoured,
        "held": state.held,
        "sweeps_before": state.sweeps_before,
        "ladders_laid": state.ladders_laid + 1,
    }
    return begin(refined_run(state, "finished"), state.goal, state.seed, runner, **carried)


def _with_reference_draws(state: RefinementState, error: float, runner: Runner) -> RefinementState:
    """If part of the measure is forbidden, its share has an error that tempering cannot lower."""
    share, model = state.share, state.earlier.model
    while state.goal.arguments and share.error > error / 3 and share.draws < 4 * state.share.draws:
        if runner.sweeps_left < 4 * share.draws:
            break
        share += draw_reference(model, LADDERS, runner, again=True)[1]
    return replace(state, share=share)
