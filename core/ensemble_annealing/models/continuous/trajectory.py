"""Hamiltonian trajectories on a landscape, in coordinates in which the masses are 1."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Integers
from ...compiled.compilation import inlined
from ...compiled.hmc import add_rows, dot, leapfrog
from ...compiled.streams import fill_normal, uniform
from ...compiled.weights import Weights
from .landscape import Landscape, energy_and_gradient, energy_at

QUARTER_TURN = math.pi / 2  # takes a Gaussian of the right masses to an independent state


class Dynamics(NamedTuple):
    spread: Floats  # (n, n): spreadᵀ spread is the inverse mass matrix, ideally the covariance
    step: float  # in units of the spread
    most_steps: int
    stiffness: float  # the reference measure is exp(−stiffness |position|² / 2); 0 if uniform
    nudge: float  # a small energy, over which the slope of ln q is taken


class Phase(NamedTuple):
    landscape: Landscape
    dynamics: Dynamics
    position: Floats
    momentum: Floats
    gradient: Floats
    direction: Floats  # the gradient in the momentum's coordinates


@inlined
def trajectory(
    landscape: Landscape,
    dynamics: Dynamics,
    weights: Weights,
    stream: Integers,
    position: Floats,
    work: Floats,
) -> tuple[float, float]:
    """Move `position` from fresh momenta. `work` is scratch space of shape (3, n).

    Returns the energy there and the kinetic energy lost. Accept by the Metropolis rule on that
    loss plus the change of ln(q π). A trajectory that fails returns an energy of +inf or NaN.
    """
    phase = Phase(landscape, dynamics, position, work[0], work[1], work[2])
    fill_normal(stream, phase.momentum)
    before = dot(phase.momentum, phase.momentum)
    # A random step and length avoid orbits that return to their start.
    step = dynamics.step * (0.5 + uniform(stream))
    steps = min(QUARTER_TURN / step, dynamics.most_steps) * (0.6 + 0.4 * uniform(stream))
    if not _integrate(phase, weights, step, math.ceil(steps), dynamics.nudge):
        return np.inf, 0.0
    return energy_at(landscape, position), (before - dot(phase.momentum, phase.momentum)) / 2


@inlined
def _drift(phase: Phase, time: float) -> None:
    add_rows(phase.position, time, phase.momentum, phase.dynamics.spread)


@inlined
def _evaluate(phase: Phase) -> float:
    return energy_and_gradient(phase.landscape, phase.position, phase.gradient)


@inlined
def _kick(phase: Phase, time: float, rise: float) -> bool:
    slope, stiffness = rise / phase.dynamics.nudge, phase.dynamics.stiffness
    for i in range(len(phase.position)):
        phase.gradient[i] = slope * phase.gradient[i] - stiffness * phase.position[i]
    _aim(phase)
    return _push(phase, time)


@inlined
def _bounce(phase: Phase) -> bool:
    _aim(phase)
    along = dot(phase.momentum, phase.direction)
    return _push(phase, -2 * along / max(dot(phase.direction, phase.direction), 1e-300))


@inlined
def _aim(phase: Phase) -> None:
    for i in range(len(phase.position)):
        phase.direction[i] = dot(phase.dynamics.spread[i], phase.gradient)


@inlined
def _push(phase: Phase, amount: float) -> bool:
    """False once the integration has blown up."""
    for i in range(len(phase.position)):
        phase.momentum[i] += amount * phase.direction[i]
    return dot(phase.momentum, phase.momentum) < 100 + 10 * len(phase.position)


_integrate = leapfrog(_drift, _evaluate, _kick, _bounce)
