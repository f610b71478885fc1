"""The `metropolis` that a user's `step` asks, compiled or not. It follows the energy."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from ..arrays import Floats, Integers
from ..compiled.generator import method_of
from ..compiled.streams import accepts
from ..compiled.weights import CANONICAL, Weights, log_q
from ..ensembles.weight import Weight
from .own_moves import log_weight

# The places in a walker's `book` of numbers. An energy that has been above a rung of the ladder
# CEILING × 10⁴ᵏ has lost digits, which matter once it falls below that rung, the FLOOR.
ENERGY, LOG_Q, ACCEPTED, PROPOSED, LOWEST, LARGEST, FLOOR, CEILING, GRID = range(9)


class Metropolis(NamedTuple):
    book: Floats
    stream: Integers
    weights: Weights
    walker: int


@method_of(Metropolis, "accept")
def _accept(self: Any, change: Any, log_hastings_ratio: Any = 0.0) -> bool:
    book, weights = self.book, self.weights
    energy, proposed = _proposed(book, change, log_hastings_ratio), 0.0
    if weights.addresses[self.walker] == CANONICAL:
        log_ratio = -weights.controls[self.walker, 0] * change if energy < np.inf else -np.inf
    else:
        proposed = log_q(weights, self.walker, tidy(energy, change, book[GRID]))
        log_ratio = proposed - book[LOG_Q]
    if not accepts(self.stream, log_ratio + log_hastings_ratio):
        return False
    _enter(book, tidy(energy, change, book[GRID]), proposed)
    return True


class PlainMetropolis:
    def __init__(self, book: Floats, rng: np.random.Generator, weight: Weight) -> None:
        self.book, self._rng, self._weight = book, rng, weight

    def accept(self, change: float, log_hastings_ratio: float = 0.0) -> bool:
        """Whether to make a move that changes the energy by so much. If so, it must be made."""
        book, change = self.book, float(change)
        energy = _proposed(book, change, log_hastings_ratio)
        if energy == math.inf:
            return False
        proposed = log_weight(self._weight, energy := tidy(energy, change, book[GRID]))
        if not -self._rng.standard_exponential() < proposed - book[LOG_Q] + log_hastings_ratio:
            return False
        _enter(book, energy, proposed)
        return True


@register_jitable(forceinline=True, error_model="numpy")
def tidy(energy: float, change: float, grid: float) -> float:
    """A whole number over `grid`, if only rounding parts them. So 0.1 + 0.2 is the level 0.3."""
    nearest = np.rint(energy * grid) / grid + 0.0
    return nearest if abs(nearest - energy) < 1e-12 * (abs(energy) + abs(change)) else energy


@register_jitable(forceinline=True)
def watch(book: Floats) -> None:
    book[LARGEST] = max(book[LARGEST], abs(book[ENERGY]))
    while book[LARGEST] > book[CEILING]:
        book[FLOOR], book[CEILING] = book[CEILING], 1e4 * book[CEILING]


@register_jitable(forceinline=True)
def _proposed(book: Floats, change: float, log_hastings_ratio: float) -> float:
    if not change > -np.inf or log_hastings_ratio != log_hastings_ratio:
        raise ValueError(
            "step() gave metropolis.accept NaN, or a change of energy of -inf. A change is finite, "
            "or +inf to forbid the move."
        )
    book[PROPOSED] += 1
    return book[ENERGY] + change


@register_jitable(forceinline=True)
def _enter(book: Floats, energy: float, log_q: float) -> None:
    book[ENERGY], book[LOG_Q] = energy, log_q
    book[ACCEPTED] += 1
    if abs(energy) > book[LARGEST]:
        watch(book)
