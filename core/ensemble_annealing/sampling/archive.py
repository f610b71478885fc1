"""A fair sample of a whole run's states, within a memory limit."""

import numpy as np

from ..arrays import Integers, State, States
from .pool import MOST_BYTES

MOST_STATES = 50_000


class Archive:
    """Every state offered has the same chance to be here, whenever it came."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.chance = 1.0
        self.entries: list[tuple[float, int, State]] = []  # lottery ticket, block, state

    def offer(self, states: np.ndarray, first_block: int) -> None:
        tickets = self.rng.random(len(states))
        winners = np.flatnonzero(tickets < self.chance)
        self.entries.extend((tickets[i], first_block + i, states[i]) for i in winners)
        limit = max(min(MOST_STATES, MOST_BYTES // max(states[0].nbytes, 1)), 64)
        while len(self.entries) > limit:
            self.chance *= 0.8
            self.entries = [entry for entry in self.entries if entry[0] < self.chance]

    def contents(self, blocks: int) -> tuple[Integers, States]:
        """The blocks, among the first so many, whose last states are kept, and those states."""
        entries = [entry for entry in list(self.entries) if entry[1] < blocks]
        return np.array([entry[1] for entry in entries]), np.array([entry[2] for entry in entries])
