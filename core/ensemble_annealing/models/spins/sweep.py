"""What the driver asks of a fast sweep: to lay spins out in its own way, and to move them there."""

from typing import Any, NamedTuple, Self

import numpy as np

from ...arrays import Floats, Integers, State, States
from ...compiled.compilation import class_constant, inlined, specialised
from ..kernel import TuningInput
from .order import Order, order_in_lanes
from .rungs import Rungs, Tuning, Walker
from .slopes import configurational_beta
from .system import System
from .terms.terms import XY, Terms

lanes_of = class_constant("lanes")


class Lanes(NamedTuple):
    """The walkers that move together. Arrays have an entry for each lane."""

    filled: int  # the first so many lanes hold walkers
    streams: Integers  # (4, lanes)
    betas: Floats
    energies: Floats
    changed: Floats  # how many times a spin has changed
    control: Floats  # a control variate of the latest sweep, if it has one
    rung: Integers
    rungs: Rungs
    room: Any  # the sweep's own


@inlined
def walker_in(lanes: Lanes, lane: int) -> Walker:
    own = lanes.streams[:, lane], lanes.betas[lane], lanes.energies[lane:], lanes.changed[lane:]
    return Walker(*own, lanes.rungs, lanes.rung[lane])


class _Fields(NamedTuple):
    cost: float = 0.0  # nominal seconds for a sweep of one walker
    layout: Any = None  # whatever a sweep knows beforehand


class Sweep(_Fields):
    """By itself it moves nothing, and holds the spins for plain moves. Those in `fast` extend it.

    The methods from `put` on are compiled.
    """

    lanes = 1  # walkers that move together; number k of each is then at spins[k × lanes + lane]
    kind: type = float  # of the numbers in a state

    @classmethod
    def of(cls, system: System) -> Self | None:
        """None unless it applies."""
        return cls()

    def tune(self, system: System, given: TuningInput) -> Tuning:
        """To an ensemble outside the canonical family."""
        terms, states = system.terms, given.sample.states
        if given.weight.beta is not None or terms.kind < XY:
            return Tuning(given.weight, given.weight.beta or 0.0)
        spins = system.spins(states, float)
        return Tuning(given.weight, specialised(configurational_beta, terms.on_site)(terms, spins))

    @property
    def for_driver(self) -> "Sweep":
        """What the driver is compiled for."""
        return self

    def has_control(self, terms: Terms) -> bool:
        """Whether a canonical sweep sets the `control` of the lanes."""
        return False

    def blank(self, terms: Terms) -> tuple[int, type]:
        """The length and the type of the array that holds the spins."""
        return terms.sites * terms.components * self.lanes, self.kind

    def room(self, terms: Terms, rungs: Rungs) -> Any:
        """Whatever else one call needs."""

    def put(self, terms: Terms, spins: Any, states: States, first_lane: int) -> None:
        put_in_lanes(spins, states, first_lane, lanes_of(self))

    def get(self, spins: Any, lane: int, state: State) -> None:
        for at in range(len(state)):
            state[at] = spins[np.uint64(at * lanes_of(self) + lane)]

    def start(self, lanes: Lanes) -> None:
        """Called whenever the lanes have new ensembles and new streams."""

    def sweep(self, terms: Terms, spins: Any, lanes: Lanes) -> None:
        """Visit each site once, and keep the `energies` and `changed` of the lanes up to date."""

    def order(self, order: Order, spins: Any, sums: Floats) -> Any:
        """|m| in each lane. `sums` has room for a vector for each sublattice or colour."""
        return order_in_lanes(order, spins, sums, lanes_of(self))

    def count_flips(self, spins: Any, counts: Integers) -> None:
        """As in `Chains`, by a sweep that applies where a system asks for them."""


@inlined
def put_in_lanes(spins: Any, states: States, first_lane: int, lanes: int) -> None:
    for k in range(len(states)):
        for at in range(states.shape[1]):
            spins[np.uint64(at * lanes + first_lane + k)] = states[k, at]
