"""How many sweeps the walkers make in an ensemble, and which of them are recorded."""

import math
from dataclasses import dataclass, replace

from ...models.model import Effort
from ...samples.samples import Budget, Stage

RELAXATION_TIMES = 40  # the least that adaptive effort gives each walker
READINGS = 160  # of the energy along a chain, however few are recorded, to measure its relaxation
MOST_DISCRETE_RECORDS = 4_000_000  # in an ensemble
RECORDS_PER_SAMPLE = 16  # for each independent one; more would add next to nothing
SAVED_BY_FLIPS = 0.9  # of the inefficiency: counting flips removes the noise of the last sweep


@dataclass(frozen=True)
class SweepController:
    """Sets each ensemble's effort from the relaxation seen in earlier ones, never in itself."""

    effort: Effort
    discrete: bool
    fixed_sweeps: int | None
    distance: float  # between ensembles, in standard deviations of the energy
    inefficiency: float = 1.0  # sweeps for one independent energy
    recorded: int = 0
    pilot: float = 1.0  # the share of the usual effort

    def budget(
        self, walkers: int, sweeps_left: float = math.inf, done: int = 0, flips: bool = False
    ) -> Budget:
        """After `done` ensembles. An ever smaller share of what is left never uses it up."""
        affordable = sweeps_left / (walkers * (done + 40 / self.distance))
        sweeps = self.fixed_sweeps or int(min(self._adaptive_sweeps(flips), max(affordable, 4)))
        burn_in = min(sweeps // 5, math.ceil(5 * self.inefficiency))
        blocks = max(1, min(max(self.effort.blocks // walkers, 2), 8, (sweeps - burn_in) // 4))
        length = (sweeps - burn_in) // blocks
        stride = math.ceil(length / max(self._most_records() // (walkers * blocks), 4))
        if self.discrete and not self.fixed_sweeps:
            stride = max(stride, min(int(self.inefficiency / RECORDS_PER_SAMPLE), length // 16))
        readings = min(stride, math.ceil(READINGS * stride / (blocks * length)))
        stride -= stride % readings
        records = length // stride
        return Budget(sweeps - blocks * records * stride, blocks, records, stride, readings)

    def after(self, stage: Stage) -> "SweepController":
        """Follow a sharp rise at once, and smooth the noise otherwise."""
        seen = min(stage.inefficiency, 4 * self.inefficiency + 20, self.effort.most_sweeps)
        rate = 1.0 if seen > 2 * self.inefficiency else 0.3
        return replace(
            self,
            inefficiency=self.inefficiency + rate * (seen - self.inefficiency),
            recorded=self.recorded + len(stage.last_energies) * stage.budget.records,
        )

    @property
    def _share(self) -> float:
        """Below D = 0.001, ensembles are so alike that they can share one ensemble's effort."""
        return min(1.0, self.distance / math.sqrt(0.002))

    def _adaptive_sweeps(self, flips: bool) -> int:
        inefficiency = max(self.inefficiency, 1.0)
        noise = inefficiency - SAVED_BY_FLIPS * flips
        for_precision = self._share * self.effort.sweeps * math.sqrt(noise)
        wanted = max(for_precision, RELAXATION_TIMES * inefficiency)
        return math.ceil(self.pilot * min(wanted, self.effort.most_sweeps))

    def _most_records(self) -> int:
        if self.discrete:
            return MOST_DISCRETE_RECORDS
        # Every continuous energy is kept for good, so a long run records ever fewer.
        crowding = max(1.0, self.recorded / (200 * self.effort.records))
        return int(self.pilot * self._share * self.effort.records / crowding)
