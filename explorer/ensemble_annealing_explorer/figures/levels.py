"""A density of states as it is drawn, and how far it lies from the exact one."""

import numpy as np

from ensemble_annealing import DensityOfStates
from ensemble_annealing.arrays import Floats

from .energies import energy_axis
from .scene import Scene

BINS = 80


def levels(scene: Scene, dos: DensityOfStates) -> DensityOfStates:
    """Discrete levels as they are; continuous energies as a density, in bins that all share."""
    if scene.model.discrete:
        return dos
    edges = np.linspace(*energy_axis(scene).limits, BINS + 1)
    width = edges[1] - edges[0]
    # The two extra bins take in what an exact density has beyond the axis.
    binned = dos.binned(np.concatenate([[edges[0] - width], edges, [edges[-1] + width]]))
    centres = edges[0] + width * (np.searchsorted(edges, binned.energies, "right") - 0.5)
    log_g = binned.log_g - np.log(width)
    return DensityOfStates(centres, log_g, binned.fluctuations, dos.beta_range, dos.scales)


def estimate(scene: Scene) -> DensityOfStates:
    """The result itself if it is of this very moment, since it has solved for all ensembles."""
    current = scene.run is not None and len(scene.run.schedule) == scene.index + 1
    return levels(scene, scene.run.dos if scene.run and current else scene.dos)


def deviations(scene: Scene) -> tuple[Floats, Floats]:
    """The energies found, and ln g − exact ln g at each, with no shift."""
    if scene.exact is None:
        return np.empty(0), np.empty(0)
    found, exact = estimate(scene), levels(scene, scene.exact)
    energies, here, there = np.intersect1d(found.energies, exact.energies, True, True)
    return energies, found.log_g[here] - exact.log_g[there]


def annealed_side(scene: Scene, energies: Floats) -> np.ndarray:
    """Whether each energy is on the run's side of the mean at β = 0: E ≤ 0 for cooled Ising."""
    middle = (scene.exact or scene.dos).mean_energy(0.0)
    slack = 1e-3 * scene.model.scales.gap
    hottest, coldest = scene.beta_range
    below, above = energies <= middle + slack, energies >= middle - slack
    return (below & (coldest > 0)) | (above & (hottest < 0))


def mean_error(scene: Scene) -> float | None:
    """The mean |ln g − exact ln g| over the levels found on that side."""
    energies, differences = deviations(scene)
    counted = differences[annealed_side(scene, energies)]
    return float(np.abs(counted).mean()) if len(counted) else None
