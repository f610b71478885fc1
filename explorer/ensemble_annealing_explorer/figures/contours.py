"""Nested sampling beside the annealing of a step ensemble."""

from dataclasses import dataclass

import numpy as np

from ensemble_annealing import DensityOfStates
from ensemble_annealing.typing import Floats

from .chart import Axis, Chart, Figure
from .colours import SERIES
from .energies import energy_axis, placed
from .levels import deviations
from .marks import Line, exact_line, thinned
from .scene import Scene
from .units import labelled

NESTED = SERIES[1]


@dataclass(frozen=True, eq=False)
class Contours:
    scene: Scene
    cutoffs: Floats  # nested sampling's, so far
    dos: DensityOfStates | None  # its result, once it has ended


def _cutoffs(contours: Contours) -> list[Chart]:
    scene, nested = contours.scene, contours.cutoffs
    annealed = scene.schedule.get("cutoff", np.empty(0))
    planned = np.empty(0) if scene.plan is None or not len(annealed) else scene.plan["cutoff"]
    x = Axis.around("step", [0, max(scene.length, len(planned), len(nested), 10)])
    if scene.next_weight:  # the two go on side by side
        nested = nested[: scene.index + 1]
    marks = [
        exact_line(_by_step(np.asarray(planned, float)), "exact plan"),
        Line(_by_step(annealed), label="annealing"),
        Line(_by_step(nested), colour=NESTED, label="nested sampling"),
    ]
    y = Axis.around(labelled("cutoff ε", scene.units.energy), scene.energy_range)
    return [Chart(x, y, marks)]


def _by_step(cutoffs: Floats) -> list[Floats]:
    return thinned(np.arange(len(cutoffs)), np.where(np.abs(cutoffs) < 1e200, cutoffs, np.nan))


def _errors(contours: Contours) -> list[Chart]:
    scene, x = contours.scene, energy_axis(contours.scene)
    energies, annealed = deviations(scene)
    found, nested = np.empty(0), np.empty(0)
    if (dos := contours.dos) and (exact := scene.exact) and scene.model.discrete:
        found, here, there = np.intersect1d(dos.energies, exact.energies, True, True)
        shown = found >= scene.dos.energies[0]
        found, nested = found[shown], (dos.log_g[here] - exact.log_g[there])[shown]
    marks = [
        exact_line(x.across(0 if scene.exact else None)),
        Line(thinned(placed(scene, energies), annealed), label="annealing"),
        Line(thinned(found, nested), colour=NESTED, label="nested sampling"),
    ]
    return [Chart(x, Axis.around("error of ln g", [-1, 1], annealed, nested), marks)]


CUTOFFS = Figure(
    "Energy contours",
    "The cutoff at each step of two separate runs with the same number of walkers.",
    _cutoffs,
)
ERRORS = Figure("Their errors", "Each method's ln g less the exact one.", _errors)
