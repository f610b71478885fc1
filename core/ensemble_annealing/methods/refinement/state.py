"""A refinement as it stands between two rounds."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ...arrays import Floats, States
from ...ensembles.weight import Weight
from ...models.kernel import Walkers
from ...run import Run
from ...samples.samples import FiniteShare
from ..method import MethodState
from ..tempering.batches import Batch
from ..tempering.replicas import Replicas
from .goal import Goal

LADDERS = 4  # independent of one another, but for the states by which their moves are tuned


@dataclass(frozen=True, eq=False, kw_only=True)
class RefinementState(MethodState):
    earlier: Run  # gives the ladder, the first states, and a result to compare with
    goal: Goal
    seed: int
    share: FiniteShare
    cost: int  # of the first run, in sweeps
    before: tuple[int, int]  # calls that are not on the account; and reference draws, likewise
    sweeps_before: int  # on the account when tempering began
    ladders_laid: int

    rungs: Floats  # a row of controls each
    records: int  # of the energy, between two exchanges
    stride: int  # sweeps for each
    walkers: Walkers
    replicas: Replicas
    basins: tuple[States, ...] = ()  # states from each that was lost and found again
    layers: int = -1  # the first so many of them are slices by energy; −1 until they are sought
    tunings: tuple[Any, ...] = ()
    acceptance: Floats | None = None  # (rungs, kinds of move) under those

    batches: tuple[Batch, ...] = ()
    length: int  # of a batch, in exchanges
    until: int  # the exchange with which the next round ends
    rounds: int = 0
    favoured: float = math.inf  # the lowest level that has ever held much of the last rung's weight
    held: float = 0.0  # its share of that weight, times the sweeps of the ladder, at the most
    doubted: bool  # whether anything has spoken against the earlier samples
    judged: dict[str, Any] = field(default_factory=dict)  # see `verdict_on`

    @cached_property
    def weights(self) -> list[Weight]:
        return [self.earlier.ensemble.weight(controls) for controls in self.rungs]

    @property
    def trusting(self) -> bool:
        """Whether the earlier samples have been checked before, or need only a brief check."""
        earlier = self.earlier
        return bool(earlier.refinement.get("checked")) or earlier.model.effort.checking < 1

    @property
    def sweeps(self) -> int:
        return self.account.sweeps - self.sweeps_before

    @property
    def unit_effort(self) -> float:
        return unit_share(self.earlier) * self.cost

    @property
    def ladder_sweeps(self) -> int:
        return self.replicas.exchanges * self.exchange_sweeps

    @property
    def exchange_sweeps(self) -> int:
        return LADDERS * len(self.rungs) * self.records * self.stride


def unit_share(run: Run) -> float:
    """The sweeps of a check that finds nothing, over those of the run; but at most 1."""
    return min(max(run.model.effort.checking, 0.02), 1.0)
