"""Metropolis–Hastings in plain Python, on the moves that a user's model proposes."""

import copy
import math
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from ..arguments import say_where
from ..arrays import Integers, State
from ..compiled.native import as_array
from ..ensembles.weight import Weight
from .kernel import Chains, Kernel, TuningInput, Walkers
from .memo import Memo, TimeIsUp

Propose = Callable[[State, np.random.Generator], Any]


class OwnKernel(Kernel):
    """When the time is up, it leaves each walker's chain in the memo, under the walker's seed."""

    tuning_size = 1
    _memo: Memo | None = None

    def tune(self, given: TuningInput) -> Weight:
        return given.weight

    def _remembering(self, memo: Memo) -> Self:
        kernel = copy.copy(self)
        kernel._memo = memo
        return kernel


class OwnMovesKernel(OwnKernel):
    """A sweep is one proposal. The user's functions only ever see copies of the state."""

    threaded = False
    sweep_cost = 1e-4

    def __init__(self, energy: Callable[[State], Any], propose: Propose) -> None:
        self._energy, self._propose = energy, propose

    def advance(
        self, walkers: Walkers, tunings: Sequence[Any], seeds: Integers, records: int, stride: int
    ) -> Chains:
        count, memo = len(seeds), self._memo or Memo()
        states, trace = walkers.states.copy(), np.empty((count, records))
        best = Walkers(walkers.states.copy(), np.array(walkers.energies, float))
        accepted = np.zeros((count, 1), int)
        for walker, weight in enumerate(tunings):
            rng = np.random.default_rng(int(seeds[walker]))
            state, energy = states[walker, ...], float(walkers.energies[walker])
            own = trace, accepted, best.states, best.energies
            done, late = 0, False
            if left := memo.get(key := seeds[walker].tobytes()):
                done, state, energy, rng.bit_generator.state, rows = left
                for array, row in zip(own, rows, strict=True):
                    array[walker] = row
            log_q = log_weight(weight, energy)
            while done < records * stride and not late:
                new, log_hastings = self._proposal(state, rng)
                new_energy = checked_energy(self._energy, new)
                new_log_q = log_weight(weight, new_energy)
                if -rng.standard_exponential() < new_log_q - log_q + log_hastings:
                    state, energy, log_q = new, new_energy, new_log_q
                    accepted[walker] += 1
                    if energy < best.energies[walker]:
                        best.states[walker], best.energies[walker] = state, energy
                trace[walker, done // stride] = energy
                done, late = done + 1, memo.late_after(1)
            states[walker] = state
            rows = [array[walker, ...] for array in own]
            memo.put(key, (done, state, energy, rng.bit_generator.state, rows))
            if late:
                raise TimeIsUp
        proposed = np.full((count, 1), records * stride)
        return Chains(states, trace, best, accepted, proposed, calls=int(proposed.sum()))

    def _proposal(self, state: State, rng: np.random.Generator) -> tuple[State, float]:
        try:
            result = self._propose(state.copy(), rng)
        except Exception as error:
            say_where(error, f"propose() raised this at the state {state!r}")
            raise
        new, log_hastings = result if _has_ratio(result, state) else (result, 0.0)
        new = checked_state("propose", new)
        if new.shape != state.shape:
            raise ValueError(
                f"propose() must keep the shape {state.shape}, but returned {new.shape} for the "
                f"state {state!r}"
            )
        if new.dtype != state.dtype:
            new = _converted(new, state)
        log_ratio = _number(log_hastings)
        if math.isnan(log_ratio):
            raise ValueError(
                f"propose() gave the log Hastings ratio {log_hastings!r} at the state {state!r}"
            )
        return new, log_ratio


def checked_state(method: str, state: Any) -> State:
    """A copy as an array. Lists of numbers, and single numbers, are converted."""
    array = np.array(as_array(state))
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{method}() must return an array of numbers, not {state!r:.200}")
    return array


def checked_energy(energy: Callable[[State], Any], state: State) -> float:
    try:
        result = energy(np.array(state))
    except Exception as error:
        say_where(error, f"energy() raised this at the state {state!r}")
        raise
    value = _number(result)
    if not value > -math.inf:
        raise ValueError(
            f"energy() must return one number, finite or +inf, but returned {result!r:.200} for "
            f"the state {state!r}"
        )
    return value


def _number(value: Any) -> float:
    """NaN for whatever is not one real number."""
    if isinstance(value, float | int):
        return float(value)
    array = np.asarray(value)
    real = array.size == 1 and array.dtype.kind in "biuf"
    return float(array.item()) if real and not np.ma.is_masked(value) else math.nan


def _has_ratio(result: Any, state: State) -> bool:
    """Whether this is (state, ratio), as opposed to a state of two entries written as a tuple."""
    return isinstance(result, tuple) and len(result) == 2 and np.ndim(result[0]) >= state.ndim


def _converted(new: State, state: State) -> State:
    converted = new.astype(state.dtype)
    if not (new.dtype.kind == state.dtype.kind == "f" or np.array_equal(converted, new)):
        raise ValueError(
            f"propose() returned {new!r}, which does not fit the type {state.dtype} that "
            "random_state() gave the states"
        )
    return converted


def log_weight(weight: Weight, energy: float) -> float:
    if energy == math.inf:
        return -math.inf
    if weight.beta is not None:
        return -weight.beta * energy
    return float(weight(np.float64(energy)))  # type: ignore[arg-type]
