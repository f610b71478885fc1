"""The record of an annealing run as it grows."""

import numpy as np

from .arrays import Floats, States
from .ensembles.ensemble import Ensemble
from .estimation import replicates
from .estimation.running import RunningEstimate
from .models.model import Model
from .results.assemble import Evidence
from .sampling.archive import Archive
from .sampling.effort import Budget
from .sampling.pool import Pool, separately
from .sampling.reference import Reference
from .sampling.stage import Stage
from .schedules.path import Move


class Logbook:
    """Only grows, and in an order that lets another thread or Ctrl-C read it at any moment."""

    def __init__(
        self,
        model: Model,
        ensemble: Ensemble,
        seed: int,
        reference: Reference,
        estimate: RunningEstimate,
    ) -> None:
        self.model, self.ensemble, self.seed, self.reference = model, ensemble, seed, reference
        self.reference_energy = float(np.median(reference.walkers.energies))
        self.stages: list[Stage] = []
        self.archive = Archive()
        self._latest = 0, 0, estimate  # stages, blocks, and the estimate from them

    @classmethod
    def opened(
        cls, model: Model, ensemble: Ensemble, seed: int, reference: Reference
    ) -> tuple["Logbook", Pool]:
        """With the reference draws as its first stage, and as the first pool."""
        weight = ensemble.weight(ensemble.reference)
        states, energies = reference.walkers.states, reference.walkers.energies
        move, no_sweeps = Move(weight, lead_in=True), Budget(0, segments=1, records=1, stride=0)
        no_parents = np.zeros(len(energies), int)
        stage = Stage.of(model, move, no_sweeps, no_parents, energies[:, None], states, np.nan)
        log_volume = model.log_volume + reference.log_share
        estimate = RunningEstimate.first(weight, *stage.tally.histogram(), log_volume)
        logbook = cls(model, ensemble, seed, reference, estimate)
        return logbook, logbook.add(stage, states, estimate)

    @property
    def estimate(self) -> RunningEstimate:
        return self._latest[2]

    def add(self, stage: Stage, last_states: States, estimate: RunningEstimate) -> Pool:
        """Enter a stage, and return its states for the pool."""
        count, blocks, _ = self._latest
        states = separately(last_states)
        self.archive.offer(states, blocks)
        self.stages[count:] = [stage]
        self._latest = count + 1, blocks + len(states), estimate
        return Pool.of(states, stage.last_energies, blocks, stage.budget.records)

    def evidence(self) -> Evidence:
        count, blocks, estimate = self._latest
        stages = self.stages[:count]
        rng = np.random.default_rng([self.seed, 2])
        return Evidence(
            stages,
            self.ensemble,
            guess=estimate.density(self.model.scales),
            multipliers=_family_multipliers(stages, rng),
            archive=self.archive.contents(blocks),
            reference=self.reference,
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
            memories.append(replicates.memory(sweeps, inefficiency) if sweeps else 0.0)
            first += stage.walkers
    return replicates.inherited(parents, memories, rng)
