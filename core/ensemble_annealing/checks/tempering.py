"""Checks on whether the replicas of a tempering mix, and so can correct an earlier run."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers

FEWEST_ROUND_TRIPS = 60


@dataclass(frozen=True)
class Ladders:
    """What all the ladders have done. A valley is all that lies at or below some energy."""

    suspect: bool  # whether the earlier run has a warning, or has been contradicted
    progress: float  # the share of a whole check that has been made
    round_trips: int
    offered: Integers  # swaps between each rung and the next, in the latest round
    swapped: Integers
    lowest_known: float  # the lowest energy that any walker has ever had
    above_lowest: bool  # whether the ladders have recorded none as low
    bottom_share: float  # of the coldest rung's weight, at the lowest energy that they did record
    valley_share: float  # likewise, in the deepest valley that has ever held a tenth of it
    valley_error: float  # of that share
    valley_matters: bool  # whether its weight could change ln Z by the stated error


def frozen_above_lowest(seen: Ladders, most_share: float = 0.1) -> str | None:
    """Walkers that pile up on their lowest level would favour a lower one still, if they met it."""
    return _unknown_valley(seen) if seen.above_lowest and seen.bottom_share > most_share else None


def rare_valley(seen: Ladders, fewest_errors: float = 4) -> str | None:
    """The weight of a valley that once held the walkers, and is seldom found, rests on few visits.

    It counts as known once it is four errors from zero, and a fifth of what it was.
    """
    seldom = seen.valley_share < max(0.02, fewest_errors * seen.valley_error)
    return _unknown_valley(seen) if seldom and seen.valley_matters else None


def bottleneck(seen: Ladders, least_rate: float = 0.12) -> str | None:
    """Rungs are laid for swap rates of a half or more, so this one was laid by a wrong g(E).

    Six more swaps allow for chance. The tempering answers by laying its ladder again.
    """
    if (seen.swapped + 6 < least_rate * seen.offered).any():
        return "Two rungs of the tempering's ladder hardly ever swap, as at a sharp transition."
    return None


def few_round_trips(seen: Ladders, fewest: int = FEWEST_ROUND_TRIPS) -> str | None:
    """Each trip brings a fresh state to the cold end, and 60 miss a basin of 5% once in 20 runs."""
    if not seen.suspect or seen.round_trips >= fewest:
        return None
    return (
        f"Tempering made {seen.round_trips} round trips between the hot and the cold end, and it "
        f"takes {fewest} to show that the walkers mix."
    )


def no_round_trip(round_trips: int, fewest: int = 1) -> str | None:
    """Until then, the cold rungs of `parallel_tempering` may only reflect their starting states."""
    if round_trips >= fewest:
        return None
    return "No replica went from the first β to the last and back."


def too_short(seen: Ladders, least_progress: float = 0.5) -> str | None:
    """Where a run went wrong, each new tuning of the moves may reach further than the last."""
    if seen.suspect and seen.progress < least_progress:
        return "Tempering has been too short for a system on which the first run went wrong."
    return None


def contradiction(shifts: Floats, errors: Floats, most_errors: float = 3) -> str | None:
    """Of an earlier run's ln Z, at the cold end and at a third of its β.

    Chance passes three errors in one of 200 runs, and then costs only time.
    """
    if (np.abs(shifts) <= most_errors * errors).all():
        return None
    return (
        f"It has moved ln Z by {shifts[0]:+.2g}, against the earlier samples, which were dropped."
    )


def _unknown_valley(seen: Ladders) -> str:
    return (
        f"A walker has reached E = {seen.lowest_known:g}, but those of the tempering seldom get "
        "there, so the weight of that valley is not known."
    )
