"""Thermodynamic length: distance along a path, in standard deviations."""

import numpy as np

from ..arrays import Floats
from ..density import DensityOfStates
from ..ensembles.ensemble import Ensemble, checked_ensemble
from .next_ensemble import point_on
from .overlap import log_distribution


def mileposts(
    dos: DensityOfStates, ensemble: Ensemble, corners: Floats, spacing: float = 0.1
) -> tuple[Floats, Floats]:
    """Controls along straight lines between corners, and the length from the first to each.

    A stretch is halved until √(KL(p ‖ p′) + KL(p′ ‖ p)) across it is below `spacing`. For short
    stretches that is their length in the Fisher metric, and it cannot overlook a sharp transition.
    """

    def log_p(position: float) -> Floats:
        weight = ensemble.weight(point_on(corners, position))
        return log_distribution(dos.energies, dos.log_g, weight)

    positions, steps = [0.0], [0.0]
    here = log_p(0.0)
    for corner in range(1, len(corners)):
        ahead = [(corner - 1 + part / 4, log_p(corner - 1 + part / 4)) for part in (4, 3, 2, 1)]
        while ahead:
            position, there = ahead[-1]
            step = np.sqrt(max((np.exp(there) - np.exp(here)) @ (there - here), 0.0))
            middle = (positions[-1] + position) / 2
            if step > spacing and positions[-1] < middle < position:
                ahead.append((middle, log_p(middle)))
                continue
            positions.append(position)
            steps.append(step)
            here = ahead.pop()[1]
    return np.array([point_on(corners, position) for position in positions]), np.cumsum(steps)


def thermodynamic_length(dos: DensityOfStates, ensemble: Ensemble) -> float:
    """The length of an ensemble's path. Annealing along it takes about length / √(2D) steps.

    dos: a density of states, such as `run.dos`.
    """
    return float(mileposts(dos.coarse(), ensemble, smooth_corners(dos, ensemble), 0.03)[1][-1])


def smooth_corners(dos: DensityOfStates, ensemble: Ensemble) -> Floats:
    """The corners of a path on which the Fisher metric is finite."""
    corners = checked_ensemble(ensemble, dos.scales).waypoints(dos.scales, dos.energies)
    if ensemble.hard_cutoff:
        raise ValueError(f"ensemble must have a smooth weight, and {ensemble} has a hard cutoff")
    if not np.isfinite(corners).all():
        raise ValueError(f"ensemble must give {ensemble.open_control} finite values")
    dos.checked([ensemble.weight(corner).beta or 0.0 for corner in corners])
    return corners
