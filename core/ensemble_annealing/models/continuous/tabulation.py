"""The quantiles of a distribution as a table, against a standard normal coordinate.

SciPy takes about 100 µs for one quantile, and cannot be compiled.
"""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ...arrays import Floats
from ..kernel import distinct
from .inversion import Inverted, has_slow_quantiles
from .landscape import LOGARITHMIC, PLAIN, STEPS, Quantiles

NODES_PER_UNIT = 128
REACH = 37  # standard deviations: the last tail probability that floating point can hold
MOST_MISPLACED = 3e-4  # the largest error of a spline in any cumulative probability
MOST_VALUES = 2**22  # of a discrete distribution

_Z = np.arange(-REACH * NODES_PER_UNIT, REACH * NODES_PER_UNIT + 1) / NODES_PER_UNIT


class Table(NamedTuple):
    """One distribution's part of `Quantiles`."""

    kind: int
    nodes: Floats
    support: tuple[float, float]
    steps: Floats = np.empty((0, 2))


def as_quantiles(tables: Sequence[Table], factor: Floats) -> Quantiles:
    """From a table for each parameter. Those that are one object share their row."""
    different, rows = distinct(tables)
    kinds, nodes, supports, steps = zip(*different, strict=True)
    return Quantiles(
        np.array(nodes),
        rows,
        np.array([[np.nextafter(low, high), np.nextafter(high, low)] for low, high in supports]),
        float(NODES_PER_UNIT),
        np.array(kinds, np.int64),
        np.concatenate(steps),
        np.cumsum([0, *map(len, steps)]),
        np.ascontiguousarray(factor),
    )


def normal_table(mean: float, width: float) -> Table:
    nodes = np.column_stack([mean + width * _Z, np.full(len(_Z), width / NODES_PER_UNIT)])
    return Table(PLAIN, nodes, (-np.inf, np.inf))


def table_of(distribution: Any, name: str) -> Table:
    support = _support(distribution, name)
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        if hasattr(distribution, "pmf"):
            return _staircase(distribution, support, name)
        if has_slow_quantiles(distribution):
            distribution = Inverted.of(distribution) or distribution
        tail = ndtr(-_Z[_Z >= 0])
        lower, upper = (_outwards(distribution, tail, direction) for direction in (-1, 1))
        values = np.concatenate([lower[:0:-1], upper])
        nodes = _spline(distribution, values)
        # Quantiles that overflow, as a vague prior's do, stand still too early.
        if nodes is not None and np.abs(values[np.abs(_Z) < 4]).max() < 1e100:
            return Table(PLAIN, nodes, support)
        if np.isfinite(support[0]):  # a vague prior, spread over hundreds of powers of ten
            logarithm = _Logarithm(distribution, *support)
            if (logarithms := _spline(logarithm, logarithm.quantiles())) is not None:
                return Table(LOGARITHMIC, logarithms, support)
        if nodes is not None:
            return Table(PLAIN, nodes, support)
    raise ValueError(
        f"{name} has gaps or jumps too sharp to tabulate: give the prior as a unit-cube "
        "transform instead"
    )


class _Logarithm:
    """The distribution of ln(x − low), less ln(high − x) if there is an upper end.

    What lies nearer to an end than floating point can tell is put at the last number before it.
    """

    def __init__(self, distribution: Any, low: float, high: float) -> None:
        self.distribution, self.low, self.high = distribution, low, high

    def quantiles(self) -> Floats:
        tail = ndtr(-np.abs(_Z))
        x = np.where(_Z < 0, self.distribution.ppf(tail), self.distribution.isf(tail))
        first, last = self.low + max(1e-300, 4 * abs(np.spacing(self.low))), 1e300
        if self.high < np.inf:
            last = self.high - max(1e-300, 4 * abs(np.spacing(self.high)))
        x = np.fmax.accumulate(np.append(first, np.clip(x, first, last)))[1:]
        return np.log(x - self.low) - (np.log(self.high - x) if self.high < np.inf else 0)

    def cdf(self, logarithm: Floats) -> Floats:
        return self.distribution.cdf(self._value(logarithm))

    def logpdf(self, logarithm: Floats) -> Floats:
        x = self._value(logarithm)
        room = (self.high - x) / (self.high - self.low) if self.high < np.inf else 1.0
        return self.distribution.logpdf(x) + np.log((x - self.low) * room)

    def _value(self, logarithm: Floats) -> Floats:
        if self.high == np.inf:
            return self.low + np.exp(logarithm)
        return self.low + (self.high - self.low) / (1 + np.exp(-logarithm))


