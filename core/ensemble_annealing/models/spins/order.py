"""The size |m| of an order parameter, in NumPy and within a compiled kernel."""

from typing import Any, NamedTuple, Self

import numpy as np

from ...arrays import Floats, Integers, States
from ...compiled.compilation import inlined
from ...compiled.vectors import convert, load, repeat, square_root, store, where


class Order(NamedTuple):
    """m² = Σ_k |Σ_a modes[k, a] S_a − offsets[k]|², where S_a sums sublattice a.

    A sublattice is a set of the numbers in a state, so each component of vector spins has its own.
    With `colours`, the spins are Potts colours, and |m| measures the excess of the commonest.
    """

    sublattices: Integers  # of each number
    modes: Floats
    offsets: Floats
    colours: int
    members: Integers  # sublattice a has the numbers members[edges[a] : edges[a + 1]]
    edges: Integers

    @classmethod
    def on(cls, sublattices: Integers, modes: Floats, offsets: Floats, colours: int = 0) -> Self:
        members = np.argsort(sublattices, kind="stable").astype(np.uint32)
        edges = np.append(0, np.bincount(sublattices, minlength=modes.shape[1]).cumsum())
        arrays = sublattices.astype(np.int32), np.ascontiguousarray(modes), offsets
        return cls(*arrays, colours, members, edges)

    def of(self, states: States) -> Floats:
        """For a stack of states."""
        spins = np.reshape(states, (len(states), len(self.sublattices)))
        present = np.flatnonzero(np.diff(self.edges))
        spins = spins.take(self.members, axis=1) if len(present) > 1 else spins
        kind = np.result_type(spins, np.int32)
        sums = np.add.reduceat(spins, self.edges[present], axis=1, dtype=kind)
        amplitudes = np.einsum("ka,na->nk", self.modes[:, present], sums) - self.offsets
        return np.sqrt((amplitudes**2).sum(axis=1))

    def for_values(self, middle: float, scale: float) -> Self:
        """The same as a function of σ, where a spin is middle + scale × σ."""
        offsets = self.offsets - middle * self.modes @ np.diff(self.edges)
        return self._replace(modes=self.modes * scale, offsets=offsets)


class Magnetisation(NamedTuple):
    """An observable that is `order` less `shift`, on the sublattices of the order parameter.

    A signed one is shifted to where it is positive, and so equal to its own size.
    """

    name: str
    order: Order
    shift: float


NO_ORDER = Order.on(np.empty(0, np.int32), np.empty((0, 0)), np.empty(0))


@inlined
def order_in_lanes(order: Order, spins: Any, sums: Floats, lanes: int) -> Any:
    """|m| of the walker in each lane. `sums` has room for a vector per sublattice or colour."""
    if order.colours:
        for at in range(order.colours * lanes):
            sums[at] = 0.0
        for at in range(len(order.members) * lanes):
            sums[int(spins[at]) * lanes + at % lanes] += 1.0
        return excess_of_commonest(order, sums, lanes)

    for sublattice in range(len(order.edges) - 1):
        members = order.members[order.edges[sublattice] : order.edges[sublattice + 1]]
        total = repeat(0.0, lanes)
        for first in range(0, len(members), 127):  # so many spins of ±1 add up within a byte
            part = load(spins, 0, lanes) * 0
            for member in members[first : first + 127]:
                part += load(spins, member * lanes, lanes)
            total += convert(part, np.float64)
        store(sums, sublattice * lanes, total)
    return square_root(squared_order(order, sums, lanes))


@inlined
def excess_of_commonest(order: Order, counts: Floats, lanes: int) -> Any:
    most = repeat(0.0, lanes)
    for colour in range(order.colours):
        count = load(counts, colour * lanes, lanes)
        most = where(most < count, count, most)
    return (most * order.colours / len(order.members) - 1.0) / (order.colours - 1)


@inlined
def squared_order(order: Order, sums: Floats, lanes: int) -> Any:
    """m², from the sum over each sublattice."""
    square = nothing = repeat(0.0, lanes)
    for mode in range(len(order.modes)):
        amplitude = nothing - order.offsets[mode]
        for sublattice in range(order.modes.shape[1]):
            amplitude += load(sums, sublattice * lanes, lanes) * order.modes[mode, sublattice]
        square += amplitude * amplitude
    return square
