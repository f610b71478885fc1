"""A fair sample of a whole run's states, within a memory limit."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Integers, State, States
from ..methods.annealing.pool import MOST_BYTES

MOST_STATES = 50_000
GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread evenly over [0, 1), with no period


@dataclass
class Archive:
    """Keeps the last state of block i if i × GOLDEN mod 1 is below `share`, which only falls."""

    share: float = 1.0
    entries: list[tuple[int, State]] = field(default_factory=list)

    def offer(self, states: np.ndarray, first_block: int) -> None:
        while self.entries and self.entries[-1][0] >= first_block:
            self.entries.pop()  # from an ensemble that was interrupted
        self.entries += self._kept(list(enumerate(states, first_block)))
        limit = max(min(MOST_STATES, MOST_BYTES // max(states[0].nbytes, 1)), 64)
        while len(self.entries) > limit:
            self.share *= 0.8
            self.entries = self._kept(self.entries)

    def contents(self, blocks: int) -> tuple[Integers, States]:
        """The blocks, among the first so many, whose last states are kept, and those states."""
        entries = [entry for entry in list(self.entries) if entry[0] < blocks]
        return np.array([block for block, _ in entries]), np.array([state for _, state in entries])

    def _kept(self, entries: list[tuple[int, State]]) -> list[tuple[int, State]]:
        return [entry for entry in entries if entry[0] * GOLDEN % 1 < self.share]
