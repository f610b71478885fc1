"""Checks on a density of states, whichever method found it."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, normalised
from ..scales import Scales
from ..trust import Doubt, EquilibrationWarning, MissedWeightWarning
from .advice import more_tempering


@dataclass(frozen=True)
class Result:
    energies: Floats  # ascending
    beta: float  # at the cold end
    lowest: float  # the lowest energy that any walker had
    scales: Scales


def below_ground_energy(seen: Result) -> Doubt | None:
    """A run stops and judges its reach by the model's ground energy, so that must be true."""
    ground = seen.scales.ground_energy
    if ground is None or seen.lowest > ground - seen.scales.resolution:
        return None
    return MissedWeightWarning.doubt(
        f"The model states a ground energy of {ground:g}, but the run found {seen.lowest:g}. It "
        "may have stopped too early, and miss much of the weight.",
        "Correct ground_energy in the model's scales, or leave it out.",
    )


def levels_within_gap(seen: Result, rounding: float = 1e-6) -> Doubt | None:
    """The same goes for its gap. Levels that only rounding parts are one."""
    gap, steps = seen.scales.gap, np.diff(seen.energies)
    if not len(close := steps[(steps > rounding * gap) & (steps < 0.99 * gap)]):
        return None
    return MissedWeightWarning.doubt(
        f"The model states a gap of {gap:g} between its levels, but the run found two only "
        f"{close.min():g} apart. It may have taken a higher level for the ground state.",
        "Correct gap in the model's scales, or leave it out.",
    )


def lost_precision(seen: Result, most_error: float = 0.01) -> Doubt | None:
    """Rounding changes ln Z by up to β times the last digit of E, which no stated error holds."""
    energy = seen.energies[0 if seen.beta > 0 else -1]
    if seen.scales.gap or (step := abs(np.spacing(energy))) * abs(seen.beta) <= most_error:
        return None
    return MissedWeightWarning.doubt(
        f"Energies near {energy:.3g} have lost their precision: floating point resolves them "
        f"only to {step:.2g}, which may matter more than the stated error.",
        "Take the constant out of the function, and add it to ln Z afterwards.",
    )


def narrow_peak(
    energies: Floats, log_weights: Floats, lowest: float, log_found: float, harmless: float
) -> str | None:
    """Scouts have found exp(`log_found`) times Z below all samples, down to the `lowest` energy.

    Even with no peak, about as much lies there as at any of the ten lowest samples. `harmless` is
    the usual error of ln Z by the method that asks.
    """
    usual = normalised(log_weights)[energies.argsort()[:10]].sum()
    if log_found < math.log(harmless + 3 * usual):
        return None
    return (
        f"A narrow peak lies below the energies of this run, down to E = {lowest:.6g}. It may "
        f"raise ln Z by roughly {np.logaddexp(0, log_found):.2g}, as at a first-order transition."
    )


def runs_disagree(
    runs: str, betas: Floats, differences: Floats, errors: Floats, most_errors: float = 4.5
) -> Doubt | None:
    """In ln Z. Ten runs make 45 pairs, each compared at many β, so three errors would be chance."""
    scores = np.abs(differences) / (errors + 1e-6)  # at β = 0 both are exact, up to rounding
    if not scores[worst := scores.argmax()] > most_errors:
        return None
    finding = (
        f"Runs {runs} disagree at β = {betas[worst]:.4g}: their ln Z differ by "
        f"{abs(differences[worst]):.3g}, which is {scores[worst]:.0f} errors. At least one is "
        "not equilibrated, and the merged error is too small."
    )
    return more_tempering(EquilibrationWarning, finding, errors[worst])


def remembered_ranks(
    cutoffs: Floats, parent_ranks: Floats, ranks: Floats, sweeps: int, most_errors: float = 4.5
) -> Doubt | None:
    """In nested sampling, a new walker's rank among the others is uniform from −½ to ½, and
    independent of its parent's. Many stretches are tried, so three errors would be chance.
    """
    for series in (ranks * math.sqrt(12), ranks * parent_ranks * 12):
        totals = np.append(0.0, np.cumsum(series))
        for width in [*(4**power for power in range(4, 10)), len(series)]:
            scores = np.abs(totals[width:] - totals[:-width]) if width else np.zeros(0)
            # Many steps can expose a memory that is too faint to matter.
            if scores.max(initial=0) > max(most_errors * math.sqrt(width), 0.05 * width):
                first, last = cutoffs[scores.argmax() + np.array([0, width - 1])]
                return EquilibrationWarning.doubt(
                    f"New walkers lag behind the contour from cutoff = {first:.5g} to {last:.5g}: "
                    f"{sweeps:,} sweeps are too few to forget where they started, so ln g may be "
                    "off by more than its error.",
                    f"Try more sweeps, such as {10 * sweeps:,}.",
                    sweeps=10 * sweeps,
                )
    return None
