"""Single flips of spins of ±1 on any graph.

Weights and energies are whole numbers of one small unit. They are held as floats, in which such
sums are exact, so an energy never depends on the path that led to its state.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Floats, Integers
from ...compiled.weights import pack_weights
from ...ensembles.canonical import Canonical
from ...ensembles.weight import Weight
from ..kernel import Chains, Rounds, TuningInput, Walkers, distinct
from .graph_chains import Batch, Rungs, Sites, chains
from .graph_sweeps import LANES, PACK, Graph, Tally
from .order import NO_ORDER, Order
from .staircase import fit_staircase


@dataclass(frozen=True, eq=False)
class Tuning:
    """The canonical family has no ceilings. In any other, β is the slope of a staircase."""

    weight: Weight
    beta: float
    ceilings: Floats = field(default_factory=lambda: np.empty(0))


class GraphKernel:
    """Metropolis sweeps, which also record the order parameter if one is given."""

    tuning_size = 16
    threaded = exchanges_locally = True

    def __init__(self, graph: Graph, order: Order = NO_ORDER) -> None:
        sites, self._tally = len(graph.fields), Tally.of(graph)
        # Even sites, then odd: successive ones are then rarely coupled, and overlap in the CPU.
        visits = np.argsort(np.arange(sites) % 2, kind="stable").astype(np.uint32)
        members = np.argsort(order.sublattices, kind="stable").astype(np.uint32)
        edges = np.append(
            0, np.bincount(order.sublattices, minlength=order.modes.shape[1]).cumsum()
        )
        if self._tally:
            blank: np.ndarray = np.empty(2 * (sites + 2) * LANES, np.int8)
            self.sweep_cost = 2e-10 * sites + 1.5e-11 * self._tally.places.size
        else:
            blank = np.empty(sites * PACK)
            self.sweep_cost = 6e-10 * sites + 8e-11 * len(graph.neighbours)
        both_ways, bonds = np.array([visits, visits[::-1]]), self._tally or graph
        self._sites = Sites(bonds, graph.unit, blank, both_ways, order, members, edges)
        squares = np.einsum("i,i", graph.couplings, graph.couplings) + (graph.fields**2).sum()
        self._typical_field = np.sqrt(squares / sites)  # in units

    def tune(self, given: TuningInput) -> Tuning:
        weight, unit = given.weight, self._sites.unit
        if weight.formula is Canonical.log_weight:
            return Tuning(weight, weight.controls[0])
        jump = max(self._typical_field, 1.0) * unit
        return Tuning(weight, *fit_staircase(weight, given.sample.energies, unit, jump))

    def advance(
        self,
        walkers: Walkers,
        tunings: Sequence[Tuning],
        seeds: Integers,
        records: int,
        stride: int,
    ) -> Chains:
        if not len(walkers.states) == len(walkers.energies) == len(tunings) == len(seeds):
            raise ValueError("each walker needs one energy, one tuning and one seed")
        once = Rounds.single(seeds, np.int8)
        return self._run(walkers, *distinct(tunings), once, records, stride)

    def exchange(
        self, walkers: Walkers, tunings: Sequence[Tuning], rounds: Rounds, records: int, stride: int
    ) -> Chains:
        """With a tuning for each rung."""
        rungs = np.arange(len(tunings)).repeat(rounds.copies)
        return self._run(walkers, tunings, rungs, rounds, records, stride)

    def _run(
        self,
        walkers: Walkers,
        tunings: Sequence[Tuning],
        places: Integers,
        rounds: Rounds,
        records: int,
        stride: int,
    ) -> Chains:
        unit, count, rungs = self._sites.unit, len(places), self._rungs(tunings)
        states = np.array(walkers.states, np.int8, order="C")
        # Compiled code checks no bounds.
        if states.shape != (count, sites := self._sites.visits.shape[1]):
            raise ValueError(f"states of shape {states.shape[1:]} do not fit {sites:,} sites")
        ordered, shape = len(self._sites.members) > 0, (len(rounds.seeds), records)
        batch = Batch(
            states=states,
            start=np.rint(walkers.energies / unit),
            rungs=places,
            stride=int(stride),
            trace=np.empty((count, *shape)),
            order=np.empty((count * ordered, *shape)),
            best=np.empty_like(states),
            lowest=np.empty(count),
            flips=np.zeros(count),
        )
        chains(self._sites, rungs, batch, rounds)
        ways = 2 if rungs.ceilings.size else 1
        return Chains(
            states,
            batch.trace.reshape(count, -1) * unit,
            Walkers(batch.best, batch.lowest * unit),
            accepted=batch.flips[:, None].astype(int),
            proposed=np.full((count, 1), batch.trace[0].size * stride * ways * sites),
            order=batch.order.reshape(count, -1) if ordered else None,
        )

    def _rungs(self, tunings: Sequence[Tuning]) -> Rungs:
        slopes = np.clip([tuning.beta * self._sites.unit for tuning in tunings], -1e100, 1e100)
        # If every flip were offered, a sweep at β = 0 would only turn all spins over.
        offered = np.minimum(0.5 + 0.5 * np.abs(slopes) * self._typical_field, 0.95)
        tally = self._tally
        steps = np.arange(0, tally.places.shape[1] + 1, tally.step) if tally else [0]
        chances = offered[:, None] * np.exp(-2 * np.outer(np.abs(slopes), steps))
        weights = pack_weights([tuning.weight for tuning in tunings])
        return Rungs(weights, slopes, chances, np.array([tuning.ceilings for tuning in tunings]))
