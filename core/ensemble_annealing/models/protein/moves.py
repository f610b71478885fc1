"""One walker's chain in torsion space: hybrid Monte Carlo trajectories, and pivots between them."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Integers
from ...compiled.compilation import compiled, inlined
from ...compiled.normals import fill_normal
from ...compiled.streams import accepts, below, uniform
from ...compiled.vectors import load, repeat, store
from ...compiled.weights import Weights, log_q
from .energy import ForceField, Workspace, evaluate
from .masses import ROWS, Masses
from .tree import wrapped

HYBRID, PIVOT = range(2)  # the kinds of move; a pivot draws one backbone torsion afresh
NUDGE = 1e-3  # the energy over which the slope of ln q is taken


class Moves(NamedTuple):
    masses: Masses
    step: float
    steps: int  # in a trajectory, on average
    pivots: int  # after each trajectory


class Phase(NamedTuple):
    """A proposal on its way."""

    angles: Floats
    momentum: Floats
    velocity: Floats
    gradient: Floats
    turn: Floats  # the gradient divided by the mass
    narrow: Floats  # single precision: (2, backbone torsions rounded up to ROWS)


def new_phase(moves: Moves, torsions: int) -> Phase:
    narrow = np.zeros((2, ROWS * len(moves.masses.inverse)), np.float32)
    angles, momentum, velocity, gradient, turn = np.zeros((5, torsions))
    return Phase(angles, momentum, velocity, gradient, turn, narrow)


@compiled(_nrt=False)
def run_chain(
    field: ForceField,
    moves: Moves,
    weights: Weights,
    stream: Integers,
    work: Workspace,
    phase: Phase,
    state: Floats,
    energy: float,
    stride: int,
    trace: Floats,
    best: Floats,
    accepted: Integers,
) -> float:
    """Move `state` and fill `trace`. Returns the lowest energy there, with its state in `best`."""
    lowest = np.inf
    for record in range(len(trace)):
        for move in range(stride * (1 + moves.pivots)):
            _copy(state, phase.angles)
            kind = PIVOT if move % (1 + moves.pivots) else HYBRID
            if kind == HYBRID:
                kinetic_loss = _trajectory(field, moves, weights, stream, work, phase)
            else:
                kinetic_loss = 0.0
                phase.angles[below(stream, len(moves.masses.root))] += 2 * np.pi * uniform(stream)
            for torsion in range(len(state)):
                phase.angles[torsion] = wrapped(phase.angles[torsion])
            proposed = evaluate(field, phase.angles, work, phase.gradient[:0])
            gain = log_q(weights, 0, proposed) - log_q(weights, 0, energy)
            if accepts(stream, gain + kinetic_loss):
                _copy(phase.angles, state)
                energy = proposed
                accepted[kind] += 1
        trace[record] = energy
        if energy < lowest:
            lowest = energy
            _copy(state, best)
    return lowest


@compiled(fastmath={"contract", "reassoc"}, _nrt=False)
def _trajectory(
    field: ForceField,
    moves: Moves,
    weights: Weights,
    stream: Integers,
    work: Workspace,
    phase: Phase,
) -> float:
    """Leapfrog in the potential −ln q(E), from fresh momenta. Returns the kinetic energy lost."""
    angles, momentum, velocity, gradient, turn, narrow = phase
    _draw_momentum(moves.masses, stream, turn, momentum)
    _divide(moves.masses, momentum, velocity, narrow)
    before = _dot(momentum, velocity)
    # A random step and length avoid orbits that return to their start.
    step = moves.step * 2 ** (uniform(stream) - 0.5)
    for _ in range(moves.steps // 2 + below(stream, moves.steps + 1)):
        _add(angles, step / 2, velocity)
        energy = evaluate(field, angles, work, gradient)
        _divide(moves.masses, gradient, turn, narrow)
        here = log_q(weights, 0, energy)
        if here > -np.inf:
            push = step * (here - log_q(weights, 0, energy - NUDGE)) / NUDGE
        else:  # beyond a hard cutoff, bounce off the contour: like a kick, that is reversible
            push = -2 * _dot(momentum, turn) / _dot(gradient, turn)
        _add(momentum, push, gradient)
        _add(velocity, push, turn)
        _add(angles, step / 2, velocity)
    return (before - _dot(momentum, velocity)) / 2


@inlined
def _draw_momentum(masses: Masses, stream: Integers, normals: Floats, momentum: Floats) -> None:
    fill_normal(stream, normals)
    backbone = len(masses.root)
    for row in range(backbone):
        momentum[row] = _dot(masses.root[row, : row + 1], normals)
    for side in range(len(masses.sides)):
        momentum[backbone + side] = normals[backbone + side] / np.sqrt(masses.sides[side])


@inlined
def _divide(masses: Masses, vector: Floats, result: Floats, narrow: Floats) -> None:
    """result = mass⁻¹ vector."""
    backbone = len(masses.root)
    _copy(vector[:backbone], narrow[0])
    for strip in range(len(masses.inverse)):
        total = repeat(np.float32(0), ROWS)
        for row in range(backbone):
            total += load(masses.inverse[strip], ROWS * row, ROWS) * narrow[0, row]
        store(narrow[1], ROWS * strip, total)
    _copy(narrow[1, :backbone], result)
    sides, quotients = vector[backbone:], result[backbone:]
    for side in range(len(sides)):
        quotients[side] = sides[side] * masses.sides[side]


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inlined
def _add(total: Floats, scale: float, vector: Floats) -> None:
    for i in range(len(total)):
        total[i] += scale * vector[i]


@inlined
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total
