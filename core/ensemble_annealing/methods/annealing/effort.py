"""How many sweeps the walkers make in an ensemble, and which of them are recorded."""

import math
from dataclasses import dataclass

from ...models.model import Model

RELAXATION_TIMES = 40  # the least that adaptive effort gives each walker
LOOKS = 160  # at the energy along a chain, however few are recorded, to measure its relaxation
MOST_DISCRETE_RECORDS = 4_000_000  # in an ensemble


@dataclass(frozen=True)
class Budget:
    """A walker's chain: a burn-in, then `segments` blocks of `records` energies, `stride` apart."""

    burn_in: int
    segments: int
    records: int
    stride: int
    looks: int = 1  # evenly spaced within each stride, which is a multiple of it

    @property
    def block_sweeps(self) -> int:
        return self.records * self.stride

    @property
    def sweeps(self) -> int:
        return self.burn_in + self.segments * self.block_sweeps


class Pacer:
    """Sets each ensemble's effort from the relaxation seen in earlier ones, never in itself."""

    def __init__(self, model: Model, sweeps: int | None, step: float) -> None:
        """`step` is the distance between ensembles, in standard deviations of the energy."""
        self.effort, self.discrete, self.fixed_sweeps = model.effort, model.discrete, sweeps
        # Below D = 0.001, ensembles are so alike that they can share one ensemble's effort.
        self.share = min(1.0, step / math.sqrt(0.002))
        self.inefficiency = 1.0  # sweeps for one independent energy
        self.recorded = 0

    def budget(self, walkers: int) -> Budget:
        sweeps = self.fixed_sweeps or self._adaptive_sweeps()
        burn_in = min(sweeps // 5, math.ceil(5 * self.inefficiency))
        segments = max(1, min(max(self.effort.blocks // walkers, 2), 8, (sweeps - burn_in) // 4))
        length = (sweeps - burn_in) // segments
        stride = math.ceil(length / max(self._most_records() // (walkers * segments), 4))
        looks = min(stride, math.ceil(LOOKS * stride / (segments * length)))
        stride -= stride % looks
        records = length // stride
        return Budget(sweeps - segments * records * stride, segments, records, stride, looks)

    def learn(self, inefficiency: float, recorded: int) -> None:
        """Follow a sharp rise at once, and smooth the noise otherwise."""
        inefficiency = min(inefficiency, 4 * self.inefficiency + 20, self.effort.most_sweeps)
        rate = 1.0 if inefficiency > 2 * self.inefficiency else 0.3
        self.inefficiency += rate * (inefficiency - self.inefficiency)
        self.recorded += recorded

    def _adaptive_sweeps(self) -> int:
        inefficiency = max(self.inefficiency, 1.0)
        for_precision = self.share * self.effort.sweeps * math.sqrt(inefficiency)
        wanted = max(for_precision, RELAXATION_TIMES * inefficiency)
        return math.ceil(min(wanted, self.effort.most_sweeps))

    def _most_records(self) -> int:
        if self.discrete:
            return MOST_DISCRETE_RECORDS
        # Every continuous energy is kept for good, so a long run records ever fewer.
        crowding = max(1.0, self.recorded / (200 * self.effort.records))
        return int(self.share * self.effort.records / crowding)
