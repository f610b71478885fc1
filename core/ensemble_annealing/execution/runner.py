"""Runs a kernel in short slices, so that a run can be paused, stopped or interrupted at once."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, State
from ..models.kernel import Chains, Kernel, Walkers, draw_seeds
from . import threads
from .executors import Remote
from .kernel_calls import Leg

SLICE = 0.05  # seconds, by the kernel's nominal cost: measured time would make seeds unrepeatable


class _Call(NamedTuple):
    records: int
    stride: int
    kept: bool  # whether its energies are, or it only goes part of the way to a record


class Runner:
    """Moves walkers, and keeps account of the best state, the moves and the function calls."""

    def __init__(
        self, kernel: Kernel, rng: np.random.Generator, thread_count: int, executor: Any = None
    ) -> None:
        self.kernel, self.rng, self.thread_count = kernel, rng, thread_count
        self.remote = None if executor is None else Remote(executor, kernel)
        self.between_slices: Callable[[], object] = lambda: None
        self.best: tuple[float, State] = (math.inf, np.empty(0))
        self.calls = 0
        self._moves: Any = 0  # (accepted or proposed, walkers, kinds of move)

    def run(
        self, walkers: Walkers, tunings: Sequence[Any], records: int, stride: int
    ) -> tuple[Walkers, Floats]:
        """The walkers after records × stride sweeps, and their (walkers, records) energies."""
        return self.run_stretches(walkers, tunings, [(records, stride)])[0]

    def run_stretches(
        self, walkers: Walkers, tunings: Sequence[Any], stretches: Sequence[tuple[int, int]]
    ) -> list[tuple[Walkers, Floats]]:
        """`run` for each (records, stride) in turn. Short ones share a slice, to spare waiting."""
        longest = max(1, int(SLICE / (self.kernel.sweep_cost * len(tunings))))
        cuts = [list(_cut(*stretch, longest)) for stretch in stretches]
        travelled = self._travel(walkers, tunings, [call for cut in cuts for call in cut], longest)
        results = []
        for cut in cuts:
            recorded = []
            for call, chains in zip(cut, travelled, strict=False):
                recorded += [chains.energies] * call.kept
            results.append((chains.ends, np.hstack(recorded) if recorded[1:] else recorded[0]))
        return results

    def notice(self, walkers: Walkers) -> None:
        lowest = walkers.energies.argmin()
        if walkers.energies[lowest] < self.best[0]:
            self.best = float(walkers.energies[lowest]), walkers.states[lowest].copy()

    def absorb(self, other: "Runner") -> None:
        """Count another runner's calls and best state as this one's."""
        self.best = min(self.best, other.best, key=lambda best: best[0])
        self.calls += other.calls

    def acceptance(self, by_walker: bool = False) -> Floats:
        """For each kind of move since it was last taken; NaN where none was proposed."""
        accepted, proposed = self._moves if by_walker else self._moves.sum(axis=1)
        return accepted / np.where(proposed > 0, proposed, np.nan)

    def take_acceptance(self, by_walker: bool = False) -> Floats:
        acceptance = self.acceptance(by_walker)
        self.forget_moves()
        return acceptance

    def forget_moves(self) -> None:
        self._moves = 0

    def _travel(
        self, walkers: Walkers, tunings: Sequence[Any], calls: list[_Call], longest: int
    ) -> Iterator[Chains]:
        for together in _slices(calls, longest):
            self.between_slices()
            legs = [Leg(draw_seeds(self.rng, len(tunings)), *call[:2]) for call in together]
            if self.remote:
                travelled = self.remote.advance(walkers, tunings, legs)
            else:
                travelled = threads.advance(self.kernel, walkers, tunings, legs, self.thread_count)
            for chains in travelled:
                self.notice(chains.best)
                self.calls += chains.calls
                self._moves = self._moves + np.array([chains.accepted, chains.proposed])
            walkers = travelled[-1].ends
            yield from travelled


def _cut(records: int, stride: int, longest: int) -> Iterator[_Call]:
    if stride <= longest:
        for done in range(0, records, longest // stride):
            yield _Call(min(longest // stride, records - done), stride, True)
        return
    for _ in range(records):
        for done in range(0, stride, longest):
            yield _Call(1, min(longest, stride - done), done + longest >= stride)


def _slices(calls: list[_Call], longest: int) -> Iterator[list[_Call]]:
    """Successive calls, with at most so many sweeps together."""
    first = sweeps = 0
    for index, call in enumerate(calls):
        sweeps += call.records * call.stride
        if sweeps > longest:
            yield calls[first:index]
            first, sweeps = index, call.records * call.stride
    yield calls[first:]
