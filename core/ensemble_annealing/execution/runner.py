"""Runs a kernel in short slices, so that a run can be paused, stopped or interrupted at once."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Integers, State, joined_by_name
from ..compiled.clock import working_time
from ..models.kernel import Chains, Kernel, Length, Walkers, completed, draw_seeds
from . import threads
from .allowance import Allowance, Goal, OutOfBudget
from .executors import Remote

SLICE = 0.05  # seconds, by the kernel's nominal cost: measured time would make seeds unrepeatable


class Account(NamedTuple):
    """Where a runner stands between two steps of a method."""

    best: tuple[float, State] = (math.inf, np.empty(0))  # the lowest energy met, and its state
    calls: int = 0
    random_state: Any = None
    sweeps: int = 0  # by all walkers together

    def including(self, other: "Account") -> "Account":
        """With another's calls and best state counted as this one's."""
        best = min(other.best, self.best, key=lambda best: best[0])
        calls, sweeps = self.calls + other.calls, self.sweeps + other.sweeps
        return Account(best, calls, self.random_state, sweeps)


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
        self.paused = 0.0  # seconds between slices
        self.allowance = Allowance(Goal())

    def run(self, walkers: Walkers, tunings: Sequence[Any], records: int, stride: int) -> Chains:
        """For records × stride sweeps."""
        return self.run_blocks(walkers, tunings, [(records, stride)])[0]

    def run_blocks(
        self, walkers: Walkers, tunings: Sequence[Any], lengths: Sequence[Length]
    ) -> list[Chains]:
        """`run` for each length in turn. Long blocks are cut, and short ones share a slice."""
        longest = self.slice_sweeps(len(tunings))
        cuts = [_cut(*length, longest) for length in lengths]
        advanced = self._advance(walkers, tunings, [call for cut in cuts for call in cut], longest)
        return [
            in_succession(islice(advanced, len(cut)), every=math.ceil(stride / longest))
            for cut, (_, stride) in zip(cuts, lengths, strict=True)
        ]

    @property
    def account(self) -> Account:
        return Account(self.best, self.calls, self.rng.bit_generator.state, self.sweeps)

    def rewind(self, account: Account) -> None:
        self.best, self.calls, self.rng.bit_generator.state, self.sweeps = account

    @property
    def sweeps_left(self) -> float:
        """For all walkers together, within the allowance."""
        return self.allowance.sweeps_left(self.calls, self.sweeps)

    def slice_sweeps(self, walkers: int) -> int:
        return max(1, int(SLICE / (self.kernel.sweep_cost * walkers)))

    def pause(self) -> None:
        start = working_time()
        self.between_slices()
        self.paused += working_time() - start

    @contextmanager
    def slice(self, sweeps: int) -> Iterator[None]:
        """Goes round every piece of work for the kernel."""
        self.pause()
        if sweeps > self.sweeps_left:
            raise OutOfBudget
        start = working_time()
        yield
        self.allowance.note(working_time() - start, sweeps)
        self.sweeps += sweeps

    def count(self, chains: Chains) -> None:
        self.notice(chains.best)
        self.calls += chains.calls

    def notice(self, walkers: Walkers) -> None:
        lowest = walkers.energies.argmin()
        if walkers.energies[lowest] < self.best[0]:
            self.best = float(walkers.energies[lowest]), walkers.states[lowest].copy()

    def _advance(
        self, walkers: Walkers, tunings: Sequence[Any], lengths: list[Length], longest: int
    ) -> Iterator[Chains]:
        for together in _slices(lengths, longest):
            seeds = draw_seeds(self.rng, (len(together), len(tunings)))
            calls = threads.Calls(walkers, tunings, seeds, together)
            with self.slice(sweeps := len(tunings) * sum(map(math.prod, together))):
                if self.remote:
                    advanced = self.remote.advance(calls)
                else:
                    parts = threads.useful_parts(self.kernel, sweeps, self.thread_count)
                    advanced = threads.advance(self.kernel, calls, parts)
            for chains in advanced:
                self.count(chains)
            walkers = advanced[-1].ends
            yield from advanced


def in_succession(parts: Iterable[Chains], every: int = 1) -> Chains:
    """One piece of chain after another, with the records of every so-manyth, and the last `best`.

    The states of all but the last are let go as they come, since they can be large.
    """
    pieces = []
    for last in parts:
        pieces.append((last.energies, last.columns, last.accepted, last.proposed))
    if len(pieces) == 1:
        return last
    energies, columns, accepted, proposed = zip(*pieces, strict=True)
    kept, moves = slice(every - 1, None, every), (np.sum(accepted, 0), np.sum(proposed, 0))
    named = joined_by_name(columns[kept], np.hstack)
    return Chains(last.states, np.hstack(energies[kept]), last.best, *moves, columns=named)


def acceptance_in(*parts: Chains) -> Floats:
    """Of each kind of move, by all walkers together."""
    return acceptance(np.sum([(part.accepted, part.proposed) for part in parts], axis=(0, 2)))


def acceptance(moves: Integers) -> Floats:
    """From (accepted, proposed); NaN where none was proposed."""
    return moves[0] / np.where(moves[1] > 0, moves[1], np.nan)


def _cut(records: int, stride: int, longest: int) -> list[Length]:
    """Into calls of at most so many sweeps. A long stride takes several for each record."""
    if stride > longest:
        return [(1, min(longest, stride - done)) for done in range(0, stride, longest)] * records
    most = longest // stride
    return [(min(most, records - done), stride) for done in range(0, records, most)]


def _slices(calls: list[Length], longest: int) -> Iterator[list[Length]]:
    """Successive calls, with at most so many sweeps together."""
    first = sweeps = 0
    for index, (records, stride) in enumerate(calls):
        sweeps += records * stride
        if sweeps > longest:
            yield calls[first:index]
            first, sweeps = index, records * stride
    yield calls[first:]
