"""A fair sample of a whole run's states, within a memory limit."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Integers, State, States
from ..history import History

MOST_STATES = 50_000
MOST_BYTES = 64 * 2**20  # of states, here and again in the annealer's pool
GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread evenly over [0, 1), with no period

Part = tuple[Integers, States]  # blocks, and their last states


@dataclass(frozen=True, eq=False)
class Archive:
    """Keeps the last state of block i if i × GOLDEN mod 1 is below `share`, which only falls.

    Its parts are copied into one array only when `states` is asked for.
    """

    share: float = 1.0
    parts: History[Part] = field(default_factory=History)
    size: int = 0

    @classmethod
    def of(cls, *parts: Part, share: float = 1.0) -> "Archive":
        filled = History(part for part in parts if len(part[0]))
        return cls(share, filled, sum(len(blocks) for blocks, _ in filled))

    @cached_property
    def blocks(self) -> Integers:
        return np.concatenate([blocks for blocks, _ in self.parts] or [np.empty(0, int)])

    @cached_property
    def states(self) -> States:
        states = [states for _, states in self.parts] or [np.empty(0)]
        return states[0] if len(states) == 1 else np.concatenate(states)

    def offered(self, states: States, first_block: int, most: int = MOST_STATES) -> "Archive":
        new = Archive.of((first_block + np.arange(len(states)), states))._thinned(self.share)
        archive = Archive(self.share, self.parts.plus(new.parts), self.size + new.size)
        while archive.size > most_states(states[0], most):
            archive = archive._thinned(0.8 * archive.share)
        return archive

    def _thinned(self, share: float) -> "Archive":
        marked = ((blocks, states, blocks * GOLDEN % 1 < share) for blocks, states in self.parts)
        parts = ((blocks[kept], states[kept]) for blocks, states, kept in marked)
        return Archive.of(*parts, share=share)


def most_states(state: State, most: int = MOST_STATES) -> int:
    return max(min(most, MOST_BYTES // max(state.nbytes, 1)), 64)


def separately(states: States) -> np.ndarray:
    """An object array of copies, which can be thinned without moving or pinning the others."""
    return np.fromiter((state.copy() for state in states), object, len(states))
