"""The batches of an importance sampler, and the density of states that they give together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...arrays import Floats, States, effective_size, log_sum, normalised
from ...execution.allowance import Goal
from ...samples.peaks import Peaks, Search
from ...samples.samples import FiniteShare
from ..method import MethodState
from .proposal import Proposal

LEAST_COUNT = 1e-9


@dataclass(frozen=True, eq=False)
class Batch:
    """Independent draws from one proposal, weighted so that they sample the ensemble at β.

    The proposal was fixed before they were drawn, so their mean weight is an unbiased Z(β).
    """

    beta: float
    draws: int  # with those of no weight, which are not kept
    states: States
    energies: Floats
    counts: Floats  # the weights, scaled to add up to their effective number
    log_z: float

    @classmethod
    def of(cls, beta: float, states: States, energies: Floats, log_ratios: Floats) -> Self:
        """`log_ratios` is ln of the prior over the proposal. Some energy must be finite."""
        draws, allowed = len(energies), energies < np.inf
        states, energies = states[allowed], energies[allowed]
        log_weights = log_ratios[allowed] - beta * energies
        weights = np.exp(log_weights - log_weights.max())
        counts = weights * effective_size(weights) / weights.sum()
        kept, log_z = counts > LEAST_COUNT, log_sum(log_weights) - math.log(draws)
        return cls(beta, draws, states[kept], energies[kept], counts[kept], log_z)

    @cached_property
    def effective(self) -> float:
        return float(self.counts.sum())

    @property
    def efficiency(self) -> float:
        return self.effective / self.draws

    def log_exposure(self, energies: Floats) -> Floats:
        """ln of the counts that it expects at these energies, for each unit of g."""
        return math.log(self.effective) - self.log_z - self.beta * energies


@dataclass(frozen=True, eq=False, kw_only=True)
class ImportanceState(MethodState):
    """As in histogram reweighting, g = counts / exposure. But every Z(β) is measured directly."""

    phase = "importance sampling"
    share: FiniteShare
    proposal: Proposal
    batches: tuple[Batch, ...] = ()  # the first holds the reference draws
    log_exposure: Floats = field(default_factory=lambda: np.empty(0))  # of each sample, to all
    events: int = 0
    earlier_rows: Sequence[Sequence[float]] = ()  # the schedule of passes that were given up
    search: Search
    searches: float = 1.0  # wanted, in units of a default one
    before: tuple[int, int]  # calls of the search, and draws, from before the present goal
    examined: int = 0  # the samples that the search has looked through
    scouted: int = 0  # the draws in the last ensemble when scouts last went out
    finding: str = ""  # of the scouts, or of a batch that failed, which only walkers can mend
    wanted: int = 0  # effective samples at the end of the path, if they were asked for

    def including(self, batch: Batch) -> Self:
        old = self.log_exposure
        if self.batches:
            old = np.logaddexp(old, batch.log_exposure(self.energies))
        batches = (*self.batches, batch)
        new = np.logaddexp.reduce([each.log_exposure(batch.energies) for each in batches])
        return replace(self, batches=batches, log_exposure=np.append(old, new))

    @property
    def beta(self) -> float:
        return self.batches[-1].beta

    @property
    def latest(self) -> list[Batch]:
        """The batches at the latest β."""
        return [batch for batch in self.batches if batch.beta == self.beta]

    @property
    def draws(self) -> int:
        return sum(batch.draws for batch in self.batches)

    @property
    def latest_draws(self) -> int:
        return sum(batch.draws for batch in self.latest)

    @property
    def passes(self) -> int:
        return 1 + sum(row[0] == 0 for row in self.earlier_rows)

    def spends(self, goal: Goal) -> bool:
        """Whether the goal is to use up a budget."""
        return bool(goal.max_calls or goal.max_seconds) and not (goal.tolerance or self.wanted)

    @cached_property
    def energies(self) -> Floats:
        return np.concatenate([batch.energies for batch in self.batches])

    @cached_property
    def log_g(self) -> Floats:
        return np.log(np.concatenate([batch.counts for batch in self.batches])) - self.log_exposure

    @cached_property
    def log_z(self) -> float:
        return log_sum(self.log_g - self.beta * self.energies)

    @property
    def p(self) -> Floats:
        """Of each sample, at the latest β."""
        return normalised(self.log_g - self.beta * self.energies)

    def neglect(self, peaks: Peaks, proposal: Proposal, beta: float) -> tuple[Floats, Floats]:
        """Each peak's share of Z at this β, and the weight of a draw at its top, over the mean."""
        log_masses = peaks.warmed(beta)[1]
        log_z = max(log_sum(self.log_g - beta * self.energies), log_sum(log_masses))
        tops = proposal.frame.points(peaks.states[:, -peaks.dim :])
        log_weights = proposal.log_ratios(tops) - beta * peaks.energies - log_z
        return np.exp(log_masses - log_z), np.exp(log_weights.clip(-100, 100))

    def states_at(self, indices: np.ndarray) -> States:
        """For ascending indices into `energies`."""
        firsts = np.cumsum([0, *(len(batch.energies) for batch in self.batches)])
        parts = np.split(indices, np.searchsorted(indices, firsts[1:-1]))
        pieces = zip(self.batches, parts, firsts, strict=False)
        return np.concatenate([batch.states[part - first] for batch, part, first in pieces])
