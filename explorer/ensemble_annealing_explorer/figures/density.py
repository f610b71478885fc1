"""The density of states with its error, and its slope."""

import numpy as np

from ensemble_annealing import DensityOfStates
from ensemble_annealing.arrays import Floats
from ensemble_annealing.density import standard_error

from .chart import Axis, Chart, Figure, rounded_up
from .energies import energy_axis
from .levels import deviations, estimate, levels
from .marks import Line, error_band, exact_line, guide, thinned
from .scene import Scene

SLOPE_POINTS = 60


def _density_of_states(scene: Scene) -> list[Chart]:
    x, found = energy_axis(scene), estimate(scene)
    exact = _within(x, levels(scene, scene.exact)) if scene.exact else ((), ())
    bounds = [0.0, scene.model.log_volume] if scene.model.log_volume else []
    y = Axis.around("ln g(E)", found.log_g, exact[1], bounds, margin=0.06)
    marks = [exact_line(exact), Line(thinned(found.energies, found.log_g), label="estimate")]
    return [Chart(x, y, marks, height=0.68), _error(scene, x, found)]


def _error(scene: Scene, x: Axis, found: DensityOfStates) -> Chart:
    energies, differences = deviations(scene)
    stated_at, stated = np.empty(0), np.empty(0)
    if scene.run:
        result = levels(scene, scene.run.dos)
        seen = (result.energies >= found.energies[0]) & (result.energies <= found.energies[-1])
        stated_at, stated = result.energies[seen], result.log_g_error[seen]
    # The outermost levels have a sample or two each, and must not set the scale.
    sizes = [np.nanquantile(v, 0.7) for v in (np.abs(differences), 2 * stated) if len(v)]
    limit = 1.25 * rounded_up(max([0.05, *(1.3 * size for size in sizes if np.isfinite(size))]))
    marks = [
        error_band((stated_at, 0 * stated, stated)),
        exact_line(x.across(0 if scene.exact else None)),
        Line(thinned(energies, differences), width=1.2),
    ]
    return Chart(x, Axis("error", -limit, limit), marks, height=0.32)


def _microcanonical_beta(scene: Scene) -> list[Chart]:
    x, (low, high) = energy_axis(scene), scene.beta_range
    found: tuple[Floats, ...] = (np.empty(0),) * 3
    if scene.run and scene.result_curve:
        energies, slopes, errors = _slopes(levels(scene, scene.run.dos), x)
        reached = scene.result_curve.mean_energy
        inside = (energies >= reached.min()) & (energies <= reached.max())
        found = energies[inside], slopes[inside], errors[inside]
    exact = _slopes(levels(scene, scene.exact), x)[:2] if scene.exact else ()
    marks = [
        exact_line(exact, label=""),
        error_band(found, label=""),
        Line(found[:2]),
        guide(x.across(scene.probed_beta)),
    ]
    return [Chart(x, Axis.around("β(E)", [low, high]), marks)]


def _slopes(dos: DensityOfStates, x: Axis) -> tuple[Floats, Floats, Floats]:
    """d ln g / dE and its error, from straight lines fitted to windows of neighbouring levels."""
    width = (x.high - x.low) / SLOPE_POINTS
    rows = []
    for centre in x.low + width * np.arange(SLOPE_POINTS + 1):
        first, last = np.searchsorted(dos.energies, [centre - width, centre + width])
        window = slice(max(first - 1, 0), last + 1)
        energies = dos.energies[window]
        if last > first and len(energies) > 1:
            offsets = energies - energies.mean()
            weights = offsets / (offsets @ offsets)
            error = standard_error(weights @ dos.fluctuations[dos.rows[window]])
            rows.append((energies.mean(), weights @ dos.log_g[window], error))
    energies, slopes, errors = np.reshape(rows, (-1, 3)).T
    return energies, slopes, errors


def _within(x: Axis, dos: DensityOfStates) -> tuple[Floats, Floats]:
    inside = (dos.energies >= x.low) & (dos.energies <= x.high)
    return dos.energies[inside], dos.log_g[inside]


FIGURE = Figure(
    "Density of states",
    "The logarithm of the number of states at each energy. Beneath it are the run's own stated "
    "error and, where the exact answer is known, the true one.",
    _density_of_states,
)
MICROCANONICAL_BETA = Figure(
    "Microcanonical β(E)",
    "The slope of ln g. p(E | β) peaks where it crosses β, so a loop means two phases.",
    _microcanonical_beta,
)
