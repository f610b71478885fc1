"""The means and variances of E, M and the order parameter at some points of a phase diagram."""

from dataclasses import dataclass
from operator import attrgetter
from typing import Any, NamedTuple, Self

import numpy as np

from ..arrays import Floats, Integers
from ..compiled.compilation import inlined
from ..samples.joint import COPIES
from .batch_means import cautious_variance

ONE, E, M, EE, MM, ORDER, SQUARE, SQUARE_E, SQUARE_M, EM, EEE, EEEE, MMM, MMMM = range(14)
TERMS = 14


@inlined
def add_terms(sums: Floats, e: float, m: float, weight: float, order: float, square: float) -> None:
    """Of samples at one place. `order` and `square` are sums over them, with their weights.

    e and m are E and M counted from a centre, which saves their digits.
    """
    ee, mm = weight * e * e, weight * m * m
    sums[ONE] += weight
    sums[E] += weight * e
    sums[M] += weight * m
    sums[EE] += ee
    sums[MM] += mm
    sums[ORDER] += order
    sums[SQUARE] += square
    sums[SQUARE_E] += square * e
    sums[SQUARE_M] += square * m
    sums[EM] += weight * e * m
    sums[EEE] += ee * e
    sums[EEEE] += ee * e * e
    sums[MMM] += mm * m
    sums[MMMM] += mm * m * m


class Measured(NamedTuple):
    """Numbers, each with a row of responses to the batches. That row may be empty."""

    value: Floats
    responses: Floats

    @property
    def by_batch(self) -> Floats:
        """(numbers, copies, times)."""
        times = self.responses.shape[1] // COPIES
        return self.responses.reshape(len(self.value), times, COPIES).swapaxes(1, 2)

    @property
    def error(self) -> Floats:
        batches = self.by_batch
        widest = [cautious_variance(batches, n) for n in (1, 2, 4) if n <= batches.shape[2]]
        return np.sqrt(np.max(widest, axis=0))

    def plus(self, constant: float) -> "Measured":
        return self._replace(value=self.value + constant)

    def times(self, factors: Any) -> "Measured":
        return Measured(self.value * factors, self.responses * np.reshape(factors, (-1, 1)))


@dataclass(frozen=True, eq=False)
class Moments:
    """Arrays have a row for each point. `means` has a column for each term of `add_terms`."""

    betas: Floats
    log_z: Measured
    centres: Floats
    means: Floats
    responses: Floats
    untied: Floats  # the share of the weight that nothing ties to β = 0

    @classmethod
    def of(
        cls,
        betas: Floats,
        log_z: Floats,
        centres: Floats,
        means: Floats,
        responses: Floats,
        at_zero: Floats,
        untied: Floats,
    ) -> Self:
        """From the responses of sums over weights, before those are normalised."""
        total = responses[:, ONE]
        own = responses - means[:, :, None] * total[:, None]
        return cls(betas, Measured(log_z, total - at_zero), centres, means, own, untied)

    def joined(self, other: "Moments", order: Integers) -> "Moments":
        def both(name: str) -> Any:
            return np.concatenate([attrgetter(name)(self), attrgetter(name)(other)])[order]

        log_z = Measured(both("log_z.value"), both("log_z.responses"))
        return Moments(
            both("betas"), log_z, *map(both, ["centres", "means", "responses", "untied"])
        )

    def mean(self, term: int) -> Measured:
        centre = self.centres[:, term - E] if term in (E, M) else 0.0
        return Measured(self.means[:, term] + centre, self.responses[:, term])

    def covariance(self, one: int, other: int, product: int) -> Measured:
        first, second = self.means[:, [one]], self.means[:, [other]]
        responses = self.responses[:, product] - first * self.responses[:, other]
        responses -= second * self.responses[:, one]
        return Measured(self.means[:, product] - (first * second)[:, 0], responses)

    def variance(self, term: int) -> Measured:
        """Of E or M."""
        variance = self.covariance(term, term, {E: EE, M: MM}[term])
        return variance._replace(value=np.maximum(variance.value, 0.0))

    @property
    def entropy(self) -> Measured:
        return Measured(*map(np.add, self.log_z, self.mean(E).times(self.betas)))

    def bimodality(self, term: int) -> Floats:
        """(skewness² + 1) / kurtosis of E or M: ⅓ for a normal peak, and 1 for two sharp ones."""
        a, b, c, d = self.means[:, {E: [E, EE, EEE, EEEE], M: [M, MM, MMM, MMMM]}[term]].T
        second, third = b - a**2, c - 3 * a * b + 2 * a**3
        fourth = d - 4 * a * c + 6 * a**2 * b - 3 * a**4
        with np.errstate(all="ignore"):
            return np.nan_to_num((third**2 / second + second**2) / fourth, posinf=0.0)
