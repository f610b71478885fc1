"""Everything that a run has sampled, whichever method sampled it.

Samples come in stages, one for each ensemble, and a stage in blocks: short pieces of one walker's
chain. Of a block we keep the histogram of its energies, and a few things about its last state.
Samples add, so merging runs and refining a run are one operation. A `Run` is made from them.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers, States, joined_by_name
from ..ensembles.weight import Weight
from ..history import History
from .archive import Archive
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
    inefficiency: float = 0.0  # sweeps for one independent value of the slowest thing recorded
    energy_share: float = 1.0  # of those, for one independent energy
    work: float = 1.0  # as in `Kernel`

    # Importance samples have a block for each draw, with its weight for a count.
    draws: int = 0  # their number, with those of no weight; 0 for any other samples
    log_z: float = math.nan  # ln of their mean weight, which measures Z in this ensemble

    @property
    def walkers(self) -> int:
        return len(self.last_energies) // self.budget.blocks

    @property
    def relaxation_times(self) -> float:
        """How many independent states each walker passed through while it recorded."""
        if not self.inefficiency:
            return math.inf
        return self.budget.blocks * self.budget.block_sweeps / self.inefficiency

    @property
    def effective_samples(self) -> float:
        """Independent energies, from all walkers."""
        records = self.budget.blocks * self.budget.records
        return self.walkers * float(
            min(max(self.relaxation_times / self.energy_share, 1.0), records)
        )

    @property
    def energy_cost(self) -> float:
        """Of an independent one, in sweeps that are counted by their work."""
        return max(min(self.inefficiency * self.energy_share, self.budget.sweeps) * self.work, 1.0)

    @property
    def mean_energy(self) -> float:
        return float(np.average(self.histogram.energies, weights=self.histogram.counts))


@dataclass(frozen=True)
class FiniteShare:
    """How much of the measure has a finite energy. Runs work on that part, and scale g by it."""

    draws: int = 0
    finite: int = 0

    def __add__(self, other: "FiniteShare") -> "FiniteShare":
        return FiniteShare(self.draws + other.draws, self.finite + other.finite)

    @property
    def log(self) -> float:
        return math.log(self.finite / self.draws)

    @property
    def error(self) -> float:
        """Of `log`."""
        return math.sqrt(1 / self.finite - 1 / self.draws)

    def fluctuations(self, count: int, seed: int) -> Floats:
        """Replicates of `log`."""
        signs = np.random.default_rng([seed, 4]).choice([-1, 1], count)
        return (signs * self.error).astype(np.float32)


@dataclass(frozen=True, eq=False, kw_only=True)
class Samples:
    """
    streams: names of the random streams that went in. Samples that share one are not independent.
    multipliers: (blocks, replicates) of the bootstrap. Blocks with a common ancestor have similar
        ones, so a method fills them in once it knows its family tree.
    """

    stages: History[Stage] = field(default_factory=History)
    blocks: int = 0  # in all stages
    archive: Archive = field(default_factory=Archive)
    share: FiniteShare = FiniteShare()
    streams: tuple[str, ...] = ()
    multipliers: Floats = field(default_factory=lambda: np.empty((0, 0), np.float32))

    def with_stage(self, stage: Stage, last_states: States, most: int) -> "Samples":
        """Keeping at most so many states."""
        return replace(
            self,
            stages=self.stages.plus([stage]),
            blocks=self.blocks + len(last_states),
            archive=self.archive.offered(last_states, self.blocks, most),
        )

    def __add__(self, other: "Samples") -> "Samples":
        return joined([self, other])

    @cached_property
    def last_energies(self) -> Floats:
        return np.concatenate([stage.last_energies for stage in self.stages])

    @cached_property
    def observed(self) -> dict[str, Floats]:
        """On every block, for the observables that all stages have."""
        return joined_by_name([stage.observed for stage in self.stages])


def joined(parts: Sequence[Samples], seeds: Sequence[int] = ()) -> Samples:
    """The sum. Every part keeps the same share of its states, so that they stay a fair sample."""
    shares = [part.archive.size / part.blocks for part in parts]
    stored, first = [], 0
    for k, (part, share) in enumerate(zip(parts, shares, strict=True)):
        if count := part.archive.size:
            wanted = round(count * min(filter(None, shares)) / share)
            kept: Integers | slice = slice(None)  # which copies none
            if seeds or wanted < count:
                kept = np.random.default_rng(seeds[k] if seeds else k).permutation(count)[:wanted]
            stored.append((first + part.archive.blocks[kept], part.archive.states[kept]))
        first += part.blocks
    return Samples(
        stages=History(stage for part in parts for stage in part.stages),
        blocks=first,
        archive=Archive.of(*stored),
        share=sum((part.share for part in parts), FiniteShare()),
        streams=tuple(stream for part in parts for stream in part.streams),
        multipliers=np.vstack([part.multipliers for part in parts]),
    )
