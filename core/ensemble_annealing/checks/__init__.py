"""The checks that decide whether a run's error can be believed. None knows an exact answer.

A check is a pure function from plain statistics to a finding: a sentence that says what is wrong,
or None. Its threshold is its last argument, and its docstring gives the reason.
`benchmarks/checks.py` switches each one off in turn, and counts what then slips through.
"""

from collections.abc import Callable, Iterable
from typing import Any

from . import annealing, batches, importance, results, tempering

Check = Callable[[Any], str | None]

ON_ENSEMBLES: list[Check] = [
    annealing.two_phases,
    annealing.lag,
    annealing.poor_overlap,
    annealing.no_convergence,
]
ON_TEMPERING: list[Check] = [
    tempering.frozen_above_lowest,
    tempering.rare_valley,
    tempering.bottleneck,
    tempering.few_round_trips,
    tempering.too_short,
]
ON_BATCHES: list[Check] = [batches.correlated_batches, batches.dominant_batch]
ON_IMPORTANCE_WEIGHTS: list[Check] = [
    importance.uneven_weights,
    importance.heavy_tail,
    importance.outlying_batch,
]
ON_EVERY_RESULT: list[Check] = [
    results.below_ground_energy,
    results.levels_within_gap,
    results.lost_precision,
]


def findings(checks: Iterable[Check], seen: Any) -> dict[str, str]:
    """Of the checks that fire, by their names, in order."""
    return {check.__name__: finding for check in checks if (finding := check(seen))}
