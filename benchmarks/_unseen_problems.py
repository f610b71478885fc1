"""Hard problems with exact answers that were chosen after the refinement had been designed."""

import math

import numpy as np
from scipy import integrate, stats
from scipy.special import gammaln

import ensemble_annealing as ea
from _hard_problems import LOG_ROOT, tube
from _problems import Problem, spike


def shells(dim: int = 10) -> Problem:
    """Two thin spherical shells of radius 2, with centres 7 apart."""

    def log_likelihood(x):
        rest = x[1:] @ x[1:]
        one, other = math.sqrt((x[0] - 3.5) ** 2 + rest), math.sqrt((x[0] + 3.5) ** 2 + rest)
        return np.logaddexp(-50 * (one - 2) ** 2, -50 * (other - 2) ** 2)

    radial = integrate.quad(lambda r: r ** (dim - 1) * math.exp(-50 * (r - 2) ** 2), 1, 3)[0]
    log_surface = math.log(2) + dim / 2 * math.log(math.pi) - gammaln(dim / 2)
    log_z = math.log(2 * radial) + log_surface - dim * math.log(12)
    return Problem(log_likelihood, [stats.uniform(-6, 12)] * dim, log_z)


def bananas() -> Problem:
    """Three pairs, each a normal of width 2 bent into a thin parabola."""

    def log_likelihood(x):
        total = 0.0
        for i in range(0, 6, 2):
            total -= x[i] ** 2 / 8 + (x[i + 1] - x[i] ** 2 / 2) ** 2 / 0.08
        return total

    log_z = 3 * math.log(2 * math.pi * 2 * 0.2) - 6 * math.log(120)
    return Problem(log_likelihood, [stats.uniform(-60, 120)] * 6, log_z)


def cauchy_cross(dim: int = 12) -> Problem:
    """Independent heavy tails, which reach out along the axes."""
    log_z = dim * math.log(2 * 0.02 * math.atan(5 / 0.02) / 10)
    return Problem(lambda x: -np.log1p((x / 0.02) ** 2).sum(), [stats.uniform(-5, 10)] * dim, log_z)


def laplace_modes(dim: int = 6) -> Problem:
    """Every axis has a narrow peak with 0.7 of its weight, and a broad one."""

    def log_likelihood(x):
        total = 0.0
        for value in x:
            narrow = math.log(0.7 / 0.1) - abs(value - 3) / 0.05
            total += np.logaddexp(narrow, math.log(0.3 / 0.6) - abs(value + 3) / 0.3)
        return total

    return Problem(log_likelihood, [stats.uniform(-10, 20)] * dim, -dim * math.log(20))


def needles(dim: int = 10) -> Problem:
    """Three modes, each with other widths along other axes."""
    rng = np.random.default_rng(11)
    centres, widths = rng.uniform(-4, 4, (3, dim)), 10 ** rng.uniform(-0.8, 0, (3, dim))
    log_heights = np.log([0.6, 0.3, 0.1]) - np.log(widths).sum(axis=1) - dim * LOG_ROOT

    def log_likelihood(x):
        total = -np.inf
        for k in range(3):
            total = np.logaddexp(
                total, log_heights[k] - (((x - centres[k]) / widths[k]) ** 2).sum() / 2
            )
        return total

    return Problem(log_likelihood, [stats.uniform(-10, 20)] * dim, -dim * math.log(20))


def variance_components(groups: int = 14) -> Problem:
    """A centred hierarchical model whose data scatter no more than their noise."""
    data = np.random.default_rng(3).normal(0, 1, groups)

    def log_likelihood(x):
        squares = (x[1:] @ x[1:]) / x[0] ** 2 + (x[1:] - data) @ (x[1:] - data)
        return groups * (math.log(30 / x[0]) - 2 * LOG_ROOT) - squares / 2

    def marginal(scale):
        return stats.norm.pdf(data, 0, math.hypot(1, scale)).prod() / 3

    log_z = math.log(integrate.quad(marginal, 0, 3, epsabs=0)[0])
    return Problem(log_likelihood, [stats.uniform(0, 3), *[stats.uniform(-15, 30)] * groups], log_z)


def product_ridge() -> Problem:
    """Only the products of three pairs are measured."""
    pair = integrate.quad(
        lambda u: math.exp(-((u - 1) ** 2) / 0.005) * math.log(25 / u) / 50, 0.5, 1.5
    )[0]
    return Problem(
        lambda x: -((x[:3] * x[3:] - 1) ** 2).sum() / 0.005,
        [stats.uniform(-5, 10)] * 6,
        3 * math.log(pair),
    )


def random_field() -> ea.SpinGlass:
    couplings = tube(16, 10, lambda: -1.0).couplings
    return ea.SpinGlass(couplings, np.random.default_rng(2).normal(0, 0.9, 160))


def triangular_glass() -> ea.SpinGlass:
    rng = np.random.default_rng(4)
    return tube(14, 10, lambda: rng.choice([-1.0, 1.0]), triangular=True)


EVIDENCE = {
    "two shells, 10-d": shells,
    "three bananas, 6-d": bananas,
    "Cauchy cross, 12-d": cauchy_cross,
    "64 Laplace modes, 6-d": laplace_modes,
    "three needles, 10-d": needles,
    "variance components, 15-d": variance_components,
    "product ridges, 6-d": product_ridge,
    "spike on a slab, 14-d": lambda: spike(14, 0.01),
}
TUBES = {"random field, 16 × 10": random_field, "triangular ±1 glass, 14 × 10": triangular_glass}