def _staircase(distribution: Any, support: tuple[float, float], name: str) -> Table:
    """Each value, with the coordinate at which the next one takes over."""
    values, masses = _masses(distribution, *support)
    if not abs(masses.sum() - 1) < 1e-6:
        raise ValueError(
            f"{name} spreads over more than {MOST_VALUES:,} values: give the prior as a "
            "unit-cube transform instead"
        )
    values, masses = values[masses > 0], masses[masses > 0] / masses.sum()
    below, above = masses.cumsum(), np.append(masses[:0:-1].cumsum()[::-1], 0)
    ends = np.where(below < 0.5, ndtri(below), -ndtri(above))
    nodes = np.column_stack([values[np.searchsorted(ends, _Z)], np.zeros(len(_Z))])
    return Table(STEPS, nodes, support, np.column_stack([values, ends]))


def _masses(distribution: Any, low: float, high: float) -> tuple[Floats, Floats]:
    listed = getattr(distribution, "dist", distribution)
    if hasattr(listed, "xk"):  # rv_discrete(values=…), whose values need not be whole
        return listed.xk + (low - listed.xk[0]), listed.pk
    middle, reach = float(distribution.ppf(0.5)), 64
    while True:
        values = np.arange(max(middle - reach, low), min(middle + reach, high) + 1)
        masses = distribution.pmf(values)
        cut = masses[[0, -1]] * (values[[0, -1]] != [low, high])
        if (cut.max() < 1e-200 and masses.sum() > 1 - 1e-9) or 2 * reach >= MOST_VALUES:
            return values, masses
        reach *= 2


def _support(distribution: Any, name: str) -> tuple[float, float]:
    try:
        with np.errstate(all="ignore"):
            low, high = distribution.support()
    except TypeError:
        raise ValueError(f"{name} lacks its parameters: freeze it, as in gamma(2)") from None
    if np.ndim(low) or np.ndim(high):
        raise ValueError(f"{name} has arrays for parameters: list one distribution for each")
    if not (low < high or (low == high and hasattr(distribution, "pmf"))):
        raise ValueError(f"{name} has invalid parameters, such as a scale that is not positive")
    return float(low), float(high)


def _spline(distribution: Any, values: Floats) -> Floats | None:
    """(nodes, 2): the quantile at each node, and its slope. None if that misplaces weight."""
    rises = np.diff(values)
    ratios = np.exp(-(_Z**2) / 2 - distribution.logpdf(values))  # of the two densities
    slopes = ratios / np.sqrt(2 * np.pi) / NODES_PER_UNIT
    # Slopes of at most three times the rise on either side keep the spline monotonic.
    steepest = 3 * np.minimum(np.append(rises, rises[-1]), np.append(rises[0], rises))
    slopes = np.fmin(slopes, steepest)

    halfway = values[:-1] + rises / 2 + (slopes[:-1] - slopes[1:]) / 8
    core = (np.abs(_Z[:-1]) < 5) & (rises > 100 * np.spacing(np.abs(halfway)))
    if isinstance(distribution, _Logarithm):  # not where it runs into an end, or its last digits
        core &= (values[:-1] > values[0]) & (values[1:] < values[-1])
        x = distribution._value(halfway)
        core &= np.minimum(x - distribution.low, distribution.high - x) > 1e4 * abs(np.spacing(x))
    misplaced = distribution.cdf(halfway[core]) - ndtr(_Z[:-1][core] + 0.5 / NODES_PER_UNIT)
    if not core.any() or not np.abs(misplaced).max() < MOST_MISPLACED:
        return None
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
    outwards = (direction * np.diff(given) > 0).all()
    if outwards and abs(log_tail(given[-1]) - np.log(tail[-1])) < 1e-4:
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
