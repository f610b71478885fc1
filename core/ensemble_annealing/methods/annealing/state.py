"""An annealing run as it stands between two ensembles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arrays import Floats
from ...estimation import bootstrap
from ...estimation.online import OnlineEstimate
from ...samples.archive import Archive
from ...samples.peaks import Search
from ...samples.samples import Samples
from ...schedules.scheduler import Scheduler
from ..method import MethodState
from .pool import Pool
from .sweeps import SweepController


@dataclass(frozen=True, eq=False, kw_only=True)
class AnnealingState(MethodState):
    phase = "annealing"
    samples: Samples  # the first stage holds the reference draws
    estimate: OnlineEstimate
    pool: Pool
    scheduler: Scheduler  # at the ensemble to sample next
    controller: SweepController
    tuning: Any = None  # the kernel's, in the last ensemble
    acceptance: Floats | None = None  # under that tuning
    events: int = 0
    earlier_rows: Sequence[Sequence[float]] = ()  # the schedule of a phase before this one
    search: Search | None = None  # of that phase

    def completed_samples(self, seed: int) -> Samples:
        """With the multipliers of their family tree."""
        samples, archive = self.samples, self.samples.archive
        if self.stop_reason:  # in one piece, so that a run does not hold its states twice
            archive = Archive.of((archive.blocks, archive.states), share=archive.share)
        return replace(
            samples,
            multipliers=bootstrap.by_ancestry(samples.stages, np.random.default_rng([seed, 2])),
            archive=archive,
        )
