"""What a model of spins says that it is. The kernel picks its moves by this alone."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Floats, States
from .order import NO_ORDER, Magnetisation, Order
from .terms.terms import VALUES, Terms


@dataclass(frozen=True, eq=False)
class System:
    terms: Terms
    values: Floats  # of a discrete spin as states hold them, in the order of `terms.values`
    order: Order = NO_ORDER  # the order parameter to record
    magnetisation: Magnetisation | None = None  # to record beside it
    counts_flips: bool = False  # whether to record the possible flips; for `Ising` alone
    fixed_composition: bool = False
    # (rows, columns), if the only terms are equal bonds of a periodic square lattice.
    square: tuple[int, int] | None = None
    plain: bool = False  # whether to keep to Metropolis moves on random sites

    def with_ising_spins(self) -> "System":
        """Any two values are a ± b σ with σ = ±1, for which there are the fastest sweeps.

        That leaves a constant out of the energy, which a kernel never needs, as it adds changes.
        """
        terms = self.terms
        if terms.kind != VALUES or len(terms.values) != 2 or terms.values.sum() == 0:
            return self
        if len(terms.anisotropies):
            return self
        (low, high), (below, above) = terms.values, terms.at_values
        total, step, exchange = low + high, high - low, terms.matrix.sum(axis=1)
        fields = step * (total * exchange + 2 * terms.fields) - 2 * (above - below)
        ising = Terms.of(VALUES, terms.matrix * step**2, fields, terms.unit / 4, (-1, 1))
        order, uniform = self.order.for_values(total / 2, step / 2), self.magnetisation
        if uniform:
            uniform = uniform._replace(order=uniform.order.for_values(total / 2, step / 2))
        return replace(self, terms=ising, order=order, magnetisation=uniform, square=None)

    def spins(self, states: States, kind: type) -> Any:
        """A flat copy of each, as the terms count its values. Compiled code checks no bounds."""
        terms, spins = self.terms, states.reshape(len(states), -1)
        if spins.shape[1] != terms.sites * terms.components:
            raise ValueError(f"states of shape {states.shape[1:]} do not fit {terms.sites:,} sites")
        if len(self.values):
            check_values(spins, self.values)
        else:
            vectors = spins.reshape(-1, terms.components)
            if not (np.abs(np.einsum("sc,sc->s", vectors, vectors) - 1) < 1e-2).all():
                raise ValueError("a state has a spin whose length is not 1")
        if self._rescaled:
            spins = terms.values[np.searchsorted(self.values, spins)]
        return np.array(spins, kind, order="C")

    def states(self, spins: Any, like: States) -> States:
        if self._rescaled:
            spins = self.values[np.searchsorted(self.terms.values, spins)]
        return spins.astype(like.dtype, copy=False).reshape(like.shape)

    @cached_property
    def _rescaled(self) -> bool:
        return not np.array_equal(self.values, self.terms.values)


def check_values(states: States, values: Any) -> None:
    """Refuses states with a spin that has none of these ascending values."""
    if not states.size:
        return
    if states.dtype.kind in "iu" and np.array_equal(values, np.arange(len(values))):
        sound = states.min() >= 0 and states.max() < len(values)
    else:
        sound = sum(np.count_nonzero(states == value) for value in values.tolist()) == states.size
    if not sound:
        wrong = states[~np.isin(states, values)][0]
        raise ValueError(f"a state has the spin {wrong}, but a spin is one of {values.tolist()}")
