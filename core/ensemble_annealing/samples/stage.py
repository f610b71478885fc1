"""What is kept of one sampled ensemble."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats, Integers
from ..ensembles.weight import Weight
from .histograms import BlockHistogram

_NONE = np.zeros(0, int)


@dataclass(frozen=True)
class Budget:
    """A walker's chain: a burn-in, then `blocks` blocks of `records` energies, `stride` apart."""

    burn_in: int = 0
    blocks: int = 1
    records: int = 1
    stride: int = 0  # in sweeps; none for independent draws
    readings: int = 1  # of the energy in each stride, to measure its relaxation

    @property
    def block_sweeps(self) -> int:
        return self.records * self.stride

    @property
    def sweeps(self) -> int:
        return self.burn_in + self.blocks * self.block_sweeps


@dataclass(frozen=True, eq=False, slots=True)
class Stage:
    """Blocks are numbered in time, and at one time walker by walker.

    The first four fields are the samples. The others tell how they were made, for the checks of
    the method that made them; their defaults describe independent draws.
    """

    weight: Weight
    histogram: BlockHistogram
    last_energies: Floats  # of each block
    observed: Mapping[str, Floats]  # the model's observables on each block's last state

    divergence: float = 0.0  # from the ensemble before
    lead_in: bool = True  # on the way from the reference measure to the start of the path
    budget: Budget = Budget()
    parents: Integers = field(default_factory=lambda: _NONE)  # the block that each walker came from
    acceptance: float = math.nan
    inefficiency: float = 0.0  # sweeps for one independent energy

    # Importance samples have a block for each draw, with its weight for a count.
    draws: int = 0  # their number, with those of no weight; 0 for any other samples
    log_z: float = math.nan  # ln of their mean weight, which measures Z in this ensemble

    @property
    def walkers(self) -> int:
        return len(self.last_energies) // self.budget.blocks

    @property
    def relaxation_times(self) -> float:
        """How many independent energies each walker passed through while it recorded."""
        if not self.inefficiency:
            return math.inf
        return self.budget.blocks * self.budget.block_sweeps / self.inefficiency

    @property
    def effective_samples(self) -> float:
        records = self.budget.blocks * self.budget.records
        return self.walkers * float(min(max(self.relaxation_times, 1.0), records))

    @property
    def mean_energy(self) -> float:
        return np.average(self.histogram.energies, weights=self.histogram.counts)
