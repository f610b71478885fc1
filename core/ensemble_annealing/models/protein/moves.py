"""One walker's chain in torsion space: HMC trajectories, and pivots between them."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Integers
from ...compiled.compilation import compiled, inlined
from ...compiled.hmc import copy, leapfrog
from ...compiled.streams import accepts, below, fill_normal, uniform
from ...compiled.vectors import load, repeat, store
from ...compiled.weights import Weights, log_q
from .energy import ForceField, Workspace, evaluate
from .masses import ROWS, Masses

HMC, PIVOT = range(2)  # the kinds of move; a pivot draws one backbone torsion afresh
NUDGE = 1e-3  # the energy over which the slope of ln q is taken


class Moves(NamedTuple):
    masses: Masses
    step: float
    steps: int  # in a trajectory, on average
    pivots: int  # after each trajectory


class Phase(NamedTuple):
    """A proposal on its way, and all that moves it."""

    field: ForceField
    work: Workspace
    moves: Moves
    angles: Floats
    momentum: Floats
    velocity: Floats
    gradient: Floats
    turn: Floats  # the gradient divided by the mass
    narrow: Floats  # single precision: (2, backbone torsions rounded up to ROWS)


def new_phase(field: ForceField, work: Workspace, moves: Moves) -> Phase:
    narrow = np.zeros((2, ROWS * len(moves.masses.inverse)), np.float32)
    angles, momentum, velocity, gradient, turn = np.zeros((5, len(field.tree.parents)))
    return Phase(field, work, moves, angles, momentum, velocity, gradient, turn, narrow)


@compiled(_nrt=False)
def run_chain(
    phase: Phase,
    weights: Weights,
    stream: Integers,
    state: Floats,
    energy: float,
    stride: int,
    trace: Floats,
    best: Floats,
    accepted: Integers,
) -> float:
    """Move `state` and fill `trace`. Returns the lowest energy there, with its state in `best`."""
    moves, lowest = phase.moves, np.inf
    for record in range(len(trace)):
        for move in range(stride * (1 + moves.pivots)):
            copy(state, phase.angles)
            kind = PIVOT if move % (1 + moves.pivots) else HMC
            if kind == HMC:
                kinetic_loss = _trajectory(phase, weights, stream)
            else:
                kinetic_loss = 0.0
                phase.angles[below(stream, len(moves.masses.root))] += 2 * np.pi * uniform(stream)
            for torsion in range(len(state)):
                phase.angles[torsion] -= 2 * np.pi * np.rint(phase.angles[torsion] * (0.5 / np.pi))
            proposed = evaluate(phase.field, phase.angles, phase.work, phase.gradient[:0])
            gain = log_q(weights, 0, proposed) - log_q(weights, 0, energy)
            if accepts(stream, gain + kinetic_loss):
                copy(phase.angles, state)
                energy = proposed
                accepted[kind] += 1
        trace[record] = energy
        if energy < lowest:
            lowest = energy
            copy(state, best)
    return lowest


@compiled(fastmath={"contract", "reassoc"}, _nrt=False)
def _trajectory(phase: Phase, weights: Weights, stream: Integers) -> float:
    """Leapfrog in the potential −ln q(E), from fresh momenta. Returns the kinetic energy lost."""
    moves, momentum, velocity = phase.moves, phase.momentum, phase.velocity
    _draw_momentum(moves.masses, stream, phase.turn, momentum)
    _divide(moves.masses, momentum, velocity, phase.narrow)
    before = _dot(momentum, velocity)
    # A random step and length avoid orbits that return to their start.
    step = moves.step * 2 ** (uniform(stream) - 0.5)
    steps = moves.steps // 2 + below(stream, moves.steps + 1)
    if not _integrate(phase, weights, step, steps, NUDGE):
        return -np.inf
    return (before - _dot(momentum, velocity)) / 2


@inlined
def _drift(phase: Phase, time: float) -> None:
    _add(phase.angles, time, phase.velocity)


@inlined
def _evaluate(phase: Phase) -> float:
    energy = evaluate(phase.field, phase.angles, phase.work, phase.gradient)
    _divide(phase.moves.masses, phase.gradient, phase.turn, phase.narrow)
    return energy


@inlined
def _kick(phase: Phase, time: float, rise: float) -> bool:
    return _push(phase, time * rise / NUDGE)


@inlined
def _bounce(phase: Phase) -> bool:
    return _push(phase, -2 * _dot(phase.momentum, phase.turn) / _dot(phase.gradient, phase.turn))


@inlined
def _push(phase: Phase, amount: float) -> bool:
    _add(phase.momentum, amount, phase.gradient)
    _add(phase.velocity, amount, phase.turn)
    return True


_integrate = leapfrog(_drift, _evaluate, _kick, _bounce)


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
    copy(vector[:backbone], narrow[0])
    for strip in range(len(masses.inverse)):
        total = repeat(np.float32(0), ROWS)
        for row in range(backbone):
            total += load(masses.inverse[strip], ROWS * row, ROWS) * narrow[0, row]
        store(narrow[1], ROWS * strip, total)
    copy(narrow[1, :backbone], result)
    sides, quotients = vector[backbone:], result[backbone:]
    for side in range(len(sides)):
        quotients[side] = sides[side] * masses.sides[side]


@inlined
def _add(total: Floats, scale: float, vector: Floats) -> None:
    for i in range(len(total)):
        total[i] += scale * vector[i]


@inlined
def _dot(left: Floats, right: Floats) -> float:
    """Not `hmc.dot`: a part takes on the `fastmath` of the first kernel that calls it."""
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total
