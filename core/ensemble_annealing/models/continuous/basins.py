"""Proposals for basins that a sample is too poor in for `fit_mixture` to make them out."""

import math
from collections.abc import Sequence

import numpy as np

from ...arrays import Floats, States
from ...compiled.weights import pack_weights
from ...ensembles.weight import Weight
from ..kernel import Walkers
from .mixture import Gaussian, Mixture, fit_gaussian, mixture_of
from .moves import WALK, Moves

SHARE = 0.3  # of the proposals, for all such basins together
MOST_WIDENING = 4.0  # from a basin as it was sampled; hotter ensembles do without it


def local(tuning: Moves, weight: Weight, step: float = 1.0) -> Moves:
    """Short steps under another weight, which keep a walker in the basin that it is in."""
    dynamics = tuning.dynamics._replace(spread=tuning.mixture.spreads[0])
    one, length = np.ones(1), step * 1.5 / math.sqrt(len(dynamics.spread))
    walk = tuning._replace(kinds=np.array([WALK]), shares=one, steps=length * one)
    return walk._replace(weights=pack_weights([weight]), dynamics=dynamics)


def several(tuning: Moves) -> bool:
    return len(tuning.mixture.shares) > 2


def neglect(tuning: Moves, weight: Weight, walkers: Walkers) -> Floats:
    """ln of the ensemble's density over that of the proposals, up to a constant."""
    mixture = tuning.mixture
    positions = walkers.states[:, -mixture.means.shape[1] :]
    squares = (((positions - mixture.means[:, None]) @ mixture.inverses) ** 2).sum(axis=2)
    log_q = np.logaddexp.reduce(mixture.log_heights[:, None] - squares / 2)
    prior = tuning.dynamics.stiffness * (positions**2).sum(axis=1) / 2
    return weight(walkers.energies) - prior - log_q


def including(tuning: Moves, basins: Sequence[States], there: Moves) -> Moves:
    """With a Gaussian for each basin, given by its states in the ensemble that has `there`."""
    own, shape = tuning.mixture, there.mixture.spreads[0]
    widening = math.exp(_log_size(own) - _log_size(there.mixture))
    if not len(basins) or widening > MOST_WIDENING:
        return tuning
    fits = []
    for states in basins:  # each may be much like the last, and its states are not independent
        fits.append(fit_gaussian(states[:, -len(shape) :], shape, len(states) // 3))
        shape = fits[-1].spread
    parts = [*map(Gaussian, own.means, own.spreads), *(Gaussian(m, widening * s) for m, s in fits)]
    shares = np.append((1 - SHARE) * own.shares, np.full(len(basins), SHARE / len(basins)))
    return tuning._replace(mixture=mixture_of(shares, parts))


def _log_size(mixture: Mixture) -> float:
    return float(np.log(np.diagonal(mixture.spreads[0])).mean())
