"""Parallel tempering as it stands between two rounds of swaps."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Integers
from ..annealing.state import AnnealingState
from .ladders import LadderState


@dataclass(frozen=True, eq=False, kw_only=True)
class TemperingState(LadderState):
    # The ladder alone gives g up to a factor. Annealing down to its first rung fixes that.
    lead: AnnealingState
    places: Integers  # (latest rounds, rungs): the replica that stood there

    @property
    def journeys(self) -> Integers:
        return self.places.argsort(axis=1).astype(np.int16)

    def having_stood(self, places: Integers) -> "TemperingState":
        """It keeps enough rounds for each replica to make a round trip, in bounded memory."""
        rungs = places.shape[1]
        most = min(50 + 3 * rungs**2, 500_000 // rungs)
        return replace(self, places=np.concatenate([self.places, places])[-most:])
