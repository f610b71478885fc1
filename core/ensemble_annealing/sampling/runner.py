"""Runs a kernel in short slices, so that a run can be paused, stopped or interrupted at once."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..arrays import Floats, State
from ..kernels.kernel import Kernel, Walkers, draw_seeds
from . import threads
from .executors import Remote

SLICE = 0.05  # seconds, by the kernel's nominal cost: measured time would make seeds unrepeatable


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
        recorded = []
        for count, length, keep in self._slices(len(tunings), records, stride):
            self.between_slices()
            seeds = draw_seeds(self.rng, len(tunings))
            work = walkers, tunings, seeds, count, length
            if self.remote:
                chains = self.remote.advance(*work)
            else:
                chains = threads.advance(self.kernel, *work, self.thread_count)
            walkers = Walkers(chains.states, chains.energies[:, -1].copy())
            self.notice(chains.best)
            self.calls += chains.calls
            self._moves = self._moves + np.array([chains.accepted, chains.proposed])
            if keep:
                recorded.append(chains.energies)
        return walkers, recorded[0] if len(recorded) == 1 else np.hstack(recorded)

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

    def _slices(self, walkers: int, records: int, stride: int) -> Iterator[tuple[int, int, bool]]:
        """(records, stride, whether to keep them) for each call of the kernel."""
        longest = max(1, int(SLICE / (self.kernel.sweep_cost * walkers)))
        if stride <= longest:
            for done in range(0, records, longest // stride):
                yield min(longest // stride, records - done), stride, True
            return
        for _ in range(records):
            for done in range(0, stride, longest):
                yield 1, min(longest, stride - done), done + longest >= stride
