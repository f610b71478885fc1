"""The paper's random-site Metropolis kernel: the plain twin of the tuned lattice kernels."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Integers, State, States
from .compilation import compiled
from .kernel import Chains, Survey, Walkers
from .levels import Levels, LevelWeight, run_chains, tabulate
from .streams import accepts, below, new_stream


class SingleSiteKernel:
    """Offer a random site another of the spin `values`, which must be evenly spaced."""

    survey_size = 1
    threaded = True

    def __init__(self, sites: int, levels: Levels, values: range) -> None:
        self.sweep_cost = 15e-9 * sites
        self._levels = levels
        self._settings = (values.start, values.step, len(values), (levels.count - 1) / (2 * sites))

    def tune(self, survey: Survey) -> LevelWeight:
        return tabulate(survey.weight, self._levels)

    def advance(
        self,
        walkers: Walkers,
        tunings: Sequence[LevelWeight],
        seeds: Integers,
        records: int,
        stride: int,
    ) -> Chains:
        return run_chains(
            _chains, self._levels, walkers, tunings, seeds, records, stride, self._settings
        )


@compiled()
def _chains(
    states: States,
    best: States,
    start: Integers,
    slopes: Floats,
    residual: Floats,
    seeds: Integers,
    trace: Floats,
    stride: int,
    changed: Integers,
    settings: tuple[int, int, int, float],
) -> None:
    for walker in range(len(states)):
        spins, stream = states[walker], new_stream(seeds[walker])
        level, lowest = start[walker], np.inf
        for record in range(trace.shape[1]):
            for _ in range(stride):
                level, count = _sweep(spins, level, slopes[walker], residual, stream, settings)
                changed[walker, 0] += count
            trace[walker, record] = level
            if level < lowest:
                lowest = level
                for row, column in np.ndindex(spins.shape):
                    best[walker, row, column] = spins[row, column]


@compiled(_nrt=False)
def _sweep(
    spins: State,
    level: int,
    slope: float,
    residual: Floats,
    stream: Integers,
    settings: tuple[int, int, int, float],
) -> tuple[int, int]:
    first, spacing, colours, levels_per_bond = settings
    rows, columns = spins.shape
    span, changed = spacing * colours, 0
    # Half the sweeps are a step short. At β = 0 every Ising flip is taken, and a fixed number of
    # flips would fix the parity of the number of up spins.
    for _ in range(spins.size - below(stream, 2)):
        row, column = below(stream, rows), below(stream, columns)
        old = spins[row, column]
        new = old + spacing * (1 + below(stream, colours - 1))
        new -= span * (new >= first + span)
        broken = 0
        for neighbour in (
            spins[row - 1, column],
            spins[row + 1 - rows, column],
            spins[row, column - 1],
            spins[row, column + 1 - columns],
        ):
            broken += (neighbour == old) - (neighbour == new)
        rise = int(broken * levels_per_bond)
        log_ratio = -slope * rise
        if residual.size:
            log_ratio += residual[level + rise] - residual[level]
        if accepts(stream, log_ratio):
            spins[row, column] = new
            level += rise
            changed += 1
    return level, changed
