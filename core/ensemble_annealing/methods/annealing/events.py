"""What an annealer reports after each ensemble."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...arrays import Floats, States
from ...density import DensityOfStates
from ...ensembles.weight import Weight
from ...estimation.online import OnlineEstimate
from ...models.kernel import Walkers
from ...scales import Scales

COARSE_BINS = 1500


@dataclass(frozen=True, eq=False)
class Event:
    """One sampled ensemble. Nothing in it changes afterwards, so any thread may keep it.

    index: its row in `Run.schedule`.
    controls: by name, such as {"beta": 0.41}.
    divergence: from the ensemble before.
    sweeps, acceptance: the sweeps of each walker, and the share of moves that were accepted.
    effective_samples: how many independent energies the recorded ones are worth.
    best_energy: the lowest of the whole run so far. All energies are in the model's unit.
    progress: a rough share of the way, from 0 to 1.
    weight, next_weight: this ensemble and the next, which is None after the last.
    energies, counts: the distinct energies recorded here, ascending, and how often each was.
    states, walker_energies: the walkers as they ended.
    drawn: the walkers as they came from the pool.
    """

    index: int
    controls: Mapping[str, float]
    divergence: float
    sweeps: int
    acceptance: float
    effective_samples: float
    best_energy: float
    progress: float
    weight: Weight = field(repr=False)
    next_weight: Weight | None = field(repr=False)
    energies: Floats = field(repr=False)
    counts: Floats = field(repr=False)
    states: States = field(repr=False)
    walker_energies: Floats = field(repr=False)
    drawn: Walkers = field(repr=False)
    _estimate: OnlineEstimate = field(repr=False)
    _scales: Scales = field(repr=False)

    def __post_init__(self) -> None:
        for array in (self.energies, self.counts, self.states, self.walker_energies):
            array.flags.writeable = False

    @cached_property
    def dos(self) -> DensityOfStates:
        """The estimate from all ensembles so far. Its errors are NaN; `result()` has them."""
        return self._estimate.density(self._scales)

    def coarse(self, earlier: "Event | None" = None) -> "Event":
        """For keeping many events of a continuous system: the same, with a small and quick `dos`.

        earlier: a coarse event of the same run, which saves merging the same samples again.
        """
        if self._scales.gap:
            return self
        estimate = self._estimate
        done = earlier._estimate.settled if earlier and earlier.index <= self.index else ()
        parts = [*done, *estimate.settled[len(done) :], (estimate.energies, estimate.log_g)]
        sizes = np.array([*(len(part[0]) for part in estimate.settled), len(estimate.energies)])
        for k, bins in enumerate(np.maximum(COARSE_BINS * sizes // sizes.sum(), 16)):
            if len(parts[k][0]) > 2 * bins:
                merged = DensityOfStates(*parts[k]).coarse(bins)
                parts[k] = merged.energies, merged.log_g
        energies, log_g = parts.pop()
        levels = {"energies": energies, "counts": np.ones(len(energies)), "log_exposure": -log_g}
        return replace(self, _estimate=replace(estimate, **levels, settled=tuple(parts)))

    def __str__(self) -> str:
        controls = ", ".join(f"{name} {value:.5g}" for name, value in self.controls.items())
        return f"ensemble {self.index}, {controls}"
