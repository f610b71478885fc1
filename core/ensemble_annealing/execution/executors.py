"""Walkers spread over other processes or machines."""

import io
import pickle
import pkgutil
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

import cloudpickle
from numba.extending import is_jitted

from ..models.kernel import Chains, Kernel, completed
from ..models.memo import Memo, TimeIsUp
from .threads import Calls, available_cores, joined, shares

Task = Callable[[Memo], Any]


class Remote:
    """Calls a kernel through an executor. Each walker has its own seed, so the bits agree."""

    def __init__(self, executor: Any, kernel: Kernel) -> None:
        self.client = executor if hasattr(executor, "get_executor") else None  # Dask's
        self.executor = self.client.get_executor(pure=False) if self.client else executor
        if not isinstance(self.executor, Executor):
            raise ValueError(
                f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}"
            )
        self.shares_memory = isinstance(executor, ThreadPoolExecutor)
        self.kernel = completed(kernel) if self.shares_memory else _packed(kernel)

    def advance(self, calls: Calls, memo: Memo) -> list[Chains]:
        parts = shares(min(len(calls.tunings), self.workers()))
        results = self._results([partial(_advance, self.kernel, calls.of(p)) for p in parts], memo)
        return [joined(parts) for parts in zip(*results, strict=True)]

    def each(self, tasks: Sequence[Task], memo: Memo) -> list[Any]:
        """The results of tasks that bring their own kernels."""
        if not self.shares_memory:
            tasks = [partial(_call, _packed(task)) for task in tasks]
        return self._results(tasks, memo)

    def _results(self, tasks: Sequence[Task], memo: Memo) -> list[Any]:
        """Each worker has a memo of its own, and sends back what it has added."""
        futures = [self.executor.submit(_turn, t, memo.earlier, memo.turn.longest) for t in tasks]
        results, late = [], False
        try:
            for future in futures:
                if late and future.cancel():
                    continue
                result, new, calls = future.result()
                memo.new.update(new)
                memo.turn.calls += calls
                results.append(result)
                late = late or result is None
        finally:
            for future in futures:
                future.cancel()
        if late:
            raise TimeIsUp
        return results

    def workers(self) -> int:
        if self.client:
            return max(sum(self.client.nthreads().values()), 1)
        return getattr(self.executor, "_max_workers", None) or 4 * available_cores()


class _Packer(cloudpickle.Pickler):
    """Sends lambdas and a notebook's functions by value, and our own compiled ones by name."""

    def reducer_override(self, value: Any) -> Any:
        if is_jitted(value) and value.__module__.startswith("ensemble_annealing."):
            return pkgutil.resolve_name, (f"{value.__module__}:{value.__name__}",)
        return super().reducer_override(value)


def _packed(value: Any) -> bytes:
    try:
        _Packer(packed := io.BytesIO()).dump(value)
    except Exception as error:
        raise ValueError(f"the model cannot be sent to the executor: {error}") from error
    return packed.getvalue()


def _turn(task: Task, earlier: dict[bytes, Any], longest: float) -> tuple[Any, Any, int]:
    """The result, or None if the time was up; the new answers; and their calls."""
    memo, result = Memo(earlier, longest), None
    with suppress(TimeIsUp):
        result = task(memo)
    return result, memo.new, memo.turn.calls


def _call(packed_task: bytes, memo: Memo) -> Any:
    """The bytes are the run's, never a file's."""
    return pickle.loads(packed_task)(memo)


def _advance(kernel: Kernel | bytes, calls: Calls, memo: Memo) -> list[Chains]:
    kernel = _unpacked(kernel) if isinstance(kernel, bytes) else kernel
    return calls.run(kernel._remembering(memo))


@lru_cache(maxsize=4)
def _unpacked(packed_kernel: bytes) -> Kernel:
    """Once in each worker, which then compiles once. The bytes are the run's, never a file's."""
    return completed(pickle.loads(packed_kernel))
