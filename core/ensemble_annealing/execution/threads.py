"""Walkers spread over one shared, bounded pool of threads."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from operator import attrgetter
from typing import Any

import numpy as np

from ..arrays import joined_by_name
from ..models.kernel import Chains, Kernel, Walkers
from .kernel_calls import KernelCall, run_calls

WORTH_A_THREAD = 2e-4  # seconds of work; handing it over costs about a third of that


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _shared_pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(available_cores(), thread_name_prefix="ensemble-annealing")


def advance(
    kernel: Kernel,
    walkers: Walkers,
    tunings: Sequence[Any],
    calls: Sequence[KernelCall],
    threads: int,
) -> list[Chains]:
    """`run_calls`, with the same result on any number of threads."""
    sweeps = len(tunings) * sum(call.sweeps for call in calls)
    parts = min(useful_parts(kernel, sweeps, threads), len(tunings))
    if parts == 1:
        return run_calls(kernel, walkers, tunings, calls)

    def run(part: slice) -> list[Chains]:
        return run_calls(kernel, walkers[part], tunings[part], [call.of(part) for call in calls])

    return [joined(parts) for parts in zip(*side_by_side(run, parts), strict=True)]


def useful_parts(kernel: Kernel, sweeps: int, threads: int) -> int:
    worthwhile = int(kernel.sweep_cost * sweeps / WORTH_A_THREAD) if kernel.threaded else 1
    return max(min(threads, worthwhile), 1)


def side_by_side(run: Callable[[slice], Any], parts: int) -> list[Any]:
    """What `run` gives for each of so many `shares`."""
    mine, *others = shares(parts)
    futures = [_shared_pool(os.getpid()).submit(run, part) for part in others]
    results = [run(mine)]
    for part, future in zip(others, futures, strict=True):
        # If the pool is busy with other runs, waiting would only waste this thread.
        results.append(run(part) if future.cancel() else future.result())
    return results


def shares(parts: int) -> list[slice]:
    """Every so-manyth walker, since along a ladder the cost of a sweep changes from end to end."""
    return [slice(first, None, parts) for first in range(parts)]


def joined(parts: Sequence[Chains]) -> Chains:
    """The chains of all `shares`, back in the walkers' order."""

    def merged(name: str) -> np.ndarray:
        return _interleaved([attrgetter(name)(part) for part in parts])

    best = Walkers(merged("best.states"), merged("best.energies"))
    moves, calls = (merged("accepted"), merged("proposed")), sum(part.calls for part in parts)
    columns = joined_by_name([part.columns for part in parts], _interleaved)
    return Chains(merged("states"), merged("energies"), best, *moves, calls, columns=columns)


def _interleaved(pieces: Sequence[np.ndarray]) -> np.ndarray:
    whole = np.empty((sum(map(len, pieces)), *pieces[0].shape[1:]), pieces[0].dtype)
    for share, piece in zip(shares(len(pieces)), pieces, strict=True):
        whole[share] = piece
    return whole
