"""A density of states as it is drawn, and how far it lies from the exact one."""

import numpy as np

from ensemble_annealing import DensityOfStates
from ensemble_annealing.typing import Floats

from .energies import energy_axis
from .scene import Scene

BINS = 80


def levels(scene: Scene, dos: DensityOfStates) -> DensityOfStates:
    """Discrete levels as they are; continuous energies as a density, in bins along the axis."""
    return dos if scene.model.discrete else density_in(dos, edges_for(dos, _grid(scene)))


def density_label(scene: Scene) -> str:
    unit = "" if scene.model.discrete else scene.units.energy
    return f"ln (g × {unit})" if unit else "ln g(E)"


def edges_for(dos: DensityOfStates, grid: Floats) -> Floats:
    """The grid's edges moved to the gaps between energies, so that no bin cuts through a cell."""
    after = np.unique(np.clip(np.searchsorted(dos.energies, grid), 1, len(dos.energies) - 1))
    below, above = dos.energies[after - 1], dos.energies[after]
    # A cell's energy is its mean, which lies a twelfth of the rise in ln g past its middle.
    share = 0.5 - np.clip((dos.log_g[after] - dos.log_g[after - 1]) / 12, -0.4, 0.4)
    return np.unique(below + share * (above - below))


def density_in(dos: DensityOfStates, edges: Floats) -> DensityOfStates:
    """g per unit of energy, at the middle of each bin."""
    if len(edges) < 3:
        return dos
    binned = dos.binned(np.concatenate([edges[:1], edges, edges[-1:]]))
    bins = np.searchsorted(edges, binned.energies, "right") - 1
    inside = (bins >= 0) & (bins < len(edges) - 1)
    middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    log_g = binned.log_g[inside] - np.log(widths[bins[inside]])
    return DensityOfStates(middles[bins[inside]], log_g, binned.fluctuations[inside])


def estimate(scene: Scene) -> DensityOfStates:
    return levels(scene, _best(scene))


def exact_levels(scene: Scene) -> DensityOfStates | None:
    if scene.exact is None or scene.model.discrete:
        return scene.exact
    known = scene.exact
    edges = edges_for(known, _grid(scene))
    return scene.remembered("exact levels", _density_between, known, tuple(edges))


def _density_between(dos: DensityOfStates, edges: tuple[float, ...]) -> DensityOfStates:
    return density_in(dos, np.array(edges))


def _best(scene: Scene) -> DensityOfStates:
    """The result itself if it is of this very moment, since it has solved for all ensembles."""
    current = scene.run is not None and len(scene.run.schedule) == scene.index + 1
    return scene.run.dos if scene.run and current else scene.dos


def _grid(scene: Scene) -> Floats:
    limits = energy_axis(scene).limits
    if scene.origin is None:
        return np.linspace(*limits, BINS + 1)
    return scene.origin + np.geomspace(*limits, BINS + 1)


def deviations(scene: Scene) -> tuple[Floats, Floats]:
    """The energies found, and ln g − exact ln g at each, with no shift."""
    if scene.exact is None:
        return np.empty(0), np.empty(0)
    found, exact = estimate(scene), scene.exact
    if not scene.model.discrete:
        edges = edges_for(_best(scene), _grid(scene))
        if len(found.energies) != len(edges) - 1:
            return np.empty(0), np.empty(0)
        tails = scene.remembered("exact tails", _tails, exact)
        differences = found.log_g + np.log(np.diff(edges)) - _log_g_between(edges, *tails)
        return found.energies[np.isfinite(differences)], differences[np.isfinite(differences)]
    energies, here, there = np.intersect1d(found.energies, exact.energies, True, True)
    return energies, found.log_g[here] - exact.log_g[there]


def _tails(exact: DensityOfStates) -> tuple[Floats, Floats, Floats]:
    """The gaps between energies, and ln Σ g below and above each."""
    below = np.logaddexp.accumulate(exact.log_g)[:-1]
    above = np.logaddexp.accumulate(exact.log_g[::-1])[::-1][1:]
    return (exact.energies[1:] + exact.energies[:-1]) / 2, below, above


def _log_g_between(edges: Floats, gaps: Floats, *tails: Floats) -> Floats:
    """From the smaller tail, in which a difference keeps its digits."""
    below, above = (np.interp(edges, gaps, tail, np.nan, np.nan) for tail in tails)
    lower = below[1:] < above[:-1]
    whole, rest = np.where(lower, below[1:], above[:-1]), np.where(lower, below[:-1], above[1:])
    with np.errstate(divide="ignore", invalid="ignore"):
        return whole + np.log(-np.expm1(rest - whole))


def annealed_side(scene: Scene, energies: Floats) -> np.ndarray:
    """Whether each energy is on the run's side of the mean at β = 0: E ≤ 0 for cooled Ising."""
    middle = scene.remembered("middle", DensityOfStates.mean_energy, scene.exact or scene.dos, 0.0)
    slack = 1e-3 * scene.model.scales.gap
    hottest, coldest = scene.beta_range
    below, above = energies <= middle + slack, energies >= middle - slack
    return (below & (coldest > 0)) | (above & (hottest < 0))


def mean_error(scene: Scene) -> float | None:
    """The mean |ln g − exact ln g| over the levels found on that side."""
    energies, differences = deviations(scene)
    counted = differences[annealed_side(scene, energies)]
    return float(np.abs(counted).mean()) if len(counted) else None
