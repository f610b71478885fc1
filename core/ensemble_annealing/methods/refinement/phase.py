"""Refinement: parallel tempering along the path of a run, from the run's own states.

Annealed walkers only go down, and what they miss on the way leaves no trace. Tempered ones come
back, again and again, so they can contradict the run. A round tunes the moves, samples some more
batches, and judges all that there are. Rounds grow longer until the goal is reached.
"""

import math
from collections.abc import Container
from dataclasses import dataclass, replace

import numpy as np

from ...execution.allowance import Goal, OutOfBudget
from ...execution.runner import Runner
from ...models.kernel import Walkers
from ...run import Run
from ...samples.archive import MOST_STATES
from ...samples.samples import FiniteShare
from ..phases import Phase
from ..reference import draws_of
from ..tempering.ladders import batch_by_batch, tuned
from .outcome import Round, refined_run
from .searches import after_searches
from .start import FIRST_BATCHES, begin, starting_walkers
from .state import LADDERS, RefinementState, unit_share
from .stopping import USUAL_GROWTH, decide
from .stored import pack_state, unpack_state
from .verdict import Verdict, verdict_on

LONGEST_ROUND = 30.0  # nominal seconds, between two verdicts
CHEAP_BATCH = 0.05  # nominal seconds
MOST_LADDERS_LAID = 6


@dataclass(frozen=True)
class TemperingPhase(Phase[RefinementState]):
    name = RefinementState.phase
    result = staticmethod(refined_run)
    pack, unpack = staticmethod(pack_state), staticmethod(unpack_state)
    goal: Goal
    seed: int
    before: tuple[int, int] = (0, 0)  # as in its state

    def start(self, earlier: Run | None, runner: Runner) -> RefinementState:
        assert earlier
        return begin(earlier, self.goal, self.seed, runner, before=self.before)

    def step(self, state: RefinementState, runner: Runner) -> tuple[RefinementState, Round | None]:
        state = sampled(state, runner)
        if not state.verdict:
            return state, None
        latest = Round.of(state.verdict, 1 / decide(state.verdict, runner.sweeps_left)[1])
        return going_on(state, runner), latest

    def left_over_done(self, state: RefinementState, runner: Runner) -> float:
        if self.goal.arguments and not self.goal.tolerance:
            return math.inf  # which the budget then bounds
        done = runner.sweeps - state.sweeps_before
        first_round = state.until * state.exchange_sweeps * (1 if state.equilibrates else 1.5)
        expected = state.expected or max(first_round, state.least_effort(False))
        return max(expected / done - 1, 0.05) if done > 0 else math.inf


def sampled(state: RefinementState, runner: Runner) -> RefinementState:
    """One round later, with a verdict once there are batches enough."""
    runner.allowance.elsewhere = state.share.draws - state.before[1]
    state = replace(state, replicas=state.replicas.counting_swaps_afresh(), verdict=None)
    samples, own = _samples_to_tune_by(state, runner)
    batch_seconds = state.length * state.exchange_sweeps * runner.kernel.sweep_cost
    longest = state.length * math.ceil(LONGEST_ROUND / batch_seconds)
    end = min(state.until, state.replicas.exchanges + longest)
    pauses: Container[int] = ()
    if not state.rounds:
        pauses = (1, 2, 3, 4) if batch_seconds > CHEAP_BATCH else (2,)
    try:
        state = tuned(state, runner.kernel, samples, state.earlier)
        state = after_searches(state, runner, samples, own)
        model, snapshots = state.earlier.model, _snapshots(state)
        for later in batch_by_batch(state, model, runner, samples, pauses, end, snapshots):
            state = later
    except OutOfBudget:
        state = replace(state, stop_reason="budget")
    state = replace(state, rounds=state.rounds + 1, account=runner.account)
    if len(state.batches) < FIRST_BATCHES and not state.stop_reason:
        return state
    return replace(state, verdict=verdict_on(state))


def going_on(state: RefinementState, runner: Runner) -> RefinementState:
    """After a verdict: at the end, on a new ladder, or with the length of the next round."""
    verdict: Verdict = state.verdict
    stop_reason, growth = decide(verdict, runner.sweeps_left)
    if stop_reason:
        return replace(state, stop_reason=stop_reason)
    if "bottleneck" in verdict.findings and state.ladders_laid < MOST_LADDERS_LAID:
        return _laid_again(state, runner)
    more = (min(growth, USUAL_GROWTH if verdict.suspect else 2.5) - 1) * state.replicas.exchanges
    share = _share_of_finite(state, verdict.error_of(verdict.own_dos), runner)
    # Where annealing equilibrates, a contradiction may be chance, and pass with more samples.
    suspect = state.suspect if state.equilibrates else verdict.suspect
    return replace(
        state,
        until=state.replicas.exchanges + max(int(more), 1),
        expected=max(growth, 1.0) * state.sweeps,
        share=share,
        suspect=suspect,
        valley=verdict.valley,
        verdict=verdict if (share, suspect) == (state.share, state.suspect) else None,
    )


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


def _snapshots(state: RefinementState) -> int:
    """In a batch. Averages rest on them, so a sweep yields as many as in the earlier run."""
    wanted = unit_share(state.earlier) * min(state.earlier._samples.blocks, MOST_STATES)
    on_a_rung = max(state.earlier.model.effort.blocks, wanted / len(state.weights))
    return math.ceil(on_a_rung / (LADDERS * FIRST_BATCHES))


def _laid_again(state: RefinementState, runner: Runner) -> RefinementState:
    carried = {name: getattr(state, name) for name in ("cost", "before", "valley", "sweeps_before")}
    carried["ladders_laid"] = state.ladders_laid + 1
    return begin(refined_run(state, "finished"), state.goal, state.seed, runner, **carried)


def _share_of_finite(state: RefinementState, error: float, runner: Runner) -> FiniteShare:
    """If part of the measure is forbidden, its share has an error that tempering cannot lower."""
    share, model = state.share, state.earlier.model
    while state.goal.arguments and share.error > error / 3 and share.draws < 4 * state.share.draws:
        if runner.sweeps_left < 4 * share.draws:
            break
        try:
            share += draws_of(model, LADDERS, runner)[1]
        except OutOfBudget:
            break
    return share
