"""ln q(E) of any ensemble, inside a compiled kernel.

A kernel that took the formula as an argument could not be cached. So each formula is compiled to
a C function on first use, and kernels call it through its address.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types

from ..arrays import Floats, Integers
from ..ensembles.weight import Formula, Weight
from .compilation import call, inlined

CANONICAL = 0  # in place of an address: ln q = −controls[0] × E, with no call


class Weights(NamedTuple):
    """One weight for each walker, as arrays that a compiled kernel can take."""

    addresses: Integers
    controls: Floats  # (walkers, controls)

    def __reduce__(self) -> tuple[Any, ...]:
        """An address means nothing in another process, so the formula travels instead."""
        return _rebuilt, ([_FORMULAS.get(address) for address in self.addresses], self.controls)


_FORMULAS: dict[int, Formula] = {}


def _rebuilt(formulas: Sequence[Formula | None], controls: Floats) -> Weights:
    addresses = [_c_function(formula).address if formula else CANONICAL for formula in formulas]
    return Weights(np.array(addresses, np.int64), controls)


def pack_weights(weights: Sequence[Weight]) -> Weights:
    addresses = np.full(len(weights), CANONICAL, np.int64)
    if len(weights) > 1 and None not in (betas := [weight.beta for weight in weights]):
        return Weights(addresses, np.array(betas, float)[:, None].copy())
    controls = np.zeros((len(weights), max(len(weight.controls) for weight in weights)))
    for walker, weight in enumerate(weights):
        if weight.beta is None:
            addresses[walker] = _c_function(weight.formula).address
            controls[walker, : len(weight.controls)] = weight.controls
        else:
            controls[walker, 0] = weight.beta
    return Weights(addresses, controls)


@inlined
def log_q(weights: Weights, walker: int, energy: float) -> float:
    """ln q for one walker. It is −inf at an energy of +inf or NaN, whatever the ensemble."""
    if not energy < np.inf:
        return -np.inf
    if weights.addresses[walker] == CANONICAL:
        return -weights.controls[walker, 0] * energy
    return call(weights.addresses[walker], (energy, weights.controls[walker].ctypes.data))


@inlined
def mark_swaps(weights: Weights, rounds: Any, turn: int, energies: Floats) -> None:
    """In `rounds.swapped`: the walkers that change places with the next rung's, in this round."""
    for rung in range(len(energies) // rounds.copies - 1):
        for lower in range(rung * rounds.copies, (rung + 1) * rounds.copies):
            if rounds.thresholds[turn, lower] < np.inf:
                here, there = energies[lower], energies[lower + rounds.copies]
                log_ratio = log_q(weights, rung, there) - log_q(weights, rung, here)
                log_ratio += log_q(weights, rung + 1, here) - log_q(weights, rung + 1, there)
                rounds.swapped[turn, lower] = log_ratio > rounds.thresholds[turn, lower]


def tabulated(weight: Weight, levels: Floats) -> Weight:
    """On evenly spaced levels, for a formula that works on arrays but cannot be compiled."""
    return Weight(_looked_up, (levels[0], levels[1] - levels[0], *weight(levels)))


def _looked_up(energy: float, controls: Any) -> float:
    return controls[2 + round((energy - controls[0]) / controls[1])]


@cache
def compiles(formula: Formula) -> bool:
    try:
        return bool(_c_function(formula))
    except Exception:  # numba refuses under many types
        return False


@cache
def _c_function(formula: Formula) -> Any:
    signature = types.float64(types.float64, types.CPointer(types.float64))
    function = numba.cfunc(signature, error_model="numpy")(formula)
    _FORMULAS[function.address] = formula
    return function
