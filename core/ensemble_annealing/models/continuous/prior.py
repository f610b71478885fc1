"""A user's prior, as a map from standard normal coordinates to parameters."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from ...arrays import Floats
from ...checks import whole_number
from ...compiled.native import UserFunction
from .landscape import Quantiles

MOST_DIMENSIONS = 1000
NODES_PER_UNIT = 128
REACH = 37  # standard deviations: the last tail probability that floating point can hold
MOST_MISPLACED = 3e-4  # the largest error of a spline in any cumulative probability

_EXPECTED = (
    "prior must be a list of frozen scipy.stats distributions, such as [stats.norm(0, 1)], or a "
    "function from the unit cube to the parameters"
)


def read_prior(prior: Any, dim: int | None) -> tuple[int, Quantiles, UserFunction | None]:
    """The dimension, and either splines of the quantiles or the user's transform."""
    dim = None if dim is None else whole_number("dim", dim, 1, MOST_DIMENSIONS)
    if hasattr(prior, "ppf"):
        prior = [prior] * (dim or 1)
    if callable(prior):
        if dim is None:
            raise ValueError(
                "a prior that is a unit-cube transform needs dim, the cube's dimension"
            )
        return dim, Quantiles(), UserFunction("the prior transform", prior)
    if not isinstance(prior, Sequence) or isinstance(prior, str) or not prior:
        raise ValueError(f"{_EXPECTED}, not {prior!r}")
    if dim not in (None, whole_number("the prior's length", len(prior), 1, MOST_DIMENSIONS)):
        raise ValueError(f"dim is {dim}, but the prior lists {len(prior)} distributions")
    return len(prior), _quantiles(prior), None


def _quantiles(distributions: Sequence[Any]) -> Quantiles:
    """scipy takes about 100 µs for one quantile and cannot be compiled, hence the splines."""
    rows: dict[int, int] = {}
    splines: list[Floats] = []
    bounds = []
    for index, distribution in enumerate(distributions):
        if rows.setdefault(id(distribution), len(rows)) == len(splines):
            low, high = _support(distribution, f"prior[{index}]")
            bounds.append([np.nextafter(low, high), np.nextafter(high, low)])
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                splines.append(_spline(distribution, f"prior[{index}]"))
    row_of = np.array([rows[id(distribution)] for distribution in distributions], np.int64)
    return Quantiles(np.array(splines), row_of, np.array(bounds), float(NODES_PER_UNIT))


def _support(distribution: Any, name: str) -> tuple[float, float]:
    if hasattr(distribution, "pmf") and hasattr(distribution, "ppf"):
        raise ValueError(f"{name} is discrete: give the prior as a unit-cube transform instead")
    if not all(hasattr(distribution, method) for method in ("ppf", "isf", "logpdf", "support")):
        raise ValueError(f"{_EXPECTED}, but {name} is {distribution!r}")
    try:
        with np.errstate(all="ignore"):
            low, high = distribution.support()
    except TypeError:
        raise ValueError(f"{name} lacks its parameters: freeze it, as in gamma(2)") from None
    if np.ndim(low) or np.ndim(high):
        raise ValueError(f"{name} has arrays for parameters: list one distribution for each")
    if not low < high:
        raise ValueError(f"{name} has invalid parameters, such as a scale that is not positive")
    return float(low), float(high)


def _spline(distribution: Any, name: str) -> Floats:
    """(nodes, 2): the quantile at each node, and its slope."""
    z = np.arange(-REACH * NODES_PER_UNIT, REACH * NODES_PER_UNIT + 1) / NODES_PER_UNIT
    tail = ndtr(-z[z >= 0])
    lower, upper = (_outwards(distribution, tail, direction) for direction in (-1, 1))
    values = np.concatenate([lower[:0:-1], upper])
    rises = np.diff(values)
    slopes = np.exp(-(z**2) / 2 - distribution.logpdf(values)) / np.sqrt(2 * np.pi) / NODES_PER_UNIT
    # Slopes of at most three times the rise on either side keep the spline monotonic.
    steepest = 3 * np.minimum(np.append(rises, rises[-1]), np.append(rises[0], rises))
    slopes = np.fmin(slopes, steepest)

    halfway = values[:-1] + rises / 2 + (slopes[:-1] - slopes[1:]) / 8
    core = (np.abs(z[:-1]) < 5) & (rises > 100 * np.spacing(np.abs(halfway)))
    misplaced = distribution.cdf(halfway[core]) - ndtr(z[:-1][core] + 0.5 / NODES_PER_UNIT)
    if not core.any() or not np.abs(misplaced).max() < MOST_MISPLACED:
        raise ValueError(
            f"{name} has gaps or jumps too sharp to tabulate: give the prior as a unit-cube "
            "transform instead"
        )
    return np.column_stack([values, slopes])


def _outwards(distribution: Any, tail: Floats, direction: int) -> Floats:
    """Quantiles from the median outwards. They stand still from where scipy's stop making sense."""
    quantile = distribution.isf if direction > 0 else distribution.ppf
    endless = np.isinf(distribution.support()[direction > 0])
    values = np.full(len(tail), np.nan)
    for start in range(0, len(tail), NODES_PER_UNIT):
        part = slice(start, start + NODES_PER_UNIT)
        try:
            values[part] = quantile(tail[part])
            # Many of scipy's quantiles go through 1 − tail, and so stall at a tail of 1e-16.
            if endless and start >= 6 * NODES_PER_UNIT:
                values[part] = _mended(
                    distribution, direction, tail[part], values[start - 1 : part.stop]
                )
        except (ArithmeticError, RuntimeError, ValueError):
            break
        if not np.isfinite(values[part]).all():
            break
    sane = (np.abs(values) < 1e300) & (direction * np.diff(values, prepend=values[0]) >= 0)
    last = max(int(np.argmin(np.append(sane, False))) - 1, 0)
    values[last:] = values[last]
    return values


def _mended(distribution: Any, direction: int, tail: Floats, given: Floats) -> Floats:
    """By Newton's method on ln of the tail. `given` starts with the last value that is sound."""
    log_tail = distribution.logsf if direction > 0 else distribution.logcdf
    if (direction * np.diff(given) > 0).all() and abs(
        log_tail(given[-1]) - np.log(tail[-1])
    ) < 1e-4:
        return given[1:]
    values = np.full(len(tail), given[0])
    for _ in range(40):
        reached = log_tail(values)
        if not np.isfinite(excess := reached - np.log(tail)).all():
            break
        if np.abs(excess).max() < 1e-9:
            return values
        values = values + direction * excess * np.exp(reached - distribution.logpdf(values))
    return given[1:]
