"""The compiled chains of the continuous kernel. A sweep is one proposal, of a random kind."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Integers, States
from ...compiled.compilation import compiled, inlined
from ...compiled.hmc import add_rows, dot
from ...compiled.normals import fill_normal
from ...compiled.streams import accepts, below, new_stream, uniform
from ...compiled.weights import Weights, log_q
from .landscape import Landscape, copy, energy_at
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


class Batch(NamedTuple):
    """The walkers of one call, which `chains` works on in place."""

    states: States
    energies: Floats
    seeds: Integers
    stride: int
    trace: Floats  # out: (walkers, records)
    best: States  # each walker's lowest state
    lowest: Floats  # and its energy
    accepted: Integers  # out: (walkers, kinds)
    proposed: Integers


@compiled()
def chains(landscape: Landscape, moves: Moves, batch: Batch, walkers: Integers) -> None:
    dim = len(landscape.point)
    work, claims = np.empty((4, dim)), np.empty((2, len(moves.mixture.shares)))
    for walker in walkers:
        if landscape.failed[0]:
            return
        _chain(landscape, moves, batch, walker, new_stream(batch.seeds[walker]), work, claims)


@inlined
def _chain(
    landscape: Landscape,
    moves: Moves,
    batch: Batch,
    walker: int,
    stream: Integers,
    work: Floats,
    claims: Floats,
) -> None:
    state, energy, trial = batch.states[walker], batch.energies[walker], work[3]
    position = state[len(state) - len(trial) :]
    log_p = _log_target(moves, position, energy)
    fitted = np.nan  # ln of the mixture's density at the position, once it is known
    for sweep in range(batch.trace.shape[1] * batch.stride):
        move = pick(stream, moves.shares)
        kind, step = moves.kinds[move], moves.steps[move]
        copy(position, trial)
        new_fitted, correction = np.nan, 0.0
        if kind == HMC:
            new_energy, correction = trajectory(
                landscape, moves.dynamics, moves.weights, stream, trial, work
            )
        else:
            if kind == DRIFT or kind == JUMP:  # noqa: SIM109
                if np.isnan(fitted):
                    fitted = log_density(moves.mixture, position, claims[0], work)
                _redraw(moves.mixture, kind, step, claims[0], stream, trial, work[0])
                new_fitted = log_density(moves.mixture, trial, claims[1], work)
                correction = fitted - new_fitted
            elif kind == STRETCH:
                correction = _stretch(moves.earlier, step, stream, trial)
            else:
                _displace(moves, kind, step, stream, trial, work[0])
            wild = moves.dynamics.stiffness > 0 and _longest(position, trial) > FARTHEST_MOVE
            new_energy = np.inf if wild else energy_at(landscape, trial)
        if landscape.failed[0]:
            return

        batch.proposed[walker, move] += 1
        new_log_p = _log_target(moves, trial, new_energy)
        if accepts(stream, new_log_p - log_p + correction):
            batch.accepted[walker, move] += 1
            energy, log_p, fitted = new_energy, new_log_p, new_fitted
            copy(landscape.point, state)
            copy(trial, position)
            copy(claims[1], claims[0])
            if energy < batch.lowest[walker]:
                batch.lowest[walker] = energy
                copy(state, batch.best[walker])
        batch.trace[walker, sweep // batch.stride] = energy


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
