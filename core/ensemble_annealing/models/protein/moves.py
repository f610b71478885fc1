"""One walker's chain in torsion space: HMC trajectories, and pivots between them."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Integers
from ...compiled.compilation import compiled, inlined
from ...compiled.hmc import leapfrog
from ...compiled.normals import fill_normal
from ...compiled.streams import accepts, below, uniform
from ...compiled.vectors import load, repeat, store
from ...compiled.weights import Weights, log_q
from .energy import ForceField, Workspace, evaluate
from .masses import ROWS, Masses
from .tree import wrapped

HMC, PIVOT = range(2)  # the kinds of move; a pivot draws one backbone torsion afresh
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


System = tuple[Phase, ForceField, Workspace, Masses]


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
            kind = PIVOT if move % (1 + moves.pivots) else HMC
            if kind == HMC:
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
    _, momentum, velocity, _, turn, narrow = phase
    _draw_momentum(moves.masses, stream, turn, momentum)
    _divide(moves.masses, momentum, velocity, narrow)
    before = _dot(momentum, velocity)
    # A random step and length avoid orbits that return to their start.
    step = moves.step * 2 ** (uniform(stream) - 0.5)
    steps = moves.steps // 2 + below(stream, moves.steps + 1)
    if not _integrate((phase, field, work, moves.masses), weights, step, steps, NUDGE):
        return -np.inf
    return (before - _dot(momentum, velocity)) / 2


@inlined
def _drift(system: System, time: float) -> None:
    _add(system[0].angles, time, system[0].velocity)


@inlined
def _evaluate(system: System) -> float:
    phase, field, work, masses = system
    energy = evaluate(field, phase.angles, work, phase.gradient)
    _divide(masses, phase.gradient, phase.turn, phase.narrow)
    return energy


@inlined
def _kick(system: System, time: float, rise: float) -> bool:
    return _push(system[0], time * rise / NUDGE)


@inlined
def _bounce(system: System) -> bool:
    phase = system[0]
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
