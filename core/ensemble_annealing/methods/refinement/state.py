"""A refinement as it stands between two rounds."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...arrays import States
from ...execution.allowance import Goal
from ...run import Run
from ...samples.samples import FiniteShare
from ..tempering.ladders import LadderState

SUSPECT_EFFORT = 5  # the least after a suspect run, in units of a check that finds nothing
LADDERS = 4  # independent of one another, but for the states by which their moves are tuned


class Valley(NamedTuple):
    """What lies at or below the lowest energy to have held a tenth of the last rung's weight."""

    energy: float = math.inf
    stay: float = 0.0  # its share of that weight times the sweeps of the ladders, at the most


@dataclass(frozen=True, eq=False, kw_only=True)
class RefinementState(LadderState):
    phase = "tempering"
    earlier: Run  # gives the ladder, the first states, and a result to compare with
    goal: Goal
    seed: int
    share: FiniteShare
    cost: int  # of the first run, in sweeps
    before: tuple[int, int]  # calls that are not on the account; and reference draws, likewise
    sweeps_before: int  # on the account when tempering began
    ladders_laid: int

    basins: tuple[States, ...] = ()  # states from each that was lost and found again
    layers: int = -1  # the first so many of them are slices by energy; −1 until they are sought
    until: int  # the exchange with which the next round ends
    rounds: int = 0
    expected: float = 0.0  # sweeps in all, by the latest verdict
    valley: Valley = field(default_factory=Valley)
    suspect: bool  # whether the earlier samples came with a warning, or have been contradicted
    verdict: Any = None  # on these very batches, if it has been reached, which is slow

    @property
    def equilibrates(self) -> bool:
        """Whether the earlier samples are known to be in equilibrium, unless they are suspect."""
        return bool(
            self.earlier.model.effort._equilibrates or self.earlier.refinement.get("checked")
        )

    @property
    def sweeps(self) -> int:
        return self.account.sweeps - self.sweeps_before

    @property
    def unit_effort(self) -> float:
        return unit_share(self.earlier) * self.cost

    def least_effort(self, suspect: bool) -> float:
        """The sweeps of a whole check: for a brief pilot, 2.4 times the pilot's own."""
        effort, checked = self.earlier.model.effort, self.earlier.refinement.get("checked")
        usual = 0 if checked else 0.8 * effort.checking * min(3 * effort.pilot, 1)
        return max(usual * self.cost, suspect * SUSPECT_EFFORT * self.unit_effort, 1)

    @property
    def ladder_sweeps(self) -> int:
        return self.replicas.exchanges * self.exchange_sweeps


def thoroughness(run: Run, goal: Goal) -> float:
    """The share of a check that is enough. What a loose tolerance covers need not be found.

    That does not hold in a glass, where a rare valley can outweigh all others in the cold.
    """
    if not goal.tolerance or run.model.effort.checking > 1:
        return 1.0
    return min(max(0.1 / goal.tolerance, 0.5), 1.0)


def unit_share(run: Run) -> float:
    """The sweeps of a check that finds nothing, over those of the run; but at most 1."""
    return min(max(run.model.effort.checking, 0.02), 1.0)
