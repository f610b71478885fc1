"""Replicas on a ladder: their swaps and their travels."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Integers
from ...history import History
from ...models.kernel import Walkers


def remembered_rounds(replicas: int) -> int:
    """Enough for each to make a round trip at a swap rate of a half, in bounded memory."""
    return min(50 + 3 * replicas**2, 500_000 // replicas)


@dataclass(frozen=True, eq=False)
class Replicas:
    """Swaps alternate between the even and the odd pairs of rungs.

    A replica that has just moved up is then offered the next rung up, so it crosses the ladder in
    a time that grows with the number of rungs, not with its square (Syed and others, 2022).
    """

    on_rung: Integers  # which replica
    heading: Integers  # of each: 0 until it is first at the hot end, 1 going cold, 2 coming back
    attempted: Integers
    accepted: Integers
    history: History[Integers]
    exchanges: int = 0
    round_trips: int = 0

    @classmethod
    def counting_from(cls, on_rung: Integers, exchanges: int = 0) -> "Replicas":
        heading, none = np.arange(len(on_rung)) == on_rung[0], np.zeros(len(on_rung) - 1, int)
        return cls(on_rung, heading.astype(int), none, none, History(), exchanges)

    @property
    def swap_rates(self) -> Floats:
        """NaN for a pair that has not been tried yet."""
        return self.accepted / np.where(self.attempted, self.attempted, np.nan)

    @property
    def journeys(self) -> Integers:
        """(round, replica): the rung of each replica after each of the latest rounds."""
        rungs = len(self.on_rung)
        history = np.array(self.history[-remembered_rounds(rungs) :], int).reshape(-1, rungs)
        return history.argsort(axis=1).astype(np.int16)

    def swap(
        self, betas: Floats, walkers: Walkers, rng: np.random.Generator
    ) -> tuple["Replicas", Walkers]:
        pairs = np.arange(self.exchanges % 2, len(betas) - 1, 2)
        log_ratio = np.diff(betas)[pairs] * np.diff(walkers.energies)[pairs]
        swapped = pairs[log_ratio > -rng.standard_exponential(len(pairs))]
        order = np.arange(len(betas))
        order[swapped], order[swapped + 1] = swapped + 1, swapped

        on_rung, heading, history = self.on_rung[order], self.heading.copy(), self.history
        trips = self.round_trips + int(heading[on_rung[0]] == 2)
        heading[on_rung[0]], heading[on_rung[-1]] = 1, 2 if heading[on_rung[-1]] else 0
        attempted, accepted = self.attempted.copy(), self.accepted.copy()
        attempted[pairs] += 1
        accepted[swapped] += 1
        if len(history) > 2 * (most := remembered_rounds(len(betas))):
            history = History(history[-most:])
        counts = attempted, accepted, history.plus([on_rung]), self.exchanges + 1, trips
        return Replicas(on_rung, heading, *counts), walkers[order]
