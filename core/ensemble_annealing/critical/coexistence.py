"""A first-order transition, from the energy alone.

There the energies of a finite lattice gather in two peaks, one for each phase, a latent heat ΔE
apart. The heat capacity is highest where both weigh the same. If there are w ordered states, that
is at β_c − ln w / ΔE (Borgs and Kotecký, J. Stat. Phys. 61, 79), and ΔE grows with the volume.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np

from ..analysis.scans import beta_scan, sampled_range
from ..density import standard_error
from ..run import Run
from .extrapolation import Extrapolation
from .series import Series

FLAT_TOPPED = 2.4  # a kurtosis, above which no second peak is on its way
# The width of the energy grows as n to a power, which tends to 1 at a first-order transition. On
# small lattices, critical points reach 0.68 in a plane (Potts, q = 4) and 0.60 in space (Ising).
FASTEST_CRITICAL = {2: 0.71, 3: 0.66}
UNCLEAR = 0.04  # to either side of that
_PEAKS: WeakKeyDictionary[Run, Any] = WeakKeyDictionary()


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
        if run not in _PEAKS:
            _PEAKS[run] = cls._found(run)
        return _PEAKS[run]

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


def first_order_by(series: Series, peaks: Sequence[Peak]) -> float:
    """How far a sign of two phases grows faster with size than at a critical point, if it is > 0.

    That is the width of the energy. Where the phases differ little in energy, it is the dip of the
    cumulant, which for two phases deepens with the volume.
    """
    small, large = peaks[0], peaks[-1]
    if not all(peak.inside for peak in peaks):
        return -math.inf
    volumes, limit = math.log(large.sites / small.sites), FASTEST_CRITICAL[max(series.dimension, 2)]
    power = math.log(large.width / small.width) / volumes if large.kurtosis < FLAT_TOPPED else 0.0
    if (dip := _dip(series.runs[-1], large)) > 2:
        power = max(power, math.log(dip / _dip(series.runs[0], small)) / volumes)
    return power - limit


def limit_of_peaks(series: Series, peaks: Sequence[Peak]) -> Extrapolation:
    """ln w is about 3 at most, and on small lattices seems to vary by 0.3.

    Where bonds leave whole planes free to turn, it grows as the side, and at first faster. A
    surface favours one phase by about 1 for each of its sites.
    """
    betas, errors, widths = np.transpose([(p.beta, p.beta_error, p.width) for p in peaks])
    sides, ones = series.widths, np.ones(len(peaks))
    planes = [sides, 0.1 * sides**2] if series.degenerate else [0.1 * sides]
    surface = np.array(series.sites) / sides * (not series.periodic)
    log_states = np.column_stack([3 * ones, *planes, surface, np.diag(0.3 * ones)])
    return Extrapolation.of(betas, errors, ones[:, None], log_states / (2 * widths[:, None]))


def _dip(run: Run, peak: Peak) -> float:
    """How far the cumulant surely falls below 2/3, just above the peak's temperature."""
    betas = peak.beta - np.linspace(0, 6, 13) / peak.width
    cumulants = [run._order.binder(beta) for beta in betas[betas > run.dos.beta_range[0]]]
    return max(
        [0.1, *(2 / 3 - value - 2 * float(standard_error(each)) for value, each in cumulants)]
    )
