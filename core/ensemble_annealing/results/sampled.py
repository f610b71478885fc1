"""A run's raw histograms, kept so that runs can be merged."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

from ..arrays import Floats, Integers
from ..ensembles.step import Step
from ..ensembles.weight import Weight
from ..estimation import product_limit, wham
from ..estimation.histograms import Samples, Tally
from ..estimation.solution import Solution
from ..sampling.reference import FiniteShare


@dataclass(frozen=True)
class Sampled:
    """One tally for each weight. Their blocks, in order, are the run's snapshots."""

    weights: Sequence[Weight]
    tallies: Sequence[Tally]
    share: FiniteShare
    origins: tuple[str, ...]  # a mark for each run that went in, to notice one used twice

    def solve(
        self, samples: Samples, guess: Floats, multipliers: Floats, rows: Integers
    ) -> Solution:
        if all(weight.formula is Step.log_weight for weight in self.weights):
            return product_limit.solve(samples, self.weights, multipliers, rows)
        return wham.solve(samples, self.weights, guess, multipliers, rows)


def origin(*identifying: object) -> tuple[str]:
    return (hashlib.sha256(repr(identifying).encode()).hexdigest()[:16],)
