"""Walkers spread over one shared, bounded pool of threads."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Integers, joined_by_name
from ..models.kernel import Chains, Kernel, Length, Walkers
from ..models.memo import TimeIsUp

WORTH_A_THREAD = 2e-4  # seconds of work; handing it over costs about a third of that


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _shared_pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(available_cores(), thread_name_prefix="ensemble-annealing")


class Calls(NamedTuple):
    """Calls of a kernel, each from where the last ended, to hand to a thread or a process."""

    walkers: Walkers
    tunings: Sequence[Any]
    seeds: Integers  # (calls, walkers)
    lengths: Sequence[Length]

    def of(self, part: slice) -> "Calls":
        """For some of the walkers."""
        own = self.walkers[part], self.tunings[part], self.seeds[:, part].copy()
        return Calls(*own, self.lengths)

    def run(self, kernel: Kernel) -> list[Chains]:
        walkers, done = self.walkers, []
        for seeds, length in zip(self.seeds, self.lengths, strict=True):
            done.append(kernel.advance(walkers, self.tunings, seeds, *length))
            walkers = done[-1].ends
        return done


def advance(kernel: Kernel, calls: Calls, parts: int) -> list[Chains]:
    """With the same result in any number of parts."""
    if (parts := min(parts, len(calls.tunings))) == 1:
        return calls.run(kernel)
    done = side_by_side(lambda part: calls.of(part).run(kernel), parts)
    return [joined(shared) for shared in zip(*done, strict=True)]


def useful_parts(kernel: Kernel, sweeps: int, threads: int, slow: bool = False) -> int:
    """Work is `slow` if it has proved to take far longer than its nominal cost."""
    worthwhile = threads if slow else int(kernel.sweep_cost * sweeps / WORTH_A_THREAD)
    return max(min(threads, worthwhile), 1) if kernel.threaded else 1


def side_by_side(run: Callable[[slice], Any], parts: int) -> list[Any]:
    """What `run` gives for each of so many `shares`."""
    mine, *others = shares(parts)
    futures = [_shared_pool(os.getpid()).submit(run, part) for part in others]
    try:
        results = [run(mine)]
        for part, future in zip(others, futures, strict=True):
            # If the pool is busy with other runs, waiting would only waste this thread.
            results.append(run(part) if future.cancel() else future.result())
    except TimeIsUp:  # as it is for the others, once they have ended their calls
        wait([future for future in futures if not future.cancel()])
        raise
    return results


def shares(parts: int) -> list[slice]:
    """Every so-manyth walker, since along a ladder the cost of a sweep changes from end to end."""
    return [slice(first, None, parts) for first in range(parts)]


def _interleaved(pieces: Sequence[np.ndarray]) -> np.ndarray:
    whole = np.empty((sum(map(len, pieces)), *pieces[0].shape[1:]), pieces[0].dtype)
    for share, piece in zip(shares(len(pieces)), pieces, strict=True):
        whole[share] = piece
    return whole


def joined(parts: Sequence[Chains], join: Callable[..., np.ndarray] = _interleaved) -> Chains:
    """The chains of different walkers; by default of all `shares`, back in the walkers' order."""

    def merged(name: str) -> np.ndarray:
        return join([attrgetter(name)(part) for part in parts])

    if len(parts) == 1:
        return parts[0]
    best = Walkers(merged("best.states"), merged("best.energies"))
    moves, calls = (merged("accepted"), merged("proposed")), sum(part.calls for part in parts)
    columns = joined_by_name([part.columns for part in parts], join)
    return Chains(merged("states"), merged("energies"), best, *moves, calls, columns=columns)
