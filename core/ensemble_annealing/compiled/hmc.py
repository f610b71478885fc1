"""Hamiltonian Monte Carlo under any weight q(E): the leapfrog integrator, and its step size."""

import math
from typing import Any

import numpy as np

from ..arrays import Floats
from .compilation import inlined
from .weights import Weights, log_q

TARGET_ACCEPTANCE = 0.7


def leapfrog(drift: Any, evaluate: Any, kick: Any, bounce: Any) -> Any:
    """The integrator in the potential −ln q(E), from the compiled parts of one kind of system.

    Each part takes the system's phase, a tuple with its position, momentum and masses:
    drift(phase, time) moves the position.
    evaluate(phase) returns the energy there, and notes its gradient.
    kick(phase, time, rise) changes the momentum, if ln q rises by so much over the energy `nudge`.
    bounce(phase) reflects the momentum off the contour. Like a kick, that is reversible.
    The last two return whether the momentum is still sound, and the integrator whether all was.
    """

    @inlined
    def integrate(phase: Any, weights: Weights, step: float, steps: int, nudge: float) -> bool:
        for _ in range(steps):
            drift(phase, step / 2)
            energy = evaluate(phase)
            if not energy < np.inf:
                return False
            here = log_q(weights, 0, energy)
            if here > -np.inf:
                sound = kick(phase, step, here - log_q(weights, 0, energy - nudge))
            else:  # beyond a hard cutoff
                sound = bounce(phase)
            if not sound:
                return False
            drift(phase, step / 2)
        return True

    return integrate


def adapted(step: float, acceptance: float, target: float = TARGET_ACCEPTANCE) -> float:
    """The step for the next ensemble, from the acceptance in the last; NaN if there was none."""
    if math.isnan(acceptance):
        return step
    odds = (acceptance + 0.01) / (1.01 - acceptance) * (1 - target) / target
    return max(step * odds**0.35, 1e-12)


@inlined
def copy(source: Floats, target: Floats) -> None:
    """Into the start of the target."""
    for i in range(len(source)):
        target[i] = source[i]


@inlined
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@inlined
def add_rows(total: Floats, scale: float, factors: Floats, rows: Floats) -> None:
    """total += scale × factors @ rows."""
    for row in range(len(factors)):
        factor = scale * factors[row]
        for i in range(len(total)):
            total[i] += factor * rows[row, i]
