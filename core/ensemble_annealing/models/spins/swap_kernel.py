"""The tuned kernel for a fixed composition: two spins, however far apart, change places.

Each site's local field is kept up to date, so that a swap which is refused costs little. Pairs come
from two runs of successive sites, which a large lattice's memory serves faster than random ones.
"""

import numpy as np

from ...arrays import Floats, Integers
from ...compiled.compilation import compiled, inlined
from ...compiled.streams import accepts, below, new_stream
from ...compiled.weights import log_q
from .order import Order
from .random_site import end_sweep
from .terms import Batch, SpinKernel, Terms

LONGEST_RUN = 256


class SwapKernel(SpinKernel):
    def __init__(self, terms: Terms, order: Order, values: Floats) -> None:
        super().__init__(terms, order, values)
        self.sweep_cost = 10e-9 * terms.sites + 1e-9 * len(terms.neighbours)

    def _run(self, batch: Batch) -> None:
        _chains(batch, self.terms, self.order)


@compiled()
def _chains(batch: Batch, terms: Terms, order: Order) -> None:
    sites = len(terms.starts) - 1
    local, sums = np.empty(sites), np.empty(order.modes.shape[1])
    for walker in range(len(batch.spins)):
        stream, energy = new_stream(batch.seeds[walker]), batch.start[walker]
        _local_fields(terms, batch.spins[walker], local)
        for sweep in range(batch.trace.shape[1] * batch.stride):
            energy = _sweep(batch, terms, walker, energy, local, stream)
            end_sweep(batch, order, walker, sweep, energy, sums)


@inlined
def _sweep(
    batch: Batch, terms: Terms, walker: int, energy: float, local: Floats, stream: Integers
) -> float:
    spins, sites = batch.spins[walker], len(local)
    current, left = log_q(batch.weights, walker, energy * terms.unit), sites
    while left:
        i, j = below(stream, sites), below(stream, sites)
        length = min(1 + below(stream, min(LONGEST_RUN, sites // 4 + 1)), left)
        left -= length
        for _ in range(length):
            i, j = (i + 1) * (i + 1 < sites), (j + 1) * (j + 1 < sites)
            step = spins[j] - spins[i]
            if step != 0:
                rise = step * (local[j] - local[i] + step * _coupling(terms, i, j))
                proposed = log_q(batch.weights, walker, (energy + rise) * terms.unit)
                if accepts(stream, proposed - current):
                    energy, current = energy + rise, proposed
                    _raise(terms, spins, local, i, step)
                    _raise(terms, spins, local, j, -step)
                    batch.changed[walker] += 1
    return energy


@inlined
def _local_fields(terms: Terms, spins: Floats, local: Floats) -> None:
    for site in range(len(spins)):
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
