"""Single samples of continuous energies, gathered in cells so that a frame's cost is bounded."""

from dataclasses import replace

import numpy as np

from ensemble_annealing import Run
from ensemble_annealing.arrays import Floats, Integers

MOST_CELLS = 2000
GROWTH = 1.2  # from one cell to the next at either end, where samples lie far apart


def cell_starts(count: int, size: int, graded: bool = True) -> Integers:
    """Where each cell of `size` samples begins. `graded` cells shrink to one sample at the ends."""
    even = np.arange(0, count, size)
    if not graded or size == 1:
        return even
    near = np.geomspace(1, 5 * size, round(np.log(5 * size) / np.log(GROWTH))).astype(int)
    near = near[near < count / 2]
    inner = even[(even > 5.5 * size) & (even < count - 5.5 * size)]
    return np.unique(np.concatenate([[0], near, inner, count - near]))


def gathered(energies: Floats, log_g: Floats, starts: Integers) -> tuple[Floats, Floats]:
    """The mean energy and the ln g of each cell."""
    sizes, top = np.diff(starts, append=len(energies)), np.maximum.reduceat(log_g, starts)
    shares, lowest = np.exp(log_g - top.repeat(sizes)), energies[starts]
    total = np.add.reduceat(shares, starts)
    rise = np.add.reduceat(shares * (energies - lowest.repeat(sizes)), starts) / total
    return lowest + rise, top + np.log(total)


def is_large(run: Run) -> bool:
    return not run.model.discrete and len(run.dos.energies) > 2 * MOST_CELLS


def in_cells(run: Run) -> Run:
    """The run for drawing. Its thermodynamics change by far less than their errors."""
    energies = run.dos.energies
    starts = cell_starts(len(energies), len(energies) // MOST_CELLS)
    return replace(run, dos=run.dos.binned(np.append(energies[starts], energies[-1])))
