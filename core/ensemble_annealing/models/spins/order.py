"""The size |m| of an order parameter, in NumPy and within a compiled kernel."""

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Integers, States
from ...compiled.compilation import inlined
from ...compiled.vectors import load, repeat, square_root, store, where


class Order(NamedTuple):
    """m² = Σ_k |Σ_a modes[k, a] S_a − offsets[k]|², where S_a sums the spins of sublattice a.

    With `colours`, the spins are Potts colours, and |m| measures the excess of the commonest.
    """

    sublattices: Integers  # of each site
    modes: Floats
    offsets: Floats
    components: int = 1
    colours: int = 0

    def of(self, states: States) -> Floats:
        """For a stack of states."""
        spins = np.reshape(states, (len(states), len(self.sublattices), -1))
        if self.modes.shape[1] == 1:
            sums = spins.sum(axis=1, keepdims=True, dtype=np.result_type(spins, np.int32))
            return self._size(self.modes, sums)
        members = np.argsort(self.sublattices, kind="stable")
        present, firsts = np.unique(self.sublattices[members], return_index=True)
        sums = np.add.reduceat(spins.take(members, axis=1), firsts, axis=1, dtype=float)
        return self._size(self.modes[:, present], sums)

    def _size(self, modes: Floats, sums: Floats) -> Floats:
        amplitudes = np.einsum("ka,nac->nck", modes, sums) - self.offsets
        return np.sqrt((amplitudes**2).sum(axis=(1, 2)))


NO_ORDER = Order(np.empty(0, np.int32), np.empty((0, 0)), np.empty(0))


@inlined
def order_in_lanes(order: Order, spins: Floats, sums: Floats, lanes: int) -> Any:
    """|m| of the walker in each lane. `sums` has room for a vector per sublattice or colour."""
    sites, nothing = len(order.sublattices), repeat(0.0, lanes)
    if order.colours:
        for at in range(len(sums)):
            sums[at] = 0.0
        for at in range(len(spins)):
            sums[int(spins[at]) * lanes + at % lanes] += 1.0
        most = nothing
        for colour in range(order.colours):
            count = load(sums, colour * lanes, lanes)
            most = where(most < count, count, most)
        return (most * order.colours / sites - 1.0) / (order.colours - 1)

    square = nothing
    for component in range(order.components):
        for at in range(0, len(sums), lanes):
            store(sums, at, nothing)
        for site in range(sites):
            at = order.sublattices[site] * lanes
            spin = load(spins, (site * order.components + component) * lanes, lanes)
            store(sums, at, load(sums, at, lanes) + spin)
        square += squared_order(order, sums, lanes)
    return square_root(square)


@inlined
def squared_order(order: Order, sums: Floats, lanes: int) -> Any:
    """m² of one component, from its sum over each sublattice."""
    square = nothing = repeat(0.0, lanes)
    for mode in range(len(order.modes)):
        amplitude = nothing - order.offsets[mode]
        for sublattice in range(order.modes.shape[1]):
            amplitude += load(sums, sublattice * lanes, lanes) * order.modes[mode, sublattice]
        square += amplitude * amplitude
    return square
