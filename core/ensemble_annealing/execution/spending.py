"""What a run has spent on each of its phases, and how long it is likely to go on."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..checks.advice import more_tempering
from ..run import Run
from ..trust import Doubt, UnfinishedWarning
from .displays import duration

DAY, HOUR = 86_400, 3600  # seconds
Spent = Mapping[str, Mapping[str, float]]  # as in `Run`


class Outlook(NamedTuple):
    phase: str
    seconds_left: float  # of the whole run; infinite while there is no telling
    latest: Any = None  # the event or the round that last told how it stands


def summed(*parts: Spent) -> dict[str, dict[str, float]]:
    total: dict[str, dict[str, float]] = {}
    for part in parts:
        for phase, spent in part.items():
            before = total.get(phase, {"sweeps": 0, "calls": 0, "seconds": 0.0})
            total[phase] = {name: before[name] + spent.get(name, 0) for name in before}
    return total


def working_seconds(spent: Spent) -> float:
    return sum(each["seconds"] for phase, each in spent.items() if phase != "compiling")


def out_of_reach(tolerance: float, seconds: float) -> Doubt:
    """For a run that would take so long. An error falls as the square root of the time."""
    nearer = _rounded_up(min(tolerance * math.sqrt(seconds / HOUR), 1e100))
    return UnfinishedWarning.doubt(
        f"A tolerance of {tolerance:g} would take more than a day: about {duration(seconds)}.",
        f"One of {nearer:g} takes about an hour. The run goes on until you stop it, or until a "
        "max_seconds that you give.",
        tolerance=nearer,
    )


def advise_within_a_day(run: Run) -> None:
    """Loosens any tolerance that its warnings advise, if that would take over four hours.

    Tempering can be a few times slower than the pace so far.
    """
    for k, doubt in enumerate(run.warnings):
        if isinstance(doubt, Doubt) and "tolerance" in doubt.advice:
            error = run.dos.log_z_error(run.cold_beta)
            least = error * math.sqrt(6 * working_seconds(run.spent) / DAY)
            if doubt.advice["tolerance"] < least < math.inf:
                run.warnings[k] = more_tempering(doubt.category, doubt.finding, _rounded_up(least))


def _rounded_up(number: float) -> float:
    digit = 10.0 ** math.floor(math.log10(number))
    return float(f"{math.ceil(number / digit) * digit:.1g}")
