"""Figures for the lessons on magnets: the entropy that is left, and curves of several sizes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ensemble_annealing import CriticalPoint, Magnet, Run
from ensemble_annealing.analysis import beta_scan
from ensemble_annealing.typing import Floats

from .chart import Axis, Chart, Figure
from .colours import SERIES
from .marks import Line, Mark, error_band, guide
from .scene import Scene
from .thermodynamics import ENTROPY, NOTHING, beta_axis

# For each site of an infinite Ising antiferromagnet at T = 0: Wannier; Kanô and Naya.
ENTROPY_LEFT = {"triangular": 0.3230659, "kagome": 0.5018332, "square": 0.0, "honeycomb": 0.0}


def _entropy_left(scene: Scene) -> list[Chart]:
    (chart,), model, known = ENTROPY.charts(scene), scene.model, None
    if isinstance(model, Magnet) and model.spin == "ising" and isinstance(model.exchange, tuple):
        plain = not (model.field or model.composition or model.exchange[1:])
        known = ENTROPY_LEFT.get(model.lattice.name) if plain and model.exchange[0] < 0 else None
    limit = guide(chart.x.across(known), "infinite lattice at T = 0")
    y = Axis.around(chart.y.label, chart.y.limits, [0], margin=0.02)
    return [replace(chart, y=y, marks=[*chart.marks, limit])]


@dataclass(frozen=True)
class Sizes:
    """The finished runs among three sizes of one magnet, and their critical point."""

    scene: Scene
    runs: Sequence[Run | None]
    found: CriticalPoint | None


def _of_sizes(name: str, label: str, sizes: Sizes) -> list[Chart]:
    scene, marks, heights = sizes.scene, list[Mark](), [np.zeros(1)]
    for index, (run, colour) in enumerate(zip(sizes.runs, SERIES, strict=False)):
        curve = scene.remembered(f"{name} {index}", _curve, run, name) if run else NOTHING
        side = run.model.lattice.size[0] if run and isinstance(run.model, Magnet) else ""
        marks.append(replace(error_band(curve, ""), colour=colour))
        marks.append(Line(curve if run else (), label=f"L = {side}", colour=colour))
        heights.append(curve[1])
    y, beta = Axis.around(label, *heights, margin=0.08), sizes.found and sizes.found.beta
    upright = ((beta, beta), y.limits) if beta else ()
    return [Chart(beta_axis(scene), y, [*marks, guide(upright, "critical point")])]


def _curve(run: Run, name: str) -> tuple[Floats, ...]:
    low, high = run.dos.beta_range
    betas = beta_scan(run.dos.coarse(), (low, min(high, 2 * run.model.scales.beta))).betas
    return betas, getattr(run, name)(betas), getattr(run, f"{name}_error")(betas)


ENTROPY_AT_THE_END = Figure(
    "Entropy of a site",
    "From ln 2 for free spins, down to the logarithm of the number of ground states over n.",
    _entropy_left,
)
BINDER = Figure(
    "Binder cumulant",
    "U = 1 − ⟨m⁴⟩ / 3⟨m²⟩². The curves of all sizes cross at the transition.",
    partial(_of_sizes, "binder", "U"),
)
SUSCEPTIBILITY = Figure(
    "Susceptibility",
    "χ = β n (⟨m²⟩ − ⟨|m|⟩²). Its peak grows with size, and moves towards the transition.",
    partial(_of_sizes, "susceptibility", "χ"),
)
