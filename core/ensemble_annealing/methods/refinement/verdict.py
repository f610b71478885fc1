"""What tempering has shown so far: which samples count, and whether their error holds."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ... import checks
from ...arrays import Floats
from ...checks.tempering import Ladders, contradiction
from ...density import DensityOfStates, standard_error
from ...estimation.batch_means import BatchMeans
from ...estimation.estimate import Estimate, mean_density
from ...run import Run
from ...trust import MissedWeightWarning, OrderWarning, UnfinishedWarning
from ..tempering.batches import batch_means
from .state import RefinementState, Valley, thoroughness

BURN_IN = 5  # of so many batches, the first is left out
FEWEST_BATCHES = 10
# They miss a basin of 5% once in 170 runs. A model's `checking` above 1 multiplies them, and a
# suspect run needs twice as many.
ENOUGH_ROUND_TRIPS = 100


@dataclass(frozen=True, eq=False)
class Verdict:
    state: RefinementState

    @cached_property
    def tempered(self) -> BatchMeans:
        """From the tempering's samples alone. Those of a hard system take long to settle."""
        if not self.state.suspect:
            return self._from_batch(len(self.state.batches) // BURN_IN)
        return self._from_batch(min(len(self.state.batches) // 2, len(self.state.batches) - 8))

    @cached_property
    def own_dos(self) -> DensityOfStates:
        return self._density(self.tempered.estimate)

    @cached_property
    def contradiction(self) -> str | None:
        """Of the earlier run."""
        earlier, own = self.state.earlier.dos, self.own_dos
        betas = np.clip(np.array([1, 1 / 3]) * self.state.earlier.cold_beta, *earlier.beta_range)
        log_z = own.log_z(betas)
        rounding = 1e-6 + 1e-14 * np.abs(log_z)
        errors = np.hypot(own.log_z_error(betas), earlier.log_z_error(betas)) + rounding
        return contradiction(log_z - earlier.log_z(betas), errors)

    @property
    def suspect(self) -> bool:
        return self.state.suspect or bool(self.contradiction)

    @cached_property
    def valley(self) -> Valley:
        own, state, p = self.own_dos, self.state, self._coldest.copy()
        if state.earlier.model.discrete and not state.equilibrates:
            # After one or two visits, the lowest level may well hold ten times what it seems to.
            p[0] *= np.exp(2 * min(own.log_g_error[0], 1.5))
        energy = float(own.energies[p > 0.1].min(initial=state.valley.energy))
        share = self._coldest @ (own.energies <= energy) if energy < np.inf else 0.0
        return Valley(energy, max(state.valley.stay, float(share) * state.ladder_sweeps))

    @cached_property
    def findings(self) -> dict[str, str]:
        """Against the tempering's own error. It holds if there are none."""
        own, state, p = self.own_dos, self.state, self._coldest
        inside, replicas = own.energies <= self.valley.energy, state.replicas
        # A continuous energy is no level, but one walker's stay in a tight spot. That is harmless
        # once it is so small a part of the whole time that the error covers it.
        brief = self.valley.stay < min(self.error_of(own), 0.05) * state.ladder_sweeps
        seen = Ladders(
            suspect=self.suspect,
            progress=self.evidence,
            round_trips=replicas.round_trips,
            offered=replicas.attempted.sum(axis=1),
            swapped=replicas.accepted.sum(axis=1),
            lowest_known=state.account.best[0],
            above_lowest=state.account.best[0] < own.energies[0] - own.scales.resolution,
            bottom_share=p[0],
            valley_share=(share := float(p @ inside)),
            valley_error=float(standard_error(own.fluctuation_of(p * (inside - share)))),
            valley_matters=state.earlier.model.discrete or not brief,
        )
        return checks.findings(checks.ON_TEMPERING, seen) | self.tempered.findings

    @property
    def evidence(self) -> float:
        """The share of a whole check that has been made: by its sweeps, or by its round trips."""
        state, effort = self.state, self.state.earlier.model.effort
        by_sweeps = state.ladder_sweeps / state.least_effort(self.suspect)
        if self.suspect and effort.scouting_depth:
            # Trips prove little while each new tuning may reach further down a funnel.
            return by_sweeps
        trips = ENOUGH_ROUND_TRIPS * max(effort.checking, 1) * (1 + self.suspect)
        done = max(by_sweeps, state.replicas.round_trips / trips)
        return done / thoroughness(state.earlier, state.goal)

    @cached_property
    def replaces(self) -> bool:
        """Whether the earlier samples stop counting.

        Annealing can be biased by less than a comparison shows. So unless it is known to be sound
        for the model, it gives way as soon as the tempering is the more precise, or precise enough.
        """
        earlier = self.state.earlier
        if self.contradiction or (not self.findings and suspicions(earlier)):
            return True
        goal = self.state.goal
        aim = goal.tolerance if goal.arguments else earlier.model.effort.precision
        enough = max(self.error_of(earlier.dos), aim or 0)
        return self.error_of(self.own_dos) <= enough and not self.state.equilibrates

    @cached_property
    def estimate(self) -> Estimate:
        """From all samples that count."""
        own, earlier = self.tempered.estimate, self.state.earlier
        if self.replaces:
            return own
        both = earlier._samples + own.samples
        both = replace(both, share=self.state.share, streams=own.samples.streams)
        return Estimate.of(earlier.model, both, *mean_density([earlier.dos, self.own_dos]))

    @cached_property
    def dos(self) -> DensityOfStates:
        return self.own_dos if self.replaces else self._density(self.estimate)

    @cached_property
    def error(self) -> float:
        return self.error_of(self.dos)

    def error_of(self, dos: DensityOfStates) -> float:
        return float(dos.log_z_error(self.state.earlier.cold_beta))

    @cached_property
    def _coldest(self) -> Floats:
        return self.own_dos.distribution(self.state.weights[-1])

    def _from_batch(self, first: int) -> BatchMeans:
        state, earlier, rough = self.state, self.state.earlier, self.state.earlier.dos
        if not any(weight.beta is None for weight in state.weights):
            rough = rough.coarse(500)
        streams = (*earlier._samples.streams, f"seed {state.seed} after {earlier.recorded} samples")
        batches = state.batches[first:]
        return batch_means(batches, state.weights, earlier.model, rough, state.share, streams)

    def _density(self, estimate: Estimate) -> DensityOfStates:
        return estimate.density(self.state.seed, self.state.earlier.dos.beta_range)


def verdict_on(state: RefinementState) -> Verdict | None:
    """None while there are too few batches."""
    return state.verdict or (Verdict(state) if len(state.batches) >= FEWEST_BATCHES else None)


def suspicions(run: Run) -> list[str]:
    """A run's warnings about its samples. Every run makes the others afresh."""

    def afresh(message: str) -> bool:
        kind, advice = getattr(message, "category", None), getattr(message, "advice", {})
        return kind in (UnfinishedWarning, OrderWarning) or (
            kind is MissedWeightWarning and not advice
        )

    return [message for message in run.warnings if not afresh(message)]
