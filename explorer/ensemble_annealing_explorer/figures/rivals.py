"""The annealed schedule beside those of the textbooks, all judged by the run's own estimate."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

import ensemble_annealing as ea
from ensemble_annealing.analysis import BetaScan
from ensemble_annealing.typing import Floats

from .chart import Axis, Chart, Figure, rounded_up
from .colours import ESTIMATE, SERIES
from .marks import Line
from .sampled import milestone, sampled_curve
from .scene import Scene
from .thermodynamics import beta_axis

MOST_STEPS = 400  # a finer D is coarsened, since planning it would hold up the page
WARMEST_SHARE = 0.1  # of the coldest β: a geometric schedule cannot start from 0
# The second lies on the first, so it is dashed.
STYLES = {
    "annealed": {"colour": ESTIMATE, "width": 4},
    "Salamon": {"colour": SERIES[1], "dash": "dashed"},
    "linear": {"colour": SERIES[0]},
    "geometric": {"colour": SERIES[2]},
    "logarithmic": {"colour": SERIES[3]},
}


@dataclass(frozen=True, eq=False)
class Rivals:
    divergence: float
    betas: dict[str, Floats]
    steps: dict[str, Floats]  # the divergence of each
    totals: pd.DataFrame


def _rivals(found: BetaScan | None, divergence: float) -> Rivals:
    if found is None or not found.lengths[-1] > 0:
        return Rivals(divergence, {}, {}, pd.DataFrame())
    dos, coldest = found.dos, float(max(found.betas[[0, -1]], key=abs))
    ends = WARMEST_SHARE * coldest, coldest
    divergence = max(divergence, rounded_up((found.lengths[-1] / MOST_STEPS) ** 2 / 2))
    annealed = ea.plan(dos, ea.Canonical(ends), divergence)["beta"].to_numpy()
    count = max(len(annealed), 2)
    betas = {
        "annealed": annealed if len(annealed) > 1 else np.array(ends),
        "Salamon": ea.salamon_schedule(dos, ends, divergence),
        "linear": ea.linear_schedule(ends, count),
        "geometric": ea.geometric_schedule(ends, count),
        "logarithmic": ea.logarithmic_schedule(ends, count),
    }
    steps = {
        name: -np.diff(values) * dos.mean_energy(values[1:]) - np.diff(dos.log_z(values))
        for name, values in betas.items()
    }
    return Rivals(divergence, betas, steps, ea.compare_schedules(dos, betas))


def _remembered(scene: Scene) -> Rivals:
    found, divergence = sampled_curve(scene), scene.divergence
    return scene.remembered("rivals", lambda _: _rivals(found, divergence), milestone(scene))


def _lines(data: dict[str, tuple[Floats, Floats]], totals: pd.DataFrame, total: str) -> list[Line]:
    """Each with one of its totals in the legend."""
    labels = {name: f"{name} {totals[total][name]:#.3g}".rstrip(".") for name in data}
    return [
        Line(data.get(name, ()), label=labels.get(name, ""), name=name, **style)  # type: ignore[arg-type]
        for name, style in STYLES.items()
    ]


def _schedules(scene: Scene) -> list[Chart]:
    rivals = _remembered(scene)
    data = {name: (np.arange(len(b), dtype=float), b) for name, b in rivals.betas.items()}
    longest = max(map(len, rivals.betas.values()), default=10)
    x = Axis.around(f"ensemble, at D = {rivals.divergence:g}", [0, longest - 1])
    y = beta_axis(scene, "β", margin=0.04)
    return [Chart(x, y, _lines(data, rivals.totals, "length"))]


def _dissipation(scene: Scene) -> list[Chart]:
    rivals = _remembered(scene)
    data = {
        name: ((b[1:] + b[:-1]) / 2, np.where(rivals.steps[name] > 0, rivals.steps[name], math.nan))
        for name, b in rivals.betas.items()
    }
    highest = max([10 * rivals.divergence, *(steps.max() for steps in rivals.steps.values())])
    y = Axis.decades("D of each step", rivals.divergence / 100, highest)
    return [Chart(beta_axis(scene), y, _lines(data, rivals.totals, "dissipation"))]


SCHEDULES = Figure(
    "Schedules and their lengths",
    "Five ways to cool over the same range. The number is the thermodynamic length, which is "
    "nearly the same for all. The last three are given as many steps as annealing takes.",
    _schedules,
)
DISSIPATION = Figure(
    "Their dissipation",
    "The relative entropy of each step. The number is its sum, which is least for equal steps.",
    _dissipation,
)
