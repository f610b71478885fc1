"""The energy of a continuous problem, as a function of the coordinates in which walkers move.

Under a prior those coordinates are standard normal, and each parameter is the same quantile of
its own distribution. Walkers then meet no walls, no heavy tails and no awkward units. A state
holds the parameters and then the coordinates. With no prior the two are one, and are uniform.
"""

import math
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, cast

import numpy as np
from scipy.special import ndtr

from ...arrays import Floats, Integers, States
from ...compiled.compilation import call, compiled, inlined
from ...compiled.hmc import copy
from ...compiled.native import BuiltIn, Callbacks, UserFunction
from ..memo import Memo, TimeIsUp
from .remembering import QUICK, TOO_SLOW, Remembered, watching

LAST_OF_CUBE = 7.9  # the coordinate from which only a dozen numbers are left below 1
HUGE = 1e100  # energies from here up are stand-ins for +inf, and their squares would overflow
PLAIN, LOGARITHMIC, STEPS = range(3)  # a spline of the value, one of its logarithm, or discrete


class Quantiles(NamedTuple):
    """Each parameter as a cubic spline of its coordinate, on nodes around 0."""

    nodes: Floats = np.empty((0, 0, 2))  # (distributions, nodes, value or slope per node)
    rows: Integers = np.empty(0, np.int64)  # the distribution of each parameter
    bounds: Floats = np.empty((0, 2))  # of each distribution, just inside its support
    per_unit: float = 1.0  # nodes
    kinds: Integers = np.empty(0, np.int64)  # of each distribution
    steps: Floats = np.empty((0, 2))  # discrete values, and the coordinate at which each ends
    first_steps: Integers = np.empty(0, np.int64)  # of each distribution, and the end of the last
    factor: Floats = np.empty((0, 0))  # lower triangular: correlates the coordinates, if any are


class Landscape(NamedTuple):
    """A `Problem` as compiled code sees it. An address of 0 stands for no function."""

    energy: int
    gradient: int
    transform: int
    sign: float
    quantiles: Quantiles
    buffer: Floats
    point: Floats  # the parameters last evaluated
    cube: Floats  # the argument last given to the transform
    calls: Integers  # of the energy, in an array of one
    failed: Integers  # the address that failed, likewise


