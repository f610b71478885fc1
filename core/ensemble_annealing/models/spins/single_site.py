"""The paper's random-site Metropolis kernel: the plain twin of the tuned lattice kernels."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Integers, State
from ...compiled.compilation import compiled, inlined
from ...compiled.streams import accepts, below, new_stream, random_word
from .levels import Batch, LevelKernel, Levels


class Spins(NamedTuple):
    """A spin is first + spacing × i, for i from 0 to choices − 1."""

    first: int
    spacing: int
    choices: int
    bond_shift: int  # a level is 2 ** bond_shift broken bonds


class SingleSiteKernel(LevelKernel):
    def __init__(self, shape: tuple[int, int], levels: Levels, spins: Spins) -> None:
        super().__init__(shape, levels, _chains, spins)
        self.sweep_cost = 15e-9 * shape[0] * shape[1]


@compiled()
def _chains(batch: Batch, spins: Spins) -> None:
    for walker in range(len(batch.states)):
        state, stream = batch.states[walker], new_stream(batch.seeds[walker])
        level, lowest, slope = batch.start[walker], np.inf, batch.slopes[walker, 0]
        for record in range(batch.trace.shape[1]):
            for _ in range(batch.stride):
                level, changed = _sweep(state, spins, level, slope, batch.log_q, stream)
                batch.changed[walker] += changed
            batch.trace[walker, record] = level
            if level < lowest:
                lowest = level
                for row, column in np.ndindex(state.shape):
                    batch.best[walker, row, column] = state[row, column]


@inlined
def _sweep(
    state: State, spins: Spins, level: int, slope: float, log_q: Floats, stream: Integers
) -> tuple[int, int]:
    changed = 0
    # Half the sweeps are a step short. At β = 0 every Ising flip is taken, and a fixed number of
    # flips would fix the parity of the number of up spins.
    for _ in range(state.size - below(stream, 2)):
        row, column, new, rise = offer(state, spins, stream)
        if accepts(stream, log_q[level + rise] - log_q[level] if log_q.size else -slope * rise):
            state[row, column] = new
            level += rise
            changed += 1
    return level, changed


@inlined
def offer(state: State, spins: Spins, stream: Integers) -> tuple[int, int, int, int]:
    """A random site, another spin for it, and by how many levels that would raise the energy."""
    rows, columns = state.shape
    # One word serves all three choices: 32 bits times a count carry a choice into the upper half.
    word, low = np.int64(random_word(stream)), 0xFFFFFFFF
    scaled = (word & low) * rows
    row, column = scaled >> 32, (scaled & low) * columns >> 32
    old = state[row, column]
    new = old + spins.spacing * (1 + ((word >> 32 & low) * (spins.choices - 1) >> 32))
    span = spins.spacing * spins.choices
    new -= span * (new >= spins.first + span)
    # Negative indices wrap round the lattice.
    up, down = state[row - 1, column], state[row + 1 - rows, column]
    left, right = state[row, column - 1], state[row, column + 1 - columns]
    before = (up == old) + (down == old) + (left == old) + (right == old)
    after = (up == new) + (down == new) + (left == new) + (right == new)
    return row, column, new, (before - after) >> spins.bond_shift
