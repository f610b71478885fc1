"""The density of states from energies that another program sampled at known temperatures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from .arguments import finite_numbers
from .arrays import Floats
from .checks.annealing import overlap, share_too_few
from .density import DensityOfStates
from .estimation import autocorrelation, canonical_series
from .trust import warn

MOST_SERIES = 1000
FEWEST_INDEPENDENT = 50  # samples in a series, below which its correlation time is unreliable
LEAST_OVERLAP = 0.01  # of two neighbours, however long their series


@dataclass(frozen=True, eq=False)
class Reweighting:
    """
    dos: the density of states, up to a constant.
    series: a row for each array of energies, in the order given: its `beta`, `samples`,
        `effective_samples` and `mean_energy`.
    warnings: reasons to distrust the result, in plain sentences.
    """

    dos: DensityOfStates
    series: pd.DataFrame
    warnings: list[str]


def reweight(energies: Any, betas: Any) -> DensityOfStates:
    """The density of states, up to a constant, from one array of canonical energies for each β.

    The arrays may differ in length and come in any order, and a β may repeat. Keep each in the
    order of its sampling: errors then allow for autocorrelation and for replica exchange.

    The constant makes ln Z = 0 at the lowest β, so `log_z_error` is the error of a difference.
    Reasons to distrust the result are raised as `AnnealingWarning`.

    energies, betas: the energies may have any unit, and β has its inverse.
    """
    result = analyze_energies(energies, betas)
    for message in result.warnings:
        warn(message)
    return result.dos


def analyze_energies(energies: Any, betas: Any, labels: Sequence[str] = ()) -> Reweighting:
    """`reweight`, with its warnings as a list. They name each series by its label, or its β.

    energies, betas: as for `reweight`.
    labels: a name for each array of energies.
    """
    series, betas = _checked(energies, betas)
    if len(labels) not in (0, len(betas)):
        raise ValueError(f"labels must name all {len(betas)} series, not {len(labels)}")
    sizes = np.array([len(values) for values in series])
    effective = sizes / np.array([autocorrelation.inefficiency(values) for values in series])
    table = pd.DataFrame(
        {
            "beta": betas,
            "samples": sizes,
            "effective_samples": effective,
            "mean_energy": [values.mean() for values in series],
        }
    )
    order = np.argsort(betas, kind="stable")
    series, betas, effective = [series[k] for k in order], betas[order], effective[order]
    independent = np.minimum(effective, autocorrelation.joint_samples(series))
    multipliers = autocorrelation.shared_multipliers(independent)
    estimate = canonical_series.solve(series, betas, multipliers)
    names = [labels[k] for k in order] if len(labels) else [f"β = {beta:.5g}" for beta in betas]
    messages = [
        *_doubts_about_fit(series, betas, effective, names, estimate),
        *_doubts_about_series(series, independent, names),
    ]
    return Reweighting(estimate.dos, table, messages)


def _checked(energies: Any, betas: Any) -> tuple[list[Floats], Floats]:
    betas = np.atleast_1d(finite_numbers("betas", betas))
    if betas.ndim != 1 or not 1 <= len(betas) <= MOST_SERIES:
        raise ValueError(f"betas must be a list of 1 to {MOST_SERIES:,} numbers")
    if isinstance(energies, pd.DataFrame):
        energies = energies.to_numpy().T
    if isinstance(energies, str | dict) or not np.iterable(energies):
        raise ValueError(f"energies must hold one array for each β, not {energies!r:.80}")
    series = list(energies)
    if len(betas) == 1 and series and np.ndim(series[0]) == 0:
        series = [series]
    if len(series) != len(betas):
        turned = getattr(energies, "shape", ())[1:] == betas.shape
        raise ValueError(
            f"energies must hold one array for each of the {len(betas):,} betas, not "
            f"{len(series):,}{'. For a column per β, pass energies.T' if turned else ''}"
        )
    return [_checked_series(k, values) for k, values in enumerate(series)], betas


def _checked_series(index: int, values: Any) -> Floats:
    try:
        series = np.ascontiguousarray(values, float)
    except (TypeError, ValueError):
        raise ValueError(f"energies[{index}] must be an array of numbers") from None
    if np.ndim(values) != 1 or not len(series):
        raise ValueError(f"energies[{index}] must list one energy or more, not {values!r:.80}")
    if len(bad := np.flatnonzero(~np.isfinite(series))):
        raise ValueError(f"energies must be finite, but [{index}][{bad[0]}] is {series[bad[0]]}")
    return series


def _doubts_about_fit(
    series: Sequence[Floats],
    betas: Floats,
    effective: Floats,
    names: Sequence[str],
    estimate: canonical_series.Estimate,
) -> Iterator[str]:
    p = [estimate.cells.distribution(beta) for beta in betas]
    if apart := [
        f"{names[k]} and {names[k + 1]}"
        for k, pair in enumerate(pairwise(p))
        if (shared := overlap(*pair)) < LEAST_OVERLAP
        or share_too_few(shared, min(effective[k : k + 2]))
    ]:
        yield (
            f"Neighbouring temperatures overlap too little between {_listed(apart)}, so ln Z "
            "across that gap may be far off, and its error too. Sample at a temperature in between."
        )
    elif not estimate.converged:
        yield "The reweighting did not converge, as happens where neighbours share few energies."
    if misfits := [
        name
        for k, name in enumerate(names)
        if _misfit(series[k], effective[k], estimate.cells, p[k])
    ]:
        yield (
            f"The energies at {_listed(misfits)} do not fit the other temperatures as canonical "
            "samples would. Check the unit, the order of the temperatures, and that each series "
            "follows one temperature rather than one replica."
        )


def _doubts_about_series(
    series: Sequence[Floats], independent: Floats, names: Sequence[str]
) -> Iterator[str]:
    if drifting := [name for k, name in enumerate(names) if autocorrelation.drifts(series[k])]:
        yield (
            f"The energy drifts at {_listed(drifting)}: the start of the series is unlike its "
            "end, which biases the result. Leave out the samples from before equilibrium."
        )
    if short := [name for k, name in enumerate(names) if independent[k] < FEWEST_INDEPENDENT]:
        yield (
            f"The series at {_listed(short)} is too short: with fewer than {FEWEST_INDEPENDENT} "
            "independent samples, the errors may be too small. Sample for longer."
        )


def _misfit(series: Floats, effective: float, cells: DensityOfStates, p: Floats) -> bool:
    """Whether a series' own mean is far from the one that all series give at its temperature."""
    offsets = cells.energies - series.mean()
    mismatch = p @ offsets
    spread = max(np.sqrt(p @ (offsets - mismatch) ** 2), series.std())
    rounding = 1e-12 * np.abs(series).max()
    return bool(abs(mismatch) > spread * max(5 / np.sqrt(effective), 0.05) + rounding)


def _listed(places: Sequence[str]) -> str:
    more = f" and {len(places) - 3} more" if len(places) > 3 else ""
    return "; ".join(places[:3]) + more
