"""A magnet's field and anisotropy as the controls of a phase diagram."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...arrays import Floats, States
from .magnet import Magnet
from .terms.terms import VALUES


def varied(magnet: Magnet, control: str) -> tuple[Callable[[float], Magnet], Any]:
    """The magnet at any value of its "field" or its "anisotropy", and the sum that this multiplies.

    A field keeps its direction. Either control sets the composition, so a fixed one is let go.
    """
    hamiltonian, arguments = magnet._hamiltonian, magnet._arguments | {"composition": None}
    if control == "anisotropy" and np.ndim(magnet.anisotropy):
        raise ValueError(
            "anisotropy= sets one K for all sites, but this magnet has several numbers there. "
            "Give a function that makes the magnet, with control=(low, high)."
        )
    if control == "anisotropy" and len(set(np.abs(magnet._values))) == 1:
        raise ValueError(
            "an anisotropy changes all states of these spins by the same amount. It needs values "
            "of different sizes, such as spin=(-1, 0, 1), or vectors."
        )
    axis, direction = hamiltonian.axis, 1.0
    if control == "field" and np.ndim(magnet.field) and np.any(magnet.field):
        axis = direction = hamiltonian._as_vector(magnet.field) / np.linalg.norm(magnet.field)

    def make(value: float) -> Magnet:
        own: dict[str, Any] = arguments | {control: value * direction}
        return Magnet(magnet.lattice, exchange=hamiltonian.exchange, order=magnet.order, **own)

    return make, partial(_magnetisation if control == "field" else _quadrupole, axis)


def drives_order(magnet: Magnet) -> bool:
    """Whether its field acts on its order parameter, which then never vanishes."""
    terms, pattern = magnet._terms, magnet._pattern
    fields = terms.of_sites(magnet._hamiltonian.fields)
    if terms.kind == VALUES:  # values count from their middle, which leaves a field over
        middle = (terms.values[0] + terms.values[-1]) / 2
        fields = (terms.fields + middle * terms.matrix.sum(axis=1))[:, None]
    overlaps = np.einsum("ksc,sc->k", pattern.modes[:, pattern.sublattices], fields)
    return bool(overlaps @ overlaps > 0.01 * magnet.sites * (fields**2).sum())


def _magnetisation(axis: Floats, states: States) -> Floats:
    """Σ s·axis, for each of a stack of states."""
    if states.ndim == 2:
        return states.sum(axis=1, dtype=np.result_type(states, np.int32)).astype(float)
    return np.einsum("nk,k", states.reshape(len(states), -1), np.tile(axis, states.shape[1]))


def _quadrupole(axis: Floats, states: States) -> Floats:
    """Σ (s·axis)²."""
    along = states if states.ndim == 2 else states[..., axis.argmax()]
    return np.einsum("ns,ns->n", along, along, dtype=np.result_type(along, np.int32)).astype(float)
