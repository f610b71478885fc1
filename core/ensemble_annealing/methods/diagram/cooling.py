"""Ensemble annealing in two controls, one row of ensembles at a time.

It starts from a single ensemble at β = 0. The columns cool together, and draw their walkers from a
pool that they share with their neighbours. So a phase spreads to wherever it is the stable one.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, States, log_sum
from ...estimation.bootstrap import inefficiency
from ...estimation.parts import Parts
from ...execution.allowance import Opening
from ...execution.exchanges import Ladder
from ...execution.runner import Runner
from ...models.kernel import TuningInput, Walkers, draw_seeds
from ...samples.joint import COPIES, JointStage
from ...schedules import net
from ..annealing.pool import evenly_drawn
from ..reference import draw_reference
from .chains import Column, Sampled, canonical, sample
from .state import MOST_ENSEMBLES, MOST_STATE_BYTES, Front, MapState, Task

WALKERS, BURN_IN, RECORDS = 16, 8, 16
EVERY = 4  # so-manyth record's state goes into the pool
EXCHANGE_GAIN = 8  # in relaxation, roughly; so dear moves such as clusters pay only later
LONGEST_STRIDE = 100  # sweeps; what is slower still is left to the tempering


class _Plan(NamedTuple):
    """An ensemble that is about to be sampled."""

    beta: float
    value: float
    pool: Sequence[Front]
    parent: Front  # whose tuning and relaxation it starts from


class _Drawn(NamedTuple):
    column: Column
    expected: Floats  # energies of its walkers, if the energy is linear
    points: Floats  # of the pool
    log_weights: Floats  # whose sum is the new ensemble's Z


def iterate(state: MapState, task: Task, runner: Runner) -> MapState:
    # (iv) Place the next ensembles: between columns that have drifted apart, or else further down.
    plans = _new_columns(state) or _next_row(state)
    count = len(state.stages) + len(plans)
    if count > MOST_ENSEMBLES or count * state.states[0].nbytes > MOST_STATE_BYTES:
        return replace(state, stop_reason="limit")

    # (i) Draw their walkers from the pool, by their reweighted probabilities.
    drawn = [_draw(plan, state, task, runner.rng) for plan in plans]

    # (ii) Equilibrate them.
    sampled = sample([each.column for each in drawn], runner)

    # (iii) Weigh each new ensemble's phases against the pool.
    fronts = {front.value: front for front in state.fronts}
    new: list[JointStage] = []
    for plan, before, done in zip(plans, drawn, sampled, strict=True):
        size = np.abs(before.points[:, :2]) @ (1, abs(plan.value))
        size += 1e6 * task.grains @ (1, abs(plan.value))
        task.family.check_energies(plan.value, done.first_energies, before.expected, size)
        stage = _stage(plan.beta, plan.value, done.points[:, BURN_IN:], task)
        pool = done.states[:, BURN_IN // EVERY :]
        front = _front(len(state.stages) + len(new), stage, pool, task, len(state.fronts))
        front = replace(front, parts=_weighed(front.parts, before), acceptance=done.acceptance)
        fronts[plan.value] = front
        new.append(replace(stage, log_z=log_sum(front.parts.log_z)))
    state = _with_ensembles(state, new, [each.column for each in drawn], sampled)
    return replace(state, fronts=tuple(fronts[value] for value in sorted(fronts)))


def has_cooled(state: MapState) -> bool:
    return all(front.next_beta == math.inf for front in state.fronts) and not _new_columns(state)


def start(task: Task, runner: Runner) -> MapState:
    """Independent draws from the reference measure, which make ln Z absolute."""
    family = task.family
    member = family.at((family.low + family.high) / 2)
    runner.kernel = member.kernel
    draws, share = draw_reference(member.model, WALKERS * RECORDS, runner)
    opening = Opening(runner.allowance, str(member.model), resumed=True)
    draws = draws[np.resize(np.arange(len(draws.energies)), WALKERS * RECORDS)]
    points = runner.patiently(partial(member.points, draws.states, draws.energies, None), opening)
    stage = _stage(0.0, member.value, points.T.reshape(WALKERS, RECORDS, 4), task)
    states = draws.states.reshape(WALKERS, RECORDS, *draws.states.shape[1:])[:, EVERY - 1 :: EVERY]
    values = family.low, member.value, family.high
    return MapState(
        stages=(stage,),
        states=states[None, :COPIES, -1],
        places=stage.points[None, RECORDS - 1 :: RECORDS, :2][:, :COPIES],
        inefficiencies=(1.0,),
        tunings=(member.kernel.tune(TuningInput(canonical(0.0), draws)),),
        share=share,
        fronts=tuple(_front(0, stage, states, task, len(values), value) for value in values),
    )


def _front(
    number: int, stage: JointStage, pool: States, task: Task, columns: int, value: Any = None
) -> Front:
    """`pool` is (walkers, kept records, …). All columns start from the one ensemble at β = 0."""
    phases, value = stage.phases(), stage.value if value is None else value
    next_beta = math.inf
    if stage.beta < task.end_beta:
        next_beta = net.next_beta(stage, phases, value, task.end_beta, columns)
    states = pool.reshape(-1, *pool.shape[2:])
    return Front(value, number, phases, Parts.of([stage], [phases]), states, next_beta)


def _next_row(state: MapState) -> list[_Plan]:
    """A column with long steps waits until the others have caught up."""
    fronts = state.fronts
    row = min(front.next_beta for front in fronts)
    return [
        _Plan(front.next_beta, front.value, fronts[max(k - 1, 0) : k + 2], front)
        for k, front in enumerate(fronts)
        if state.stages[front.ensemble].beta < row
    ]


def _new_columns(state: MapState) -> list[_Plan]:
    plans = []
    for pair in zip(state.fronts, state.fronts[1:], strict=False):
        middle, stages = (
            (pair[0].value + pair[1].value) / 2,
            [state.stages[f.ensemble] for f in pair],
        )
        close = all(net.reaches(s, f.phases, middle) for s, f in zip(stages, pair, strict=True))
        if not close and pair[0].value < middle < pair[1].value:
            hotter = int(stages[1].beta < stages[0].beta)
            plans.append(_Plan(stages[hotter].beta, middle, pair, pair[hotter]))
    return plans


def _draw(plan: _Plan, state: MapState, task: Task, rng: np.random.Generator) -> _Drawn:
    pool = list({front.ensemble: front for front in plan.pool}.values())
    points = np.concatenate([state.stages[front.ensemble].points for front in pool])
    energies = points[:, 0] - plan.value * points[:, 1]
    log_weights = Parts.joined([f.parts for f in pool]).shares(points)[1] - plan.beta * energies
    log_weights[np.concatenate([front.phases for front in pool]) < 0] = -np.inf
    kept = np.arange(EVERY - 1, len(points), EVERY)
    states, member = np.concatenate([front.states for front in pool]), task.family.at(plan.value)
    chosen, typical = (
        evenly_drawn(np.maximum(log_weights[kept], -1e300), count, rng)
        for count in (WALKERS, member.kernel.tuning_size)
    )

    parent, weight = plan.parent.ensemble, canonical(plan.beta)
    slowness, earlier = (
        state.inefficiencies[parent],
        Walkers(states[typical], energies[kept[typical]]),
    )
    given = weight, earlier, state.tunings[parent], plan.parent.acceptance
    tuning = member.kernel.tune(TuningInput(*given, False, slowness / EXCHANGE_GAIN))
    relaxing = min(slowness / (2 * member.kernel.work(tuning)), LONGEST_STRIDE)
    stride = max(task.stride(plan.value, 1.0), round(relaxing))
    ladder, seed = Ladder([weight], [tuning], WALKERS, 1, stride), int(draw_seeds(rng, 1)[0])
    column = Column(member, ladder, states[chosen], BURN_IN + RECORDS, seed, EVERY)
    return _Drawn(column, energies[kept[chosen]], points, log_weights)


def _stage(beta: float, value: float, points: Floats, task: Task) -> JointStage:
    """From (walkers, records, 4) points. Each walker is a batch."""
    points = task.rounded(points)
    chains = np.array([points[..., 0] - value * points[..., 1], points[..., 1]])
    jumps = np.sort(np.abs(np.diff(chains)).reshape(2, -1))[:, -4]  # one in sixty is longer
    sizes = np.abs(points[..., :2]).max(axis=(0, 1)) @ [[1, 0], [abs(value), 1]]
    finest = 1000 * task.grains + 1e-9 * sizes  # what rounding may do is no jump between phases
    batches = np.arange(WALKERS, dtype=np.uint8).repeat(RECORDS)
    counts = np.ones(len(batches), np.uint32)
    return JointStage(beta, value, points.reshape(-1, 4), counts, batches, jumps + finest)


def _weighed(parts: Parts, drawn: _Drawn) -> Parts:
    """Each phase's Z is the pool's weight within its window.

    A phase into which the walkers have just fallen has only their share of the whole to go by.
    """
    inside = parts.shares(drawn.points)[0].T > 0
    log_z = np.array([log_sum(drawn.log_weights[own]) for own in inside])
    by_share = parts.log_z + log_sum(drawn.log_weights)
    return parts._replace(log_z=np.where(log_z > -np.inf, log_z, by_share))


def _with_ensembles(
    state: MapState, stages: list[JointStage], columns: list[Column], sampled: list[Sampled]
) -> MapState:
    slowness = []
    for stage, column in zip(stages, columns, strict=True):
        ladder, chains = column.ladder, stage.coordinates.reshape(2, WALKERS, RECORDS)
        records = min(max(map(inefficiency, chains)), 4 * RECORDS)
        slowness.append(
            max(records * ladder.stride * column.member.kernel.work(*ladder.tunings), 1)
        )
    places = [stage.points[RECORDS - 1 :: RECORDS, :2][:COPIES] for stage in stages]
    return replace(
        state,
        stages=(*state.stages, *stages),
        states=np.concatenate([state.states, [done.states[:COPIES, -1] for done in sampled]]),
        places=np.concatenate([state.places, places]),
        inefficiencies=(*state.inefficiencies, *slowness),
        tunings=(*state.tunings, *(column.ladder.tunings[0] for column in columns)),
    )
