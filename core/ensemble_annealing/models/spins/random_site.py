"""Metropolis on random sites of any lattice: the plain twin of the tuned kernels."""

import numpy as np

from ...arrays import Floats, Integers
from ...compiled.compilation import compiled, inlined
from ...compiled.streams import accepts, below, new_stream, uniform
from ...compiled.vectors import store
from ...compiled.weights import log_q
from .order import Order, order_in_lanes
from .terms import COLOURS, HEISENBERG, XY, Batch, SpinKernel, Terms


class RandomSiteKernel(SpinKernel):
    """With `swaps`, two random sites exchange their spins, which keeps the composition."""

    def __init__(self, terms: Terms, order: Order, values: Floats, swaps: bool = False) -> None:
        super().__init__(terms, order, values)
        self._swaps = swaps
        self._pull = float(np.abs(terms.couplings).sum() / terms.sites + terms.typical_field / 2)
        self.sweep_cost = (15e-9 * terms.sites + 5e-10 * len(terms.neighbours)) * terms.components

    def _run(self, batch: Batch) -> None:
        # About half of all kicks of this size are taken; a large one leads anywhere.
        kicks = 2 / np.sqrt(np.abs(batch.betas) * self._pull + 0.04)
        _chains(batch, self.terms, self.order, kicks, self._swaps)


@compiled()
def _chains(batch: Batch, terms: Terms, order: Order, kicks: Floats, swaps: bool) -> None:
    old, sums = np.empty(order.components), np.empty(max(order.modes.shape[1], order.colours))
    for walker in range(len(batch.spins)):
        stream, energy = new_stream(batch.seeds[walker]), batch.start[walker]
        for sweep in range(batch.trace.shape[1] * batch.stride):
            energy = _sweep(batch, terms, walker, energy, kicks[walker], swaps, old, stream)
            end_sweep(batch, order, walker, sweep, energy, sums)


@inlined
def _sweep(
    batch: Batch,
    terms: Terms,
    walker: int,
    energy: float,
    kick: float,
    swaps: bool,
    old: Floats,
    stream: Integers,
) -> float:
    spins, sites, width = batch.spins[walker], len(terms.starts) - 1, len(old)
    current = log_q(batch.weights, walker, energy * terms.unit)
    # Half the sweeps are a step short, since a fixed number of flips would fix a parity.
    for _ in range(sites - below(stream, 2)):
        site = other = below(stream, sites)
        for component in range(width):
            old[component] = spins[site * width + component]
        if terms.kind >= XY:
            rise = _kick(terms, spins, site, kick, stream)
        elif swaps:
            other = below(stream, sites)
            rise = _set(terms, spins, site, spins[other])
            rise += _set(terms, spins, other, old[0])
        else:
            new = terms.values[below(stream, len(terms.values) - 1)]
            rise = _set(terms, spins, site, terms.values[-1] if new == old[0] else new)
        proposed = log_q(batch.weights, walker, (energy + rise) * terms.unit)
        if accepts(stream, proposed - current):
            energy, current = energy + rise, proposed
            batch.changed[walker] += 1
        else:
            spins[other * width] = spins[site * width]
            for component in range(width):
                spins[site * width + component] = old[component]
    return energy


@inlined
def end_sweep(
    batch: Batch, order: Order, walker: int, sweep: int, energy: float, sums: Floats
) -> None:
    """Keep the lowest state, and a record at the end of each stride."""
    spins, record = batch.spins[walker], sweep // batch.stride
    if energy < batch.lowest[walker]:
        batch.lowest[walker] = energy
        for at in range(len(spins)):
            batch.best[walker, at] = spins[at]
    if (sweep + 1) % batch.stride == 0:
        batch.trace[walker, record] = energy
        store(batch.order[walker], record, order_in_lanes(order, spins, sums, 1))


@inlined
def _set(terms: Terms, spins: Floats, site: int, new: float) -> float:
    """Give a discrete spin a value, and return the rise in energy."""
    old, rise = spins[site], 0.0
    spins[site] = new
    for bond in range(terms.starts[site], terms.starts[site + 1]):
        neighbour = spins[terms.neighbours[bond]]
        if terms.kind == COLOURS:
            rise += (neighbour == old) - (neighbour == new)
        else:
            rise += terms.couplings[bond] * neighbour * (old - new)
    return rise + (old - new) * (terms.field + terms.anisotropy * (old + new))


@inlined
def _kick(terms: Terms, spins: Floats, site: int, size: float, stream: Integers) -> float:
    """Add a vector of this size in a random direction, normalise, and return the rise in energy."""
    solid, width, square = terms.kind == HEISENBERG, terms.kind, 2.0
    while not 0 < square < 1:
        a, b = 2 * uniform(stream) - 1, 2 * uniform(stream) - 1
        square = a * a + b * b
    # Marsaglia's point on a sphere, or a point on a circle.
    factor = 2 * np.sqrt(1 - square) if solid else 1 / np.sqrt(square)
    at, last = site * width, width - 1
    old_x, old_y, old_z = spins[at], spins[at + 1], spins[at + last] * solid
    x, y = old_x + size * factor * a, old_y + size * factor * b
    z = old_z + size * (1 - 2 * square) * solid
    shrink = 1 / np.sqrt(x * x + y * y + z * z)
    x, y, z = x * shrink, y * shrink, z * shrink
    spins[at + last] = z
    spins[at], spins[at + 1] = x, y

    old, new = (old_z, z) if solid else (old_x, x)
    rise = (old - new) * (terms.field + terms.anisotropy * (old + new))
    for bond in range(terms.starts[site], terms.starts[site + 1]):
        at = terms.neighbours[bond] * width
        fall = (
            (x - old_x) * spins[at] + (y - old_y) * spins[at + 1] + (z - old_z) * spins[at + last]
        )
        rise -= terms.couplings[bond] * fall
    return rise
