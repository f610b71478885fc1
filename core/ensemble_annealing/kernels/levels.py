"""What the lattice kernels share: they count energy in levels above the ground state."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats, Integers
from ..ensembles.weight import Weight
from .kernel import Chains, Walkers

_NO_TABLE = np.empty(0)


@dataclass(frozen=True)
class Levels:
    """Level k, from 0 to count − 1, has the energy ground + gap × k."""

    ground: float
    gap: float
    count: int

    @cached_property
    def energies(self) -> Floats:
        return self.ground + self.gap * np.arange(self.count, dtype=float)

    def of(self, energies: Floats) -> Integers:
        return ((energies - self.ground) / self.gap).astype(np.int64)


@dataclass(frozen=True)
class LevelWeight:
    """ln q(level) = residual[level] − slope × level. Canonical weights have no residual."""

    slope: float
    residual: Floats


def tabulate(weight: Weight, levels: Levels) -> LevelWeight:
    if weight.beta is not None:
        return LevelWeight(weight.beta * levels.gap, _NO_TABLE)
    return LevelWeight(0.0, weight(levels.energies))


def run_chains(
    chains: Callable[..., None],
    levels: Levels,
    walkers: Walkers,
    tunings: Sequence[LevelWeight],
    seeds: Integers,
    records: int,
    stride: int,
    *settings: Any,
) -> Chains:
    """Call a compiled kernel, which works in place on copies of the walkers.

    It takes (states, best, start, slopes, residual, seeds, trace, stride, changed, *settings),
    writes levels into `trace`, and leaves in `best` each walker's lowest recorded state.
    """
    states = np.array(walkers.states, np.int8, order="C")
    best = np.empty_like(states)
    trace = np.empty((len(states), records))
    changed = np.zeros((len(states), 1), np.int64)
    slopes = np.array([tuning.slope for tuning in tunings])
    start, seeds = levels.of(walkers.energies), np.array(seeds, np.uint64)
    residual = tunings[0].residual
    chains(states, best, start, slopes, residual, seeds, trace, int(stride), changed, *settings)
    trace *= levels.gap
    trace += levels.ground
    visits = np.full(changed.shape, records * stride * states[0].size)
    return Chains(states, trace, Walkers(best, trace.min(axis=1)), changed, visits)
