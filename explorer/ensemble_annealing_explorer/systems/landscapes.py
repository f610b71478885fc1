"""Continuous systems: the oscillator, the Schwefel function and a problem of evidence."""

import math
from functools import cache
from typing import Any, Self

import numpy as np
import pandas as pd
import param

from ensemble_annealing import Oscillator, Posterior, Schwefel
from ensemble_annealing.typing import Floats, States

from .stripes import MOST_WALKERS, PotentialPicture, StripesPicture
from .system import System

MOST_DIMENSIONS = 100


class OscillatorPicture(PotentialPicture):
    @staticmethod
    def thinned(states: States) -> States:
        walkers = states[:MOST_WALKERS]
        return np.linalg.norm(walkers, axis=1)[:, None] if states.shape[1] > 1 else walkers.copy()

    @staticmethod
    def table(model: Any, states: States) -> pd.DataFrame:
        return pd.DataFrame(states, columns=[OscillatorPicture.coordinate(model)[0]])

    @staticmethod
    def coordinate(model: Oscillator) -> tuple[str, float, float]:
        if model.shifted_mean:
            return "x", -8.0, 8.0
        return ("x", -model.radius, model.radius) if model.dim == 1 else ("|x|", 0, model.radius)

    @staticmethod
    def potential(model: Oscillator, x: Floats) -> Floats:
        return -x if model.shifted_mean else x**2 / 2


class SchwefelPicture(PotentialPicture):
    @staticmethod
    def coordinate(model: Schwefel) -> tuple[str, float, float]:
        return "x" if model.dim == 1 else model.names[0], -500.0, 500.0

    @staticmethod
    def potential(model: Schwefel, x: Floats) -> Floats:
        return -x * np.sin(np.sqrt(np.abs(x)))


def _dimensions() -> Any:
    return param.Integer(
        1,
        bounds=(1, MOST_DIMENSIONS),
        softbounds=(1, MOST_DIMENSIONS),
        label="Dimensions d",
        doc="The number of coordinates; their energies add.",
    )


class OscillatorSystem(System):
    title, model_type, picture = "Oscillator", Oscillator, OscillatorPicture
    dim = _dimensions()
    shifted_mean = param.Boolean(
        False,
        label="Shifted mean",
        doc="In one dimension: β moves a Gaussian's mean instead of narrowing it.",
    )

    def model(self) -> Oscillator:
        return Oscillator(self.dim, shifted_mean=self.shifted_mean)

    @classmethod
    def describing(cls, model: Oscillator) -> Self | None:
        if model.dim > MOST_DIMENSIONS:
            return None
        system = cls(dim=model.dim, shifted_mean=model.shifted_mean)
        return system if repr(system.model()) == repr(model) else None


class SchwefelSystem(System):
    title, model_type, picture, slow = "Schwefel", Schwefel, SchwefelPicture, True
    dim = _dimensions()

    def model(self) -> Schwefel:
        return Schwefel(self.dim)

    def defaults(self) -> dict[str, Any]:
        return {"divergence": 0.001} if self.dim == 1 else {}  # the paper's

    @classmethod
    def describing(cls, model: Schwefel) -> Self | None:
        system = cls(dim=model.dim)
        return system if repr(system.model()) == repr(model) else None


def egg_box(x: Floats) -> float:
    return (2 + math.cos(x[0] / 2) * math.cos(x[1] / 2)) ** 5


@cache
def _egg_box_posterior() -> Posterior:
    from scipy import stats  # slow to import

    return Posterior(egg_box, [stats.uniform(0, 10 * math.pi)] * 2, names=["x", "y"])


class EggBoxSystem(System):
    title, model_type, picture, slow = "Egg box", Posterior, StripesPicture, True
    notes = (
        "ln L = (2 + cos(x/2) cos(y/2))⁵ has 18 peaks under a flat prior. With E = −ln L, Z(1) is "
        "the Bayesian evidence: by quadrature, ln Z = 235.856.",
    )

    def model(self) -> Posterior:
        return _egg_box_posterior()

    def defaults(self) -> dict[str, Any]:
        return {"divergence": 0.01}
