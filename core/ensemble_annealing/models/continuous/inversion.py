"""Quantiles from a density alone, where SciPy would search for each one for milliseconds."""

from typing import Any, Self

import numpy as np
from scipy.special import expit, exprel

from ...arrays import Floats

LOWEST = -720.0  # ln of a density that counts as 0
MOST_KNOTS = 20_000
MOST_MISPLACED = 5e-5  # of the weight, at the quartiles and in all

_SLOW = ("skewnorm", "ksone", "kstwo")  # though they have formulas for their quantiles


def has_slow_quantiles(distribution: Any) -> bool:
    """By its kind, and not by a clock, so that a seed gives the same run on any machine."""
    from scipy.stats import rv_continuous  # slow to import

    family = getattr(distribution, "dist", distribution)
    if not isinstance(family, rv_continuous):
        return False
    has_formula = any(
        {"ppf", "_ppf"} & vars(kind).keys()
        for kind in type(family).__mro__
        if kind not in rv_continuous.__mro__
    )
    return family.name in _SLOW or not has_formula


class Inverted:
    """The same distribution, with the methods that a table needs.

    Its values x are stretched over the whole line, as t. There, ln of the density is taken as
    straight between knots, so that it can be integrated and inverted exactly.
    """

    def __init__(self, distribution: Any) -> None:
        self.low, self.high = map(float, distribution.support())
        self._given, self._quartiles = distribution, distribution.ppf([0.25, 0.5, 0.75])
        self._middle, self._width = self._quartiles[1], np.ptp(self._quartiles)
        knots, logs = self._knots()
        self._total = _Tail(knots, logs).sums[-1]
        logs = logs - np.log(self._total)
        self._below, self._above = _Tail(knots, logs), _Tail(-knots[::-1], logs[::-1])

    @classmethod
    def of(cls, distribution: Any) -> Self | None:
        """None if that would misplace weight, as it may for a density with a pole."""
        try:
            inverted = cls(distribution)
        except (ArithmeticError, RuntimeError, ValueError):
            return None
        errors = np.append(inverted.cdf(inverted._quartiles), inverted._total) - np.arange(1, 5) / 4
        return inverted if np.abs(errors).max() < MOST_MISPLACED else None

    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def ppf(self, share: Floats) -> Floats:
        return self._value(self._below.place_of(share))

    def isf(self, share: Floats) -> Floats:
        return self._value(-self._above.place_of(share))

    def cdf(self, x: Floats) -> Floats:
        return self._below.share_at(self._stretched(x))

    def logcdf(self, x: Floats) -> Floats:
        return np.log(self.cdf(x))

    def logsf(self, x: Floats) -> Floats:
        return np.log(self._above.share_at(-self._stretched(x)))

    def logpdf(self, x: Floats) -> Floats:
        t = self._stretched(x)
        return np.interp(t, self._below.knots, self._below.logs) - self._log_slope(t)

    def _knots(self) -> tuple[Floats, Floats]:
        """An interval is halved until ln of the density is straight enough in it."""
        near = [max(1e-300, 4 * abs(np.spacing(end))) for end in (self.low, self.high)]
        ends = np.clip([self.low + near[0], self.high - near[1]], -1e290, 1e290)
        (first, last), (lower, middle, upper) = map(self._stretched, (ends, self._quartiles))
        knots = middle + (upper - lower) * np.sinh(np.linspace(-20, 20, 321))
        knots = np.unique(np.append(knots.clip(first, last), [first, last]))
        logs, bent = self._log_density(knots), np.arange(len(knots) - 1)
        for _ in range(40):
            if not len(bent) or len(knots) + len(bent) > MOST_KNOTS:
                break
            halfway = (knots[bent] + knots[bent + 1]) / 2
            found = self._log_density(halfway)
            depth = logs.max() - np.max([logs[bent], found, logs[bent + 1]], axis=0)
            allowed = np.minimum(2e-5 * np.exp(depth / 2), 0.05)  # the tails need less care
            again = np.abs(found - (logs[bent] + logs[bent + 1]) / 2) > allowed
            knots, logs = np.insert(knots, bent + 1, halfway), np.insert(logs, bent + 1, found)
            halves = (bent + np.arange(len(bent)))[again]
            bent = np.column_stack([halves, halves + 1]).ravel()
        return knots, logs

    def _log_density(self, t: Floats) -> Floats:
        logs = self._given.logpdf(self._value(t)) + self._log_slope(t)
        return np.where(np.isfinite(logs), np.maximum(logs, LOWEST), LOWEST)

    def _stretched(self, x: Floats) -> Floats:
        if np.isinf(self.low) and np.isinf(self.high):
            return np.arcsinh((x - self._middle) / self._width)
        above_low = np.log(x - self.low) if np.isfinite(self.low) else 0
        return np.asarray(above_low - (np.log(self.high - x) if np.isfinite(self.high) else 0))

    def _value(self, t: Floats) -> Floats:
        if np.isinf(self.low) and np.isinf(self.high):
            return self._middle + self._width * np.sinh(t)
        if np.isinf(self.high):
            return self.low + np.exp(t)
        if np.isinf(self.low):
            return self.high - np.exp(-t)
        span = self.high - self.low
        return np.where(t < 0, self.low + span * expit(t), self.high - span * expit(-t))

    def _log_slope(self, t: Floats) -> Floats:
        """ln(dx/dt)."""
        if np.isinf(self.low) and np.isinf(self.high):
            return np.log(self._width / 2) + np.logaddexp(t, -t)
        if np.isinf(self.high):
            return t
        if np.isinf(self.low):
            return -t
        return np.log(self.high - self.low) - np.logaddexp(0, t) - np.logaddexp(0, -t)


class _Tail:
    """The weight below a place. Each tail is summed from its own end, to keep its small numbers."""

    def __init__(self, knots: Floats, logs: Floats) -> None:
        self.knots, self.logs = knots, logs
        self.sums = np.append(0, _weight(np.diff(knots), logs[:-1], logs[1:]).cumsum())

    def share_at(self, t: Floats) -> Floats:
        t = np.clip(t, self.knots[0], self.knots[-1])
        k = np.searchsorted(self.knots, t, "right") - 1
        there = np.interp(t, self.knots, self.logs)
        return self.sums[k] + _weight(t - self.knots[k], self.logs[k], there)

    def place_of(self, share: Floats) -> Floats:
        k = np.clip(np.searchsorted(self.sums, share) - 1, 0, len(self.knots) - 2)
        part = np.clip((share - self.sums[k]) / (self.sums[k + 1] - self.sums[k]), 0, 1)
        rise = self.logs[k + 1] - self.logs[k]
        way = np.logaddexp(np.log1p(-part), np.log(part) + rise) / rise
        return self.knots[k] + np.diff(self.knots)[k] * np.where(np.abs(rise) < 1e-7, part, way)


def _weight(length: Floats, one: Floats, other: Floats) -> Floats:
    """Of an interval, over which ln of the density goes straight from one value to the other."""
    return length * np.exp(np.maximum(one, other)) * exprel(-np.abs(one - other))
