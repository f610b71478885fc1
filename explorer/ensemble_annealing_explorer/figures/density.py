"""The density of states with its error, and its slope."""

import numpy as np

from ensemble_annealing import DensityOfStates
from ensemble_annealing.typing import Floats

from .chart import Axis, Chart, Figure, rounded_up
from .energies import energy_axis, placed
from .levels import density_label, deviations, estimate, exact_levels, levels
from .marks import Line, error_band, exact_line, guide, thinned
from .scene import Scene
from .units import labelled

SLOPE_POINTS = 60


def _density_of_states(scene: Scene) -> list[Chart]:
    x, found = energy_axis(scene), estimate(scene)
    known = exact_levels(scene)
    exact = _within(x, placed(scene, known.energies), known.log_g) if known else ((), ())
    bounds = (
        [0.0, scene.model.log_volume] if scene.model.log_volume and scene.model.discrete else []
    )
    y = Axis.around(density_label(scene), found.log_g, exact[1], bounds, margin=0.06)
    stated_at, stated = _stated(scene, found)
    errors = np.nan * found.log_g
    if len(stated):
        errors = np.interp(found.energies, stated_at, stated, np.nan, np.nan)
    line = Line(thinned(placed(scene, found.energies), found.log_g, errors), label="estimate")
    marks = [exact_line(exact), line]
    return [Chart(x, y, marks, height=0.68), _error(scene, x, stated_at, stated)]


def _stated(scene: Scene, found: DensityOfStates) -> tuple[Floats, Floats]:
    """The newest result's energies among those found, and its standard errors there."""
    if scene.run is None:
        return np.empty(0), np.empty(0)
    result = levels(scene, scene.run.dos)
    seen = (result.energies >= found.energies[0]) & (result.energies <= found.energies[-1])
    return result.energies[seen], result.log_g_error[seen]


def _error(scene: Scene, x: Axis, stated_at: Floats, stated: Floats) -> Chart:
    energies, differences = deviations(scene)
    # The outermost levels have a sample or two each, and must not set the scale.
    sizes = [np.nanquantile(v, 0.7) for v in (np.abs(differences), 2 * stated) if len(v)]
    limit = 1.25 * rounded_up(max([0.05, *(1.3 * size for size in sizes if np.isfinite(size))]))
    marks = [
        error_band((placed(scene, stated_at), 0 * stated, stated)),
        exact_line(x.across(0 if scene.exact else None)),
        Line(thinned(placed(scene, energies), differences), width=1.2, name="estimate − exact"),
    ]
    return Chart(x, Axis("error", -limit, limit), marks, height=0.32)


def _microcanonical_beta(scene: Scene) -> list[Chart]:
    x, (low, high) = energy_axis(scene), scene.beta_range
    found: tuple[Floats, ...] = (np.empty(0),) * 3
    if scene.run and scene.result_curve:
        energies, slopes, errors = _slopes(scene, levels(scene, scene.run.dos))
        reached = placed(scene, scene.result_curve.mean_energy)
        inside = (energies >= reached.min()) & (energies <= reached.max())
        found = energies[inside], slopes[inside], errors[inside]
    exact = _slopes(scene, known)[:2] if (known := exact_levels(scene)) else ()
    marks = [
        exact_line(exact, label=""),
        error_band(found, label=""),
        Line(found),
        guide(x.across(scene.probed_beta)),
    ]
    # In one dimension g falls with the energy, so that the slope is negative throughout.
    continuous = () if scene.model.discrete else np.clip(found[1], -high, high)
    y = Axis.around(labelled("β(E)", scene.units.beta), [low, high], continuous)
    return [Chart(x, y, marks)]


def _slopes(scene: Scene, dos: DensityOfStates) -> tuple[Floats, Floats, Floats]:
    """d ln g / dE and its error, from straight lines fitted to windows of neighbouring levels."""
    x, shown = energy_axis(scene), placed(scene, dos.energies)
    posts = (np.geomspace if x.logarithmic else np.linspace)(x.low, x.high, SLOPE_POINTS + 1)
    ranks = np.searchsorted(shown, np.pad(posts, 1, "edge"))
    rows = []
    for first, last in zip(ranks[:-2], ranks[2:], strict=True):
        window = slice(max(first - 1, 0), last + 1)
        energies = shown[window]
        if last > first and len(energies) > 1:
            offsets = energies - energies.mean()
            weights = offsets / (offsets @ offsets)
            replicates = weights @ dos.fluctuations[dos.rows[window]]
            error = np.sqrt(replicates @ replicates / max(len(replicates), 1))
            rows.append((energies.mean(), weights @ dos.log_g[window], error))
    energies, slopes, errors = np.reshape(rows, (-1, 3)).T
    return energies, slopes, errors


def _within(x: Axis, energies: Floats, log_g: Floats) -> tuple[Floats, Floats]:
    inside = (energies >= x.low) & (energies <= x.high)
    return energies[inside], log_g[inside]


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
