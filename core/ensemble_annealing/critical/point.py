"""`critical_point`: which kind of transition the runs show, where, and what speaks against it."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

from ..run import Run
from ..trust import EquilibrationWarning, OrderWarning, TwoPhasesWarning, warn
from .coexistence import UNCLEAR, Peak, first_order_by, limit_of_peaks
from .crossing import NoCrossing, crossing
from .extrapolation import Extrapolation
from .series import Series

CONTINUOUS, FIRST_ORDER = "continuous", "first order"
MOST_MISFIT = 3.0  # in errors


@dataclass(frozen=True)
class CriticalPoint:
    """A transition. An error is one standard error, with the drift from size to size included.

    beta, beta_error: in inverse units of energy.
    temperature_error: in the unit of `temperature`.
    temperature: 1 / (k_B β), in kelvin for a model with a unit.
    binder: U*, the cumulant at the transition. At one of first order it is the largest size's.
    sites: of each run, ascending.
    warnings: reasons to distrust the result.
    kind: "continuous" or "first order".
    runs: those behind it, in the order of `sites`.
    """

    beta: float
    beta_error: float
    temperature: float
    temperature_error: float
    binder: float
    sites: tuple[int, ...]
    warnings: tuple[str, ...] = ()
    _kelvin: bool = False
    kind: str = CONTINUOUS
    runs: tuple[Run, ...] = field(default=(), compare=False)

    def __repr__(self) -> str:
        name = "Critical point" if self.kind == CONTINUOUS else "First-order transition"
        summary = (
            f"{name} at β = {_rounded(self.beta, self.beta_error)}, T = "
            f"{_rounded(self.temperature, self.temperature_error)}{' K' * self._kelvin}, from "
            f"{', '.join(map(str, self.sites))} sites"
        )
        return "\n".join([summary, *(f"Warning: {message}" for message in self.warnings)])


def critical_point(runs: Iterable[Run]) -> CriticalPoint:
    """The transition of the infinite lattice, with an error that allows for drift with size.

    A continuous one lies where the Binder cumulants cross, and one of first order where two phases
    coexist. `find_transition` chooses the runs for you.

    runs: of one model on two or more lattices of one shape, best three or more, whose sides span
        a factor of two. Each must reach from above the transition to below it.

    Raises a `ValueError` that says why, if there is no transition or the runs cannot show it.
    """
    found = locate(Series.of(runs))[0]
    for doubt in found.warnings:
        warn(doubt)
    return found


def locate(series: Series) -> tuple[CriticalPoint, Extrapolation]:
    runs, peaks = series.runs, [Peak.of(run) for run in series.runs]
    lead = first_order_by(series, peaks)
    if first_order := lead > 0:
        found = _of_first_order(series, peaks)
        binder = runs[-1]._order.binder(peaks[-1].beta)[0]
    else:
        found, binder = crossing(series)
    doubts = [*series.doubts(first_order), *_of_runs(series), *_of_fit(found, first_order)]
    if abs(lead) < UNCLEAR:
        finding = (
            "These sizes can hardly tell a continuous transition from a weak one of first order. "
            "That leaves the kind in doubt, more than the temperature."
        )
        doubts.append(TwoPhasesWarning.doubt(finding, "A smaller tolerance takes larger lattices."))
    beta, error = found.value, found.error * max(found.misfit, 1.0)
    boltzmann = runs[0].model.boltzmann
    temperature, kind = 1 / (boltzmann * beta), FIRST_ORDER if first_order else CONTINUOUS
    estimates = beta, error, temperature, temperature * error / beta, float(binder)
    point = CriticalPoint(*estimates, series.sites, tuple(doubts), boltzmann != 1, kind, runs)
    return point, found


def _of_first_order(series: Series, peaks: list[Peak]) -> Extrapolation:
    """The cumulants cross there too, and where the latent heat is small they tell more."""
    found = limit_of_peaks(series, peaks)
    with suppress(NoCrossing):
        crossed = crossing(series, narrowest=0.1)[0]  # U* is near 2/3, and drifts no less
        agrees = abs(crossed.value - found.value) < MOST_MISFIT * found.error
        if (
            agrees
            and not series.degenerate
            and crossed.error * max(crossed.misfit, 1) < found.error
        ):
            return crossed
    return found


def _of_runs(series: Series) -> list[str]:
    """The series has its own words on the order."""
    doubts: list[str] = []
    for run, sites in zip(series.runs, series.sites, strict=True):
        if own := [m for m in run.warnings if getattr(m, "category", None) is not OrderWarning]:
            finding = f"The run on {sites:,} sites has a warning, and so the transition may be off."
            doubts.append(EquilibrationWarning.doubt(finding, f"It reads: {own[0]}"))
    return doubts


def _of_fit(found: Extrapolation, first_order: bool) -> list[str]:
    doubts: list[str] = []
    if found.misfit > MOST_MISFIT:
        finding = "The curves of the Binder cumulant do not cross near one point."
        if first_order:
            finding = "The peaks of the heat capacity do not move towards one point."
        doubts.append(EquilibrationWarning.doubt(finding, "Use larger lattices or more sweeps."))
    if found.error > 0.1 * found.value and not first_order:
        finding = "The curves of the Binder cumulant hardly cross, so there may be no transition."
        doubts.append(EquilibrationWarning.doubt(finding, "Use more and larger lattices."))
    return doubts


def _rounded(value: float, error: float) -> str:
    """To the second digit of the error."""
    digits = max(math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2, 2)
    return f"{value:.{digits}g} ± {error:.2g}"
