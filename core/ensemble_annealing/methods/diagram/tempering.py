"""Replica exchange on the whole net of ensembles, in several independent copies.

Each column is a ladder in β, which the kernel climbs in its own loop. Between such passes, walkers
swap with the neighbouring columns. The samples are kept in batches, whose scatter gives the errors.
When there are too many, the oldest are dropped as a burn-in, and the rest are joined in pairs.
"""

import math
from dataclasses import replace

import numpy as np

from ...arrays import Floats, Integers, States
from ...execution.exchanges import Ladder
from ...execution.runner import SLICE, Runner
from ...models.family import Member
from ...models.kernel import draw_seeds
from ...samples.joint import COPIES
from ...schedules import net
from .chains import Column, canonical, sample
from .cooling import WALKERS
from .state import MapState, Task

FIRST_LENGTH, LONGEST_PASS = 32, 64  # in rounds: of a batch, and between swaps across the columns
BURN_IN = 2  # batches
VERDICT_TIMES = 8, 12, 16  # at which there are batches enough for one
FIRST_VERDICT = (BURN_IN + VERDICT_TIMES[0]) * FIRST_LENGTH
ANNEALED = WALKERS // COPIES  # the times that annealing's own samples fill


def start(state: MapState) -> MapState:
    pairs, due = net.partners(state.stages), FIRST_VERDICT
    return replace(state, fronts=(), pairs=pairs, time=-BURN_IN, batch_length=FIRST_LENGTH, due=due)


def iterate(state: MapState, task: Task, runner: Runner) -> MapState:
    """Some passes within one batch, for about a second at most."""
    columns, rng = _columns(state), runner.rng
    strides = [_stride(state, task, rungs) for rungs in columns]
    costs = [
        COPIES * len(rungs) * stride * _member(state, task, rungs).kernel.sweep_cost
        for rungs, stride in zip(columns, strides, strict=True)
    ]
    rounds = min(max(_power_of_two(2 * SLICE / max(costs)), 4), LONGEST_PASS, state.batch_length)
    passes = max(min(_power_of_two(1 / (rounds * sum(costs))), 8), 1)
    passes = max(min(passes, (state.batch_length - state.into_batch) // rounds), 1)

    states, places = state.states.copy(), state.places.copy()
    points = np.empty((len(states), COPIES, passes, rounds, 4))
    for turn in range(passes):
        _swap_across(state, states, places, rng)
        if state.share.finite == state.share.draws:  # at β = 0, a fresh draw is the best move
            states[0] = task.family.first.random_states(COPIES, rng)
        work = [
            _column(state, task, rungs, states[rungs], stride, rounds, rng)
            for rungs, stride in zip(columns, strides, strict=True)
        ]
        for rungs, done in zip(columns, sample(work, runner), strict=True):
            states[rungs] = done.states.reshape(len(rungs), *states.shape[1:])
            points[rungs, :, turn] = done.points.reshape(len(rungs), COPIES, rounds, 4)
        places = points[:, :, turn, -1, :2].copy()
    state = replace(state, states=states, places=places, verdict=None)
    return _recorded(state, task.rounded(points), passes * rounds, rng)


def rounds_at_most(state: MapState, task: Task, seconds: float) -> int:
    """That take so long, by the kernels' nominal costs."""
    cost = 0.0
    for rungs in _columns(state):
        sweep = _member(state, task, rungs).kernel.sweep_cost
        cost += len(rungs) * (_stride(state, task, rungs) * sweep + task.family.measuring_cost)
    return int(seconds / (COPIES * cost))


def _recorded(state: MapState, points: Floats, rounds: int, rng: np.random.Generator) -> MapState:
    stages, time, length = state.stages, state.time, state.batch_length
    if time >= 0:
        # Annealing's samples stand in until there are as many batches of tempering.
        standing_in = state.rounds < (BURN_IN + ANNEALED) * FIRST_LENGTH
        first = COPIES * (time + ANNEALED if standing_in else time)
        batches = np.arange(first, first + COPIES, dtype=np.uint8).repeat(rounds)
        own = zip(stages, points.reshape(len(stages), -1, 4), strict=True)
        stages = tuple(stage.including(more, batches, rng) for stage, more in own)
    state = replace(state, rounds=state.rounds + rounds, into_batch=state.into_batch + rounds)
    if state.into_batch < length:
        return replace(state, stages=stages)

    time, times = time + 1, np.arange(VERDICT_TIMES[-1] + BURN_IN)
    if state.rounds == (BURN_IN + ANNEALED) * FIRST_LENGTH:
        stages = tuple(stage.regrouped(times - ANNEALED) for stage in stages)
    elif time == len(times):
        stages = tuple(stage.regrouped((times - BURN_IN) // 2) for stage in stages)
        time, length = (time - BURN_IN) // 2, 2 * length
    return replace(state, stages=stages, time=time, into_batch=0, batch_length=length)


def _columns(state: MapState) -> list[Integers]:
    """The ensembles of each, from hot to cold."""
    values = np.array([stage.value for stage in state.stages])
    order = np.argsort(values, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(values[order])) + 1)


def _member(state: MapState, task: Task, rungs: Integers) -> Member:
    return task.family.at(state.stages[rungs[0]].value)


def _stride(state: MapState, task: Task, rungs: Integers) -> int:
    """Exchanges let the quick rungs help the slow, so it goes by a typical one."""
    typical = np.exp(np.mean(np.log([state.inefficiencies[k] for k in rungs])))
    return task.stride(state.stages[rungs[0]].value, float(typical))


def _column(
    state: MapState,
    task: Task,
    rungs: Integers,
    states: States,
    stride: int,
    rounds: int,
    rng: np.random.Generator,
) -> Column:
    weights = [canonical(state.stages[k].beta) for k in rungs]
    ladder = Ladder(weights, [state.tunings[k] for k in rungs], COPIES, 1, stride)
    member, seed = _member(state, task, rungs), int(draw_seeds(rng, 1)[0])
    return Column(member, ladder, states.reshape(-1, *states.shape[2:]), rounds, seed, rounds)


def _swap_across(state: MapState, states: States, places: Floats, rng: np.random.Generator) -> None:
    """In place, by the Metropolis rule. Pairs take their turns in a random order."""
    assert state.pairs is not None
    controls = np.array([(stage.beta, -stage.beta * stage.value) for stage in state.stages])
    waiting = rng.permutation(state.pairs)
    while len(waiting):
        # Those whose two ensembles come up for the first time can go at once.
        firsts = np.zeros(waiting.size, bool)
        firsts[np.unique(waiting, return_index=True)[1]] = True
        free = firsts.reshape(-1, 2).all(axis=1)
        (one, other), waiting = waiting[free].T, waiting[~free]
        gains = np.einsum(
            "pk,pck->pc", controls[one] - controls[other], places[one] - places[other]
        )
        pair, copy = np.nonzero(gains > -rng.standard_exponential(gains.shape))
        here, there = (one[pair], copy), (other[pair], copy)
        for each in (states, places):
            each[here], each[there] = each[there], each[here]


def _power_of_two(number: float) -> int:
    return int(2.0 ** math.floor(math.log2(number)))
