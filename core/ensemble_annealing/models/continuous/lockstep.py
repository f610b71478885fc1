"""The chains of `moves.py` with all walkers in step, for a function of many points at once.

Every walker has its own random numbers, so the order in which they move changes no chain.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Integers, States
from ...compiled.compilation import compiled
from ...compiled.hmc import copy
from ...compiled.streams import new_stream
from ..kernel import Rounds
from .landscape import Landscape, Problem
from .mixture import pick
from .moves import Batch, Rungs, judge, moves_of, propose, swap


class Trials(NamedTuple):
    """A row for each walker, and scratch space for one."""

    streams: Integers
    positions: Floats
    moves: Integers
    corrections: Floats
    work: Floats
    claims: Floats


def chains_in_step(
    landscape: Landscape, problem: Problem, rungs: Rungs, batch: Batch, rounds: Rounds
) -> None:
    count, snapshots = len(batch.states), iter(rounds.snapshots)
    room = np.empty((count, problem.dim)), np.empty(count, np.int64), np.empty(count)
    scratch = np.empty((4, problem.dim)), np.empty((2, len(rungs.mixtures.shares)))
    for turn, wanted in enumerate(rounds.wanted):
        trials = Trials(_swap_and_seed(rungs, batch, rounds, turn), *room, *scratch)
        for sweep in range(batch.trace.shape[2] * batch.stride):
            _propose_all(landscape, rungs, batch.rungs, batch.states, trials)
            if landscape.failed[0]:
                return
            states = problem.states_at(trials.positions, landscape)
            _judge_all(rungs, batch, trials, states, problem.energies(states))
            landscape.calls[0] += count
            batch.trace[:, turn, sweep // batch.stride] = batch.energies
        if wanted:
            next(snapshots)[:] = batch.states


@compiled()
def _swap_and_seed(rungs: Rungs, batch: Batch, rounds: Rounds, turn: int) -> Integers:
    swap(rungs.weights, batch, rounds, turn)
    streams = np.empty((len(batch.states), 4), np.uint64)
    for walker in range(len(streams)):
        copy(new_stream(rounds.seeds[turn, walker]), streams[walker])
    return streams


@compiled(_nrt=False)
def _propose_all(
    landscape: Landscape, rungs: Rungs, places: Integers, states: States, trials: Trials
) -> None:
    """A trial that is refused already goes back to its start, so that n never changes."""
    work, room = trials.work, trials.claims
    for walker in range(len(states)):
        moves, stream = moves_of(rungs, places[walker]), trials.streams[walker]
        claims = room[0, : len(moves.mixture.shares)], room[1, : len(moves.mixture.shares)]
        position = states[walker, states.shape[1] - work.shape[1] :]
        trials.moves[walker] = move = pick(stream, moves.shares)
        correction, energy, _, _ = propose(
            landscape, moves, move, position, np.nan, claims, stream, work
        )
        trials.corrections[walker] = -np.inf if energy == np.inf else correction
        copy(position if energy == np.inf else work[3], trials.positions[walker])


@compiled(_nrt=False)
def _judge_all(
    rungs: Rungs, batch: Batch, trials: Trials, states: States, energies: Floats
) -> None:
    for i in range(len(states)):
        moves, move, stream = moves_of(rungs, batch.rungs[i]), trials.moves[i], trials.streams[i]
        trial, correction = trials.positions[i], trials.corrections[i]
        judge(moves, batch, i, move, stream, states[i], trial, energies[i], correction)
