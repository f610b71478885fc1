"""Which β a run will cover, has covered, and is looked at."""

import math
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from ensemble_annealing import DensityOfStates
from ensemble_annealing.analysis import BetaScan, beta_scan
from ensemble_annealing.typing import Floats

from .snapshot import Snapshot
from .units import EVERYWHERE, Thermometer, Units

PROBE_DIGITS = 5


class Reach(Snapshot):
    @property
    def units(self) -> Units:
        return Units.of(self.model)

    @property
    def critical_beta(self) -> float | None:
        beta = getattr(self.model, "critical_beta", None)
        low, high = self.beta_range
        return beta if beta is not None and low < beta < high else None

    @cached_property
    def beta_range(self) -> tuple[float, float]:
        """What the whole run will cover."""
        given = self.ensemble.values("beta")
        betas = np.append(given, 0.0) if given.any() else np.array([0.0, self.model.scales.beta])
        return float(betas.min()), float(betas.max())

    @cached_property
    def beta(self) -> float:
        """Of the ensemble shown. If that is not canonical, the β with the same mean energy."""
        now = self.histograms[-1]
        if now.beta is not None:
            return now.beta
        return matching_beta(self.dos, now.mean_energy, *_supported(self.beta_range, self.dos))

    @cached_property
    def reach(self) -> tuple[float, float]:
        """What the run had covered at this moment."""
        betas = np.append(self.schedule["beta"] if self.canonical else [], [0.0, self.beta])
        return _supported((float(betas.min()), float(betas.max())), self.dos)

    @cached_property
    def curve(self) -> BetaScan:
        return beta_scan(self.dos, self.reach)

    @property
    def exact_curve(self) -> BetaScan | None:
        if self.exact is None:
            return None
        return self.remembered("exact curve", scan_with_peak, self.exact, self.beta_range)

    @cached_property
    def result_beta(self) -> float:
        """The β of this moment, or of the last ensemble in `run` if that lags behind."""
        if self.run is None or self.run.schedule.empty:
            return 0.0
        row = min(self.index, len(self.run.schedule) - 1)
        if self.canonical:
            return float(self.schedule["beta"][row])
        low, high = _supported(self.beta_range, self.run.dos)
        beta = self.ensemble.weight([self.schedule[name][row] for name in self.ensemble.names]).beta
        if beta is not None:
            return min(beta, high)
        return matching_beta(self.run.dos, self.schedule["mean_energy"][row], low, high)

    @cached_property
    def result_curve(self) -> BetaScan | None:
        """Of `run`, as far as it has samples and no further than this moment."""
        if self.run is None or self.run.schedule.empty:
            return None
        printed = float(f"{self.result_beta:.3g}")  # in the status line, so one may well ask for it
        reach = self.reach if self.canonical else (0.0, max(self.result_beta, printed, key=abs))
        return self.remembered(
            "result curve", scan_with_peak, self.run.dos, _supported(reach, self.run.dos)
        )

    @property
    def probed_beta(self) -> float | None:
        """The β to look at, unless the result does not reach it."""
        if (found := self.result_curve) is None:
            return None
        if self.probe is None:
            # Of a problem's parameters one wants the last ensemble: the posterior, or the optimum.
            return float(found.betas[-1 if self.model.names else found.heat_capacity.argmax()])
        beta = float(np.clip(self.probe, *found.betas[[0, -1]]))
        return beta if math.isclose(beta, self.probe, rel_tol=1e-12) else None

    def probed(self, temperature: bool) -> tuple[float, float] | None:
        """What to print for `probed_beta`, as β or as T, and the β of just that number."""
        if (beta := self.probed_beta) is None or (found := self.result_curve) is None:
            return None
        return reading_at(Thermometer(self.units, temperature), beta, tuple(found.betas[[0, -1]]))

    def betas_of(self, mean_energies: Floats) -> Floats:
        """The β with each of these mean energies."""
        return np.interp(-np.asarray(mean_energies), -self.curve.mean_energy, self.curve.betas)


def reading_at(
    thermometer: Thermometer, beta: float, within: tuple[float, float] = EVERYWHERE
) -> tuple[float, float]:
    """Rounded, unless it is a number that someone may have typed."""
    typed = thermometer.rounded(beta, 9, within)
    if math.isclose(typed[1], beta, rel_tol=1e-14):
        return typed
    return thermometer.rounded(beta, PROBE_DIGITS, within)


def scan_with_peak(dos: DensityOfStates, ends: tuple[float, float]) -> BetaScan:
    """So that a curve and its table hold the very top of the heat capacity."""
    found = beta_scan(dos, ends)
    betas = np.union1d(found.betas, [found.peak])
    return BetaScan(dos, betas, dos.mean_energy(betas))


def matching_beta(dos: DensityOfStates, energy: float, low: float, high: float) -> float:
    """The β in this range whose mean energy is closest to `energy`."""
    if dos.mean_energy(low) <= energy:
        return low
    if dos.mean_energy(high) >= energy:
        return high
    return brentq(lambda beta: dos.mean_energy(beta) - energy, low, high, xtol=1e-6 * (high - low))


def _supported(betas: tuple[float, float], dos: DensityOfStates) -> tuple[float, float]:
    low, high = np.clip(betas, *dos.beta_range)
    return float(low), float(high)
