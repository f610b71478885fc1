"""The swap rates that parallel tempering would have on a ladder taken from the schedule."""

import math

import numpy as np

from ensemble_annealing import swap_rates
from ensemble_annealing.typing import Floats

from .chart import Axis, Chart, Figure
from .marks import Dots, Line, exact_line
from .reach import scan_with_peak
from .scene import Scene
from .thermodynamics import beta_axis, errors_at, label_of, per_site, probe_mark

RUNG_LENGTH = 5 * math.sqrt(2 * 0.01)  # the paper's ladder: every fifth β at D = 0.01
MOST_PAIRS = 64


def _swap_rates(scene: Scene) -> list[Chart]:
    x, (betas, label) = beta_axis(scene), _ladder(scene)
    coldest = _coldest_covered(scene)
    middles, rates = _rates(scene, betas[betas <= coldest])
    dots = Dots((middles, rates), scene.colours(middles), label=label, name="predicted")
    sites, found, exact = per_site(scene)[0], scene.curve, scene.exact_curve
    if scene.next_weight is None:  # only the last frame has the time to seek the very top
        found = scene.remembered("last curve", scan_with_peak, scene.dos, scene.reach)
    known = (exact.betas, exact.heat_capacity / sites) if exact else ((), ())
    covered = found.betas <= coldest
    capacity = found.heat_capacity[covered] / sites
    errors = errors_at(scene, "heat_capacity", found.betas[covered]) / sites
    line = Line((found.betas[covered], capacity, errors), label="heat capacity", name="estimate")
    y = Axis.around(label_of(scene, "heat_capacity"), [0], capacity, known[1], margin=0.1)
    return [
        Chart(x, Axis("swap rate", -0.1, 1.1), [dots], height=0.5),
        Chart(x, y, [exact_line(known), line, probe_mark(scene.probe, y)], height=0.5),
    ]


def _coldest_covered(scene: Scene) -> float:
    """Other ensembles are narrower than the canonical one, whose low tail they have yet to see."""
    ground = scene.model.scales.ground_energy
    if scene.histograms[-1].beta is not None or scene.dos.energies[0] == ground:
        return math.inf
    found = scene.curve
    # ⟨E⟩ − 2σ must lie above the walkers; multiplied by β, since √C = βσ.
    room = found.betas * (found.mean_energy - scene.histograms[-1].mean_energy)
    short = found.betas[room < 2 * np.sqrt(found.heat_capacity)]
    return float(short.min(initial=math.inf))


def _rates(scene: Scene, betas: Floats) -> tuple[Floats, Floats]:
    """The middle of each pair of neighbours and its rate; of a long ladder, every k-th pair."""
    middles, stride = (betas[1:] + betas[:-1]) / 2, math.ceil(len(betas) / MOST_PAIRS)
    if stride == 1:
        return middles, swap_rates(scene.dos, betas)
    pairs = (betas[first : first + 2] for first in range(0, len(middles), stride))
    return middles[::stride], np.concatenate([swap_rates(scene.dos, pair) for pair in pairs])


def _ladder(scene: Scene) -> tuple[Floats, str]:
    """Every m-th β of a canonical run. Other runs get the β that such a run would have chosen."""
    if scene.canonical:
        every = max(1, round(RUNG_LENGTH / math.sqrt(2 * scene.divergence)))
        label = "every β" if every == 1 else f"one β in {every}"
        return scene.schedule["beta"][::every], label
    lengths = scene.curve.lengths
    rungs = np.arange(0, lengths[-1] + 1e-9, RUNG_LENGTH)
    return np.interp(rungs, lengths, scene.curve.betas), "even steps"


FIGURE = Figure(
    "Tempering swap rates",
    "Predicted exchange rates between neighbouring β of the schedule. They stay level because "
    "the β crowd together where the heat capacity peaks.",
    _swap_rates,
)
