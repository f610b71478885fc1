"""The tuned kernel for a fixed composition: two unlike spins, however far apart, change places.

Each site's local field is kept up to date, so that a swap which is refused costs little.
"""

import numpy as np

from ...arrays import Floats, Integers
from ...compiled.compilation import compiled, inlined
from ...compiled.streams import accepts, below, new_stream
from ...compiled.weights import log_q
from .order import Order
from .random_site import end_sweep
from .terms import Batch, SpinKernel, Terms


class SwapKernel(SpinKernel):
    def __init__(self, terms: Terms, order: Order, values: Floats) -> None:
        super().__init__(terms, order, values)
        self.sweep_cost = 15e-9 * terms.sites + 1e-9 * len(terms.neighbours)

    def _run(self, batch: Batch) -> None:
        _chains(batch, self.terms, self.order)


@compiled()
def _chains(batch: Batch, terms: Terms, order: Order) -> None:
    sites = len(terms.starts) - 1
    local, sums = np.empty(sites), np.empty(order.modes.shape[1])
    seats = np.empty((sites, 3), np.int32)
    for walker in range(len(batch.spins)):
        stream, energy = new_stream(batch.seeds[walker]), batch.start[walker]
        _seat(terms, batch.spins[walker], seats, local)
        for sweep in range(batch.trace.shape[1] * batch.stride):
            energy = _sweep(batch, terms, walker, energy, seats, local, stream)
            end_sweep(batch, order, walker, sweep, energy, sums)


@inlined
def _sweep(
    batch: Batch,
    terms: Terms,
    walker: int,
    energy: float,
    seats: Integers,
    local: Floats,
    stream: Integers,
) -> float:
    spins, sites = batch.spins[walker], len(seats)
    current = log_q(batch.weights, walker, energy * terms.unit)
    # Half the sweeps are a step short, since a fixed number of swaps would fix a parity.
    for _ in range((sites - below(stream, 2)) * (seats[0, 2] > 0)):
        a = below(stream, sites)
        b = seats[a, 1] + below(stream, seats[a, 2])
        b -= sites * (b >= sites)
        i, j = seats[a, 0], seats[b, 0]
        step = spins[j] - spins[i]
        rise = step * (local[j] - local[i] + step * _coupling(terms, i, j))
        proposed = log_q(batch.weights, walker, (energy + rise) * terms.unit)
        if accepts(stream, proposed - current):
            energy, current = energy + rise, proposed
            seats[a, 0], seats[b, 0] = j, i
            _raise(terms, spins, local, i, step)
            _raise(terms, spins, local, j, -step)
            batch.changed[walker] += 1
    return energy


@inlined
def _seat(terms: Terms, spins: Floats, seats: Integers, local: Floats) -> None:
    """Seat the sites in a ring, by value. A seat keeps its value, so all swaps are symmetric.

    A row of `seats` has its site, the next seat of another value, and the number of such seats.
    """
    sites, taken = len(spins), 0
    for value in terms.values:
        first = taken
        for site in range(sites):
            if spins[site] == value:
                seats[taken, 0] = site
                taken += 1
        for seat in range(first, taken):
            seats[seat, 1], seats[seat, 2] = taken, sites - (taken - first)
    if taken < sites:
        raise ValueError("a spin has none of the model's values")
    for site in range(sites):
        local[site] = 0.0
        for bond in range(terms.starts[site], terms.starts[site + 1]):
            local[site] += terms.couplings[bond] * spins[terms.neighbours[bond]]


@inlined
def _coupling(terms: Terms, i: int, j: int) -> float:
    for bond in range(terms.starts[i], terms.starts[i + 1]):
        if terms.neighbours[bond] == j:
            return terms.couplings[bond]
    return 0.0


@inlined
def _raise(terms: Terms, spins: Floats, local: Floats, site: int, step: float) -> None:
    spins[site] += step
    for bond in range(terms.starts[site], terms.starts[site + 1]):
        local[terms.neighbours[bond]] += step * terms.couplings[bond]
