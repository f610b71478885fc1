"""The oscillator's own kernel. Its energy depends on the radius alone, so only that must walk."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...arrays import Floats, Integers, States
from ...compiled.compilation import compiled
from ...compiled.hmc import adapted, dot
from ...compiled.streams import accepts, fill_normal, new_stream, uniform
from ...compiled.weights import Weights, log_q, pack_weights
from ...ensembles.weight import Weight
from ..kernel import Chains, Kernel, TuningInput, Walkers

Tuning = tuple[Weight, float]  # and the longest step in ln E


class RadialKernel(Kernel):
    """Metropolis steps in ln E. Each state handed back gets a new direction, drawn uniformly."""

    sweep_cost = 4e-8
    tuning_size = 1
    threaded = True

    def __init__(self, dim: int, wall: float) -> None:
        """`wall` is the highest energy."""
        self._dim, self._wall = dim, wall

    def tune(self, given: TuningInput) -> Tuning:
        if given.previous is None or given.acceptance is None:
            return given.weight, 8 / self._dim
        return given.weight, adapted(given.previous[1], given.acceptance[0], 0.4)

    def advance(
        self, walkers: Walkers, tunings: Sequence[Any], seeds: Integers, records: int, stride: int
    ) -> Chains:
        weights, steps = zip(*tunings, strict=True)
        count, start = len(seeds), np.array(walkers.energies, float)
        trace, directions = np.empty((count, records)), np.empty((count, self._dim))
        accepted = np.zeros((count, 1), np.int64)
        settings = pack_weights(weights), np.array(steps), self._wall, int(stride)
        _chains(start, np.array(seeds, np.uint64), *settings, trace, directions, accepted)
        lowest = trace.min(axis=1)
        best = Walkers(directions * np.sqrt(2 * lowest[:, None]), lowest)
        states = directions * np.sqrt(2 * trace[:, -1:])
        return Chains(states, trace, best, accepted, np.full((count, 1), records * stride))


@compiled()
def _chains(
    start: Floats,
    seeds: Integers,
    weights: Weights,
    steps: Floats,
    wall: float,
    stride: int,
    trace: Floats,
    directions: States,
    accepted: Integers,
) -> None:
    dim = directions.shape[1]
    for walker, direction in enumerate(directions):
        stream, energy = new_stream(seeds[walker]), start[walker]
        here = log_q(weights, walker, energy)
        for record in range(trace.shape[1]):
            for _ in range(stride):
                change = steps[walker] * (2 * uniform(stream) - 1)
                trial = energy * math.exp(change)
                there = log_q(weights, walker, trial)
                # The volume within an energy grows as E^(dim/2).
                if 0 < trial <= wall and accepts(stream, there - here + change * dim / 2):
                    energy, here = trial, there
                    accepted[walker, 0] += 1
            trace[walker, record] = energy
        fill_normal(stream, direction)
        length = math.sqrt(dot(direction, direction))
        for i in range(dim):
            direction[i] /= length
