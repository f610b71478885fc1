"""The protein's kernel: tunes the moves to each ensemble, and runs walkers with them."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from ...arrays import Integers
from ...compiled.hmc import adapted
from ...compiled.streams import new_stream
from ...compiled.weights import Weights, pack_weights
from ..kernel import Chains, Kernel, TuningInput, Walkers
from .energy import ForceField, new_workspace
from .masses import Stiffness, masses_for, mean_stiffness
from .moves import HMC, Moves, new_phase, run_chain

# Cold chains rearrange slowly, and gain from keeping their momentum. Hot ones collide at once.
FEWEST_STEPS, STEPS_PER_BETA = 8, 90
PIVOTS = 4
FIRST_STEP, LONGEST_STEP = 0.2, 1.0
TARGET_ACCEPTANCE = 0.68
NEW_SHARE = 0.25  # of the stiffness comes from the latest states
SECONDS_PER_ATOM = 30e-9  # of one leapfrog step


@dataclass(frozen=True)
class Tuning:
    weights: Weights
    stiffness: Stiffness
    moves: Moves


_BLAS_LOCK, _thread_pools = threading.Lock(), cache(ThreadpoolController)


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """Or they would spin on the cores that the walkers need. The limit is the whole process's."""
    with _BLAS_LOCK, _thread_pools().limit(limits=1, user_api="blas"):
        yield


class TorsionKernel(Kernel):
    """A sweep is one trajectory and a few pivots."""

    tuning_size = 12
    threaded = True

    def __init__(self, field: ForceField, backbone: int) -> None:
        self.field, self.backbone = field, backbone
        self.most_steps = int(np.clip(backbone, 30, 100))
        self.sweep_cost = SECONDS_PER_ATOM * len(field.reach) * (self.most_steps + PIVOTS)

    @_one_blas_thread()
    def tune(self, given: TuningInput) -> Tuning:
        states = given.sample.states[: self.tuning_size]
        stiffness, step = mean_stiffness(self.field, self.backbone, states), FIRST_STEP
        if given.previous:
            stiffness = given.previous.stiffness.blended(stiffness, NEW_SHARE)
            step = given.previous.moves.step
        if given.acceptance is not None:
            step = min(adapted(step, given.acceptance[HMC], TARGET_ACCEPTANCE), LONGEST_STEP)
        beta = stiffness.beta if given.weight.beta is None else abs(given.weight.beta)
        steps = int(np.clip(STEPS_PER_BETA * beta, FEWEST_STEPS, self.most_steps))
        moves = Moves(masses_for(stiffness, beta), float(step), steps, PIVOTS)
        return Tuning(pack_weights([given.weight]), stiffness, moves)

    def advance(
        self, walkers: Walkers, tunings: Sequence[Any], seeds: Integers, records: int, stride: int
    ) -> Chains:
        count, work = len(walkers.states), new_workspace(self.field)
        states, traces = np.array(walkers.states, float, order="C"), np.empty((count, records))
        best, accepted = Walkers(np.empty_like(states), np.empty(count)), np.zeros((count, 2), int)
        for i, tuning in enumerate(tunings):
            phase, stream = new_phase(self.field, work, tuning.moves), new_stream(seeds[i])
            start = states[i], float(walkers.energies[i])
            results = traces[i], best.states[i], accepted[i]
            best.energies[i] = run_chain(phase, tuning.weights, stream, *start, stride, *results)
        proposed = records * stride * np.array([[1, tuning.moves.pivots] for tuning in tunings])
        return Chains(states, traces, best, accepted, proposed)