@dataclass(frozen=True)
class Problem:
    """E = sign × function(parameters). The prior is given by `quantiles` or by `transform`."""

    dim: int
    function: BuiltIn | UserFunction
    gradient: BuiltIn | UserFunction | None = None
    sign: float = 1.0
    quantiles: Quantiles = field(default_factory=Quantiles)
    transform: UserFunction | None = None
    memo: Memo | None = None
    slow: list[bool] = field(default_factory=lambda: [False])  # of late; its copies share this

    def remembering(self, memo: Memo) -> "Problem":
        """With the user's functions called by way of the memo, unless compiled and quick."""
        if isinstance(self.function, BuiltIn):
            return self
        slow = self.slow[0] or memo.get(b"slow")  # the memo also reaches other processes
        function, gradient, transform = (
            Remembered(each, memo) if each and (slow or not each.address) else each
            for each in cast(tuple[UserFunction, ...], self._functions)
        )
        return replace(self, function=function, gradient=gradient, transform=transform, memo=memo)

    @property
    def has_prior(self) -> bool:
        return bool(self.transform or len(self.quantiles.rows))

    @property
    def compiled(self) -> bool:
        return all(function.address for function in self._functions if function)

    @property
    def vectorised(self) -> bool:
        return isinstance(self.function, UserFunction) and self.function.vectorised

    def run(self, kernel: Callable[..., None], *arguments: Any) -> int:
        """Call `kernel(landscape, *arguments)`, and return how often it evaluated the energy."""
        callbacks = Callbacks(self.dim)
        energy, gradient, transform = addresses = [*map(callbacks.address, self._functions)]
        point, cube = np.empty((2, self.dim))
        calls, failed = np.zeros((2, 1), np.int64)
        scratch = callbacks.buffer, point, cube, calls, failed
        landscape = Landscape(energy, gradient, transform, self.sign, self.quantiles, *scratch)
        direct = self.memo and any(each and each.address for each in self._functions)
        started = time.thread_time()
        with watching(calls, failed) if direct else nullcontext():
            kernel(landscape, *arguments)
        if callbacks.errors:
            raise callbacks.errors.pop()
        if self.memo and failed[0] == TOO_SLOW:
            self.slow[0] = True
            self.memo.put(b"slow", True)
            raise TimeIsUp
        if self.memo and not (direct or self.memo.earlier) and calls[0]:
            self.slow[0] = time.thread_time() > started + QUICK * calls[0]
        if failed[0]:
            # Compiled code cannot say what went wrong, so the call is repeated from Python.
            culprit = self._functions[addresses.index(failed[0])]
            if isinstance(culprit, UserFunction):
                culprit(cube if culprit is self.transform else point)
            raise ValueError(f"a function gave no valid value at {point.tolist()}")
        return int(calls[0])

    def states_at(self, positions: Floats, landscape: Landscape | None = None) -> States:
        """`landscape` is that of a `run` which is under way."""
        states = np.hstack([positions, positions])
        if self.transform and self.transform.vectorised:
            states[:, : self.dim] = self.transform.many(ndtr(positions).clip(1e-300, 1 - 2.0**-53))
        elif landscape:
            _place_all(landscape, states)
        else:
            self.run(_place_all, states)
        return states

    def at_wall(self, positions: Floats) -> np.ndarray:
        """Whether each coordinate lies where its parameter cannot follow it any further."""
        if self.transform:
            return (positions > LAST_OF_CUBE) | (positions < -36.5)
        nodes, rows, bounds, per_unit, *_, factor = self.quantiles
        positions = positions @ factor.T if len(factor) else positions
        values = nodes[:, :, 0]
        # A table that stands still short of the support's end has run out of floating point.
        reach = [(values != values[:, [end]]).sum(axis=1) - nodes.shape[1] // 2 for end in (0, -1)]
        low, high = np.where(np.abs(bounds.T) > 1e300, np.array(reach) / per_unit - 0.3, np.inf)
        return (positions < -low[rows]) | (positions > high[rows])

    def energies(self, states: States) -> Floats:
        if self.vectorised:
            energies = self.sign * cast(UserFunction, self.function).many(states[:, : self.dim])
            return np.where(energies < HUGE, energies, np.inf)
        energies = np.empty(len(states))
        self.run(_evaluate_all, np.array(states[:, : self.dim], float, order="C"), energies)
        return energies

    @property
    def _functions(self) -> tuple[BuiltIn | UserFunction | None, ...]:
        return self.function, self.gradient, self.transform


@compiled()
def _place_all(landscape: Landscape, states: States) -> None:
    dim = len(landscape.point)
    for state in states:
        if landscape.transform:  # so that a slow one is noticed
            landscape.calls[0] += 1
        if _place(landscape, state[dim:]):
            copy(landscape.point, state)


@compiled()
def _evaluate_all(landscape: Landscape, points: Floats, energies: Floats) -> None:
    for index in range(len(points)):
        copy(points[index], landscape.point)
        energies[index] = _energy(landscape)
        if landscape.failed[0]:
            return


@inlined
def energy_at(landscape: Landscape, position: Floats) -> float:
    """NaN if a function failed. The parameters are left in `landscape.point`."""
    return _energy(landscape) if _place(landscape, position) else np.nan


@inlined
def energy_and_gradient(landscape: Landscape, position: Floats, gradient: Floats) -> float:
    energy = energy_at(landscape, position)
    if not energy < np.inf:
        return energy
    if np.isnan(_apply(landscape, landscape.gradient, landscape.point)):
        return np.nan
    for i in range(len(gradient)):
        gradient[i] = landscape.sign * landscape.buffer[i + 1]
        if len(landscape.quantiles.rows):
            gradient[i] *= _quantile(landscape.quantiles, i, position)[1]
    factor = landscape.quantiles.factor
    for i in range(len(factor)):
        gradient[i] *= factor[i, i]
        for j in range(i + 1, len(factor)):
            gradient[i] += factor[j, i] * gradient[j]
    if landscape.transform:
        _through_transform(landscape, position, gradient)
    return np.nan if landscape.failed[0] else energy


@inlined
def _through_transform(landscape: Landscape, position: Floats, gradient: Floats) -> None:
    """The chain rule by finite differences. An inexact force costs acceptance, never validity."""
    by_parameter, step = landscape.point, 1e-6
    level = 0.0
    for i in range(len(gradient)):
        level += gradient[i] * landscape.point[i]
    copy(gradient, by_parameter)
    for i in range(len(gradient)):
        landscape.cube[i] = _to_cube(position[i] + step)
        if np.isnan(_apply(landscape, landscape.transform, landscape.cube)):
            return
        landscape.cube[i] = _to_cube(position[i])
        moved = 0.0
        for j in range(len(gradient)):
            moved += by_parameter[j] * landscape.buffer[j + 1]
        gradient[i] = (moved - level) / step


@inlined
def _place(landscape: Landscape, position: Floats) -> bool:
    """Find the parameters at a position; false if that fails."""
    if landscape.transform:
        for i in range(len(position)):
            landscape.cube[i] = _to_cube(position[i])
        _apply(landscape, landscape.transform, landscape.cube)
        copy(landscape.buffer[1:], landscape.point)
    elif len(landscape.quantiles.rows):
        for i in range(len(position)):
            landscape.point[i] = _quantile(landscape.quantiles, i, position)[0]
    else:
        copy(position, landscape.point)
    return not landscape.failed[0]


@inlined
def _energy(landscape: Landscape) -> float:
    landscape.calls[0] += 1
    energy = landscape.sign * _apply(landscape, landscape.energy, landscape.point)
    if energy == -np.inf:
        landscape.failed[0] = landscape.energy
        return np.nan
    return np.inf if energy >= HUGE else energy


@inlined
def _apply(landscape: Landscape, address: int, argument: Floats) -> float:
    """After one failure nothing more is called, so that the offending point stays on record."""
    if landscape.failed[0]:
        return np.nan
    copy(argument, landscape.buffer[1:])
    value = call(address, (landscape.buffer.ctypes.data,))
    if np.isnan(value):
        landscape.failed[0] = address
    return value


@inlined
def _to_cube(coordinate: float) -> float:
    return min(max(0.5 * math.erfc(-coordinate * math.sqrt(0.5)), 1e-300), 1 - 2.0**-53)


@inlined
def _quantile(quantiles: Quantiles, parameter: int, position: Floats) -> tuple[float, float]:
    """A parameter, and its derivative by its coordinate, once that is correlated with others."""
    row, coordinate = quantiles.rows[parameter], position[parameter]
    if len(quantiles.factor):
        coordinate = 0.0
        for i in range(parameter + 1):
            coordinate += quantiles.factor[parameter, i] * position[i]
    if quantiles.kinds[row] == STEPS:
        return _step(quantiles, row, coordinate), 0.0
    value, slope = _spline(quantiles, row, coordinate)
    low, high = quantiles.bounds[row, 0], quantiles.bounds[row, 1]
    if quantiles.kinds[row] == LOGARITHMIC:
        above = math.exp(min(value, 700.0))
        if high < 1e300:
            slope, above = slope / (1 + above), (high - low) * (above / (1 + above))
        value, slope = low + above, slope * above
    return min(max(value, low), high), slope


@inlined
def _step(quantiles: Quantiles, row: int, coordinate: float) -> float:
    steps = quantiles.steps[quantiles.first_steps[row] : quantiles.first_steps[row + 1]]
    return steps[np.searchsorted(steps[:-1, 1], coordinate), 0]


@inlined
def _spline(quantiles: Quantiles, row: int, coordinate: float) -> tuple[float, float]:
    """Its value and slope. Past the last node it goes straight on."""
    middle = quantiles.nodes.shape[1] // 2
    place = coordinate * quantiles.per_unit
    node = math.floor(min(max(place, -middle), middle - 1))
    part = min(max(place - node, 0.0), 1.0)
    start, early = quantiles.nodes[row, middle + node, 0], quantiles.nodes[row, middle + node, 1]
    rise = quantiles.nodes[row, middle + node + 1, 0] - start
    late = quantiles.nodes[row, middle + node + 1, 1]
    square, cubic = 3 * rise - 2 * early - late, early + late - 2 * rise
    slope = early + part * (2 * square + 3 * part * cubic)
    value = start + part * (early + part * (square + part * cubic)) + (place - node - part) * slope
    return value, slope * quantiles.per_unit
