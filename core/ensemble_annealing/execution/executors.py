"""Walkers spread over other processes or machines."""

import io
import pickle
import pkgutil
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import lru_cache, partial
from typing import Any

import cloudpickle
from numba.extending import is_jitted

from ..models.kernel import Chains, Kernel
from .threads import Calls, available_cores, joined, shares


class Remote:
    """Calls a kernel through an executor. Each walker has its own seed, so the bits agree."""

    def __init__(self, executor: Any, kernel: Kernel) -> None:
        self.client = executor if hasattr(executor, "get_executor") else None  # Dask's
        self.executor = self.client.get_executor(pure=False) if self.client else executor
        if not isinstance(self.executor, Executor):
            raise ValueError(
                f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}"
            )
        self.call: Any = partial(Calls.run, kernel=kernel)
        if not isinstance(executor, ThreadPoolExecutor):
            self.call = partial(_advance, _packed(kernel))

    def advance(self, calls: Calls) -> list[Chains]:
        parts = shares(min(len(calls.tunings), self.workers()))
        results = _gathered([self.executor.submit(self.call, calls.of(part)) for part in parts])
        return [joined(parts) for parts in zip(*results, strict=True)]

    def each(self, tasks: Sequence[Callable[[], Any]]) -> list[Any]:
        """The results of tasks that bring their own kernels."""
        if not isinstance(self.executor, ThreadPoolExecutor):
            tasks = [partial(_call, _packed(task)) for task in tasks]
        return _gathered([self.executor.submit(task) for task in tasks])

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


def _gathered(futures: Sequence[Future[Any]]) -> list[Any]:
    try:
        return [future.result() for future in futures]
    finally:
        for future in futures:
            future.cancel()


def _call(packed_task: bytes) -> Any:
    """The bytes are the run's, never a file's."""
    return pickle.loads(packed_task)()


def _advance(packed_kernel: bytes, calls: Calls) -> list[Chains]:
    return calls.run(_unpacked(packed_kernel))


@lru_cache(maxsize=4)
def _unpacked(packed_kernel: bytes) -> Kernel:
    """Once in each worker, which then compiles once. The bytes are the run's, never a file's."""
    return pickle.loads(packed_kernel)
