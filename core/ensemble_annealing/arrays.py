"""Names for array types, and arithmetic on weights that are kept as logarithms."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# For the reader: NumPy's own annotations lose the element type too often to check it.
Floats: TypeAlias = NDArray[Any]
Integers: TypeAlias = NDArray[Any]
State: TypeAlias = NDArray[Any]  # one configuration, in the model's own shape and type
States: TypeAlias = NDArray[Any]  # several, stacked along a first axis


def log_sum(log_values: Floats) -> float:
    """ln Σ exp(values). SciPy's logsumexp costs ten times as much on short arrays."""
    top = log_values.max(initial=-np.inf)
    if top == -np.inf:
        return -np.inf
    return float(top + np.log(np.exp(log_values - top).sum()))


def normalised(log_values: Floats) -> Floats:
    """Probabilities in proportion to exp(values)."""
    values = np.exp(log_values - log_values.max(initial=-np.inf))
    return values / values.sum()


def effective_size(weights: Floats) -> float:
    """Kish's: so many equal weights would give a mean that is as precise."""
    top = weights.max(initial=0.0)
    return float((weights / top).sum() ** 2 / ((weights / top) ** 2).sum()) if top > 0 else 0.0


def dot(left: Floats, right: Floats) -> float:
    """Σ left × right, for use between ensembles.

    `@` hands long arrays to BLAS, whose threads then spin on the cores that the walkers need.
    """
    return float(np.einsum("i,i", left.ravel(), right.ravel()))


def summed_by_energy(energies: Floats, log_g: Floats) -> tuple[Floats, Floats]:
    """The distinct energies, ascending, and ln of the sum of g at each."""
    order = np.argsort(energies, kind="stable")
    starts = np.flatnonzero(np.diff(energies[order], prepend=-np.inf))
    return energies[order][starts], np.logaddexp.reduceat(log_g[order], starts)


def aligned(shape: tuple[int, ...], kind: Any = float) -> np.ndarray:
    """Zeros that start on a line of the cache, so that no vector lies across two."""
    size = math.prod(shape) * np.dtype(kind).itemsize
    spare = np.zeros(size + 64, np.uint8)
    return spare[-spare.ctypes.data % 64 :][:size].view(kind).reshape(shape)


def joined_by_name(
    parts: Sequence[Mapping[str, Floats]], join: Callable[..., Floats] = np.concatenate
) -> dict[str, Floats]:
    """Of the arrays that every part has."""
    shared = [name for name in parts[0] if all(name in part for part in parts)]
    return {name: join([part[name] for part in parts]) for name in shared}
