"""Step (iii) of the algorithm: bring the density of states up to date with one more ensemble."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, dot, log_sum, summed_by_energy
from ..density import DensityOfStates
from ..ensembles.weight import Weight
from ..scales import Scales

NEGLIGIBLE = math.log(1e-8)
POOLS = 1500


@dataclass(frozen=True)
class OnlineEstimate:
    """The histogram estimate g(E) = H(E) / Σ_k N_k q_k(E) / c_k, over all ensembles so far.

    The denominator is called the exposure here. A new ensemble moves only its own c_k, so an
    update is cheap; `wham.solve` moves them all for the final result.
    """

    energies: Floats
    counts: Floats
    log_exposure: Floats
    controls: Floats  # of the ensembles that still add to the exposure of a new energy
    offsets: Floats  # their ln(N_k / c_k)
    settled: tuple[tuple[Floats, Floats], ...] = ()  # (energies, log_g) that the run has left

    @classmethod
    def first(
        cls, weight: Weight, energies: Floats, counts: Floats, log_volume: float
    ) -> "OnlineEstimate":
        """From one ensemble alone, scaled so that Σ g = exp(log_volume)."""
        log_q = weight(energies)
        offset = log_sum(np.log(counts) - log_q) - log_volume
        controls, offsets = np.array([weight.controls]), np.array([offset])
        return cls(energies, counts, log_q + offset, controls, offsets)

    @property
    def log_g(self) -> Floats:
        return np.log(self.counts) - self.log_exposure

    def including(
        self, weight: Weight, sampled: Floats, counts: Floats, one_way: bool
    ) -> "OnlineEstimate":
        """Add an ensemble's histogram. On a `one_way` path, set aside what lies far behind."""
        size = counts.sum()
        guess = math.log(size) - log_sum(self.log_g + weight(self.energies))
        wider = self._covering(weight, sampled, one_way)
        total = wider.counts.copy()
        total[np.searchsorted(wider.energies, sampled)] += counts
        log_q = weight(wider.energies)
        offset = _self_consistent(log_q - wider.log_exposure, total, size, guess)
        estimate = OnlineEstimate(
            wider.energies,
            total,
            _add_logs(wider.log_exposure, log_q + offset),
            np.vstack([wider.controls, weight.controls]),
            np.append(wider.offsets, offset),
            self.settled,
        )
        behind = log_q + offset - estimate.log_exposure < NEGLIGIBLE
        return estimate._without(behind) if one_way and behind.mean() > 0.1 else estimate

    def pooled(self) -> tuple[Floats, Floats]:
        """Energies and ln g with runs of neighbouring samples as one, but for the lowest."""
        if len(self.energies) < 2 * POOLS:
            return self.energies, self.log_g
        starts = np.append(0, np.arange(1, len(self.energies), len(self.energies) // POOLS))
        counts, lowest = np.add.reduceat(self.counts, starts), self.energies[0]
        heights = np.add.reduceat(self.counts * (self.energies - lowest), starts) / counts
        log_exposure = np.add.reduceat(self.counts * self.log_exposure, starts) / counts
        return lowest + heights, np.log(counts) - log_exposure

    def log_g_per_sample(self, energies: Floats) -> Floats:
        """The share of g that one sample at each energy carries; −inf once it is set aside."""
        level = np.minimum(np.searchsorted(self.energies, energies), len(self.energies) - 1)
        return np.where(self.energies[level] == energies, -self.log_exposure[level], -np.inf)

    def density(self, scales: Scales) -> DensityOfStates:
        """The estimate at every energy seen. Its errors are not known yet, and are NaN."""
        parts = [*self.settled, (self.energies, self.log_g)]
        energies, log_g = summed_by_energy(*map(np.concatenate, zip(*parts, strict=True)))
        unknown, rows = np.full((1, 1), np.nan), np.zeros(len(energies), int)
        return DensityOfStates(energies, log_g, unknown, scales=scales, rows=rows)

    def _covering(self, weight: Weight, sampled: Floats, one_way: bool) -> "OnlineEstimate":
        """The same estimate with empty levels at energies not seen before."""
        place = np.searchsorted(self.energies, sampled)
        fresh = self.energies[np.minimum(place, len(self.energies) - 1)] != sampled
        if not fresh.any() and len(self.offsets) % 16:
            return self
        probes = np.append(sampled[fresh], sampled[[0, -1]])
        with np.errstate(divide="ignore"):
            terms = weight.formula(probes, self.controls.T[:, :, None]) + self.offsets[:, None]
        top = terms.max(axis=0)
        terms -= top
        log_exposure = top + np.log(np.exp(terms).sum(axis=0))
        reaching = (terms.max(axis=1) > NEGLIGIBLE) | (not one_way)
        return OnlineEstimate(
            np.insert(self.energies, place[fresh], sampled[fresh]),
            np.insert(self.counts, place[fresh], 0.0),
            np.insert(self.log_exposure, place[fresh], log_exposure[:-2]),
            self.controls[reaching],
            self.offsets[reaching],
        )

    def _without(self, behind: np.ndarray) -> "OnlineEstimate":
        return replace(
            self,
            energies=self.energies[~behind],
            counts=self.counts[~behind],
            log_exposure=self.log_exposure[~behind],
            settled=(*self.settled, (self.energies[behind], self.log_g[behind])),
        )


def _self_consistent(log_odds: Floats, counts: Floats, size: float, offset: float) -> float:
    """The ln(N / c) at which the new ensemble accounts for exactly its N of all the samples."""
    low, high, reach = -math.inf, math.inf, 2.0
    for _ in range(200):
        share = 1 / (1 + np.exp(np.minimum(-log_odds - offset, 700)))
        surplus = dot(counts, share) - size
        if abs(surplus) < max(1e-5, 4 * abs(np.spacing(offset))) * size:
            break
        low, high = (low, offset) if surplus > 0 else (offset, high)
        slope = max(dot(counts, share * (1 - share)), abs(surplus) / reach)
        offset, reach = offset - surplus / slope, 2 * reach
        if not low < offset < high:
            offset = (low + high) / 2
    return offset


def _add_logs(a: Floats, b: Floats) -> Floats:
    """np.logaddexp for a finite `a`, in steps that NumPy vectorises."""
    return np.maximum(a, b) + np.log(1 + np.exp(-np.abs(a - b)))
