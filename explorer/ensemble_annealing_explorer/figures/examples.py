"""Figures for the paper's examples: the oscillator, Ising in stages, and supercooled Potts."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import lambertw

from ensemble_annealing import Oscillator

from .chart import Axis, Chart, Figure
from .density import FIGURE as DENSITY
from .marks import Band, Dots, Line, exact_line, guide, thinned
from .scene import Scene
from .thermodynamics import beta_axis
from .units import labelled

NEAR_CRITICAL = 0.03  # as a share of β_c


def _step_sizes(scene: Scene) -> list[Chart]:
    # The last step of a run is cut short, to land on the final β.
    betas = scene.schedule["beta"] if scene.canonical else np.empty(0)
    betas = betas if scene.next_weight else betas[:-1]
    with np.errstate(divide="ignore", invalid="ignore"):
        index, ratios, rises, later = thinned(
            np.arange(1, len(betas)), betas[:-1] / betas[1:], np.diff(betas), betas[1:]
        )
    planned = 0 if scene.plan is None else len(scene.plan)
    x = Axis.around("ensemble", [0, max(scene.length, planned, 10)])
    ratio, rise = _theory(scene)
    colours = scene.colours(later)
    ratio_marks = [exact_line(x.across(ratio), "formula"), Dots((index, ratios), colours)]
    rise_marks = [exact_line(x.across(rise), "formula"), Dots((index, rises), colours, label="run")]
    y = Axis.around(labelled("β′ − β", scene.units.beta), [0, 1.5 * (rise or 0)], rises)
    return [
        Chart(x, Axis("β / β′", -0.05, 1.05), ratio_marks, height=0.5),
        Chart(x, y, rise_marks, height=0.5),
    ]


def _theory(scene: Scene) -> tuple[float | None, float | None]:
    """The ratio or the difference of successive β that the oscillator keeps constant."""
    model = scene.model
    if not isinstance(model, Oscillator) or not scene.canonical:
        return None, None
    if model.shifted_mean:
        return None, math.sqrt(2 * scene.divergence)
    # This solves ρ − ln ρ = 1 + 2D / d.
    return float(-lambertw(-math.exp(-1 - 2 * scene.divergence / model.dim)).real), None


def _stage(subject: tuple[Scene, Scene | None]) -> list[Chart]:
    """The present scene, and that of the stage once the run has come to it."""
    scene, stage = subject
    chart = DENSITY.charts(stage or scene)[0]
    exact, found = chart.marks
    filled = Band(alpha=0.55, tabled=())
    if stage:
        data = found.x, np.full(len(found.x), chart.y.low), found.y
        filled = replace(filled, data=data, label=f"ensemble {stage.index:,}")
    edge = Line(found.data if stage else (), width=1)
    return [Chart(chart.x, chart.y, [exact, filled, edge])]


def _error(scene: Scene) -> list[Chart]:
    return [replace(DENSITY.charts(scene)[1], height=1.0)]


def _supercooling(scene: Scene) -> list[Chart]:
    critical, x = scene.critical_beta, beta_axis(scene, margin=0.04)
    if critical:
        x = Axis(x.label, critical * (1 - NEAR_CRITICAL), critical * (1 + NEAR_CRITICAL)).of_beta()
    y = Axis.around(labelled("mean energy", scene.units.energy), scene.energy_range)
    visited, line = Dots(colours=[]), ()
    if scene.canonical:
        betas, energies = thinned(scene.schedule["beta"], scene.schedule["mean_energy"])
        visited = Dots((betas, energies), scene.colours(betas), label="walkers")
    if (end := min(x.high, scene.reach[1])) > (start := max(x.low, scene.reach[0])):
        betas = np.linspace(start, end, 200)
        line = betas, scene.dos.mean_energy(betas)  # type: ignore[assignment]
    upright = ((critical, critical), y.limits) if critical else ()
    marks = [guide(upright, "exact βc"), Line(line, label="from ln g"), visited]
    return [Chart(x, y, marks)]


STEP_SIZES = Figure(
    "From β to the next β′",
    "A level ratio is a geometric schedule, and a level difference a linear one. The last step, "
    "which is cut short, is left out.",
    _step_sizes,
)
STAGES = [
    Figure(title, "The estimate of ln g at this point of the run, under the exact curve.", _stage)
    for title in ("A quarter", "Half way", "Three quarters", "The end")
]
ERROR = Figure(
    "Error of ln g", "The estimate less the exact answer, inside the run's own error band.", _error
)
SUPERCOOLING = Figure(
    "Near the transition",
    "The walkers' mean energy in each canonical ensemble, and that given by the estimate. "
    "In equilibrium the energy of a large lattice drops at the exact βc.",
    _supercooling,
)
