"""Problems with exact answers on which walkers that only go down lose part of the weight."""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse, stats
from scipy.special import gammaln

import ensemble_annealing as ea
from _problems import Problem

LOG_ROOT = math.log(2 * math.pi) / 2


def student() -> Problem:
    """A multivariate t with ν = 2 and scale 0.1, in 10 dimensions."""
    log_norm = gammaln(6) - 5 * math.log(2 * math.pi * 0.1**2)

    def log_likelihood(x):
        return log_norm - 6 * math.log1p(x @ x / (2 * 0.1**2))

    return Problem(log_likelihood, [stats.norm(0, 10)] * 10, -32.219)


def rosenbrock() -> Problem:
    def log_likelihood(x):
        total = 0.0
        for i in range(9):
            total += 100 * (x[i + 1] - x[i] ** 2) ** 2 + (1 - x[i]) ** 2
        return -total

    return Problem(log_likelihood, [stats.uniform(-5, 10)] * 10, -43.108)


def funnel() -> Problem:
    """Neal's, with the first parameter as the ln variance of the other nine."""

    def log_likelihood(x):
        v, rest = x[0], x[1:]
        return -(v**2) / 18 - math.log(3) - 10 * LOG_ROOT - 4.5 * v - rest @ rest / 2 / math.exp(v)

    return Problem(log_likelihood, [stats.uniform(-20, 40)] * 10, -36.946)


def eight_schools() -> Problem:
    """Rubin's data, in the centred form: μ, τ, and the effect in each school."""
    effects = np.array([28.0, 8, -3, 7, -1, 1, 18, 12])
    errors = np.array([15.0, 10, 16, 11, 9, 11, 10, 18])
    log_norm = 8 * math.log(200) - 16 * LOG_ROOT - np.log(errors).sum()

    def log_likelihood(x):
        squares = 0.0
        for i in range(8):
            squares += ((x[2 + i] - x[0]) / x[1]) ** 2 + ((effects[i] - x[2 + i]) / errors[i]) ** 2
        return log_norm - 8 * math.log(x[1]) - squares / 2

    prior = [stats.norm(0, 5), stats.halfcauchy(0, 5), *[stats.uniform(-100, 200)] * 8]
    return Problem(log_likelihood, prior, -31.311)


def four_modes(dim: int = 8, widths: tuple[float, ...] = (0.5, 0.6, 0.7, 0.8)) -> Problem:
    centres, sigma = np.random.default_rng(5).uniform(-5, 5, (4, dim)), np.array(widths)
    log_heights = np.log([0.4, 0.3, 0.2, 0.1]) - dim * (np.log(sigma) + LOG_ROOT)

    def log_likelihood(x):
        total = -np.inf
        for k in range(4):
            square = 0.0
            for i in range(dim):
                square += (x[i] - centres[k, i]) ** 2
            total = np.logaddexp(total, log_heights[k] - square / (2 * sigma[k] ** 2))
        return total

    return Problem(log_likelihood, [stats.uniform(-10, 20)] * dim, -dim * math.log(20))


def tube(
    length: int, around: int, coupling: Callable[[], float], triangular: bool = False
) -> ea.SpinGlass:
    """Open along its length. Site i is coupled to no site before i − around − 1."""
    couplings = sparse.dok_array((length * around, length * around))
    for ring, place in np.ndindex(length, around):
        for along, aside in [(0, 1), (1, 0), (1, -1)][: 2 + triangular]:
            if ring + along < length:
                pair = ring * around + place, (ring + along) * around + (place + aside) % around
                couplings[min(pair), max(pair)] = coupling()
    return ea.SpinGlass(couplings)


def antiferromagnet(length: int = 24, around: int = 12) -> ea.SpinGlass:
    return tube(length, around, lambda: 1.0, triangular=True)


def glass(length: int = 24, around: int = 14, seed: int = 0) -> ea.SpinGlass:
    return tube(length, around, np.random.default_rng(seed).normal)


EVIDENCE = {
    "Student, 10-d": student,
    "Rosenbrock, 10-d": rosenbrock,
    "funnel, 10-d": funnel,
    "eight schools": eight_schools,
    "four modes, 8-d": four_modes,
}
