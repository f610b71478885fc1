"""Runs a kernel in short slices, so that a run can be paused, stopped or interrupted at once."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..arrays import Floats, Integers, State
from ..compiled.clock import working_time
from ..models.kernel import Chains, Kernel, Length, Walkers, completed, draw_seeds
from ..models.memo import Memo, TimeIsUp
from . import threads
from .allowance import Allowance, Goal, Opening, OutOfBudget
from .executors import Remote
from .journal import Entry, Journal, checksum
from .trails import Piece, Trail, extended, slices

SLICE = 0.05  # seconds, by the kernel's nominal cost: measured time would make seeds unrepeatable

T = TypeVar("T")
Blocks = tuple[tuple[Chains, ...], Trail | None]  # those that are done, and the next so far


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
        self.save: Callable[[], object] = carry_on  # likewise, for a checkpoint
        self.journal: Journal | None = None
        self.memo: Memo | None = None  # if all its work is a part of another runner's slice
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

        def advanced(so_far: Blocks, pieces: list[Piece]) -> Blocks:
            blocks, trail = so_far
            start = trail.last.ends if trail else blocks[-1].ends if blocks else walkers
            done = self._advance(start, tunings, [piece.length for piece in pieces])
            for piece, chains in zip(pieces, done, strict=True):
                trail = extended(trail, chains, piece.recorded)
                if piece.ends_block:
                    blocks, trail = (*blocks, trail.whole), None
            return blocks, trail

        parts = slices(lengths, self.slice_sweeps(len(tunings)))
        given = walkers.states, walkers.energies, lengths
        start: Blocks = (), None
        return list(self.in_turn(advanced, parts, start, given)[0])

    def in_turn(
        self, advance: Callable[[T, Any], T], items: Iterable[Any], start: T, given: Iterable[Any]
    ) -> T:
        """Like `functools.reduce`, from where an earlier try of this step was stopped.

        `given` is whatever decides the result, besides the random numbers.
        """
        (done, value), note = self.bookmark((0, start), given)
        for item in islice(items, done, None):
            done, value = done + 1, advance(value, item)
            note((done, value))
        return value

    def bookmark(self, start: T, given: Iterable[Any]) -> tuple[T, Callable[[T], object]]:
        """For a loop that begins here: how far it has come, and a function to note more."""
        if not (journal := self.journal):
            return start, lambda _: None
        account = self.account
        where = account.calls, account.sweeps, account.random_state["state"]["state"] % 2**53
        fresh = Entry(checksum([where, *given]), start, account)
        place, entry = journal.opened(fresh)
        if entry is not fresh:
            self.rewind(entry.account)
        return entry.value, lambda value: journal.note(place, Entry(fresh.key, value, self.account))

    def patiently(self, work: Callable[[Memo], T], opening: Opening | None = None) -> T:
        """Begins the work again whenever its time is up, after a pause. See `Memo`.

        The `opening` of a run must be done whole, or else its budget is refused.
        """
        if self.memo:
            return work(self.memo)
        memo, account = self.bookmark(Memo(), [])[0], self.account
        while True:
            memo.next_turn(self.allowance.longest_turn)
            try:
                return work(memo)
            except TimeIsUp:
                self.rewind(account)
            finally:
                memo.turn.end = -math.inf  # for threads that are still at work
            if opening:
                opening.after(memo.turn)
            elif self.allowance.seconds_left < 0:
                raise OutOfBudget
            self.pause()

    @property
    def account(self) -> Account:
        return Account(self.best, self.calls, self.rng.bit_generator.state, self.sweeps)

    def rewind(self, account: Account) -> None:
        self.best, self.calls, self.rng.bit_generator.state, self.sweeps = account

    @property
    def sweeps_left(self) -> float:
        """For all walkers together, within the allowance."""
        return self.allowance.sweeps_left(self.calls, self.sweeps, self.kernel._calls_per_sweep)

    def slice_sweeps(self, walkers: int) -> int:
        return max(1, int(SLICE / (self.kernel.sweep_cost * walkers)))

    def pause(self) -> None:
        start = working_time()
        self.save()
        self.between_slices()
        self.paused += working_time() - start

    def slice(self, sweeps: int, work: Callable[[Memo], T]) -> T:
        """Every piece of work for the kernel goes through here."""
        self.pause()
        if sweeps > self.sweeps_left:
            raise OutOfBudget
        start = working_time() - self.paused
        done = self.patiently(work)
        self.allowance.note(working_time() - self.paused - start, sweeps)
        self.sweeps += sweeps
        return done

    def count(self, chains: Chains) -> None:
        self.notice(chains.best)
        self.calls += chains.calls

    def notice(self, walkers: Walkers) -> None:
        lowest = walkers.energies.argmin()
        if walkers.energies[lowest] < self.best[0]:
            self.best = float(walkers.energies[lowest]), walkers.states[lowest].copy()

    def _advance(
        self, walkers: Walkers, tunings: Sequence[Any], lengths: list[Length]
    ) -> list[Chains]:
        seeds = draw_seeds(self.rng, (len(lengths), len(tunings)))
        calls = threads.Calls(walkers, tunings, seeds, lengths)
        sweeps = len(tunings) * sum(map(math.prod, lengths))

        def work(memo: Memo) -> list[Chains]:
            if self.remote:
                return self.remote.advance(calls, memo)
            parts = threads.useful_parts(self.kernel, sweeps, self.thread_count, bool(memo.earlier))
            return threads.advance(self.kernel._remembering(memo), calls, parts)

        for chains in (advanced := self.slice(sweeps, work)):
            self.count(chains)
        return advanced


def acceptance_in(*parts: Chains) -> Floats:
    """Of each kind of move, by all walkers together."""
    return acceptance(np.sum([(part.accepted, part.proposed) for part in parts], axis=(0, 2)))


def acceptance(moves: Integers) -> Floats:
    """From (accepted, proposed); NaN where none was proposed."""
    return moves[0] / np.where(moves[1] > 0, moves[1], np.nan)
