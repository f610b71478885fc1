"""Checks on a phase diagram. Each says which points of the map it doubts."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .batches import variance


@dataclass(frozen=True)
class Points:
    """Spread over the map as its ensembles are. Arrays have a row for each."""

    responses: Floats  # (points, quantities, copies, times), each over its quantity's own scale
    untied: Floats  # the share of the weight that no chain of ensembles ties to β = 0


def unsettled(seen: Points, most_growth: float = 3, negligible: float = 1e-8) -> np.ndarray:
    """Joining 4 batches multiplies the variance by 1 if they are independent, and by 4 at most.

    Up to 3 the errors allow for it. Chance passes that at one point in 7,000, and costs only time.
    """
    single, joined = variance(seen.responses, 1), variance(seen.responses, 4)
    return (joined >= most_growth * np.maximum(single, negligible)).any(axis=1)


def untied(seen: Points, most_share: float = 0.01) -> np.ndarray:
    """Such a phase has only the weight that annealing guessed as its walkers fell into it."""
    return seen.untied > most_share
