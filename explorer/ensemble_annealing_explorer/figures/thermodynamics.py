"""Canonical averages against β, with their errors."""

from functools import partial

import numpy as np

from ensemble_annealing import Run
from ensemble_annealing.arrays import Floats

from .chart import Axis, Chart, Figure
from .curves import Curve
from .marks import Line, error_band, exact_line, guide
from .scene import Scene

NOTHING: tuple[Floats, ...] = (np.empty(0),) * 3


def beta_axis(scene: Scene) -> Axis:
    return Axis.around("inverse temperature β", scene.beta_range, margin=0.02)


def per_site(scene: Scene) -> tuple[int, str]:
    """What to divide an extensive quantity by, and how its label then ends."""
    sites = getattr(scene.model, "sites", None)
    return (sites, " / n") if sites else (1, "")


def _quantity(name: str, symbol: str, scene: Scene) -> list[Chart]:
    sites, unit = per_site(scene)
    found, exact = NOTHING, NOTHING[:2]
    if curve := scene.result_curve:
        values, errors = scene.remembered(name, _along, curve, name)
        found = curve.betas, values / sites, errors / sites
    if curve := scene.exact_curve:
        exact = curve.betas, scene.remembered(f"exact {name}", _along, curve, name)[0] / sites
    return [
        _chart(scene, Axis.around(symbol + unit, found[1], exact[1], margin=0.08), found, exact)
    ]


def _order_parameter(scene: Scene) -> list[Chart]:
    name = next(iter(scene.model.observables), None)
    found = NOTHING
    if name and scene.run and (curve := scene.result_curve):
        found = (curve.betas, *scene.remembered("order", _observed, scene.run, curve, name))
    label = name.replace("_", " ") if name else "none for this system"
    return [_chart(scene, Axis.around(label, found[1], [0], margin=0.08), found, ())]


def _along(curve: Curve, name: str) -> tuple[Floats, Floats]:
    values, errors = (getattr(curve.dos, method) for method in (name, f"{name}_error"))
    return values(curve.betas), errors(curve.betas)


def _observed(run: Run, curve: Curve, name: str) -> tuple[Floats, Floats]:
    return run.average(name, curve.betas), run.average_error(name, curve.betas)


def _chart(scene: Scene, y: Axis, found: tuple[Floats, ...], exact: tuple[Floats, ...]) -> Chart:
    beta, span = scene.probed_beta, y.high - y.low
    marks = [
        exact_line(exact),
        error_band(found),
        Line(found[:2], label="estimate"),
        guide(() if beta is None else ((beta, beta), (y.low - 3 * span, y.high + 3 * span))),
    ]
    return Chart(beta_axis(scene), y, marks)


LOG_Z = Figure(
    "ln Z",
    "The logarithm of the partition function, Σ g(E) exp(−βE); n is the number of sites.",
    partial(_quantity, "log_z", "ln Z"),
)
MEAN_ENERGY = Figure(
    "Energy",
    "The mean energy. It drops abruptly at a first-order transition.",
    partial(_quantity, "mean_energy", "⟨E⟩"),
)
HEAT_CAPACITY = Figure(
    "Heat capacity",
    "C = β² Var E. Its peak marks the transition.",
    partial(_quantity, "heat_capacity", "C"),
)
ENTROPY = Figure("Entropy", "S = ln Z + β ⟨E⟩.", partial(_quantity, "entropy", "S"))
ORDER_PARAMETER = Figure(
    "Order parameter", "The system's own measure of order, from stored states.", _order_parameter
)
