"""How many sweeps the walkers make in an ensemble, and which of them are recorded."""

import math
from dataclasses import dataclass, replace
from typing import Self

from ...estimation.bootstrap import WIDENING
from ...models.model import Effort
from ...samples.samples import Budget, Stage

RELAXATION_TIMES = 40  # that adaptive effort usually gives each walker, at least
FEWEST_RELAXATION_TIMES = 12  # where fewer would reach the aim: three times what `lag` asks for
LENGTH = 3.0  # of a usual path, in standard deviations of the energy, over √dof
MARGIN = 0.9  # of the error wanted, since a measured one is rough
MOMENT = 0.005  # nominal seconds in each ensemble, which nobody would wish to save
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
    inefficiency: float = 1.0  # sweeps for one independent value of the slowest thing recorded
    noise: float = 1.0  # sweeps for as good a mean energy as one independent sample gives
    recorded: int = 0
    variance: float = 0.0  # of ln Z so far, roughly
    pilot: float = 1.0  # the share of the usual effort
    # Independent energies in an ensemble, and sweeps by all walkers, beyond which to stop short.
    enough: tuple[float, float] = (math.inf, 0.0)

    def aiming_at(self, tolerance: float | None, dof: float, sweep_cost: float) -> Self:
        """Each ensemble adds distance² / samples to the variance of ln Z.

        The length of the path is a guess. If it is too short, tempering makes up the rest. A pilot
        has no aim by default, since its cost is the measure of how long that tempering may go on.
        """
        error = MARGIN * (tolerance or (self.pilot == 1 and self.effort.precision) or 0)
        if error < 1e-100:
            return self
        samples = LENGTH * math.sqrt(dof) * self.distance * (WIDENING / error) ** 2
        return replace(self, enough=(samples, 0.0 if tolerance else MOMENT / sweep_cost))

    def budget(
        self, walkers: int, sweeps_left: float = math.inf, done: int = 0, flips: bool = False
    ) -> Budget:
        """After `done` ensembles. An ever smaller share of what is left never uses it up."""
        affordable = sweeps_left / (walkers * (done + 40 / self.distance))
        wanted = self._adaptive_sweeps(walkers, flips)
        sweeps = self.fixed_sweeps or int(min(wanted, max(affordable, 4)))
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

    def after(self, stage: Stage, noise: float) -> Self:
        return replace(
            self,
            inefficiency=self._followed(self.inefficiency, stage.inefficiency),
            noise=self._followed(self.noise, noise),
            variance=self.variance
            + self.distance**2 * self.noise / (stage.walkers * stage.budget.sweeps),
            recorded=self.recorded + len(stage.last_energies) * stage.budget.records,
        )

    def _followed(self, before: float, seen: float) -> float:
        """Follow a sharp rise at once, and smooth the noise otherwise."""
        seen = min(seen, 4 * before + 20, self.effort.most_sweeps)
        return seen if seen > 2 * before else before + 0.3 * (seen - before)

    @property
    def _share(self) -> float:
        """Below D = 0.001, ensembles are so alike that they can share one ensemble's effort."""
        return min(1.0, self.distance / math.sqrt(0.002))

    def _adaptive_sweeps(self, walkers: int, flips: bool) -> int:
        noise = max(self.noise, 1.0) - SAVED_BY_FLIPS if flips else self.noise
        for_precision = self._share * self.effort.sweeps * math.sqrt(noise)
        usual = self.pilot * max(for_precision, RELAXATION_TIMES * self.inefficiency)
        enough = max(self.enough[0] * noise, self.enough[1]) / walkers
        wanted = max(min(usual, enough), FEWEST_RELAXATION_TIMES * self.inefficiency)
        return math.ceil(min(wanted, self.pilot * self.effort.most_sweeps))

    def _most_records(self) -> int:
        if self.discrete:
            return MOST_DISCRETE_RECORDS
        # Every continuous energy is kept for good, so a long run records ever fewer.
        crowding = max(1.0, self.recorded / (200 * self.effort.records))
        return int(self.pilot * self._share * self.effort.records / crowding)
