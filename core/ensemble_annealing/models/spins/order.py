"""The size |m| of an order parameter, in NumPy and within a compiled kernel."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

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
        count, sites = len(states), len(self.sublattices)
        member = sparse.csr_array((np.ones(sites), self.sublattices, np.arange(sites + 1)))
        spins = np.moveaxis(np.reshape(states, (count, sites, -1)), 0, -1).reshape(sites, -1)
        amplitudes = self.modes @ (member.T @ spins) - self.offsets[:, None]
        return np.sqrt((amplitudes**2).reshape(-1, count).sum(axis=0))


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
        for mode in range(len(order.modes)):
            amplitude = nothing - order.offsets[mode]
            for sublattice in range(order.modes.shape[1]):
                amplitude += load(sums, sublattice * lanes, lanes) * order.modes[mode, sublattice]
            square += amplitude * amplitude
    return square_root(square)
