"""Measures of how far apart two ensembles are, and the rule that fixes a step by one of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arguments import number_between
from ..arrays import Floats, dot, log_sum
from ..ensembles.weight import Weight


def log_distribution(energies: Floats, log_g: Floats, weight: Weight) -> Floats:
    """ln p(E); all −inf where the ensemble allows none of these energies."""
    log_p = log_g + weight(energies)
    total = log_sum(log_p)
    return log_p - total if total > -np.inf else log_p


def relative_entropy(log_p: Floats, log_q: Floats) -> float:
    """KL(p ‖ q)."""
    if not (present := log_p > -700).all():
        log_p, log_q = log_p[present], log_q[present]
    return max(dot(np.exp(log_p), log_p - log_q), 0.0) if len(log_p) else math.inf


def swap_rate(log_p: Floats, log_q: Floats) -> float:
    """The mean acceptance of a replica exchange, Σ min(p_i q_j, p_j q_i) over pairs of levels.

    With the levels in order of p / q, the smaller product is known without comparing them.
    """
    present = np.maximum(log_p, log_q) > -700
    log_p, log_q = log_p[present], log_q[present]
    order = np.argsort(log_p - log_q, kind="stable")
    p, q = np.exp(log_p[order]), np.exp(log_q[order])
    return min(dot(q, 2 * np.cumsum(p) - p), 1.0)


def jensen_shannon(log_p: Floats, log_q: Floats) -> float:
    """In nats, so at most ln 2."""
    mixture = np.logaddexp(log_p, log_q) - math.log(2)
    return (relative_entropy(log_p, mixture) + relative_entropy(log_q, mixture)) / 2


def hellinger(log_p: Floats, log_q: Floats) -> float:
    """√(1 − Σ √(p q)), between 0 and 1."""
    return math.sqrt(((np.exp(log_p / 2) - np.exp(log_q / 2)) ** 2).sum() / 2)


@dataclass(frozen=True)
class Overlap:
    """A measure, and its relation to the distance between two unit Gaussians' means.

    That distance grows in proportion to a small step, which makes the root finder's work easy.
    """

    measure: Callable[[Floats, Floats], float]
    distance: Callable[[float], float]
    at_distance: Callable[[float], float]
    highest: float


OVERLAPS = {
    "kl": Overlap(relative_entropy, lambda v: math.sqrt(2 * v), lambda d: d * d / 2, math.inf),
    "swap_rate": Overlap(
        swap_rate, lambda v: 2 * special.erfcinv(v), lambda d: math.erfc(d / 2), 1
    ),
    "jensen_shannon": Overlap(
        jensen_shannon, lambda v: math.sqrt(8 * v), lambda d: d * d / 8, math.log(2)
    ),
    "hellinger": Overlap(hellinger, lambda v: math.sqrt(8) * v, lambda d: d / math.sqrt(8), 1),
}


@dataclass(frozen=True)
class StepRule:
    """The next ensemble is the first at which `overlap` to the current one reaches `target`."""

    overlap: str
    target: float

    @classmethod
    def checked(cls, overlap: str, divergence: float | None, default_kl: float) -> "StepRule":
        if not isinstance(overlap, str) or overlap not in OVERLAPS:
            raise ValueError(f"overlap must be one of {', '.join(OVERLAPS)}, not {overlap!r}")
        chosen = OVERLAPS[overlap]
        if divergence is None:
            same_step = chosen.at_distance(math.sqrt(2 * default_kl))
            divergence = default_kl if overlap == "kl" else same_step
        return cls(overlap, number_between("divergence", divergence, 0, chosen.highest))

    @property
    def distance(self) -> float:
        """The size of a step in standard deviations of the energy, √(2D) under "kl"."""
        return OVERLAPS[self.overlap].distance(self.target)

    def measure(self, log_next: Floats, log_current: Floats) -> float:
        return OVERLAPS[self.overlap].measure(log_next, log_current)

    def excess(self, log_next: Floats, log_current: Floats) -> float:
        """−1 for no step at all, 0 for the step wanted, and positive for one that is too long."""
        distance = OVERLAPS[self.overlap].distance(self.measure(log_next, log_current))
        return min(distance / self.distance, 1e6) - 1
