"""Names for array types, and arithmetic on weights that are kept as logarithms."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

# For the reader: NumPy's own annotations lose the element type too often to check it.
Floats: TypeAlias = NDArray[Any]
Integers: TypeAlias = NDArray[Any]
State: TypeAlias = NDArray[Any]  # one configuration, in the model's own shape and type
States: TypeAlias = NDArray[Any]  # several, stacked along a first axis


def log_sum(log_values: Floats) -> float:
    """ln Σ exp(values). SciPy's logsumexp costs ten times as much on short arrays."""
    top = log_values.max()
    if top == -np.inf:
        return -np.inf
    return float(top + np.log(np.exp(log_values - top).sum()))


def normalised(log_values: Floats) -> Floats:
    """Probabilities in proportion to exp(values)."""
    values = np.exp(log_values - log_values.max())
    return values / values.sum()


def dot(left: Floats, right: Floats) -> float:
    """Σ left × right, for use between ensembles.

    `@` hands long arrays to BLAS, whose threads then spin on the cores that the walkers need.
    """
    return float(np.einsum("i,i", left.ravel(), right.ravel()))


_BLAS_LOCK, _thread_pools = threading.Lock(), cache(ThreadpoolController)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """For matrix work between ensembles, for the same reason. The limit is the whole process's."""
    with _BLAS_LOCK, _thread_pools().limit(limits=1, user_api="blas"):
        yield


def each_known(function: Callable[[Any], Any], arrays: Iterable[Any]) -> list[Any]:
    """The function of each array that is not None."""
    return [None if array is None else function(array) for array in arrays]


def joined_if_known(parts: Sequence[Any], join: Callable[..., Any] = np.concatenate) -> Any:
    """None unless every part is an array."""
    return None if any(part is None for part in parts) else join(parts)
