"""What tempering has shown so far: which samples count, and whether their error holds."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import log_sum
from ...density import DensityOfStates, standard_error
from ...estimation.batch_means import BatchMeans
from ...estimation.estimate import Estimate, mean_density
from ...run import Run
from ...trust import MissedWeightWarning, UnfinishedWarning
from ..tempering.batches import as_samples
from .state import RefinementState

BURN_IN = 5  # of so many batches, the first is left out
FEWEST_BATCHES = 10
MOST_DISAGREEMENT = 3.0  # standard errors
DOUBTFUL_EFFORT = 5  # the least, in units of a check that finds nothing
LEAST_SWAP_RATE = 0.12  # below which the ladder is laid again, by what has been learnt
FEWEST_ROUND_TRIPS = 60  # that can lift a doubt


@dataclass(frozen=True, eq=False)
class Verdict:
    state: RefinementState

    @cached_property
    def tempered(self) -> BatchMeans:
        """From the tempering's samples alone. Those of a hard system take long to settle."""
        if not self.state.doubted:
            return self._from_batch(len(self.state.batches) // BURN_IN)
        return self._from_batch(min(len(self.state.batches) // 2, len(self.state.batches) - 8))

    @cached_property
    def own_dos(self) -> DensityOfStates:
        return self._density(self.tempered.estimate)

    @cached_property
    def disagreement(self) -> float:
        """Between the tempering and the earlier run, in standard errors."""
        earlier, own = self.state.earlier.dos, self.own_dos
        betas = np.array([1, 1 / 3]) * self.state.earlier.cold_beta
        betas = np.clip(betas, *earlier.beta_range)
        log_z = own.log_z(betas)
        rounding = 1e-6 + 1e-14 * np.abs(log_z)
        error = np.hypot(own.log_z_error(betas), earlier.log_z_error(betas)) + rounding
        return float((np.abs(log_z - earlier.log_z(betas)) / error).max())

    @property
    def contradicts(self) -> bool:
        return self.disagreement > MOST_DISAGREEMENT

    @property
    def in_doubt(self) -> bool:
        """Whether something speaks against the earlier samples."""
        return self.state.doubted or self.contradicts

    @property
    def doubt_stays(self) -> bool:
        """A slight contradiction may be chance, and pass with more samples."""
        return self.state.doubted or (self.contradicts and not self.state.trusting)

    @property
    def trips_wanted(self) -> int:
        return FEWEST_ROUND_TRIPS if self.in_doubt else 0

    @cached_property
    def favoured(self) -> float:
        own, state = self.own_dos, self.state
        p = own.distribution(state.weights[-1])
        if state.earlier.model.discrete and not state.trusting:
            # After one or two visits, the lowest level may well hold ten times what it seems to.
            p[0] *= np.exp(2 * min(own.log_g_error[0], 1.5))
        return float(own.energies[p > 0.1].min(initial=state.favoured))

    @cached_property
    def held(self) -> float:
        p = self.own_dos.distribution(self.state.weights[-1])
        share = p @ (self.own_dos.energies <= self.favoured) if self.favoured < np.inf else 0.0
        return max(self.state.held, float(share) * self.state.ladder_sweeps)

    @cached_property
    def lost_lowest(self) -> bool:
        """Whether the walkers have frozen above an energy that was found, or seldom come back to a
        level that once held them long. Its weight then hangs on a few visits.

        A continuous energy is no level, but one walker's stay in a tight spot. That is harmless
        once it is so small a part of the whole time that the error covers it.
        """
        own, state = self.own_dos, self.state
        p = own.distribution(state.weights[-1])
        if p[0] > 0.1 and state.account.best[0] < own.energies[0] - own.scales.resolution:
            return True
        share = p @ (low := own.energies <= self.favoured)
        seldom = share < max(0.02, 4 * standard_error(own.fluctuation_of(p * (low - share))))
        brief = self.held < min(self.error_of(own), 0.05) * state.ladder_sweeps
        return bool(seldom and (state.earlier.model.discrete or not brief))

    @property
    def bottleneck(self) -> bool:
        """In the latest round, beyond chance."""
        replicas = self.state.replicas
        accepted, attempted = replicas.accepted.sum(axis=1), replicas.attempted.sum(axis=1)
        return bool((accepted + 6 < LEAST_SWAP_RATE * attempted).any())

    @property
    def stranded(self) -> bool:
        """Whether the cold end only repeats the earlier run, while others make the trips."""
        return not self.state.trusting and self.state.replicas.stranded >= 0.5

    @property
    def mixes(self) -> bool:
        travelled = self.state.replicas.round_trips >= self.trips_wanted and not self.stranded
        return travelled and self.tempered.settled and not (self.lost_lowest or self.bottleneck)

    @property
    def least_effort(self) -> float:
        """In sweeps. Where the first run went wrong, each new tuning may reach further."""
        earlier = self.state.earlier
        usual = 0 if earlier.refinement.get("checked") else 0.8 * earlier.model.effort.checking
        return max(
            usual * self.state.cost, self.in_doubt * DOUBTFUL_EFFORT * self.state.unit_effort
        )

    @property
    def holds(self) -> bool:
        """Whether the error can be believed."""
        long_enough = self.state.ladder_sweeps >= self.in_doubt * self.least_effort / 2
        return self.mixes and long_enough

    @cached_property
    def replaces(self) -> bool:
        """Whether the earlier samples stop counting.

        Annealing can be biased by less than a comparison shows. So unless it is known to be sound
        for the model, it gives way as soon as the tempering is the more precise.
        """
        earlier = self.state.earlier
        if self.contradicts or (self.holds and suspicions(earlier)):
            return True
        return not self.state.trusting and self.error_of(self.own_dos) <= self.error_of(earlier.dos)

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

    def _from_batch(self, first: int) -> BatchMeans:
        state, earlier, rough = self.state, self.state.earlier, self.state.earlier.dos
        if not any(weight.beta is None for weight in state.weights):
            rough = rough.coarse(500)
        log_c = np.array([log_sum(rough.log_g + w(rough.energies)) for w in state.weights])
        samples, origins = as_samples(state.batches[first:], state.weights, earlier.model)
        streams = (*earlier._samples.streams, f"seed {state.seed} after {earlier.recorded} samples")
        samples = replace(samples, share=state.share, streams=streams)
        return BatchMeans.of(earlier.model, samples, origins, log_c)

    def _density(self, estimate: Estimate) -> DensityOfStates:
        return estimate.density(self.state.seed, self.state.earlier.dos.beta_range)


def verdict_on(state: RefinementState) -> Verdict | None:
    """None while there are too few batches. A state keeps its verdict, which is slow to reach."""
    if len(state.batches) < FEWEST_BATCHES:
        return None
    batches, verdict = state.judged.get("verdict", (None, None))
    same = batches is state.batches and (verdict.state.share, verdict.state.doubted) == (
        state.share,
        state.doubted,
    )
    if not same:
        verdict = Verdict(replace(state, judged={}))
        state.judged["verdict"] = state.batches, verdict
    return verdict


def suspicions(run: Run) -> list[str]:
    """A run's warnings about its samples. Every run makes the others afresh."""

    def afresh(message: str) -> bool:
        kind, advice = getattr(message, "category", None), getattr(message, "advice", {})
        return kind is UnfinishedWarning or (kind is MissedWeightWarning and not advice)

    return [message for message in run.warnings if not afresh(message)]
