"""The path that the run chose, beside the one that the exact density of states implies."""

import numpy as np

from .chart import Axis, Chart, Figure
from .marks import Dots, Line, exact_line, guide, thinned
from .scene import Scene
from .thermodynamics import beta_axis
from .units import labelled

SYMBOLS = {"beta": "β", "alpha": "α", "total_energy": "total energy", "e_min": "E min"}


def symbol(control: str) -> str:
    return SYMBOLS.get(control, control)


def _schedule(scene: Scene) -> list[Chart]:
    values = scene.schedule[scene.control]
    planned = np.empty(0) if scene.plan is None else scene.plan[scene.control].to_numpy(float)
    x = Axis.around("ensemble", [0, max(scene.length, len(planned), 10)], margin=0.03)
    steps, shown, energies = thinned(np.arange(len(values)), values, scene.schedule["mean_energy"])
    colours = scene.colours(shown if scene.canonical else scene.betas_of(energies))
    marks = [
        guide(x.across(_critical_value(scene)), label="critical"),
        exact_line((np.arange(len(planned)), _finite(planned)), label="exact plan"),
        Dots((steps, _finite(shown)), colours, size=4.5, label="this run"),
        Line(_salamon(scene), width=1.5, dash="dashed", label="Salamon"),
        guide(x.across(scene.probe if scene.canonical else None)),
    ]
    return [Chart(x, _control_axis(scene, values, planned), marks)]


def _salamon(scene: Scene) -> list[np.ndarray]:
    """δβ = β √(2D / C), integrated with the estimated C: a step for each √(2D) of length."""
    if not scene.canonical:
        return []
    betas, found = scene.schedule["beta"], scene.curve
    lengths = np.interp(betas, found.betas, found.lengths)
    travelled = np.cumsum(np.abs(np.diff(lengths, prepend=lengths[0])))
    return thinned(travelled / np.sqrt(2 * scene.divergence), betas)


def _control_axis(scene: Scene, values: np.ndarray, planned: np.ndarray) -> Axis:
    if scene.canonical:
        return beta_axis(scene, "β", margin=0.04)
    label = labelled(symbol(scene.control), scene.units.name_of(scene.control))
    # An open start comes in from infinity, so the first few ensembles lie off the chart.
    longer = max(values, planned, key=len)
    end = [1.0] if scene.control == "alpha" else []
    if scene.control in ("cutoff", "total_energy"):
        end = [scene.energy_range[0]]
    return Axis.around(
        label, longer[min(len(longer) // 20 + 2, len(longer) - 1) :], values[-1], end
    )


def _critical_value(scene: Scene) -> float | None:
    """β_c, or else the control at which the mean energy passed that of β_c."""
    beta = scene.critical_beta
    if beta is None or scene.canonical:
        return beta
    if scene.reach[1] <= beta:
        return None
    passed = scene.schedule["mean_energy"] <= scene.dos.mean_energy(beta)
    return float(scene.schedule[scene.control][passed.argmax()])


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.abs(values) < 1e200, values, np.nan)


FIGURE = Figure(
    "Schedule",
    "Nobody sets the schedule: steps of equal D are short where the energy fluctuates most.",
    _schedule,
)
