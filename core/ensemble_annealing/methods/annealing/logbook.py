"""The record of an annealing run as it grows."""

import copy

import numpy as np

from ...arrays import Floats, States
from ...ensembles.ensemble import Ensemble
from ...estimation import bootstrap
from ...estimation.online import RunningEstimate
from ...models.model import Model
from ...results.evidence import Evidence
from ...sampling.archive import Archive
from ...sampling.reference import Reference
from ...sampling.stage import Stage
from ...schedules.path import Move
from .effort import Budget
from .pool import Pool, separately


class Logbook:
    """Never changes: adding a stage gives a new logbook, which shares this one's storage."""

    def __init__(
        self,
        model: Model,
        ensemble: Ensemble,
        seed: int,
        reference: Reference,
        estimate: RunningEstimate,
        stages: list[Stage],
        archive: Archive,
    ) -> None:
        self.model, self.ensemble, self.seed, self.reference = model, ensemble, seed, reference
        self.estimate, self.archive = estimate, archive
        self._stages, self._count = stages, len(stages)
        self.blocks = sum(len(stage.last_energies) for stage in stages)
        self.on_path = sum(not stage.move.lead_in for stage in stages)
        self.reference_energy = float(np.median(reference.walkers.energies))

    @classmethod
    def opened(
        cls, model: Model, ensemble: Ensemble, seed: int, reference: Reference
    ) -> tuple["Logbook", Pool]:
        """With the reference draws as its first stage, and as the first pool."""
        move = Move(ensemble.weight(ensemble.reference), lead_in=True)
        states, energies = reference.walkers.states, reference.walkers.energies
        no_sweeps, no_parents = Budget(0, 1, records=1, stride=0), np.zeros(len(energies), int)
        stage = Stage.of(model, move, no_sweeps, no_parents, energies[:, None], states, np.nan)
        estimate = cls.first_estimate(model, stage, reference)
        empty = cls(model, ensemble, seed, reference, estimate, [], Archive())
        return empty.adding(stage, states, estimate)

    @staticmethod
    def first_estimate(model: Model, draws: Stage, reference: Reference) -> RunningEstimate:
        log_volume = model.log_volume + reference.share.log
        return RunningEstimate.first(draws.move.weight, *draws.tally.histogram(), log_volume)

    @property
    def entered(self) -> list[Stage]:
        return self._stages[: self._count]

    def adding(
        self, stage: Stage, last_states: States, estimate: RunningEstimate
    ) -> tuple["Logbook", Pool]:
        """The logbook with one more stage, and that stage's states for the pool."""
        longer, states = copy.copy(self), separately(last_states)
        longer.estimate, longer.archive = estimate, copy.copy(self.archive)
        longer.archive.offer(states, self.blocks)
        longer._stages[self._count :] = [stage]
        longer._count += 1
        longer.blocks += len(states)
        longer.on_path += not stage.move.lead_in
        return longer, Pool.of(states, stage.last_energies, self.blocks, stage.budget.records)

    def evidence(self) -> Evidence:
        stages = self.entered
        return Evidence(
            stages,
            self.ensemble,
            guess=self.estimate.density(self.model.scales),
            multipliers=_family_multipliers(stages, np.random.default_rng([self.seed, 2])),
            archive=self.archive.contents(self.blocks),
            share=self.reference.share,
        )


def _family_multipliers(stages: list[Stage], rng: np.random.Generator) -> Floats:
    """Each segment of a stage is a generation, descended from the one before or from the pool."""
    parents, memories, first = [], [], 0
    # One stage measures its inefficiency poorly, and an underestimate would shrink the errors.
    measured = np.pad([stage.inefficiency for stage in stages], 1, mode="edge")
    smoothed = (measured[:-2] + measured[1:-1] + measured[2:]) / 3
    for stage, inefficiency in zip(stages, smoothed, strict=True):
        budget = stage.budget
        for segment in range(budget.segments):
            earlier = first - stage.walkers + np.arange(stage.walkers)
            parents.append(earlier if segment else stage.parents)
            sweeps = budget.block_sweeps + (0 if segment else budget.burn_in)
            memories.append(bootstrap.memory(sweeps, inefficiency) if sweeps else 0.0)
            first += stage.walkers
    return bootstrap.inherited(parents, memories, rng)
