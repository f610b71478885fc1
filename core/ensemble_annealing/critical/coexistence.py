"""A first-order transition, from the energy alone.

There the energies of a finite lattice gather in two peaks, one for each phase, a latent heat ΔE
apart. The heat capacity is highest where both weigh the same. If there are w ordered states, that
is at β_c − ln w / ΔE (Borgs and Kotecký, J. Stat. Phys. 61, 79), and ΔE grows with the volume.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..analysis.scans import beta_scan, sampled_range
from ..density import standard_error
from ..run import Run
from .extrapolation import Extrapolation
from .series import Series

TWO_PEAKS = 1.8  # a kurtosis below which a distribution has two peaks; a flat one has just this
LEAST_GROWTH = 0.75  # of ln ΔE with ln n


@dataclass(frozen=True)
class Peak:
    """The distribution of the energy where the heat capacity is highest."""

    sites: int
    beta: float
    beta_error: float
    width: float  # its standard deviation
    kurtosis: float  # 3 for one normal peak, and 1 for two sharp ones
    inside: bool  # the sampled range

    @classmethod
    def of(cls, run: Run) -> Self:
        if "_peak" not in vars(run):
            vars(run)["_peak"] = cls._found(run)
        return vars(run)["_peak"]

    @classmethod
    def _found(cls, run: Run) -> Self:
        dos, (low, high) = run.dos.coarse(1000), sampled_range(run)
        beta = beta_scan(dos, (max(low, 0.0), max(high, 0.0))).peak
        p = dos.distribution(beta)
        deviation = dos.energies - p @ dos.energies
        width = math.sqrt(p @ deviation**2)
        z = deviation / (width or 1.0)
        skew, kurtosis = p @ z**3, p @ z**4
        # At the top of two peaks the skew vanishes, and it changes with β at the rate σ (3 − K).
        error = standard_error(dos.fluctuation_of(p * (z**3 - 3 * z - skew)))
        error /= (width or 1.0) * max(3 - kurtosis, 0.1)
        inside = (high - beta) * width > 0.5
        return cls(run._order.sites, beta, float(error), width, float(kurtosis), inside)


def is_first_order(peaks: Sequence[Peak]) -> bool:
    """Whether the largest size has two peaks, and they part as the volume grows."""
    small, large = peaks[0], peaks[-1]
    if not (all(peak.inside for peak in peaks) and large.kurtosis < TWO_PEAKS):
        return False
    return large.width > small.width * (large.sites / small.sites) ** LEAST_GROWTH


def limit_of_peaks(series: Series, peaks: Sequence[Peak]) -> Extrapolation:
    betas, errors, widths = np.transpose([(p.beta, p.beta_error, p.width) for p in peaks])
    heat, lengths = 2 * widths, series.lengths
    many = 1.0 if series.degenerate else 0.1
    surface = 0.0 if series.periodic else 1.0
    log_states = [3.0 + 0 * lengths, many * lengths, surface * np.array(series.sites) / lengths]
    corrections = np.column_stack([*log_states, np.diag(0.3 + 0 * lengths)]) / heat[:, None]
    return Extrapolation.of(betas, errors, np.ones((len(peaks), 1)), corrections)
