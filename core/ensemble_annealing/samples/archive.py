"""A fair sample of a whole run's states, within a memory limit."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Integers, State, States
from ..history import History

MOST_STATES = 50_000
MOST_BYTES = 64 * 2**20  # of states, here and again in the annealer's pool
GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread evenly over [0, 1), with no period


@dataclass(frozen=True, eq=False)
class Archive:
    """Keeps the last state of block i if i × GOLDEN mod 1 is below `share`, which only falls."""

    share: float = 1.0
    entries: History[tuple[int, State]] = field(default_factory=History)

    @classmethod
    def of(cls, blocks: Integers, states: States, share: float = 1.0) -> "Archive":
        archive = cls(share, History(zip(blocks.tolist(), states, strict=True)))
        vars(archive).update(blocks=blocks, states=states)
        return archive

    @cached_property
    def blocks(self) -> Integers:
        return np.array([block for block, _ in self.entries], int)

    @cached_property
    def states(self) -> States:
        return np.array([state for _, state in self.entries])

    def offered(self, states: np.ndarray, first_block: int) -> "Archive":
        share = self.share
        entries = self.entries.plus(_kept(enumerate(states, first_block), share))
        while len(entries) > most_states(states[0]):
            share *= 0.8
            entries = History(_kept(entries, share))
        return Archive(share, entries)


def most_states(state: State) -> int:
    return max(min(MOST_STATES, MOST_BYTES // max(state.nbytes, 1)), 64)


def separately(states: States) -> np.ndarray:
    """An object array of copies, which can be thinned without moving or pinning the others."""
    return np.fromiter((state.copy() for state in states), object, len(states))


def _kept(entries: Iterable[tuple[int, State]], share: float) -> list[tuple[int, State]]:
    return [entry for entry in entries if entry[0] * GOLDEN % 1 < share]
