"""ln Z at the cold end, as annealing gave it and after each round of refinement."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .chart import Axis, Chart, Figure
from .colours import SERIES
from .marks import Band, Dots, Line, error_band, exact_line


@dataclass(frozen=True, eq=False)
class Evidence:
    history: Sequence[tuple[float, float]]  # ln Z and its standard error
    exact: float | None


def _evidence(evidence: Evidence) -> list[Chart]:
    values, errors = np.reshape(evidence.history, (-1, 2)).T
    rounds = np.arange(len(values), dtype=float)
    x = Axis.around("round of refinement", [0, max(len(values), 6)])
    ends = [np.repeat(values[:1] + side * errors[:1], 2) for side in (-2, 2)]
    claim = (np.array(x.limits), *ends) if len(values) else ()
    first = rounds[:1], *(end[:1] for end in ends)
    later = rounds[1:], values[1:], errors[1:]
    marks = [
        Band(claim, colour=SERIES[1], alpha=0.25, tabled=first, name="± 2 errors, before"),
        exact_line(x.across(evidence.exact)),
        error_band(later),
        Line(later, label="refined"),
        Dots(later, name="round"),
        Dots((rounds[:1], values[:1], errors[:1]), colour=SERIES[1], size=8, label="first result"),
    ]
    known = [] if evidence.exact is None else [evidence.exact - 0.3, evidence.exact + 0.3]
    return [Chart(x, Axis.around("ln Z", values - 2 * errors, values + 2 * errors, known), marks)]


FIGURE = Figure(
    "The evidence",
    "ln Z at the last β, with two standard errors either way. An honest band holds the exact value "
    "19 times in 20.",
    _evidence,
)
