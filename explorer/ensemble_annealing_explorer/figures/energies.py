"""Distributions of the energy: those that the walkers sampled, and the canonical one at any β."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from ensemble_annealing import DensityOfStates, Weight
from ensemble_annealing.typing import Floats

from .chart import Axis, Chart, Figure
from .colours import GUIDE
from .histogram import Histogram
from .marks import Dots, Line, Outlines, exact_line
from .scene import Scene
from .units import labelled

HEIGHT = Axis("p(E) / peak", 0, 1.12)
MOST_DOTS = 100
FINE_BINS = 120
EARLIER_HEIGHT = 0.6  # so that the present ensemble stands out


def energy_axis(scene: Scene) -> Axis:
    unit = scene.units.energy
    if (origin := scene.origin) is None:
        (low, high), gap = scene.energy_range, scene.model.scales.gap  # an outline's foot
        return Axis.around(labelled("energy E", unit), [low - gap, high + gap], margin=0.03)
    # Room for the coldest ensemble of a harmonic well, and for the present one if it lies lower.
    scales, now = scene.model.scales, scene.histograms[-1]
    expected = gammaincinv(scales.dof / 2, 0.01) / scene.beta_range[1]
    reached = now.quantile(0.01) - origin
    low = max(min(expected, reached), 1e-3 * expected)
    if scales.ground_energy is None:
        low, label = max(low, scene.dos.energies[0] - origin), "energy above the lowest found"
    else:
        label = "energy above ground state" if origin else "energy E"
    high = max(scene.histograms[0].quantile(1), now.quantile(1)) - origin
    return Axis.decades(labelled(label, unit), low, high)


def placed(scene: Scene, energies: Floats) -> Floats:
    """Energies as `energy_axis` shows them."""
    return energies - (scene.origin or 0.0)


def height_axis(scene: Scene) -> Axis:
    return HEIGHT if scene.origin is None else replace(HEIGHT, label="p(ln E) / peak")


def _walker_energies(scene: Scene) -> list[Chart]:
    *earlier, now = scene.histograms
    ahead = _predicted(scene, scene.dos, scene.next_weight) if scene.next_weight else ()
    walkers = placed(scene, scene.walker_energies[:MOST_DOTS])
    marks = [
        _outlines(scene, earlier, EARLIER_HEIGHT, label="earlier, by β", alpha=0.75),
        _outlines(scene, [now], 1.0, label="now", alpha=0.7, filled=True),
        Line(ahead, dash="dashed", label="next"),
        dots_along(walkers, 1.06, label="walkers", colour=GUIDE, alpha=0.8),
    ]
    return [Chart(energy_axis(scene), height_axis(scene), marks)]


def dots_along(energies: Floats, height: float, **style: Any) -> Dots:
    """In a row, whose height means nothing."""
    return Dots((energies, np.full(len(energies), height)), tabled=(energies,), **style)


def _distribution(scene: Scene) -> list[Chart]:
    beta, shown, exact = scene.probed_beta, [], ()
    if beta is not None and scene.run:
        dos, gap = scene.run.dos, scene.model.scales.gap
        shown = [Histogram.of(dos.energies, dos.distribution(beta), gap, beta, FINE_BINS)]
        exact = _predicted(scene, scene.exact, beta) if scene.exact else ()
    marks = [exact_line(exact), _outlines(scene, shown, 1.0, alpha=0.7, filled=True, label="at β")]
    return [Chart(energy_axis(scene), height_axis(scene), marks)]


def _predicted(scene: Scene, dos: DensityOfStates, ensemble: float | Weight) -> tuple:
    bins = 40 if isinstance(ensemble, Weight) else FINE_BINS
    p = dos.distribution(ensemble)
    histogram = Histogram.of(dos.energies, p, scene.model.scales.gap, None, bins).above(
        scene.origin
    )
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
    histograms = [histogram.above(scene.origin) for histogram in histograms]
    x, y = [h.energies for h in histograms], [h.heights for h in histograms]
    drawn = x, [height * heights for heights in y]
    return Outlines(drawn, scene.colours(betas), filled, label=label, alpha=alpha, tabled=(x, y))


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
