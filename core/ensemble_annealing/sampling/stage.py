"""What is kept of one sampled ensemble."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers, States
from ..estimation.bootstrap import inefficiency
from ..estimation.histograms import Tally
from ..methods.annealing.effort import Budget
from ..models.model import Model
from ..schedules.path import Move


@dataclass(frozen=True)
class Stage:
    """Blocks are numbered segment by segment, and within a segment walker by walker."""

    move: Move
    budget: Budget
    parents: Integers  # the block whose last state each walker started from
    tally: Tally
    last_energies: Floats  # of each block
    observed: Mapping[str, Floats]  # the model's observables on each block's last state
    acceptance: float
    inefficiency: float  # sweeps for one independent energy; at least those between two looks
    drift: float  # the fall in energy from the first segment to the last, in standard errors

    @classmethod
    def of(
        cls,
        model: Model,
        move: Move,
        budget: Budget,
        parents: Integers,
        blocks: Floats,
        last_states: States,
        acceptance: float,
    ) -> "Stage":
        """From (blocks, looks) energies. A budget of no sweeps marks independent draws."""
        spacing = budget.stride // budget.looks
        sweeps = spacing * max(inefficiency(blocks), 1.0) if budget.sweeps else 0.0
        blocks = blocks[:, budget.looks - 1 :: budget.looks]
        observed = {name: observe(last_states) for name, observe in model.observables.items()}
        tally, last, drift = Tally.of(blocks), blocks[:, -1].copy(), _drift(blocks, len(parents))
        return cls(move, budget, parents, tally, last, observed, acceptance, sweeps, drift)

    @property
    def walkers(self) -> int:
        return len(self.parents)

    @property
    def relaxation_times(self) -> float:
        """How many independent energies each walker passed through while it recorded."""
        if not self.inefficiency:
            return math.inf
        return self.budget.segments * self.budget.block_sweeps / self.inefficiency

    @property
    def effective_samples(self) -> float:
        records = self.budget.segments * self.budget.records
        return self.walkers * float(min(max(self.relaxation_times, 1.0), records))


def _drift(blocks: Floats, walkers: int) -> float:
    means = blocks.mean(axis=1)
    scale = np.ptp(means)
    if len(blocks) < 2 * walkers or not scale > 0:
        return 0.0
    means = (means - means[0]) / scale
    fall = means[:walkers].mean() - means[-walkers:].mean()
    return float(fall / math.sqrt(2 * means.var(ddof=1) / walkers))
