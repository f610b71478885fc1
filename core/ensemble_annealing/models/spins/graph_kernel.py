"""Single spin flips on any graph.

Weights and energies are whole numbers of one small unit. They are held as floats, in which such
sums are exact, so an energy never depends on the path that led to its state.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Integers, State, States
from ...compiled.compilation import compiled, inlined
from ...compiled.elementary import uniforms
from ...compiled.streams import accepts, four_vectors, new_stream, next_random, uniform
from ...compiled.vectors import load, repeat, store, to_bits, where
from ...compiled.weights import Weights, log_q, pack_weights
from ...ensembles.weight import Weight
from ..kernel import Chains, TuningInput, Walkers
from .order import NO_ORDER, Order, order_in_lanes

LANES = 16  # canonical walkers that move together, one in each lane of a vector


class Graph(NamedTuple):
    """Site i is coupled to neighbours[starts[i] : starts[i + 1]]; each bond is listed twice."""

    starts: Integers
    neighbours: Integers
    couplings: Floats
    fields: Floats
    unit: float  # of couplings and fields


class Batch(NamedTuple):
    """The walkers of one call, which a compiled kernel works on in place. Energies are in units."""

    states: States
    start: Floats  # the energy of each state
    seeds: Integers
    weights: Weights
    offered: Floats  # each walker's chance that a flip is offered at all
    stride: int
    trace: Floats  # out: (walkers, records) energies
    order: Floats  # out: likewise |m|, where there is an order parameter
    best: States  # out: each walker's lowest state after a sweep
    lowest: Floats  # out: its energy
    flips: Floats  # out


class GraphKernel:
    """Metropolis sweeps: vectorised over canonical walkers, and plain in any other ensemble.

    Canonical walkers also record the order parameter, if one is given.
    """

    tuning_size = 1
    threaded = True

    def __init__(self, graph: Graph, order: Order = NO_ORDER) -> None:
        self.graph, self.order = graph, order
        self.sweep_cost = 3e-9 * len(graph.fields) + 1e-10 * len(graph.neighbours)
        squares = graph.couplings @ graph.couplings + graph.fields @ graph.fields
        self._typical_field = graph.unit * np.sqrt(squares / len(graph.fields))

    def tune(self, given: TuningInput) -> Weight:
        return given.weight

    def advance(
        self,
        walkers: Walkers,
        tunings: Sequence[Weight],
        seeds: Integers,
        records: int,
        stride: int,
    ) -> Chains:
        states, unit = np.array(walkers.states, np.int8, order="C"), self.graph.unit
        count = len(states)
        if not count == len(walkers.energies) == len(tunings) == len(seeds):
            raise ValueError("each walker needs one energy, one tuning and one seed")
        batch = Batch(
            states=states,
            start=np.rint(walkers.energies / unit),
            seeds=np.array(seeds, np.uint64),
            weights=pack_weights(tunings),
            offered=self._offered(tunings),
            stride=int(stride),
            trace=np.empty((count, records)),
            order=np.empty((count, records)),
            best=np.empty_like(states),
            lowest=np.full(count, np.inf),
            flips=np.zeros(count),
        )
        if tunings[0].beta is None:
            _plain_chains(batch, self.graph)
        else:
            _canonical_chains(batch, self.graph, self.order)
        order = batch.order if len(self.order.sublattices) and tunings[0].beta is not None else None
        best = Walkers(batch.best, batch.lowest * unit)
        visits = np.full((count, 1), records * stride * states.shape[1])
        flips = batch.flips[:, None].astype(int)
        return Chains(states, batch.trace * unit, best, flips, visits, order=order)

    def _offered(self, weights: Sequence[Weight]) -> Floats:
        """If every flip were offered, a sweep at β = 0 would only turn all spins over."""
        if weights[0].beta is None:
            return np.full(len(weights), 0.75)
        coldness = np.abs(np.array([weight.beta for weight in weights])) * self._typical_field
        return np.minimum(0.5 + 0.5 * coldness, 0.95)


@compiled()
def _plain_chains(batch: Batch, graph: Graph) -> None:
    local = np.empty(len(graph.fields))  # ∂E/∂s_i
    for walker in range(len(batch.states)):
        state, stream = batch.states[walker], new_stream(batch.seeds[walker])
        for site in range(len(state)):
            local[site] = graph.fields[site]
            for bond in range(graph.starts[site], graph.starts[site + 1]):
                local[site] += graph.couplings[bond] * state[graph.neighbours[bond]]
        energy = batch.start[walker]
        for record in range(batch.trace.shape[1]):
            for _ in range(batch.stride):
                energy = _plain_sweep(batch, graph, walker, local, energy, stream)
                if energy < batch.lowest[walker]:
                    batch.lowest[walker] = energy
                    for site in range(len(state)):
                        batch.best[walker, site] = state[site]
            batch.trace[walker, record] = energy


@inlined
def _plain_sweep(
    batch: Batch, graph: Graph, walker: int, local: Floats, energy: float, stream: Integers
) -> float:
    state: State = batch.states[walker]
    current = log_q(batch.weights, walker, energy * graph.unit)
    for site in range(len(state)):
        rise = -2 * state[site] * local[site]
        proposed = log_q(batch.weights, walker, (energy + rise) * graph.unit)
        if accepts(stream, proposed - current) and uniform(stream) < batch.offered[walker]:
            state[site] = -state[site]
            energy, current = energy + rise, proposed
            batch.flips[walker] += 1
            for bond in range(graph.starts[site], graph.starts[site + 1]):
                local[graph.neighbours[bond]] += 2 * state[site] * graph.couplings[bond]
    return energy


@compiled()
def _canonical_chains(batch: Batch, graph: Graph, order: Order) -> None:
    count, sites = batch.states.shape
    spins, best = np.empty(sites * LANES), np.empty(sites * LANES)  # site by site
    seeds, numbers = np.empty(4 * LANES, np.uint64), np.empty(3 * LANES)
    sums = np.empty(order.modes.shape[1] * LANES)
    for first in range(0, count, LANES):
        used = min(LANES, count - first)
        for lane in range(LANES):
            walker = first + min(lane, used - 1)  # spare lanes repeat the last walker
            stream = new_stream(batch.seeds[walker])
            for word in range(4):
                seeds[word * LANES + lane] = stream[word]
            for site in range(sites):
                spins[site * LANES + lane] = batch.states[walker, site]
            numbers[lane] = batch.start[walker]
            numbers[LANES + lane] = batch.weights.controls[walker, 0] * graph.unit
            numbers[2 * LANES + lane] = batch.offered[walker]
        energy, beta = load(numbers, 0, LANES), load(numbers, LANES, LANES)
        offered = load(numbers, 2 * LANES, LANES)
        streams = four_vectors(seeds, LANES)
        lowest, flips = repeat(np.inf, LANES), repeat(0.0, LANES)

        for record in range(batch.trace.shape[1]):
            for _ in range(batch.stride):
                energy, flips, streams = _canonical_sweep(
                    graph, spins, beta, offered, energy, flips, streams
                )
                lowest = keep_lower(spins, energy, best, lowest, LANES)
            store(numbers, 0, energy)
            store(numbers, LANES, order_in_lanes(order, spins, sums, LANES))
            for lane in range(used):
                batch.trace[first + lane, record] = numbers[lane]
                batch.order[first + lane, record] = numbers[LANES + lane]

        store(numbers, 0, lowest)
        store(numbers, LANES, flips)
        for lane in range(used):
            walker = first + lane
            batch.lowest[walker], batch.flips[walker] = numbers[lane], numbers[LANES + lane]
            for site in range(sites):
                batch.states[walker, site] = spins[site * LANES + lane]
                batch.best[walker, site] = best[site * LANES + lane]


@inlined
def _canonical_sweep(
    graph: Graph, spins: Floats, beta: Any, offered: Any, energy: Any, flips: Any, streams: Any
) -> Any:
    # Even sites, then odd ones: successive sites are then rarely coupled, and overlap in the CPU.
    for parity in range(2):
        for site in range(parity, len(graph.fields), 2):
            local = repeat(graph.fields[site], LANES)
            for bond in range(graph.starts[site], graph.starts[site + 1]):
                neighbour = load(spins, graph.neighbours[np.uint64(bond)] * LANES, LANES)
                local += neighbour * graph.couplings[np.uint64(bond)]
            spin = load(spins, site * LANES, LANES)
            flipped = spin * -1.0
            rise = flipped * (local + local)
            words, streams = next_random(streams)
            taken = uniforms(words) * _exp_if_positive(beta * rise) < offered
            store(spins, site * LANES, where(taken, flipped, spin))
            energy = where(taken, energy + rise, energy)
            flips = where(taken, flips + 1.0, flips)
    return energy, flips, streams


@inlined
def keep_lower(spins: Floats, energy: Any, best: Floats, lowest: Any, lanes: int) -> Any:
    lower = energy < lowest
    if to_bits(lower):
        for at in range(0, len(spins), lanes):
            store(best, at, where(lower, load(spins, at, lanes), load(best, at, lanes)))
    return where(lower, energy, lowest)


@inlined
def _exp_if_positive(x: Any) -> Any:
    """max(1, exp(x)), as a Taylor series to the power 256. Its inverse is right to 3e-10."""
    y = where(x < 0.0, 0.0, x) * (1 / 256)
    power = (((y * (1 / 24) + 1 / 6) * y + 0.5) * y + 1.0) * y + 1.0
    for _ in range(8):
        power = power * power
    return power
