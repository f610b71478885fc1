"""Replicas on ladders: where they stand, and how far they have travelled."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Integers
from ...compiled.compilation import compiled


@dataclass(frozen=True, eq=False)
class Replicas:
    """Arrays are (rungs, ladders), or have one rung fewer for the pairs of rungs."""

    on_rung: Integers  # which replica
    heading: Integers  # of each: 0 until it is first at the hot end, 1 going cold, 2 coming back
    attempted: Integers
    accepted: Integers
    exchanges: int = 0
    round_trips: int = 0

    @classmethod
    def at_start(cls, rungs: int, ladders: int) -> "Replicas":
        on_rung = np.arange(rungs).repeat(ladders).reshape(rungs, ladders)
        none = np.zeros((rungs - 1, ladders), int)
        return cls(on_rung, (on_rung == 0).astype(int), none, none)

    @property
    def swap_rates(self) -> Floats:
        """NaN for a pair that has not been tried yet."""
        attempted = self.attempted.sum(axis=1)
        return self.accepted.sum(axis=1) / np.where(attempted, attempted, np.nan)

    def counting_swaps_afresh(self) -> "Replicas":
        return replace(self, attempted=0 * self.attempted, accepted=0 * self.accepted)

    def after(self, swapped: np.ndarray) -> tuple["Replicas", Integers, Integers]:
        """After these rounds; and after each, the replica on every rung, and the round trips."""
        swapped = swapped.reshape(-1, *self.on_rung.shape)
        on_rung, heading = self.on_rung.copy(), self.heading.copy()
        places, trips = np.empty(swapped.shape, np.int16), np.zeros(len(swapped), np.int64)
        _travel(swapped, on_rung, heading, places, trips)
        trips = self.round_trips + trips.cumsum()
        attempted = self.attempted + self.offers(len(swapped)).sum(axis=0)[:, None]
        counts = attempted, self.accepted + swapped[:, :-1].sum(axis=0)
        done = self.exchanges + len(swapped), int(trips[-1])
        return Replicas(on_rung, heading, *counts, *done), places, trips

    def offers(self, rounds: int) -> np.ndarray:
        """(rounds, pairs): whether the pair is offered a swap, in each of the next rounds."""
        turns = (self.exchanges + np.arange(rounds)) % 2
        return turns[:, None] == np.arange(len(self.attempted)) % 2


@compiled(_nrt=False, no_cfunc_wrapper=True)
def _travel(
    swapped: np.ndarray, on_rung: Integers, heading: Integers, places: Integers, trips: Integers
) -> None:
    rounds, rungs, ladders = swapped.shape
    for turn in range(rounds):
        for ladder in range(ladders):
            replicas = on_rung[:, ladder]
            for rung in range(rungs):
                if swapped[turn, rung, ladder]:
                    replicas[rung], replicas[rung + 1] = replicas[rung + 1], replicas[rung]
                places[turn, rung, ladder] = replicas[rung]
            trips[turn] += heading[replicas[0], ladder] == 2
            heading[replicas[0], ladder] = 1
            if heading[replicas[-1], ladder]:
                heading[replicas[-1], ladder] = 2
