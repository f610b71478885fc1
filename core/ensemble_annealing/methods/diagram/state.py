"""What stays the same while a phase diagram is made, and what changes."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...arrays import Floats, Integers, States
from ...estimation.parts import Parts
from ...models.family import Family
from ...samples.joint import JointStage
from ...samples.samples import FiniteShare
from ..method import MethodState
from .verdict import Verdict

MOST_ENSEMBLES, MOST_SITES = 20_000, 10_000
MOST_STATE_BYTES = 2**30  # of all walkers


@dataclass(frozen=True)
class Task:
    family: Family
    end_beta: float

    @cached_property
    def grains(self) -> Floats:
        """To which E₀ and M are rounded: too fine to matter, yet equal levels come out equal."""
        energy = 1e-6 / self.end_beta
        farthest = max(abs(self.family.low), abs(self.family.high))
        grains = np.minimum([energy, energy / farthest], 1e-6 * self.family.spreads)
        return 2.0 ** np.floor(np.log2(grains))

    def rounded(self, points: Floats) -> Floats:
        """In place."""
        points[..., :2] = np.rint(points[..., :2] / self.grains) * self.grains
        return points

    def stride(self, value: float, inefficiency: float) -> int:
        """Sweeps between records, which balance the cost of a record against its redundancy."""
        ratio = self.family.measuring_cost / self.family.at(value).kernel.sweep_cost
        return max(round(math.sqrt(inefficiency * (0.5 + ratio))), 1)


@dataclass(frozen=True, eq=False)
class Front:
    """A column's coldest ensemble so far. Walkers of the next ones are drawn from its states."""

    value: float
    ensemble: int
    phases: Integers
    parts: Parts
    states: States
    next_beta: float  # infinite at the cold end
    acceptance: Floats | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class MapState(MethodState):
    """`stages` to `tunings` have an entry for each ensemble."""

    stages: tuple[JointStage, ...]
    states: States  # (ensembles, copies, …)
    places: Floats  # (ensembles, copies, 2): their E₀ and M
    inefficiencies: tuple[float, ...]
    tunings: tuple[Any, ...]
    share: FiniteShare
    steps: int = 0
    fronts: tuple[Front, ...] = ()  # by value; none once the map has cooled
    # The rest is for tempering. Times count batches, and all else rounds of exchanges.
    pairs: Integers | None = None  # of ensembles in different columns, which swap their walkers
    rounds: int = 0
    time: int = 0
    into_batch: int = 0
    batch_length: int = 0
    due: int = 0  # the next verdict
    needed: float = 0.0  # in all, by the last verdict
    most_rounds: int = 0  # to spend on doubts
    verdict: Verdict | None = None  # on these very stages
    last_error: float = math.inf

    @property
    def phase(self) -> str:  # type: ignore[override]
        return "annealing" if self.fronts else "tempering"

    @property
    def cold_beta(self) -> float:
        """To which every column has come."""
        if self.fronts:
            return min(self.stages[front.ensemble].beta for front in self.fronts)
        return max(stage.beta for stage in self.stages)

    def guessing(self, log_z: Floats) -> Self:
        """With these as the ensembles' ln Z, from which the next reweighting starts."""
        guesses = zip(self.stages, log_z, strict=True)
        return replace(self, stages=tuple(replace(s, log_z=float(z)) for s, z in guesses))
