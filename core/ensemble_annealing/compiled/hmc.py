"""Hybrid Monte Carlo under any weight q(E), for any system with a compiled energy and gradient.

A system is a named tuple of its own data. It joins in by registering one function with
`@gradient_of(ItsClass)`, and its own cached kernel then calls `trajectory`. Periodic coordinates
need no care on the way: wrap them once a trajectory is accepted.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from ..arrays import Floats, Integers
from .compilation import inlined
from .normals import fill_normal
from .streams import uniform
from .weights import Weights, log_q

TARGET_ACCEPTANCE = 0.7
QUARTER_TURN = math.pi / 2  # takes a Gaussian of the right masses to an independent state


class Dynamics(NamedTuple):
    spread: Floats  # (n, n): spreadᵀ spread is the inverse mass matrix, ideally the covariance
    step: float  # in units of the spread
    most_steps: int
    stiffness: float  # the reference measure is exp(−stiffness |position|² / 2); 0 if uniform
    nudge: float  # a small energy, over which the slope of ln q is taken


def energy_and_gradient(system: Any, position: Floats, gradient: Floats) -> float:
    """The energy, with its gradient written into `gradient`, unless that is empty."""
    raise NotImplementedError("only compiled kernels can call this")


def gradient_of(kind: type) -> Callable[[Any], Any]:
    """Decorates the compiled function that is `energy_and_gradient` for this class of system."""

    def register(function: Any) -> Any:
        @overload(energy_and_gradient, jit_options={"_nrt": False})
        def choose(system, position, gradient):  # type: ignore[no-untyped-def]
            if getattr(system, "instance_class", None) is not kind:
                return None
            return lambda system, position, gradient: function(system, position, gradient)

        return function

    return register


@inlined
def trajectory(
    system: Any,
    dynamics: Dynamics,
    weights: Weights,
    walker: int,
    stream: Integers,
    position: Floats,
    work: Floats,
) -> tuple[float, float]:
    """Move `position` by leapfrog steps. `work` is scratch space of shape (3, n).

    Returns the energy there and the kinetic energy lost. Accept by the Metropolis rule on that
    loss plus the change of ln(q π). A trajectory that fails returns an energy of +inf or NaN.
    """
    momentum, gradient, direction = work[0], work[1], work[2]
    fill_normal(stream, momentum)
    before = dot(momentum, momentum)
    # A random step and length avoid orbits that return to their start.
    step = dynamics.step * (0.5 + uniform(stream))
    steps = min(QUARTER_TURN / step, dynamics.most_steps) * (0.6 + 0.4 * uniform(stream))
    for _ in range(math.ceil(steps)):
        add_rows(position, step / 2, momentum, dynamics.spread)
        energy = energy_and_gradient(system, position, gradient)
        if not energy < np.inf:
            return energy, 0.0
        here = log_q(weights, walker, energy)
        if here > -np.inf:
            slope = (here - log_q(weights, walker, energy - dynamics.nudge)) / dynamics.nudge
            for i in range(len(position)):
                gradient[i] = slope * gradient[i] - dynamics.stiffness * position[i]
        for i in range(len(position)):
            direction[i] = dot(dynamics.spread[i], gradient)
        # Beyond a hard cutoff, bounce off the contour. Like a kick, that is reversible.
        push = step
        if here == -np.inf:
            push = -2 * dot(momentum, direction) / max(dot(direction, direction), 1e-300)
        for i in range(len(position)):
            momentum[i] += push * direction[i]
        if not dot(momentum, momentum) < 100 + 10 * len(position):
            return np.inf, 0.0  # the integration has blown up
        add_rows(position, step / 2, momentum, dynamics.spread)
    energy = energy_and_gradient(system, position, gradient[:0])
    return energy, (before - dot(momentum, momentum)) / 2


def adapted(step: float, acceptance: float, target: float = TARGET_ACCEPTANCE) -> float:
    """The step for the next ensemble, from the acceptance in the last; NaN if there was none."""
    if math.isnan(acceptance):
        return step
    odds = (acceptance + 0.01) / (1.01 - acceptance) * (1 - target) / target
    return max(step * odds**0.35, 1e-12)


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
