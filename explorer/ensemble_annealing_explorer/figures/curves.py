"""Canonical averages along β, on a grid that resolves the transition."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from ensemble_annealing import DensityOfStates
from ensemble_annealing.arrays import Floats

EVEN_POINTS = 33
STEPS = 50  # no interval takes more than about this share of the length, or of the energy


@dataclass(frozen=True, eq=False)
class Curve:
    dos: DensityOfStates
    betas: Floats
    mean_energy: Floats

    @cached_property
    def heat_capacity(self) -> Floats:
        return self.dos.heat_capacity(self.betas)

    @property
    def lengths(self) -> Floats:
        """∫ σ(E) dβ up to each β, from Var E = −d⟨E⟩/dβ."""
        steps = np.sqrt(np.abs(np.diff(self.betas) * np.diff(self.mean_energy)))
        return np.append(0.0, np.cumsum(steps))

    @cached_property
    def peak(self) -> float:
        """The β of the highest heat capacity."""
        top = int(self.heat_capacity.argmax())
        around = self.betas[max(top - 1, 0) : top + 2]
        betas = np.linspace(around[0], around[-1], 41)
        return float(betas[self.dos.heat_capacity(betas).argmax()])


def curve(dos: DensityOfStates, low: float, high: float) -> Curve:
    betas = np.linspace(low, high, EVEN_POINTS)
    found = Curve(dos, betas, dos.mean_energy(betas))
    for _ in range(40):
        lengths = found.lengths
        falls = np.abs(np.diff(found.mean_energy))
        coarse = (np.diff(lengths) > lengths[-1] / STEPS) | (falls > falls.sum() / STEPS)
        long = np.flatnonzero(coarse & (np.diff(lengths) > 1e-3))
        if not len(long):
            break
        middles = (found.betas[long] + found.betas[long + 1]) / 2
        betas = np.insert(found.betas, long + 1, middles)
        found = Curve(dos, betas, np.insert(found.mean_energy, long + 1, dos.mean_energy(middles)))
    return found


def matching_beta(dos: DensityOfStates, energy: float, low: float, high: float) -> float:
    """The β in this range whose mean energy is closest to `energy`."""
    if dos.mean_energy(low) <= energy:
        return low
    if dos.mean_energy(high) >= energy:
        return high
    return brentq(lambda beta: dos.mean_energy(beta) - energy, low, high, xtol=1e-6 * (high - low))
