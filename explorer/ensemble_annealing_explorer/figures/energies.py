"""Distributions of the energy: those that the walkers sampled, and the canonical one at any β."""

from collections.abc import Sequence

import numpy as np

from ensemble_annealing import DensityOfStates
from ensemble_annealing.ensembles.weight import Weight

from .chart import Axis, Chart, Figure
from .colours import GUIDE
from .histogram import Histogram
from .marks import Dots, Line, Outlines, exact_line
from .scene import Scene

HEIGHT = Axis("p(E) / peak", 0, 1.12)
MOST_DOTS = 100
EARLIER_HEIGHT = 0.6  # so that the present ensemble stands out


def energy_axis(scene: Scene) -> Axis:
    return Axis.around("energy E", scene.energy_range, margin=0.03)


def _walker_energies(scene: Scene) -> list[Chart]:
    *earlier, now = scene.histograms
    ahead = _predicted(scene, scene.dos, scene.next_weight) if scene.next_weight else ()
    walkers = scene.walker_energies[:MOST_DOTS]
    marks = [
        _outlines(scene, earlier, EARLIER_HEIGHT, label="earlier, by β", alpha=0.75),
        _outlines(scene, [now], 1.0, label="now", alpha=0.7, filled=True),
        Line(ahead, dash="dashed", label="next"),
        Dots((walkers, np.full(len(walkers), 1.06)), label="walkers", colour=GUIDE, alpha=0.8),
    ]
    return [Chart(energy_axis(scene), HEIGHT, marks)]


def _distribution(scene: Scene) -> list[Chart]:
    beta, shown, exact = scene.probed_beta, [], ()
    if beta is not None and scene.run:
        dos, gap = scene.run.dos, scene.model.scales.gap
        shown = [Histogram.of(dos.energies, dos.distribution(beta), gap, beta, _bins(scene))]
        exact = _predicted(scene, scene.exact, beta) if scene.exact else ()
    marks = [exact_line(exact), _outlines(scene, shown, 1.0, alpha=0.7, filled=True, label="at β")]
    return [Chart(energy_axis(scene), HEIGHT, marks)]


def _bins(scene: Scene) -> int:
    return 120 if scene.model.discrete else 40


def _predicted(scene: Scene, dos: DensityOfStates, ensemble: float | Weight) -> tuple:
    bins = 40 if isinstance(ensemble, Weight) else _bins(scene)
    p = dos.distribution(ensemble)
    histogram = Histogram.of(dos.energies, p, scene.model.scales.gap, None, bins)
    return histogram.energies, histogram.heights


def _outlines(
    scene: Scene,
    histograms: Sequence[Histogram],
    height: float,
    *,
    label: str,
    alpha: float,
    filled: bool = False,
) -> Outlines:
    betas = [
        float(scene.betas_of(np.array(h.mean_energy))) if h.beta is None else h.beta
        for h in histograms
    ]
    x, y = [h.energies for h in histograms], [height * h.heights for h in histograms]
    return Outlines((x, y), scene.colours(betas), filled, label=label, alpha=alpha)


FIGURE = Figure(
    "Walker energies",
    "Each ensemble's histogram overlaps the next by a fixed amount, which D sets. "
    "Earlier ones are drawn lower.",
    _walker_energies,
)
DISTRIBUTION = Figure(
    "p(E | β)",
    "The canonical distribution of the energy. Two peaks are two phases that coexist.",
    _distribution,
)
