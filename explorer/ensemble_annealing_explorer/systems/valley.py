"""Rosenbrock's valley: a problem of evidence on which plain annealing comes out too low."""

from functools import cache

import numba

from ensemble_annealing import Posterior
from ensemble_annealing.typing import Floats

from .stripes import StripesPicture
from .system import System

DIMENSIONS = 10
EXACT_LOG_Z = -43.108  # by quadrature, one coordinate after another


@numba.njit
def rosenbrock(x: Floats) -> float:
    total = 0.0
    for k in range(len(x) - 1):
        total += 100 * (x[k + 1] - x[k] ** 2) ** 2 + (1 - x[k]) ** 2
    return -total


@cache
def valley() -> Posterior:
    from scipy import stats  # slow to import

    return Posterior(rosenbrock, [stats.uniform(-5, 10)] * DIMENSIONS)


class ValleySystem(System):
    title, model_type, picture, slow = "Rosenbrock", Posterior, StripesPicture, True
    notes = (
        "ln L = −Σ [100 (x′ − x²)² + (1 − x)²], over neighbours x, x′ among 10 parameters in "
        f"[−5, 5], is a narrow, curved ridge. By quadrature, ln Z = −{-EXACT_LOG_Z}.",
    )

    def model(self) -> Posterior:
        return valley()
