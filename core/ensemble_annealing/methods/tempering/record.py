"""What parallel tempering records, and how it becomes evidence for a density of states."""

from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...ensembles.canonical import Canonical
from ...estimation import bootstrap
from ...estimation.histograms import Tally
from ...estimation.online import RunningEstimate
from ...models.kernel import Walkers
from ...models.model import Model
from ...results.evidence import Evidence
from ...sampling.archive import Archive
from ...sampling.stage import Stage
from ...schedules.path import Move
from ..annealing.effort import Budget
from ..annealing.pool import separately

MOST_BLOCKS = 200
MOST_DISCRETE_RECORDS = 100_000  # on a rung


class Record:
    """Each rung's energies in blocks of time, with the state that ended each block."""

    def __init__(self, model: Model, betas: Floats, exchanges: int, sweeps: int, seed: int) -> None:
        self.model, self.betas, self.seed = model, betas, seed
        most = MOST_DISCRETE_RECORDS if model.discrete else 10 * model.effort.records
        blocks = max(1, min(MOST_BLOCKS, exchanges // 4))
        self.every = -(-exchanges // max(most, 4 * blocks))  # exchanges between records
        self.budget = Budget(0, blocks, exchanges // self.every // blocks, self.every * sweeps)
        self.energies = np.empty((len(betas), blocks * self.budget.records))
        self.skipped = exchanges - self.every * self.energies.shape[1]  # at the start
        self.observed: list[dict[str, Floats]] = []  # for each complete block
        self.archive = Archive()

    def add(self, exchange: int, walkers: Walkers) -> None:
        record, between = divmod(exchange - self.skipped, self.every)
        if record < 0 or between:
            return
        self.energies[:, record] = walkers.energies
        if (record + 1) % self.budget.records == 0:
            self.archive.offer(separately(walkers.states), len(self.observed) * len(self.betas))
            observables = self.model.observables.items()
            self.observed.append({name: observe(walkers.states) for name, observe in observables})

    def after(self, lead: Evidence, estimate: RunningEstimate, acceptance: Floats) -> Evidence:
        """The complete blocks, behind the annealing run that ties them to the reference measure."""
        blocks, rungs = len(self.observed), len(self.betas)
        lead_stages = [replace(s, move=replace(s.move, lead_in=True)) for s in lead.stages]
        if not blocks:
            return replace(lead, stages=lead_stages)
        stages = [self._stage(rung, blocks, float(acceptance[rung])) for rung in range(rungs)]
        for stage in stages:
            estimate = estimate.including(stage.move.weight, *stage.tally.histogram(), False)

        # Replicas carry their history along the ladder, so all rungs share each block's multiplier.
        slowest = max(stage.inefficiency for stage in stages)
        memories = [0.0] + [bootstrap.memory(self.budget.block_sweeps, slowest)] * (blocks - 1)
        parents = [np.array([block - 1]) for block in range(blocks)]
        in_time = bootstrap.inherited(parents, memories, np.random.default_rng([self.seed, 5]))

        numbers, states = self.archive.contents(blocks * rungs)
        block, rung = np.divmod(numbers, rungs)
        return replace(
            lead,
            stages=lead_stages + stages,
            guess=estimate.density(self.model.scales),
            multipliers=np.vstack([lead.multipliers, np.tile(in_time, (rungs, 1))]),
            archive=(len(lead.multipliers) + rung * blocks + block, states),
        )

    def _stage(self, rung: int, count: int, acceptance: float) -> Stage:
        budget = replace(self.budget, segments=count)
        series = self.energies[rung, : count * budget.records]
        blocks = series.reshape(count, -1)
        # Long blocks show the slow modes that short ones hide.
        long = min(count, 20)
        long_blocks = series[: len(series) // long * long].reshape(long, -1)
        observed = self.observed[:count]
        return Stage(
            move=Move(Canonical().weight([self.betas[rung]]), np.nan),
            budget=budget,
            parents=np.zeros(1, int),
            tally=Tally.of(blocks),
            last_energies=blocks[:, -1].copy(),
            observed={name: np.array([o[name][rung] for o in observed]) for name in observed[0]},
            acceptance=acceptance,
            inefficiency=budget.stride * max(bootstrap.inefficiency(long_blocks), 1.0),
            drift=0.0,  # a drift in time shows in the long blocks
        )
