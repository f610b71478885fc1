"""Canonical averages against β, with their errors."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ensemble_annealing import Run
from ensemble_annealing.analysis import BetaScan, beta_scan
from ensemble_annealing.typing import Floats, State

from .chart import Axis, Chart, Figure
from .marks import Line, error_band, exact_line, guide
from .sampled import sampled_curve
from .scene import Scene
from .units import labelled

Observable = str | Callable[[State], float]

SYMBOLS = {"log_z": "ln Z", "mean_energy": "⟨E⟩", "heat_capacity": "C", "entropy": "S"}
FOOT = 0.2  # the share of its height at which a peak of the heat capacity begins
NOTHING: tuple[Floats, ...] = (np.empty(0),) * 3


def beta_axis(scene: Scene, name: str = "inverse temperature β", margin: float = 0.02) -> Axis:
    label = labelled(name, scene.units.beta)
    if least := scene.least_beta:
        return Axis.decades(label, least, scene.beta_range[1]).of_beta()
    curve = scene.exact_curve or sampled_curve(scene)
    hottest = scene.remembered("hottest", _before_the_peak, curve)
    return Axis.around(label, scene.beta_range, margin=margin).of_beta(hottest)


def _before_the_peak(curve: BetaScan | None) -> float:
    """A |β| on the hot side of the peak's foot, which holds stiller than the top of a plateau."""
    if curve is None or not (top := curve.heat_capacity.max()) > 0:
        return math.inf
    return float(np.abs(curve.betas[curve.heat_capacity >= FOOT * top]).min()) / 1.5


def probe_mark(beta: float | None, y: Axis) -> Line:
    """An upright guide at the β that is looked at."""
    span = y.high - y.low
    return guide(() if beta is None else ((beta, beta), (y.low - 3 * span, y.high + 3 * span)))


def per_site(scene: Scene) -> tuple[int, str]:
    """What to divide an extensive quantity by, and how its label then ends."""
    sites = getattr(scene.model, "sites", None)
    return (sites, " / n") if sites else (1, "")


def label_of(scene: Scene, name: str) -> str:
    """Of an axis that shows one of `SYMBOLS`."""
    return labelled(SYMBOLS[name] + per_site(scene)[1], scene.units.name_of(name))


def _quantity(name: str, scene: Scene) -> list[Chart]:
    sites = per_site(scene)[0]
    found, exact = NOTHING, NOTHING[:2]
    if curve := scene.result_curve:
        values, errors = scene.remembered(name, _along, curve, name)
        found = curve.betas, values / sites, errors / sites
    if curve := scene.exact_curve:
        # Also at the estimate's own β, so that the readout compares like with like.
        betas = tuple(np.union1d(curve.betas, found[0]))
        known = scene.remembered(f"exact {name}", getattr(curve.dos, name), betas)
        exact = np.array(betas), known / sites
    lines = [found, exact]
    if scene.run and scene.run.stop_reason == "finished":  # until then the band is restless
        lines += [(found[0], found[1] + side * found[2]) for side in (-2, 2)]
    telling = (_telling(scene, name, line) for line in lines)
    y = Axis.around(label_of(scene, name), *telling, margin=0.08)
    return [_chart(scene, y, found, exact)]


def _telling(scene: Scene, name: str, line: tuple[Floats, ...]) -> Floats:
    """The values that set the scale: not those of a heavy tail, which rules only near β = 0."""
    betas, values = line[:2]
    if scene.origin is None or name == "heat_capacity" or per_site(scene)[1]:
        return values
    later = betas >= (scene.least_beta or 0.02 * scene.beta_range[1])
    return values[later] if later.any() else values


def errors_at(scene: Scene, name: str, betas: Floats) -> Floats:
    """The newest result's standard errors of a quantity; NaN where that has not come yet."""
    if (curve := sampled_curve(scene)) is None:
        return np.full(len(betas), np.nan)
    errors = scene.remembered(f"errors of {name}", _along, curve, name)[1]
    return np.interp(betas, curve.betas, errors, np.nan, np.nan)


def _order_parameter(scene: Scene) -> list[Chart]:
    (label, observable), found = _order(scene), NOTHING
    if scene.run and (curve := scene.result_curve):
        whole = scene.remembered("order", _observed, scene.run, scene.beta_range, observable)
        reached = (whole[0] >= curve.betas[0]) & (whole[0] <= curve.betas[-1])
        found = tuple(part[reached] for part in whole)
    y = Axis.around(
        label, found[1], *(found[1] + side * found[2] for side in (-2, 2)), [0], margin=0.08
    )
    return [_chart(scene, y, found, NOTHING[:2])]


def _order(scene: Scene) -> tuple[str, Observable]:
    """A stored run has its observables even where it lacks the model's code."""
    for name in scene.model.observables or (scene.run.observables if scene.run else ()):
        return name.replace("_", " "), name
    return f"mean of {next(iter(scene.model.names), 'the first entry')}", _first_entry


def _first_entry(state: State) -> float:
    return state.flat[0].real


def _transition(scene: Scene) -> list[Chart]:
    charts = *_order_parameter(scene), *_quantity("heat_capacity", scene)
    return [replace(chart, height=0.5) for chart in charts]


def _along(curve: BetaScan, name: str) -> tuple[Floats, Floats]:
    values, errors = (getattr(curve.dos, method) for method in (name, f"{name}_error"))
    return values(curve.betas), errors(curve.betas)


def _observed(run: Run, span: tuple[float, float], observable: Observable) -> tuple[Floats, ...]:
    """Continuous systems store many states, and their curves are smooth: fewer β will do."""
    betas = beta_scan(run.dos, tuple(np.clip(span, *run.dos.beta_range))).betas
    betas = betas if run.model.discrete else np.append(betas[:-1:3], betas[-1])
    return betas, run.average(observable, betas), run.average_error(observable, betas)


def _chart(scene: Scene, y: Axis, found: tuple[Floats, ...], exact: tuple[Floats, ...]) -> Chart:
    if scene.least_beta:  # a logarithmic axis has no place for β = 0
        found, exact = (tuple(part[line[0] > 0] for part in line) for line in (found, exact))
    marks = [
        exact_line(exact),
        error_band(found),
        Line(found, label="estimate"),
        probe_mark(scene.probed_beta, y),
    ]
    return Chart(beta_axis(scene), y, marks)


LOG_Z = Figure(
    "ln Z",
    "The logarithm of the partition function, Σ g(E) exp(−βE). An n counts sites.",
    partial(_quantity, "log_z"),
)
MEAN_ENERGY = Figure(
    "Energy",
    "The mean energy. It drops abruptly at a first-order transition.",
    partial(_quantity, "mean_energy"),
)
HEAT_CAPACITY = Figure(
    "Heat capacity",
    "C = β² Var E. Its peak marks the transition.",
    partial(_quantity, "heat_capacity"),
)
ENTROPY = Figure("Entropy", "S = ln Z + β ⟨E⟩.", partial(_quantity, "entropy"))
TRANSITION = Figure(
    "Order and heat capacity",
    "Order sets in where the heat capacity peaks. For a protein it is Q, the fraction of native "
    "contacts.",
    _transition,
)
ORDER_PARAMETER = Figure(
    "Order parameter",
    "The system's own measure of order, or else the mean of a state's first number.",
    _order_parameter,
)
