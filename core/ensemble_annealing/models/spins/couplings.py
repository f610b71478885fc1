"""A user's couplings and fields, checked and rounded to whole numbers of one unit."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from ...arguments import finite_numbers
from ...arrays import Floats
from ...formats.dataset import Dataset
from .terms.terms import VALUES, Terms

MOST_SPINS = 100_000
EXACT = 2.0**49  # whole numbers up to here survive being multiplied and divided by a unit


def graph_terms(couplings: Any, fields: Any) -> Terms:
    upper = _each_pair_once(square_matrix("couplings", couplings))
    sites = upper.shape[0]
    fields = finite_numbers("fields", 0.0 if fields is None else fields)
    if fields.shape not in ((), (sites,)):
        raise ValueError(f"fields must be one number or {sites:,}, not of shape {fields.shape}")
    fields = np.broadcast_to(fields, sites)
    unit = _unit(np.abs(np.concatenate([upper.data, fields[fields != 0]])))
    return _terms(_in_units(upper, unit), np.rint(fields / unit), unit)


def qubo_terms(qubo: sparse.csr_array) -> Terms:
    """With x = (1 + s) / 2, xᵀQx is the energy of these spins, but for a constant.

    Q is rounded first, so that sums of its entries that are equal stay equal.
    """
    unit = _unit(np.abs(qubo.data), EXACT / 8)
    whole = _in_units(qubo, unit)
    upper = sparse.triu(whole + whole.T, 1, format="csr")
    return _terms(upper, whole.sum(axis=0) + whole.sum(axis=1), unit / 4)


def _in_units(matrix: sparse.csr_array, unit: float) -> sparse.csr_array:
    whole = np.rint(matrix.data / unit)
    return sparse.csr_array((whole, matrix.indices, matrix.indptr), matrix.shape)


def _terms(upper: sparse.csr_array, fields: Floats, unit: float) -> Terms:
    """Weights raise the energy of equal spins, and the terms' couplings lower it."""
    both = sparse.csr_array(upper + upper.T)
    both.sort_indices()
    return Terms.of(VALUES, -both, 0.0 - fields, unit, (-1, 1))


def put_edges(dataset: Dataset, matrix: sparse.csr_array) -> None:
    edges = matrix.tocoo()
    dataset.put("edge", first=edges.row, second=edges.col, couplings=edges.data)


def stored_edges(dataset: Dataset, sites: int) -> sparse.coo_array:
    ends = dataset["first"], dataset["second"]
    return sparse.coo_array((dataset["couplings"], ends), shape=(sites, sites))


def square_matrix(name: str, values: Any) -> sparse.csr_array:
    if isinstance(values, str | bytes) or hasattr(values, "__fspath__"):
        raise ValueError(f"{name} must be a matrix; read a file with SpinGlass.from_file(path)")
    if np.iscomplexobj(values) if hasattr(values, "dtype") else False:
        raise ValueError(f"{name} must be real numbers")
    given = values if sparse.issparse(values) else finite_numbers(name, values)
    if given.ndim != 2 or given.shape[0] != given.shape[1]:
        raise ValueError(f"{name} must be a square matrix, not of shape {given.shape}")
    if not 1 <= given.shape[0] <= MOST_SPINS:
        raise ValueError(f"{name} must be for 1 to {MOST_SPINS:,} spins, not {given.shape[0]:,}")
    matrix = sparse.csr_array(given, dtype=float, copy=True)
    matrix.sum_duplicates()
    finite_numbers(name, matrix.data)
    matrix.eliminate_zeros()
    return matrix


def _each_pair_once(matrix: sparse.csr_array) -> sparse.csr_array:
    """The upper triangle of a symmetric matrix, or of one that gives no pair twice."""
    if len(diagonal := np.flatnonzero(matrix.diagonal())):
        i = diagonal[0]
        raise ValueError(
            f"couplings[{i}, {i}] is {matrix[i, i]:g}, but the diagonal must be zero: s² = 1, so "
            "it would only add a constant. Pass terms that are linear in s as fields=, or for "
            "variables of 0 and 1 use SpinGlass.from_qubo."
        )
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


def _unit(sizes: Floats, exact: float = EXACT) -> float:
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
    candidates = candidates[candidates > total / exact * 2**10]
    for unit in candidates[divides(candidates[:, None], np.unique(sizes)[:200])][:10]:
        if divides(unit, sizes):
            return float(unit)
    return 2.0 ** math.ceil(math.log2(total / exact))
