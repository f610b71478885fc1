"""Telling whether two models are the same system, by what they do and not by what they are."""

import numpy as np

from ..arrays import Floats
from .model import Model

PROBES = 8


def fingerprint(model: Model) -> Floats:
    """The volume, the size of a state, and the energies of a few fixed reference states."""
    states = model.random_states(PROBES, np.random.default_rng(0))
    sums = states.reshape(PROBES, -1).sum(axis=1, dtype=float)
    return np.concatenate([[model.log_volume], states.shape, sums, model.energies(states)])


def matching(first: Floats, second: Floats) -> bool:
    """Up to the rounding that differs between machines."""
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-6, atol=0)


def same_system(first: Model, second: Model) -> bool:
    return first is second or matching(fingerprint(first), fingerprint(second))
