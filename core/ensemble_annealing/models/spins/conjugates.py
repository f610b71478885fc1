"""The sums over a magnet's spins that its field and its anisotropy multiply."""

import numpy as np

from ...arrays import Floats, States


def magnetisation(axis: Floats, states: States) -> Floats:
    """Σ s·axis, for each of a stack of states."""
    if states.ndim == 2:
        return states.sum(axis=1, dtype=np.result_type(states, np.int32)).astype(float)
    return np.einsum("nk,k", states.reshape(len(states), -1), np.tile(axis, states.shape[1]))


def quadrupole(axis: Floats, states: States) -> Floats:
    """Σ (s·axis)²."""
    along = states if states.ndim == 2 else states[..., axis.argmax()]
    return np.einsum("ns,ns->n", along, along, dtype=np.result_type(along, np.int32)).astype(float)
