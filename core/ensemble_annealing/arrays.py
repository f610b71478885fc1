"""Names for array types, and arithmetic on weights that are kept as logarithms."""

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
