"""Runs a kernel in short slices, so that a run can be paused, stopped or interrupted at once."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Integers, State, joined_by_name
from ..models.kernel import Chains, Columns, Kernel, Walkers, completed, draw_seeds
from . import threads
from .allowance import Allowance, OutOfBudget
from .executors import Remote
from .kernel_calls import KernelCall

SLICE = 0.05  # seconds, by the kernel's nominal cost: measured time would make seeds unrepeatable


class _Cut(NamedTuple):
    records: int
    stride: int
    kept: bool  # whether its energies are, or it only goes part of the way to a record


class Block(NamedTuple):
    """A piece of each walker's chain."""

    ends: Walkers
    energies: Floats  # (walkers, records)
    columns: Columns  # as in `Chains`

    @classmethod
    def of(cls, ends: Walkers, parts: Sequence[Any], join: Callable[..., Floats]) -> "Block":
        """From parts that have `energies` and `columns`."""
        if len(parts) == 1:
            return cls(ends, parts[0].energies, parts[0].columns)
        energies = join([part.energies for part in parts])
        return cls(ends, energies, joined_by_name([part.columns for part in parts], join))


class Account(NamedTuple):
    """Where a runner stands between two steps of a method."""

    best: tuple[float, State] = (math.inf, np.empty(0))  # the lowest energy met, and its state
    calls: int = 0
    random_state: Any = None
    sweeps: int = 0  # by all walkers together

    def including(self, other: "Account") -> "Account":
        """With another's calls and best state counted as this one's."""
        best = min(other.best, self.best, key=lambda best: best[0])
        return Account(
            best, self.calls + other.calls, self.random_state, self.sweeps + other.sweeps
        )


def carry_on() -> None:
    """What happens between slices if nobody watches."""


class Runner:
    """Moves walkers, and keeps account of the best state, the moves and the function calls."""

    def __init__(
        self, kernel: Kernel, rng: np.random.Generator, thread_count: int, executor: Any = None
    ) -> None:
        self.kernel, self.rng, self.thread_count = completed(kernel), rng, thread_count
        self.remote = None if executor is None else Remote(executor, kernel)
        self.between_slices: Callable[[], object] = carry_on
        self.best: tuple[float, State] = (math.inf, np.empty(0))
        self.calls = self.sweeps = 0
        self.allowance = Allowance()
        self._moves: Any = 0  # (accepted or proposed, walkers, kinds of move)

    def run(
        self, walkers: Walkers, tunings: Sequence[Any], records: int, stride: int
    ) -> tuple[Walkers, Floats]:
        """The walkers after records × stride sweeps, and their (walkers, records) energies."""
        return self.run_blocks(walkers, tunings, [(records, stride)])[0][:2]

    def run_blocks(
        self, walkers: Walkers, tunings: Sequence[Any], lengths: Sequence[tuple[int, int]]
    ) -> list[Block]:
        """`run` for each (records, stride) in turn. Short blocks share a slice."""
        longest = self.slice_sweeps(len(tunings))
        cuts = [list(_cut(*length, longest)) for length in lengths]
        advanced = self._advance(walkers, tunings, [call for cut in cuts for call in cut], longest)
        results = []
        for cut in cuts:
            done = list(zip(cut, advanced, strict=False))
            kept = [chains for call, chains in done if call.kept]
            results.append(Block.of(kept[-1].ends, kept, np.hstack))
        return results

    @property
    def account(self) -> Account:
        return Account(self.best, self.calls, self.rng.bit_generator.state, self.sweeps)

    def rewind(self, account: Account) -> None:
        self.best, self.calls, self.rng.bit_generator.state, self.sweeps = account
        self._moves = 0

    @property
    def sweeps_left(self) -> float:
        """For all walkers together, within the allowance."""
        return self.allowance.sweeps_left(self.calls, self.sweeps)

    def slice_sweeps(self, walkers: int) -> int:
        return max(1, int(SLICE / (self.kernel.sweep_cost * walkers)))

    @contextmanager
    def slice(self, sweeps: int) -> Iterator[None]:
        """Goes round every piece of work for the kernel."""
        self.between_slices()
        if sweeps > self.sweeps_left:
            raise OutOfBudget
        start = time.monotonic()
        yield
        self.allowance.note(time.monotonic() - start, sweeps)
        self.sweeps += sweeps

    def count(self, chains: Chains) -> None:
        self.notice(chains.best)
        self.calls += chains.calls
        self._moves = self._moves + np.array([chains.accepted, chains.proposed])

    def notice(self, walkers: Walkers) -> None:
        lowest = walkers.energies.argmin()
        if walkers.energies[lowest] < self.best[0]:
            self.best = float(walkers.energies[lowest]), walkers.states[lowest].copy()

    def take_moves(self) -> Integers:
        """(accepted or proposed, walkers, kinds of move), since they were last taken."""
        moves, self._moves = self._moves, 0
        return moves

    def take_acceptance(self) -> Floats:
        return acceptance(self.take_moves().sum(axis=1))

    def _advance(
        self, walkers: Walkers, tunings: Sequence[Any], calls: list[_Cut], longest: int
    ) -> Iterator[Chains]:
        for together in _slices(calls, longest):
            seeded = [
                KernelCall(draw_seeds(self.rng, len(tunings)), *call[:2]) for call in together
            ]
            work = walkers, tunings, seeded
            with self.slice(len(tunings) * sum(call.sweeps for call in seeded)):
                if self.remote:
                    advanced = self.remote.advance(*work)
                else:
                    advanced = threads.advance(self.kernel, *work, self.thread_count)
            for chains in advanced:
                self.count(chains)
            walkers = advanced[-1].ends
            yield from advanced


def acceptance(moves: Integers) -> Floats:
    """From (accepted, proposed); NaN where none was proposed."""
    return moves[0] / np.where(moves[1] > 0, moves[1], np.nan)


def _cut(records: int, stride: int, longest: int) -> Iterator[_Cut]:
    if stride <= longest:
        for done in range(0, records, longest // stride):
            yield _Cut(min(longest // stride, records - done), stride, True)
        return
    for _ in range(records):
        for done in range(0, stride, longest):
            yield _Cut(1, min(longest, stride - done), done + longest >= stride)


def _slices(calls: list[_Cut], longest: int) -> Iterator[list[_Cut]]:
    """Successive calls, with at most so many sweeps together."""
    first = sweeps = 0
    for index, call in enumerate(calls):
        sweeps += call.records * call.stride
        if sweeps > longest:
            yield calls[first:index]
            first, sweeps = index, call.records * call.stride
    yield calls[first:]
