"""Canonical averages along β, on a grid that resolves every transition."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar

from ..arguments import whole_number
from ..arrays import Floats
from ..density import DensityOfStates
from ..ensembles.canonical import Canonical
from ..run import Run

CLEAR_PEAK = 4.0  # standard errors above both ends of the range


@dataclass(frozen=True, eq=False)
class BetaScan:
    """What `beta_scan` returns. The arrays have an entry for each of the ascending `betas`.

    dos: the density that was scanned.
    mean_energy: ⟨E⟩, in the unit whose inverse is that of β.
    """

    dos: DensityOfStates
    betas: Floats
    mean_energy: Floats

    @cached_property
    def heat_capacity(self) -> Floats:
        """In units of k_B."""
        return self.dos.heat_capacity(self.betas)

    @property
    def lengths(self) -> Floats:
        """The thermodynamic length ∫ σ(E) dβ up to each β, from Var E = −d⟨E⟩/dβ."""
        steps = np.sqrt(np.abs(np.diff(self.betas) * np.diff(self.mean_energy)))
        return np.append(0.0, np.cumsum(steps))

    @cached_property
    def peak(self) -> float:
        """The β of the highest heat capacity, which may be an end of the range."""
        top = int(self.heat_capacity.argmax())
        low, high = self.betas[max(top - 1, 0) : top + 2][[0, -1]]
        found = minimize_scalar(
            lambda beta: -self.dos.heat_capacity(beta),
            bounds=(low, high),
            options={"xatol": 1e-4 * (high - low)},
        )
        return float(found.x if -found.fun > self.heat_capacity[top] else self.betas[top])

    @property
    def has_clear_peak(self) -> bool:
        """False where `peak` is only noise, or the end of a slope."""
        places = [self.peak, *self.betas[[0, -1]]]
        heights, errors = self.dos.heat_capacity(places), self.dos.heat_capacity_error(places)
        return bool((heights[0] - heights[1:] > CLEAR_PEAK * np.hypot(errors[0], errors[1:])).all())


def beta_scan(dos: DensityOfStates, beta: tuple[float, float], points: int = 33) -> BetaScan:
    """So many evenly spaced β between two ends, and more wherever the energy changes fast.

    An interval is halved until it takes less than 1 / (1.5 × points) of both the thermodynamic
    length and the fall in energy. Scan `dos.coarse()` to be quick with continuous energies.

    beta: the two ends, in inverse units of energy.
    """
    if (ends := dos.checked(beta)).shape != (2,):
        raise ValueError(f"beta must be a pair of numbers, not {beta!r}")
    betas = np.unique(np.linspace(ends.min(), ends.max(), whole_number("points", points, 2)))
    scan, share = BetaScan(dos, betas, dos.mean_energy(betas)), 1 / (1.5 * points)
    for _ in range(40):
        steps, falls = np.diff(scan.lengths), np.abs(np.diff(scan.mean_energy))
        wide = (steps > share * steps.sum()) | (falls > share * falls.sum())
        if not len(after := np.flatnonzero(wide & (steps > 1e-3)) + 1):
            break
        middles = (scan.betas[after - 1] + scan.betas[after]) / 2
        energies = np.insert(scan.mean_energy, after, dos.mean_energy(middles))
        scan = BetaScan(dos, np.insert(scan.betas, after, middles), energies)
    return scan


def sampled_range(source: Run | DensityOfStates) -> tuple[float, float]:
    """The β worth a table. Where the samples reach any β, the range ends at the model's own.

    source: a run, or a density of states.
    """
    dos, ensemble = (source.dos, source.ensemble) if isinstance(source, Run) else (source, None)
    if not isinstance(dos, DensityOfStates):
        raise ValueError(f"source must be a Run or a DensityOfStates, not {source!r:.80}")
    low, high = dos.beta_range
    if math.isinf(high) or not isinstance(ensemble, Canonical | None):
        named = ensemble.values("beta") if ensemble else np.zeros(1)
        high = min(high, named.max() if named.any() else abs(dos.scales.beta))
    return (min(0.0, high) if math.isinf(low) else low), float(high)
