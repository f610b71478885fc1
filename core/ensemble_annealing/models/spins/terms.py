"""A lattice model's energy as compiled kernels read it, and what those kernels share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Floats, Integers, States
from ...compiled.weights import Weights, pack_weights
from ...ensembles.weight import Weight
from ..kernel import Chains, TuningInput, Walkers
from .graph_sweeps import Graph
from .order import Order

VALUES, COLOURS, XY, HEISENBERG = range(4)  # the kinds of spin


class Terms(NamedTuple):
    """E / unit = −Σ J s_i·s_j − field Σ s_i^z − anisotropy Σ (s_i^z)², or −Σ δ for colours.

    Site i is coupled to neighbours[starts[i] : starts[i + 1]], so each bond is listed twice. For
    discrete spins all the numbers are whole, and an energy never depends on the way to its state.
    """

    kind: int
    starts: Integers
    neighbours: Integers
    couplings: Floats
    field: float
    anisotropy: float
    values: Floats  # of a discrete spin, ascending
    unit: float

    @classmethod
    def of(cls, kind: int, matrix: sparse.csr_array, *others: Any) -> "Terms":
        """From a symmetric matrix of couplings, and the fields that follow `couplings`."""
        indices = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)
        return cls(kind, *indices, matrix.data, *others)

    @property
    def sites(self) -> int:
        return len(self.starts) - 1

    @property
    def components(self) -> int:
        return self.kind if self.kind >= XY else 1

    @property
    def axis(self) -> int:
        """The component along which the field and the anisotropy lie."""
        return 2 if self.kind == HEISENBERG else 0

    @property
    def matrix(self) -> sparse.csr_array:
        indices = self.neighbours.view(np.int32), self.starts.view(np.int32)
        return sparse.csr_array((self.couplings, *indices), shape=(self.sites, self.sites))

    @property
    def graph(self) -> Graph:
        """For spins of ±1."""
        indices = self.starts.astype(np.int64), self.neighbours.view(np.int32)
        return Graph(*indices, -self.couplings, np.full(self.sites, -self.field), self.unit)

    @property
    def typical_field(self) -> float:
        """The root mean square field on a spin of length 1 among random neighbours, in units."""
        exchange = np.einsum("i,i", self.couplings, self.couplings) / self.sites
        return float(np.sqrt(exchange + self.field**2 + self.anisotropy**2)) or 1.0


@dataclass(frozen=True)
class Tuning:
    """`beta` is the ensemble's own if that is canonical. Otherwise it only shapes the proposals."""

    weight: Weight
    beta: float
    block: int = 0  # how many sites are redrawn before the weight judges them; 0 if canonical


class Batch(NamedTuple):
    """The walkers of one call, which a compiled kernel works on in place. Energies are in units."""

    spins: Floats  # (walkers, sites × components)
    start: Floats  # the energy of each walker
    seeds: Integers
    weights: Weights
    betas: Floats
    block: int
    stride: int
    trace: Floats  # out: (walkers, records) energies
    order: Floats  # out: likewise |m|
    best: Floats  # out: each walker's lowest spins after a sweep
    lowest: Floats  # out: their energy
    changed: Floats  # out: how many times a spin changed


class SpinKernel:
    """The Python side of a compiled `chains(batch, terms, order, …)`.

    `values` are those of a discrete spin as states hold them, in the order of `terms.values`.
    """

    threaded = True
    sweep_cost: float

    def __init__(self, terms: Terms, order: Order, values: Floats) -> None:
        self.terms, self.order, self.values = terms, order, values
        self.tuning_size = 1 + min(15, 4096 // terms.sites)
        self._scaled = not np.array_equal(values, terms.values)

    def tune(self, given: TuningInput) -> Tuning:
        weight = given.weight
        if weight.beta is not None:
            return Tuning(weight, float(weight.beta))
        if self.terms.kind >= XY:
            return Tuning(weight, _configurational_beta(self.terms, given.sample.states), 8)
        slope = _smooth_slope(self.terms, weight, given.sample.energies)
        return Tuning(weight, 0.0, 1) if slope is None else Tuning(weight, slope, 16)

    def advance(
        self,
        walkers: Walkers,
        tunings: Sequence[Tuning],
        seeds: Integers,
        records: int,
        stride: int,
    ) -> Chains:
        terms, count, shape = self.terms, len(walkers.states), walkers.states.shape
        # Compiled code checks no bounds.
        if walkers.states.size != count * terms.sites * terms.components:
            raise ValueError(f"states of shape {shape[1:]} do not fit {terms.sites:,} sites")
        if not count == len(walkers.energies) == len(tunings) == len(seeds):
            raise ValueError("each walker needs one energy, one tuning and one seed")
        spins = walkers.states.reshape(count, -1)
        if self._scaled:
            spins = terms.values[np.searchsorted(self.values, spins)]
        start = walkers.energies / terms.unit
        batch = Batch(
            spins=np.array(spins, float, order="C"),
            start=start if terms.kind >= XY else np.rint(start),
            seeds=np.array(seeds, np.uint64),
            weights=pack_weights([tuning.weight for tuning in tunings]),
            betas=np.clip([tuning.beta * terms.unit for tuning in tunings], -1e100, 1e100),
            block=tunings[0].block,
            stride=int(stride),
            trace=np.empty((count, records)),
            order=np.empty((count, records)),
            best=np.empty(spins.shape),
            lowest=np.full(count, np.inf),
            changed=np.zeros(count),
        )
        self._run(batch)
        return Chains(
            self._states(batch.spins, walkers.states),
            batch.trace * terms.unit,
            Walkers(self._states(batch.best, walkers.states), batch.lowest * terms.unit),
            accepted=batch.changed[:, None].astype(int),
            proposed=np.full((count, 1), records * stride * terms.sites),
            order=batch.order,
        )

    def _run(self, batch: Batch) -> None:
        raise NotImplementedError

    def _states(self, spins: Floats, like: States) -> States:
        if self._scaled:
            spins = self.values[np.searchsorted(self.terms.values, spins)]
        return spins.astype(like.dtype, copy=False).reshape(like.shape)


def _smooth_slope(terms: Terms, weight: Weight, energies: Floats) -> float | None:
    """The mean slope of −ln q, if ln q keeps close to it over the jump that a block makes."""
    width = np.ptp(terms.values) * np.abs(terms.values).max() if terms.kind == VALUES else 1.0
    jump = 1.5 * width * terms.typical_field * terms.unit
    below, at, above = weight(energies + np.array([[-jump], [0.0], [jump]]))
    if not np.isfinite([below, at, above]).all():
        return None
    fall = (below - above).mean() / 2
    misfit = np.abs([below - at - fall, at - above - fall]).mean()
    return float(fall / jump) if misfit < 1 else None


def _configurational_beta(terms: Terms, states: States) -> float:
    """The β that these vector spins feel: ⟨∇²E⟩ / ⟨|∇E|²⟩, with derivatives on their spheres."""
    spins = np.moveaxis(states, 0, 1)
    along, dimension = spins[..., terms.axis], terms.components
    force = (terms.matrix @ spins.reshape(terms.sites, -1)).reshape(spins.shape)
    force[..., terms.axis] += terms.field
    curvature = (dimension - 1) * (force * spins).sum()
    curvature += 2 * terms.anisotropy * (dimension * along**2 - 1).sum()
    force[..., terms.axis] += 2 * terms.anisotropy * along
    torque = ((force - spins * (force * spins).sum(axis=-1, keepdims=True)) ** 2).sum()
    return float(curvature / (torque + 1e-14 * abs(curvature) + 1e-300) / terms.unit)
