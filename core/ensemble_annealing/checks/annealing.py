"""Checks on the ensembles that walkers have sampled one after another."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..arrays import Floats, Integers
from ..trust import Doubt, EquilibrationWarning, OverlapWarning, TwoPhasesWarning
from .advice import more_tempering


@dataclass(frozen=True)
class Ensembles:
    """Arrays have an entry for each ensemble. The first is the reference measure."""

    control: str  # the name of the one that moves the most
    values: Floats  # of that control
    sweeps: Integers  # of each walker
    relaxation_times: Floats  # that a walker's recorded chain spans
    effective_samples: Floats
    missed: Floats  # the share of the ensemble outside the energies that its walkers visited
    overlap: Floats  # the share that it has in common with the ensemble before
    two_peaks: Callable[[int], bool]  # whether p(E) has them, which is slow to tell
    converged: bool = True  # the reweighting
    fixed_sweeps: bool = False  # by the user
    hard_cutoff: bool = False

    def place(self, ensembles: Sequence[int] | Integers) -> str:
        """Such as "from β = 0.41 to 0.46"."""
        if ensembles[-1] == 0:
            return "at the reference measure"
        name = {"beta": "β", "alpha": "α"}.get(self.control, self.control)
        first, last = (f"{self.values[max(k, 1)]:.5g}" for k in (ensembles[0], ensembles[-1]))
        return f"at {name} = {first}" if first == last else f"from {name} = {first} to {last}"

    def more_sweeps(self, finding: str) -> Doubt:
        if not self.fixed_sweeps:
            return more_tempering(EquilibrationWarning, finding)
        remedy = "Try more sweeps, or leave them unset so that the run chooses and checks itself."
        return EquilibrationWarning.doubt(finding, remedy, sweeps=None)


def two_phases(seen: Ensembles, fewest_crossings: float = 20) -> Doubt | None:
    """The weights of two phases come from the walkers' crossings, one for each relaxation time.

    Twenty give them to about a quarter. With 400 among all walkers, a fifth as many for each do.
    Supercooled walkers look relaxed, but miss more of p(E) than the 15/n that n samples may.
    """
    if seen.control == "cutoff":
        return None  # nested contours hold no barrier in the energy
    wanted = np.where(seen.effective_samples < 400, fewest_crossings, fewest_crossings / 5)
    supercooled = seen.missed > 0.05 + 15 / seen.effective_samples
    suspects = np.flatnonzero((seen.relaxation_times < wanted) | supercooled)
    worst = suspects[np.argsort(-(_slowness(seen) + seen.missed)[suspects])][:100]
    if not (split := [k for k in sorted(worst.tolist()) if seen.two_peaks(k)]):
        return None
    remedy = (
        "Try the step ensemble, Step(), or a smaller dof."
        if seen.hard_cutoff
        else "The microcanonical ensemble, Microcanonical(), or the step ensemble, Step(), can "
        "hold walkers between the phases."
    )
    return TwoPhasesWarning.doubt(
        f"Two phases coexist {seen.place(split)} and the walkers rarely cross between them, "
        "as at a first-order transition, so their relative weight may be far off.",
        remedy,
        ensemble="Step" if seen.hard_cutoff else "Microcanonical",
    )


def lag(seen: Ensembles, fewest_relaxation_times: float = 4) -> Doubt | None:
    """A shorter chain remembers its start, and its own scatter understates its error.

    Each ensemble is averaged with its two neighbours, since one measures its relaxation roughly.
    """
    slowness = _slowness(seen)
    lagging = np.flatnonzero(uniform_filter1d(slowness, 3) > 1 / fewest_relaxation_times)
    if not len(lagging):
        return None
    sweeps = seen.sweeps[lagging[slowness[lagging].argmax()]]
    return seen.more_sweeps(
        f"The walkers lag behind the ensemble {seen.place(lagging)}: {sweeps:,} sweeps are too few "
        "to forget where they started, so ln g may be off by more than its error.",
    )


def poor_overlap(seen: Ensembles, fewest_shared: float = 10) -> Doubt | None:
    """The samples that two ensembles share give their ratio of Z, and ten give it to a third."""
    fewer = np.minimum(seen.effective_samples[1:], seen.effective_samples[:-1])
    if not len(poor := 1 + np.flatnonzero(share_too_few(seen.overlap[1:], fewer, fewest_shared))):
        return None
    return more_tempering(
        OverlapWarning,
        f"Neighbouring ensembles overlap poorly {seen.place(poor)}: too few samples tie them "
        "together. A smaller divergence puts them closer.",
    )


def no_convergence(seen: Ensembles) -> Doubt | None:
    """Errors describe the solution of the reweighting, and not a point on the way to it."""
    if seen.converged:
        return None
    return more_tempering(
        OverlapWarning,
        "The reweighting of all ensembles did not converge, which happens where neighbours "
        "share almost no energies.",
    )


def overlap(p: Floats, q: Floats) -> float:
    """The share that two distributions have in common: Bennett's 2 Σ pq / (p + q)."""
    return float(2 * (p * q / np.maximum(p + q, 1e-300)).sum())


def share_too_few(overlap: Floats | float, effective: Floats | float, fewest: float = 10) -> Floats:
    """From an overlap of a fifth on, the fault lies with short chains and not with the step."""
    return np.logical_and(overlap < 0.2, overlap * effective < fewest)


def _slowness(seen: Ensembles) -> Floats:
    """The share of a chain that one independent sample takes."""
    return 1 / np.maximum(seen.relaxation_times, 1.0)


def has_two_phases(energies: Floats, p: Floats, gap: float, beta: float | None) -> bool:
    """Whether p has a deep valley between two peaks.

    Quantiles need no bins: they crowd together in a peak and lie far apart in a valley.
    """
    if not gap and p @ p > p.sum() ** 2 / 50:
        return False  # so few samples have gaps between them anyway
    # With fewer than twenty samples between two quantiles, their distances scatter as much.
    count, cumulative = 49 if gap else int(np.clip(p.sum() ** 2 / (p @ p) / 20, 9, 49)), p.cumsum()
    shares = np.linspace(0.02, 0.98, count)
    quantiles = energies[np.searchsorted(cumulative, shares * cumulative[-1])]
    # A few low levels with holes between them, or a few k_B T apart, are not two phases.
    finest = 2 * max(gap, 1 / abs(float(beta)) if beta else 0.0)
    # Nor are a few walkers' samples, which leave gaps of up to a tenth of the whole range.
    spacing = np.maximum(np.diff(quantiles), max(finest, 0.0 if gap else np.ptp(quantiles) / 40))
    left = np.minimum.accumulate(spacing)
    right = np.minimum.accumulate(spacing[::-1])[::-1]
    return bool((spacing > 4 * np.maximum(left, right)).any())
