"""A ladder for tempering along the path of a run, in any family of ensembles."""

import math
from collections.abc import Callable

import numpy as np

from ..arrays import Floats, dot
from ..density import DensityOfStates
from ..ensembles.ensemble import Ensemble
from ..ensembles.step import Step
from .next_ensemble import next_controls, share_to_keep
from .overlap import OVERLAPS, StepRule, log_distribution
from .path import entrance_to

DISTANCE = 1.0  # between rungs, in standard deviations of the energy: a swap rate of 0.48


def rungs_along(
    dos: DensityOfStates, ensemble: Ensemble, path: Floats, spacing: Callable[[float], float]
) -> Floats:
    """A row of controls for each rung, from the reference measure to the end of the `path`.

    spacing: the share of the usual distance at which rungs stand, as a function of the energy.
    """
    reference = np.array(ensemble.reference, float)
    path = path[(path != reference).any(axis=1)]
    if not len(path):
        return np.array([reference, reference])
    if isinstance(ensemble, Step):
        return np.array([reference, *_cutoffs(dos, path[-1], spacing), path[-1]])
    dos = dos.coarse(500)
    energies, log_g = dos.energies, dos.log_g
    rungs, step = [reference], np.zeros(len(reference))
    position = entrance_to(ensemble, _rule(1.0), path[0], energies, log_g)
    ahead = _corners(np.vstack([position, path]))[1:]
    while len(ahead):
        log_p = log_distribution(energies, log_g, ensemble.weight(rungs[-1]))
        if log_p.max() == -np.inf:  # a cutoff within the lowest bin
            return np.array([*rungs, path[-1]])
        rule, line = _rule(spacing(dot(np.exp(log_p), energies))), np.vstack([position, ahead])
        reached, passed = next_controls(energies, log_g, log_p, ensemble, line, step, rule)
        if not passed and (reached == position).all():  # floating point cannot resolve the step
            reached, passed = ahead[0], 1
        rungs.append(reached)
        position, step, ahead = reached, reached - position, ahead[passed:]
    return np.array(rungs if rungs[1:] else [reference, path[-1]])


def _rule(share: float) -> StepRule:
    return StepRule("swap_rate", OVERLAPS["swap_rate"].at_distance(share * DISTANCE))


def _corners(points: Floats) -> Floats:
    """Without the points that repeat, or that lie on a straight line between their neighbours."""
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    sides = np.diff(points, axis=0)
    sides /= np.abs(sides).max(axis=1, keepdims=True)
    turns = np.abs(np.diff(sides, axis=0)).max(axis=1, initial=0) > 1e-6
    return points[np.concatenate([[True], turns, [True]])[: len(points)]]


def _cutoffs(dos: DensityOfStates, end: Floats, spacing: Callable[[float], float]) -> list[Floats]:
    """Each keeps a share of the states under the one before."""
    log_below = np.append(-np.inf, np.logaddexp.accumulate(dos.log_g))
    log_end = np.logaddexp.reduce(dos.log_g + Step().weight(end)(dos.energies))
    log_end, step = max(log_end, dos.log_g[0]), math.log(share_to_keep(_rule(1.0)))
    log_volume, cutoffs = log_below[-1] + step, []
    while log_volume > log_end - step / 4:
        level = np.searchsorted(log_below, log_volume) - 1
        log_part = log_volume + math.log(-math.expm1(log_below[level] - log_volume))
        fraction = math.exp(min(log_part - dos.log_g[level], 0))
        cutoffs.append(np.array([dos.energies[level], fraction]))
        log_volume += step * spacing(dos.energies[level])
    return cutoffs
