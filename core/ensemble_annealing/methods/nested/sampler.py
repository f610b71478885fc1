"""Nested sampling (Skilling, 2006): replace the highest of N walkers, again and again."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Floats
from ...checks import whole_number
from ...ensembles.step import Step
from ...execution.progress import run_to_end
from ...models.kernel import TuningInput, Walkers
from ...models.model import Model
from ...run import Run
from ...sampling.reference import draw_reference
from ...schedules.path import resolving
from ..method import MOST_WALKERS, Method
from .dead_points import Ledger

MOST_STEPS = 1_000_000
# How far ln(volume) may fall on a plateau before the run gives up on finding a way down.
PLATEAU_DEPTH, DEPTH_ABOVE_LOWER_STATE = 7.0, 50.0


@dataclass(frozen=True)
class Contour:
    """One step: the energy of the walker that was replaced."""

    index: int
    cutoff: float
    progress: float

    def __str__(self) -> str:
        return f"step {self.index:,}, cutoff {self.cutoff:.5g}"


class NestedSampler(Method):
    """Each walker has a uniform label that breaks ties, so plateaus shrink like any contour."""

    def __init__(
        self,
        model: Model,
        *,
        walkers: int | None = None,
        sweeps: int | None = None,
        seed: int | None = None,
        threads: int | None = None,
    ) -> None:
        super().__init__(model, seed, threads)
        count = whole_number("walkers", 100 if walkers is None else walkers, 1, MOST_WALKERS)
        if count * model.log_volume > MOST_STEPS:
            raise ValueError(f"walkers = {count} needs more than the limit of {MOST_STEPS:,} steps")
        default_sweeps = int(np.clip(model.effort.sweeps, 20, 200))
        self.sweeps = whole_number("sweeps", default_sweeps if sweeps is None else sweeps)

        reference = draw_reference(model, count, self._rng, self._runner.between_slices)
        drawn = reference.walkers
        if len(drawn.energies) < count:
            raise ValueError(
                f"walkers must be at most {len(drawn.energies)}: few states are finite"
            )
        self._runner.notice(drawn)
        self._scales = resolving(model.scales, np.sort(drawn.energies))
        self._live = drawn[np.arange(count)]
        self._labels, self._births = self._rng.random(count), np.full(count, -1)
        # Kernels tune themselves on the states last replaced, which are never the one they move.
        remembered = np.arange(self._runner.kernel.tuning_size) % len(drawn.energies)
        self._recent = drawn[remembered]
        self._ledger = Ledger(model, reference, count, self.sweeps, self.seed)
        self._tuning: Any = None
        self._acceptance: Floats | None = None
        self._first_energy = float(np.median(drawn.energies))

    @property
    def begun(self) -> bool:
        return True

    def __next__(self) -> Contour:
        live, labels, step = self._live, self._labels, len(self._ledger)
        highest = np.flatnonzero(live.energies == live.energies.max())
        worst = highest[labels[highest].argmax()]
        cutoff, label = float(live.energies[worst]), float(labels[worst])
        self.stop_reason = self.stop_reason or self._ending(cutoff, label)
        if self.stop_reason:
            raise StopIteration

        # A copy of another walker wanders below the contour until it has forgotten its origin.
        count = len(labels)
        parent = (worst + 1 + self._rng.integers(max(count - 1, 1))) % count
        child, acceptance = self._wander(parent, cutoff, label)
        new_label = self._rng.random() * (label if child.energies[0] == cutoff else 1.0)

        ranks = self._ranks(worst, parent, child.energies[0], new_label)
        self._ledger.add(live.states[worst], cutoff, label, self._births[worst], acceptance, ranks)
        slot = step % len(self._recent.energies)
        self._recent.states[slot], self._recent.energies[slot] = live.states[worst], cutoff
        live.states[worst], live.energies[worst] = child.states[0], child.energies[0]
        labels[worst], self._births[worst] = new_label, step
        return Contour(step, cutoff, self._progress(cutoff))

    def _wander(self, parent: int, cutoff: float, label: float) -> tuple[Walkers, float]:
        weight = Step().weight((cutoff, label))
        given = TuningInput(weight, self._recent, self._tuning, self._acceptance)
        self._tuning = self._runner.kernel.tune(given)
        start = self._live[[parent]]
        child, _ = self._runner.run(start, [self._tuning], 1, self.sweeps)
        self._acceptance = self._runner.take_acceptance()
        return child, float(self._acceptance[0])

    def _ranks(self, worst: int, parent: int, energy: float, label: float) -> tuple[float, float]:
        """Where the parent and its child stand among the other walkers, from −½ to ½."""
        energies, labels = self._live.energies, self._labels
        others = np.ones(len(labels), bool)
        others[[worst, parent]] = False

        def rank(energy: float, label: float) -> float:
            below = (energies < energy) | ((energies == energy) & (labels < label))
            return ((below & others).sum() + 0.5) / (others.sum() + 1) - 0.5

        return rank(energies[parent], labels[parent]), rank(energy, label)

    def _ending(self, cutoff: float, label: float) -> str | None:
        """The end comes once all walkers have the same energy, within the resolution."""
        lowest, scales = self._live.energies.min(), self._scales
        if len(self._ledger) == MOST_STEPS:
            return "limit"
        if cutoff > lowest + scales.resolution:
            return None
        ground = scales.ground_energy if scales.gap else None
        known = self._runner.best[0] if ground is None else ground
        if lowest > known + scales.resolution:  # a lower state exists, and they have lost it
            return "stuck" if label < math.exp(-DEPTH_ABOVE_LOWER_STATE) else None
        on_plateau = ground is None and cutoff == lowest and label > math.exp(-PLATEAU_DEPTH)
        return None if on_plateau else "finished"

    def _progress(self, cutoff: float) -> float:
        ground = self._scales.ground_energy
        span = self._first_energy - (self._runner.best[0] if ground is None else ground)
        return float(np.clip((self._first_energy - cutoff) / span, 0, 1)) if span > 0 else 0.0

    def _result(self, stop_reason: str) -> Run:
        return self._ledger.result(
            self._live, self._labels, self._births, self._runner, stop_reason
        )


def nested_sampling(
    model: Model,
    *,
    walkers: int | None = None,
    sweeps: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Run:
    """The density of states from order statistics: each step shrinks the volume by about e^(−1/N).

    walkers: N, 100 by default. The error of ln Z is √(H / N) after H nats of compression.
    sweeps: by the new walker at each step; from 20 to 200 by default, as suits the model.

    `schedule` has a row for each step, with its cutoff.
    """
    sampler = NestedSampler(model, walkers=walkers, sweeps=sweeps, seed=seed, threads=threads)
    return run_to_end(sampler, progress)
