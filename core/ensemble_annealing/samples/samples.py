"""Everything that a run has sampled, whichever method sampled it.

Samples come in stages, one for each ensemble, and a stage in blocks: short pieces of one walker's
chain. Of a block we keep the histogram of its energies, and a few things about its last state.
Samples add, so merging runs and refining a run are one operation. A `Run` is made from them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers, States, joined_by_name
from ..history import History
from .archive import Archive
from .stage import Stage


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

    def with_stage(self, stage: Stage, last_states: States) -> "Samples":
        return replace(
            self,
            stages=self.stages.plus([stage]),
            blocks=self.blocks + len(last_states),
            archive=self.archive.offered(last_states, self.blocks),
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
