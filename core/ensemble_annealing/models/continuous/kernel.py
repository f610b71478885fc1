"""The kernel for continuous problems, which takes its shapes and steps from earlier states."""

import copy
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...arrays import Floats, Integers
from ...compiled.hmc import TARGET_ACCEPTANCE, adapted
from ...compiled.weights import pack_weights
from ..kernel import Chains, LadderKernel, Length, Rounds, TuningInput, Walkers
from ..memo import Memo
from . import basins
from .landscape import Problem
from .lockstep import chains_in_step
from .mixture import Mixture, fit_gaussian, fit_mixture
from .moves import (
    COORDINATE,
    DIFFERENCE,
    DRIFT,
    HMC,
    JUMP,
    STRETCH,
    WALK,
    Batch,
    Moves,
    Rungs,
    chains,
)
from .trajectory import Dynamics

GRADIENT_FREE = (DRIFT, JUMP, DIFFERENCE, COORDINATE, STRETCH)
KERNELS = {
    "auto": (*GRADIENT_FREE, HMC),
    "metropolis": (WALK,),
    "gradient_free": GRADIENT_FREE,
    "hybrid": (HMC,),
}
MOST_LEAPFROG_STEPS = 32


def kinds_of_move(kernel: Any, has_gradient: bool) -> tuple[int, ...]:
    if not isinstance(kernel, str) or kernel not in KERNELS:
        raise ValueError(f"kernel must be one of {', '.join(map(repr, KERNELS))}, not {kernel!r}")
    if kernel == "hybrid" and not has_gradient:
        raise ValueError("kernel='hybrid' needs a gradient")
    return tuple(kind for kind in KERNELS[kernel] if has_gradient or kind != HMC)


class ContinuousKernel(LadderKernel):
    basins = basins

    def __init__(self, problem: Problem, kinds: Sequence[int]) -> None:
        self.problem, self.kinds = problem, np.array(kinds, np.int64)
        dim = problem.dim
        self.tuning_size = min(500 + 20 * dim, 2000)
        self.threaded = problem.compiled
        self.sweep_cost = (1e-6 + 1e-9 * dim**2) * (1 if self.threaded else 10)

    def _remembering(self, memo: Memo) -> "ContinuousKernel":
        kernel = copy.copy(self)
        kernel.problem = self.problem.remembering(memo)
        return kernel

    def tune(self, given: TuningInput) -> Moves:
        previous = given.previous
        if previous and given.same_sample:
            spread, mixture, earlier = previous.dynamics.spread, previous.mixture, previous.earlier
        else:
            spread, mixture, earlier = self._shapes(given.sample, previous)
        acceptance = np.full(len(self.kinds), np.nan)
        if previous and given.acceptance is not None:
            acceptance = given.acceptance
        steps = self._steps(previous, acceptance)
        dynamics = Dynamics(
            np.ascontiguousarray(spread),
            float(steps[-1]),
            MOST_LEAPFROG_STEPS,
            stiffness=float(self.problem.has_prior),
            nudge=_small_energy(given.sample.energies),
        )
        weights, shares = pack_weights([given.weight]), self._shares(acceptance)
        earlier = np.ascontiguousarray(earlier)
        return Moves(weights, self.kinds, shares, steps, earlier, mixture, dynamics)

    def _evaluated(self, walkers: Walkers) -> Chains:
        """With no tuning, walkers stay at their coordinates, and get parameters and energies."""
        states = self.problem.states_at(walkers.states[:, -self.problem.dim :])
        energies, moves = self.problem.energies(states), np.zeros((len(states), 1), np.int64)
        best = Walkers(states, energies)
        return Chains(states, energies[:, None], best, moves, moves, calls=len(states))

    def run(
        self, walkers: Walkers, tunings: Any, rung: Integers, rounds: Rounds, length: Length
    ) -> Chains:
        if tunings[0] is None:
            return self._evaluated(walkers)
        states, count = np.array(walkers.states, float, order="C"), len(rung)
        batch = Batch(
            states=states,
            energies=np.array(walkers.energies, float),
            rungs=rung,
            stride=length[1],
            trace=np.empty((count, len(rounds.seeds), length[0])),
            best=states.copy(),
            lowest=np.array(walkers.energies, float),
            accepted=np.zeros((count, len(self.kinds)), np.int64),
            proposed=np.zeros((count, len(self.kinds)), np.int64),
        )
        loop = (chains_in_step, self.problem) if self.problem.vectorised else (chains,)
        calls = self.problem.run(*loop, Rungs.of(tunings), batch, rounds)
        best, trace = Walkers(batch.best, batch.lowest), batch.trace.reshape(count, -1)
        return Chains(states, trace, best, batch.accepted, batch.proposed, calls)

    def _shapes(self, sample: Walkers, previous: Moves | None) -> tuple[Floats, Mixture, Floats]:
        """The spread of all positions, a mixture fitted to them, and those that differ."""
        dim = self.problem.dim
        positions = sample.states[:, -dim:]
        firsts = np.unique(positions.sum(axis=1), return_index=True)[1]
        distinct = positions[firsts[np.argsort(sample.energies[firsts], kind="stable")]]
        earlier = previous.dynamics.spread if previous else np.eye(dim)
        whole = fit_gaussian(positions, earlier, len(distinct))
        mixture = fit_mixture(distinct, whole)
        if len(distinct) <= dim + 1:  # their differences would not point in every direction
            distinct = whole.mean + np.vstack([whole.spread, -whole.spread])
        return whole.spread, mixture, distinct

    def _steps(self, previous: Moves | None, acceptance: Floats) -> Floats:
        dim = self.problem.dim
        # For each kind: its first step, its longest, and the acceptance that it aims at.
        rules = {
            WALK: (2.4 / math.sqrt(dim), 10.0, 0.25 + 0.2 / dim),
            DRIFT: (1.0, 2.0, 0.35),
            JUMP: (1.0, 1.0, 0.5),
            DIFFERENCE: (1.7 / math.sqrt(dim), 10.0, 0.25),
            COORDINATE: (1.0, 10.0, 0.35),
            STRETCH: (3.0, 5.0, 0.3),
            HMC: (dim**-0.25, 1.5, TARGET_ACCEPTANCE),
        }
        first, longest, targets = np.array([rules[kind] for kind in self.kinds]).T
        if not previous:
            return first.copy()
        return np.minimum([*map(adapted, previous.steps, acceptance, targets)], longest)

    def _shares(self, acceptance: Floats) -> Floats:
        """An accepted jump is an independent state, so jumps take over as far as they succeed."""
        success = np.nan_to_num(acceptance[self.kinds == JUMP], nan=0.3).sum()
        # A trajectory costs many calls.
        shares = {DRIFT: 2, JUMP: 0.5 + 20 * success, STRETCH: 2, HMC: 2 / (1 + 30 * success)}
        chosen = np.array([shares.get(kind, 1) for kind in self.kinds], float)
        return chosen / chosen.sum()


def _small_energy(energies: Floats) -> float:
    low, high = np.sort(energies)[[len(energies) // 10, len(energies) // 2]]
    return float(max(1e-3 * (high - low), 1e-9 * abs(high), 1e-200))
