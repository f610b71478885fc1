"""Replicas on a ladder: their swaps and their travels."""

from collections import deque

import numpy as np

from ...arrays import Floats, Integers
from ...models.kernel import Walkers


def remembered_rounds(replicas: int) -> int:
    """Enough for each to make a round trip at a swap rate of a half, in bounded memory."""
    return min(50 + 3 * replicas**2, 500_000 // replicas)


class Replicas:
    """Swaps alternate between the even and the odd pairs of rungs.

    A replica that has just moved up is then offered the next rung up, so it crosses the ladder in
    a time that grows with the number of rungs, not with its square (Syed and others, 2022).
    """

    def __init__(self, betas: Floats) -> None:
        self.betas = betas
        self.on_rung = np.arange(len(betas))  # which replica
        self.rounds = 0
        self.reset_counts()

    def reset_counts(self) -> None:
        self.attempted = np.zeros(len(self.betas) - 1, int)
        self.accepted = np.zeros(len(self.betas) - 1, int)
        self.round_trips = 0
        self._history: deque[Integers] = deque(maxlen=remembered_rounds(len(self.betas)))
        # For each replica: 0 until it is first at the hot end, 1 going cold, 2 coming back.
        self.leg = np.zeros(len(self.betas), int)
        self.leg[self.on_rung[0]] = 1

    @property
    def swap_rates(self) -> Floats:
        """NaN for a pair that has not been tried yet."""
        return self.accepted / np.where(self.attempted, self.attempted, np.nan)

    @property
    def journeys(self) -> Integers:
        """(round, replica): the rung of each replica after each of the latest rounds."""
        history = np.array(list(self._history), int).reshape(-1, len(self.betas))
        return history.argsort(axis=1).astype(np.int16)

    def swap(self, walkers: Walkers, rng: np.random.Generator) -> Walkers:
        pairs = np.arange(self.rounds % 2, len(self.betas) - 1, 2)
        log_ratio = np.diff(self.betas)[pairs] * np.diff(walkers.energies)[pairs]
        swapped = pairs[log_ratio > -rng.standard_exponential(len(pairs))]
        order = np.arange(len(self.betas))
        order[swapped], order[swapped + 1] = swapped + 1, swapped

        self.rounds += 1
        self.attempted[pairs] += 1
        self.accepted[swapped] += 1
        self.on_rung = self.on_rung[order]
        self._history.append(self.on_rung)
        hottest, coldest = self.on_rung[0], self.on_rung[-1]
        self.round_trips += int(self.leg[hottest] == 2)
        self.leg[hottest] = 1
        self.leg[coldest] = 2 if self.leg[coldest] else 0
        return walkers[order]
