"""A user's couplings and fields, checked and rounded to whole numbers of one unit."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from ...arrays import Floats
from ...checks import finite_numbers
from .graph_kernel import Graph

MOST_SPINS = 100_000
EXACT = 2.0**49  # whole numbers up to here survive being multiplied and divided by a unit


def checked_graph(couplings: Any, fields: Any) -> Graph:
    upper = _each_pair_once(_square_matrix(couplings))
    sites = upper.shape[0]
    fields = finite_numbers("fields", 0.0 if fields is None else fields)
    if fields.shape not in ((), (sites,)):
        raise ValueError(f"fields must be one number or {sites:,}, not of shape {fields.shape}")
    fields = np.broadcast_to(fields, sites)
    unit = _unit(np.abs(np.concatenate([upper.data, fields[fields != 0]])))
    both = sparse.csr_array(upper + upper.T)
    both.sort_indices()
    starts, neighbours = both.indptr.astype(np.int64), both.indices.astype(np.int32)
    return Graph(starts, neighbours, np.rint(both.data / unit), np.rint(fields / unit), unit)


def _square_matrix(couplings: Any) -> sparse.csr_array:
    if isinstance(couplings, str) or hasattr(couplings, "__fspath__"):
        raise ValueError("couplings must be a matrix; read a file with SpinGlass.from_file(path)")
    if np.iscomplexobj(couplings) if hasattr(couplings, "dtype") else False:
        raise ValueError("couplings must be real numbers")
    given = couplings if sparse.issparse(couplings) else finite_numbers("couplings", couplings)
    if given.ndim != 2 or given.shape[0] != given.shape[1]:
        raise ValueError(f"couplings must be a square matrix, not of shape {given.shape}")
    if not 1 <= given.shape[0] <= MOST_SPINS:
        raise ValueError(f"couplings must be for 1 to {MOST_SPINS:,} spins, not {given.shape[0]:,}")
    matrix = sparse.csr_array(given, dtype=float, copy=True)
    matrix.sum_duplicates()
    finite_numbers("couplings", matrix.data)
    matrix.eliminate_zeros()
    if len(diagonal := np.flatnonzero(matrix.diagonal())):
        i = diagonal[0]
        raise ValueError(
            f"couplings[{i}, {i}] is {matrix[i, i]:g}, but the diagonal must be zero: s² = 1, so "
            "it would only add a constant. Pass terms that are linear in s as fields."
        )
    return matrix


def _each_pair_once(matrix: sparse.csr_array) -> sparse.csr_array:
    """The upper triangle of a symmetric matrix, or of one that gives no pair twice."""
    upper, lower = sparse.triu(matrix, format="csr"), sparse.triu(matrix.T, format="csr")
    if not upper.astype(bool).multiply(lower.astype(bool)).count_nonzero():
        return upper + lower
    mismatch = abs(upper - lower).tocoo()
    if mismatch.nnz and mismatch.max() > 1e-12 * abs(matrix).max():
        i, j = (index[mismatch.data.argmax()] for index in mismatch.coords)
        raise ValueError(
            f"couplings[{i}, {j}] is {matrix[i, j]:g} but couplings[{j}, {i}] is {matrix[j, i]:g}. "
            "Give a symmetric or a triangular matrix: w + w.T if both entries should count."
        )
    return upper


def _unit(sizes: Floats) -> float:
    """A common divisor of the sizes, or failing that a power of two near their sum's last digit."""
    if not len(sizes):
        return 1.0
    with np.errstate(over="ignore"):
        total = float(sizes.sum())
    if not 1e-100 < total < 1e100:
        raise ValueError(f"the weights must sum to between 1e-100 and 1e100 in size, not {total:g}")

    def divides(unit: Any, values: Floats) -> Any:
        return (np.abs(np.rint(values / unit) * unit - values) <= 1e-15 * values).all(axis=-1)

    candidates = sizes.min() / np.arange(1, 1001)
    candidates = candidates[candidates > total / EXACT * 2**10]
    for unit in candidates[divides(candidates[:, None], np.unique(sizes)[:200])][:10]:
        if divides(unit, sizes):
            return float(unit)
    return 2.0 ** math.ceil(math.log2(total / EXACT))
