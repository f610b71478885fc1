"""What an annealer reports after each ensemble."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from ...arrays import Floats, States
from ...density import DensityOfStates
from ...ensembles.weight import Weight
from ...estimation.online import OnlineEstimate
from ...models.kernel import Walkers
from ...scales import Scales


@dataclass(frozen=True, eq=False)
class Event:
    """One sampled ensemble. Nothing in it changes afterwards, so any thread may keep it."""

    index: int  # its row in `Run.schedule`
    controls: Mapping[str, float]  # by name, such as {"beta": 0.41}
    divergence: float  # from the ensemble before
    sweeps: int  # by each walker
    acceptance: float
    effective_samples: float
    best_energy: float  # of the whole run so far
    progress: float  # a rough share of the way, from 0 to 1
    weight: Weight = field(repr=False)
    next_weight: Weight | None = field(repr=False)  # None after the last ensemble
    energies: Floats = field(repr=False)  # the distinct energies recorded here, ascending
    counts: Floats = field(repr=False)  # how often each was recorded
    states: States = field(repr=False)  # the walkers as they ended
    walker_energies: Floats = field(repr=False)
    drawn: Walkers = field(repr=False)  # the walkers as they came from the pool
    _estimate: OnlineEstimate = field(repr=False)
    _scales: Scales = field(repr=False)

    def __post_init__(self) -> None:
        for array in (self.energies, self.counts, self.states, self.walker_energies):
            array.flags.writeable = False

    @cached_property
    def dos(self) -> DensityOfStates:
        """The estimate from all ensembles so far. Its errors are NaN; `result()` has them."""
        return self._estimate.density(self._scales)

    def __str__(self) -> str:
        controls = ", ".join(f"{name} {value:.5g}" for name, value in self.controls.items())
        return f"ensemble {self.index}, {controls}"
