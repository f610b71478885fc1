"""Chains of walkers at one value of the control, many of them side by side."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, States
from ...ensembles.canonical import Canonical
from ...ensembles.weight import Weight
from ...execution import threads
from ...execution.exchanges import Ladder, run_exchanges
from ...execution.runner import SLICE, Runner, acceptance_in, carry_on
from ...models.family import Member
from ...models.kernel import ORDER, Walkers
from ...models.memo import Memo


class Sampled(NamedTuple):
    points: Floats  # (walkers, rounds, 4), as in `JointStage`
    states: States  # (walkers, kept rounds, …); the last is where they ended
    first_energies: Floats
    acceptance: Floats
    calls: int


def canonical(beta: float) -> Weight:
    return Canonical().weight((beta,))


@dataclass(frozen=True, eq=False)
class Column:
    """Work for one thread: rounds of exchanges on ladders in β, with a record after each."""

    member: Member
    ladder: Ladder
    states: States  # rung by rung
    rounds: int
    seed: int
    every: int  # so-manyth round's states are kept

    @property
    def sweeps(self) -> int:
        return self.ladder.size * self.rounds * self.ladder.stride

    @property
    def cost(self) -> float:
        return self.sweeps * self.member.kernel.sweep_cost

    def __call__(self, memo: Memo, pause: Callable[[], object] = carry_on) -> Sampled:
        member, memo = self.member, memo.part(self.seed)
        runner = Runner(member.kernel, np.random.default_rng(self.seed), 1)
        runner.between_slices, runner.memo = pause, memo
        walkers = Walkers(self.states, member.model._energies(self.states, memo))
        if not np.isfinite(walkers.energies).all():
            raise ValueError(
                f"the energy is not linear in the control: at {member.value:g} it is +inf for a "
                "state that is allowed at another value"
            )
        chains, _, states = run_exchanges(
            runner, self.ladder, walkers, 0, np.ones(self.rounds, bool)
        )
        stack, energies = states.reshape(-1, *states.shape[2:]), chains.energies.T.ravel()
        recorded = member.records_order and ORDER in chains.columns
        orders = chains.columns[ORDER].T.ravel() if recorded else None
        return Sampled(
            member.points(stack, energies, orders, memo).reshape(4, self.rounds, -1).T,
            states[self.every - 1 :: self.every].swapaxes(0, 1).copy(),
            walkers.energies,
            acceptance_in(chains),
            runner.calls,
        )


def sample(columns: Sequence[Column], runner: Runner) -> list[Sampled]:
    """Each has its own seed, so the result is the same on any threads or executor."""
    threaded = all(column.member.kernel.threaded for column in columns)
    hands = runner.remote.workers() if runner.remote else runner.thread_count if threaded else 1

    def work(group: list[int], memo: Memo) -> dict[int, Sampled]:
        if not runner.remote:
            return _side_by_side(columns, [*group], hands, runner, memo)
        return dict(zip(group, runner.remote.each([columns[k] for k in group], memo), strict=True))

    done: dict[int, Sampled] = {}
    done, note = runner.bookmark(done, [[column.seed for column in columns]])
    for planned in _slices(columns, hands * (20 if runner.remote else 1)):
        if group := [k for k in planned if k not in done]:
            sweeps = sum(columns[k].sweeps for k in group)
            note(done := done | runner.slice(sweeps, partial(work, group)))
    runner.calls += sum(each.calls for each in done.values())
    return [done[k] for k in range(len(columns))]


def _side_by_side(
    columns: Sequence[Column], group: list[int], hands: int, runner: Runner, memo: Memo
) -> dict[int, Sampled]:
    """Each thread takes the next column that is left. The caller's own can pause, or stop."""
    left, done = iter(group), {}

    def work(part: slice) -> Any:
        for k in left:
            done[k] = columns[k](memo, carry_on if part.start else runner.pause)

    try:
        threads.side_by_side(work, min(hands, len(group)))
    finally:
        group.clear()  # after Ctrl-C, the other threads find nothing more
    return done


def _slices(columns: Sequence[Column], hands: int) -> Iterator[list[int]]:
    """The dearest first, so that no thread is left with a long one at the end."""
    group: list[int] = []
    cost = 0.0
    for k in sorted(range(len(columns)), key=lambda k: -columns[k].cost):
        if cost > 2 * SLICE * hands and len(group) >= hands:
            yield group
            group, cost = [], 0.0
        group, cost = [*group, k], cost + columns[k].cost
    yield group
