"""Nested sampling (Skilling, 2006): replace the highest of N walkers, again and again."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ...arguments import whole_number
from ...ensembles.step import Step
from ...execution.progress import run_to_end
from ...execution.runner import acceptance_in
from ...formats.dataset import Dataset
from ...history import History
from ...interrupts import interruptible
from ...models.kernel import TuningInput, Walkers
from ...models.model import Model
from ...run import Run
from ...samples.archive import Archive, separately
from ...schedules.path import resolving
from ..method import MOST_WALKERS, Method
from ..reference import draw_reference
from .dead_points import nested_run
from .state import NestedState, pack_state, unpack_state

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


class NestedSampler(Method[NestedState]):
    """Takes the arguments of `nested_sampling`. Iterate it for one `Contour` per step.

    Each walker has a uniform label that breaks ties, so plateaus shrink like any contour.
    """

    _phase_name = "nested sampling"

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
        self.walkers = count

    def _start(self) -> NestedState:
        count = self.walkers
        drawn, share = draw_reference(self.model, count, self._runner)
        if len(drawn.energies) < count:
            raise ValueError(
                f"walkers must be at most {len(drawn.energies)}: few states are finite"
            )
        states = separately(drawn.states)
        remembered = np.arange(self._runner.kernel.tuning_size) % len(states)
        return NestedState(
            live=Walkers(states[:count], drawn.energies[:count]),
            labels=self._rng.random(count),
            births=np.full(count, -1),
            recent=drawn[remembered],
            dead=History(),
            archive=Archive(),
            share=share,
            scales=resolving(self.model.scales, np.sort(drawn.energies)),
            first_energy=float(np.median(drawn.energies)),
        )

    def _step(self, state: NestedState) -> tuple[NestedState, Contour | None]:
        live, labels, step = state.live, state.labels, len(state.dead)
        highest = np.flatnonzero(live.energies == live.energies.max())
        worst = highest[labels[highest].argmax()]
        cutoff, label = float(live.energies[worst]), float(labels[worst])
        if reason := self._ending(state, cutoff, label):
            return replace(state, stop_reason=reason), None

        # A copy of another walker wanders below the contour until it has forgotten its origin.
        parent = (worst + 1 + self._rng.integers(max(self.walkers - 1, 1))) % self.walkers
        given = TuningInput(Step().weight((cutoff, label)), state.recent, *state.tuned)
        tuning = self._runner.kernel.tune(given)
        start = Walkers(live.states[parent][None], live.energies[[parent]])
        chains = self._runner.run(start, [tuning], 1, self.sweeps)
        child, energy, acceptance = chains.ends, chains.energies[0, 0], acceptance_in(chains)
        new_label = self._rng.random() * (label if energy == cutoff else 1.0)

        ranks = _ranks(state, worst, parent, energy, new_label)
        state = state.burying(worst, self.model, float(acceptance[0]), ranks)
        state = state.replacing(worst, child, new_label, (tuning, acceptance))
        progress = state.scales.descended(state.first_energy, cutoff, self._runner.best[0])
        return state, Contour(step, cutoff, progress)

    def _ending(self, state: NestedState, cutoff: float, label: float) -> str | None:
        """The end comes once all walkers have the same energy, within the resolution."""
        lowest, scales = state.live.energies.min(), state.scales
        if len(state.dead) == MOST_STEPS:
            return "limit"
        if cutoff > lowest + scales.resolution:
            return None
        ground = scales.ground_energy if scales.gap else None
        known = self._runner.best[0] if ground is None else ground
        if lowest > known + scales.resolution:  # a lower state exists, and they have lost it
            return "stuck" if label < math.exp(-DEPTH_ABOVE_LOWER_STATE) else None
        on_plateau = ground is None and cutoff == lowest and label > math.exp(-PLATEAU_DEPTH)
        return None if on_plateau else "finished"

    def _result(self, state: NestedState, stop_reason: str) -> Run:
        settings = {"walkers": self.walkers, "sweeps": self.sweeps}
        return nested_run(state, self.model, settings, self.seed, stop_reason, self._packer(state))

    def _pack(self, state: NestedState) -> Dataset:
        return pack_state(state)

    @classmethod
    def _unpack(cls, run: Run, dataset: Dataset, **where: Any) -> Self:
        sampler = cls(run.model, **run.settings, seed=run.seed, threads=where["threads"])
        sampler._state = unpack_state(dataset, run._samples, run.model)
        return sampler


def _ranks(
    state: NestedState, worst: int, parent: int, energy: float, label: float
) -> tuple[float, float]:
    """Where the parent and its child stand among the other walkers, from −½ to ½."""
    energies, labels = state.live.energies, state.labels
    others = np.ones(len(labels), bool)
    others[[worst, parent]] = False

    def rank(energy: float, label: float) -> float:
        below = (energies < energy) | ((energies == energy) & (labels < label))
        return ((below & others).sum() + 0.5) / (others.sum() + 1) - 0.5

    return rank(energies[parent], labels[parent]), rank(energy, label)


@interruptible()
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

    The other arguments are those of `anneal`.
    """
    sampler = NestedSampler(model, walkers=walkers, sweeps=sweeps, seed=seed, threads=threads)
    return run_to_end(sampler, progress)
