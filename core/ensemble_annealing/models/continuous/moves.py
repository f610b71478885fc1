"""The compiled chains of the continuous kernel. A sweep is one proposal, of a random kind."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Integers, States
from ...compiled.compilation import compiled, inlined
from ...compiled.hmc import add_rows, copy, dot
from ...compiled.streams import accepts, below, fill_normal, new_stream, uniform
from ...compiled.weights import Weights, log_q, mark_swaps
from ..kernel import Rounds
from .landscape import Landscape, energy_at
from .mixture import Mixture, log_density, pick
from .trajectory import Dynamics, trajectory

WALK = 0  # random-walk Metropolis, in the shape of the earlier states
DRIFT = 1  # a Crank–Nicolson step within the fitted Gaussian that the walker is in
JUMP = 2  # an independent draw from the fitted mixture
DIFFERENCE = 3  # differential evolution: along the line between two earlier states
COORDINATE = 4  # the same for a single coordinate
STRETCH = 5  # towards or away from an earlier state by a factor, which suits heavy tails
HMC = 6

# In standard deviations of the prior. A longer move would be refused all the same, but first it
# would hand the user's function absurd numbers. The limit holds both ways, so balance is kept.
FARTHEST_MOVE = 7.0


class Moves(NamedTuple):
    """Everything that the chains need in one ensemble."""

    weights: Weights
    kinds: Integers
    shares: Floats  # of the proposals, for each of the kinds
    steps: Floats  # likewise
    earlier: Floats  # positions, from the lowest energy up
    mixture: Mixture
    dynamics: Dynamics


class Rungs(NamedTuple):
    """The `Moves` of several ensembles, with their arrays end to end."""

    weights: Weights
    kinds: Integers
    shares: Floats
    steps: Floats
    earlier: Floats
    mixtures: Mixture
    edges: Integers  # (rungs + 1, 2): where each one's earlier positions and components start
    spreads: Floats
    dynamics: Floats  # (rungs, 4): the numbers of each one's `Dynamics`

    @classmethod
    def of(cls, moves: Sequence[Moves]) -> "Rungs":
        weights, kinds, shares, steps, earlier, mixtures, dynamics = zip(*moves, strict=True)
        sizes = [(len(each.earlier), len(each.mixture.shares)) for each in moves]
        return cls(
            Weights(*map(np.concatenate, zip(*weights, strict=True))),
            kinds[0],
            np.array(shares),
            np.array(steps),
            np.concatenate(earlier),
            Mixture(*map(np.concatenate, zip(*mixtures, strict=True))),
            np.cumsum([(0, 0), *sizes], axis=0),
            np.array([each.spread for each in dynamics]),
            np.array([each[1:] for each in dynamics], float),
        )


class Batch(NamedTuple):
    """The walkers of one call, which `chains` works on in place."""

    states: States
    energies: Floats
    rungs: Integers  # of each walker
    stride: int
    trace: Floats  # out: (walkers, rounds, records)
    best: States  # each walker's lowest state
    lowest: Floats  # and its energy
    accepted: Integers  # out: (walkers, kinds)
    proposed: Integers


@compiled()
def chains(landscape: Landscape, rungs: Rungs, batch: Batch, rounds: Rounds) -> None:
    """Rounds of swaps and sweeps. Annealing is one round, on ladders of a single rung."""
    work, claims = np.empty((4, len(landscape.point))), np.empty((2, len(rungs.mixtures.shares)))
    snapshots = 0
    for turn in range(len(rounds.seeds)):
        swap(rungs.weights, batch, rounds, turn)
        for walker in range(len(batch.states)):
            if landscape.failed[0]:
                return
            stream = new_stream(rounds.seeds[turn, walker])
            _chain(landscape, rungs, batch, walker, turn, stream, work, claims)
            if rounds.wanted[turn]:
                copy(batch.states[walker], rounds.snapshots[snapshots, walker])
        snapshots += rounds.wanted[turn]


@inlined
def swap(weights: Weights, batch: Batch, rounds: Rounds, turn: int) -> None:
    states, energies = batch.states, batch.energies
    mark_swaps(weights, rounds, turn, energies)
    for lower in range(len(states) - rounds.copies):
        if rounds.swapped[turn, lower]:
            upper = lower + rounds.copies
            energies[lower], energies[upper] = energies[upper], energies[lower]
            for i in range(states.shape[1]):
                states[lower, i], states[upper, i] = states[upper, i], states[lower, i]


@inlined
def _chain(
    landscape: Landscape,
    rungs: Rungs,
    batch: Batch,
    walker: int,
    turn: int,
    stream: Integers,
    work: Floats,
    room: Floats,
) -> None:
    moves = moves_of(rungs, batch.rungs[walker])
    claims = room[0, : len(moves.mixture.shares)], room[1, : len(moves.mixture.shares)]
    state, trial = batch.states[walker], work[3]
    position = state[len(state) - len(trial) :]
    fitted = np.nan  # ln of the mixture's density at the position, once it is known
    for sweep in range(batch.trace.shape[2] * batch.stride):
        move = pick(stream, moves.shares)
        correction, energy, fitted, new_fitted = propose(
            landscape, moves, move, position, fitted, claims, stream, work
        )
        if np.isnan(energy):
            energy = energy_at(landscape, trial)
        if landscape.failed[0]:
            return
        if judge(moves, batch, walker, move, stream, landscape.point, trial, energy, correction):
            fitted = new_fitted
            copy(claims[1], claims[0])
        batch.trace[walker, turn, sweep // batch.stride] = batch.energies[walker]


@inlined
def moves_of(rungs: Rungs, k: int) -> Moves:
    """Its arrays are borrowed, so only code that counts no references may call this."""
    own, every = slice(rungs.edges[k, 1], rungs.edges[k + 1, 1]), rungs.mixtures
    numbers = rungs.dynamics[k]
    return Moves(
        Weights(rungs.weights.addresses[k:], rungs.weights.controls[k:]),
        rungs.kinds,
        rungs.shares[k],
        rungs.steps[k],
        rungs.earlier[rungs.edges[k, 0] : rungs.edges[k + 1, 0]],
        Mixture(every[0][own], every[1][own], every[2][own], every[3][own], every[4][own]),
        Dynamics(rungs.spreads[k], numbers[0], int(numbers[1]), numbers[2], numbers[3]),
    )


@inlined
def propose(
    landscape: Landscape,
    moves: Moves,
    move: int,
    position: Floats,
    fitted: float,
    claims: tuple[Floats, Floats],
    stream: Integers,
    work: Floats,
) -> tuple[float, float, float, float]:
    """Leaves the trial in `work[3]`, and returns four numbers, each NaN while it is not known.

    They are the Hastings correction, the trial's energy, and the mixture's ln density at the
    position and at the trial.
    """
    kind, step, trial = moves.kinds[move], moves.steps[move], work[3]
    copy(position, trial)
    energy, new_fitted, correction = np.nan, np.nan, 0.0
    if kind == HMC:
        energy, correction = trajectory(
            landscape, moves.dynamics, moves.weights, stream, trial, work
        )
    elif kind == DRIFT or kind == JUMP:  # noqa: SIM109
        if np.isnan(fitted):
            fitted = log_density(moves.mixture, position, claims[0], work)
        _redraw(moves.mixture, kind, step, claims[0], stream, trial, work[0])
        new_fitted = log_density(moves.mixture, trial, claims[1], work)
        correction = fitted - new_fitted
    elif kind == STRETCH:
        correction = _stretch(moves.earlier, step, stream, trial)
    else:
        _displace(moves, kind, step, stream, trial, work[0])
    if kind != HMC and moves.dynamics.stiffness > 0 and _longest(position, trial) > FARTHEST_MOVE:
        energy = np.inf
    return correction, energy, fitted, new_fitted


@inlined
def judge(
    moves: Moves,
    batch: Batch,
    walker: int,
    move: int,
    stream: Integers,
    point: Floats,
    trial: Floats,
    energy: float,
    correction: float,
) -> bool:
    """The Metropolis rule, for a trial position with these parameters and this energy."""
    state = batch.states[walker]
    position = state[len(state) - len(trial) :]
    gain = _log_target(moves, trial, energy) - _log_target(moves, position, batch.energies[walker])
    accepted = accepts(stream, gain + correction)
    batch.proposed[walker, move] += 1
    if accepted:
        batch.accepted[walker, move] += 1
        batch.energies[walker] = energy
        copy(point, state)
        copy(trial, position)
        if energy < batch.lowest[walker]:
            batch.lowest[walker] = energy
            copy(state, batch.best[walker])
    return accepted


@inlined
def _longest(position: Floats, trial: Floats) -> float:
    longest = 0.0
    for i in range(len(trial)):
        longest = max(longest, abs(trial[i] - position[i]))
    return longest


@inlined
def _log_target(moves: Moves, position: Floats, energy: float) -> float:
    return log_q(moves.weights, 0, energy) - moves.dynamics.stiffness * dot(position, position) / 2


@inlined
def _redraw(
    mixture: Mixture,
    kind: int,
    step: float,
    claims: Floats,
    stream: Integers,
    trial: Floats,
    noise: Floats,
) -> None:
    """A move that is reversible under the mixture, which the Metropolis rule then divides out."""
    component = pick(stream, mixture.shares if kind == JUMP else claims)
    fresh = 1.0 if kind == JUMP else min(_varied(step, stream), 1.0)
    kept, mean = math.sqrt(1 - fresh * fresh), mixture.means[component]
    for i in range(len(trial)):
        trial[i] = mean[i] + kept * (trial[i] - mean[i])
    fill_normal(stream, noise)
    add_rows(trial, fresh, noise, mixture.spreads[component])


@inlined
def _displace(
    moves: Moves, kind: int, step: float, stream: Integers, trial: Floats, noise: Floats
) -> None:
    """A symmetric move."""
    scale = _varied(step, stream)
    if kind == WALK:
        fill_normal(stream, noise)
        add_rows(trial, scale, noise, moves.dynamics.spread)
        return
    count = len(moves.earlier)
    first = below(stream, count)
    second = (first + 1 + below(stream, count - 1)) % count
    if uniform(stream) < 0.2:
        scale = 1.0  # the whole difference leads from one mode to another
    start = below(stream, len(trial)) if kind == COORDINATE else 0
    for i in range(start, start + 1 if kind == COORDINATE else len(trial)):
        trial[i] += scale * (moves.earlier[first, i] - moves.earlier[second, i])


@inlined
def _stretch(earlier: Floats, step: float, stream: Integers, trial: Floats) -> float:
    """Of one coordinate or of all, about a state of low energy. Returns ln of the Jacobian."""
    centre = earlier[below(stream, 1 + below(stream, len(earlier)))]
    count = 1 if uniform(stream) < 0.6 else len(trial)
    start = below(stream, len(trial) - count + 1)
    log_factor = step * (2 * uniform(stream) - 1) / count
    for i in range(start, start + count):
        trial[i] = centre[i] + math.exp(log_factor) * (trial[i] - centre[i])
    return count * log_factor


@inlined
def _varied(step: float, stream: Integers) -> float:
    """Mostly within a factor of two, and at times far shorter, for a walker in a tight spot."""
    shrink = math.exp(-12 * uniform(stream)) if uniform(stream) < 0.05 else 1.0
    return step * shrink * (0.5 + uniform(stream))
