"""The swap rates that parallel tempering would have on a ladder taken from the schedule."""

import math

import numpy as np

from ensemble_annealing import swap_rates
from ensemble_annealing.arrays import Floats

from .chart import Axis, Chart, Figure
from .marks import Dots, Line, exact_line
from .scene import Scene
from .thermodynamics import beta_axis, per_site

RUNG_LENGTH = 5 * math.sqrt(2 * 0.01)  # the paper's ladder: every fifth β at D = 0.01
MOST_RUNGS = 80


def _swap_rates(scene: Scene) -> list[Chart]:
    x, (betas, label) = beta_axis(scene), _ladder(scene)
    middles, rates = (betas[1:] + betas[:-1]) / 2, swap_rates(scene.dos, betas)
    dots = Dots((middles, rates), scene.colours(middles), label=label)
    sites, unit = per_site(scene)
    found, exact = scene.curve, scene.exact_curve
    known = (exact.betas, exact.heat_capacity / sites) if exact else ((), ())
    capacity = found.heat_capacity / sites
    marks = [exact_line(known), Line((found.betas, capacity), label="heat capacity")]
    return [
        Chart(x, Axis("swap rate", -0.1, 1.1), [dots], height=0.45),
        Chart(x, Axis.around(f"C{unit}", [0], capacity, known[1], margin=0.1), marks, height=0.55),
    ]


def _ladder(scene: Scene) -> tuple[Floats, str]:
    """Every m-th β of a canonical run. Other runs get the β that such a run would have chosen."""
    if scene.canonical:
        length = max(scene.length, 0 if scene.plan is None else len(scene.plan))
        every = round(RUNG_LENGTH / math.sqrt(2 * scene.divergence))
        every = max(every, math.ceil(length / MOST_RUNGS))
        label = "every β" if every == 1 else f"one β in {every}"
        return scene.schedule["beta"][::every], label
    lengths = scene.curve.lengths
    rungs = np.arange(0, lengths[-1] + 1e-9, max(RUNG_LENGTH, lengths[-1] / MOST_RUNGS))
    return np.interp(rungs, lengths, scene.curve.betas), "even steps"


FIGURE = Figure(
    "Tempering swap rates",
    "Predicted exchange rates between neighbouring β of the schedule. They stay level because "
    "the β crowd together where the heat capacity peaks.",
    _swap_rates,
)
