"""Evidence problems with exact answers. Every likelihood runs as it is, or compiled by numba."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats


class Problem(NamedTuple):
    log_likelihood: Callable[[Any], float]
    prior: list[Any]
    log_z: float


def egg_box() -> Problem:
    def log_likelihood(x):
        return (2 + math.cos(x[0] / 2) * math.cos(x[1] / 2)) ** 5

    return Problem(log_likelihood, [stats.uniform(0, 10 * math.pi)] * 2, 235.85594)


def disc(inside: float, outside: float) -> Problem:
    """ln L has one value in the unit disc, and another in the rest of [−3, 3]²."""

    def log_likelihood(x):
        return inside if x[0] ** 2 + x[1] ** 2 < 1 else outside

    share = math.pi / 36
    log_z = np.logaddexp(inside + math.log(share), outside + math.log(1 - share))
    return Problem(log_likelihood, [stats.uniform(-3, 6)] * 2, float(log_z))


def cauchy() -> Problem:
    return Problem(lambda x: -2 * (x[0] - 2) ** 2, [stats.cauchy()], -2.41490)


def gaussian(dim: int, correlation: float = 0.9, decades: float = 0.0) -> Problem:
    """A normalised Gaussian off the centre of [−10, 10]^dim, with widths over so many decades."""
    widths, mean = np.logspace(0, -decades, dim), np.linspace(-2, 3, dim)
    apart = np.abs(np.subtract.outer(np.arange(dim), np.arange(dim)))
    covariance = correlation**apart * np.outer(widths, widths)
    precision = np.linalg.inv(covariance)
    log_norm = -np.linalg.slogdet(2 * math.pi * covariance)[1] / 2

    def log_likelihood(x):
        offset = x - mean
        return log_norm - offset @ (precision @ offset) / 2

    return Problem(log_likelihood, [stats.uniform(-10, 20)] * dim, -dim * math.log(20))


def spike(dim: int, width: float, weight: float = 100.0) -> Problem:
    """Skilling's narrow Gaussian, `weight` times as heavy as the one of width 0.1 beneath it."""
    broad = -dim / 2 * math.log(2 * math.pi * 0.1**2)
    narrow = math.log(weight) - dim / 2 * math.log(2 * math.pi * width**2)

    def log_likelihood(x):
        half_square = x @ x / 2
        return np.logaddexp(broad - half_square / 0.1**2, narrow - half_square / width**2)

    return Problem(log_likelihood, [stats.uniform(-0.5, 1)] * dim, math.log(1 + weight))


def log_gamma(dim: int = 10) -> Problem:
    """Beaujean and Caldwell's: four skewed peaks of width 1/30 in the unit cube."""
    log_root = math.log(2 * math.pi) / 2

    def log_likelihood(x):
        left, right = 30 * (x - 1 / 3), 30 * (x - 2 / 3)
        total = dim * math.log(30) - 2 * math.log(2) - log_root
        total += np.logaddexp(left[0] - math.exp(left[0]), right[0] - math.exp(right[0]))
        total += np.logaddexp(-(left[1] ** 2) / 2, -(right[1] ** 2) / 2)
        for i in range(2, dim):
            skewed = i < (dim + 2) // 2
            total += right[i] - math.exp(right[i]) if skewed else -(right[i] ** 2) / 2 - log_root
        return total

    return Problem(log_likelihood, [stats.uniform(0, 1)] * dim, 0.0)
