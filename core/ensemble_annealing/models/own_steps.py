"""The kernel for a user's `step`, which changes a state in place and reports the change of energy.

The energy is then a running sum. It is held against the model's `energy` before a run, now and
then during it, and whenever it has fallen so far that the sum has lost digits.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core.errors import NumbaError
from numba.extending import is_jitted

from ..arguments import say_where
from ..arrays import Floats, Integers, State
from ..compiled.generator import METHODS, Generator, borrowed
from ..compiled.streams import new_stream
from ..compiled.weights import Weights, pack_weights
from ..ensembles.weight import Weight
from .kernel import Chains, Kernel, TuningInput, Walkers, draw_seeds
from .metropolis import (
    ACCEPTED,
    CEILING,
    ENERGY,
    FLOOR,
    GRID,
    LARGEST,
    LOG_Q,
    LOWEST,
    PROPOSED,
    Metropolis,
    PlainMetropolis,
    tidy,
    watch,
)
from .own_moves import checked_energy, log_weight

SWEEPS_BETWEEN_CHECKS = 256  # on average
SWEEP, LEFT, STEPS = range(3)  # a chain's `place`: sweeps done, steps left in this one, all steps


class Chain(NamedTuple):
    """One walker's work in one call. The arrays change in place, so it can pause and go on."""

    state: State
    best: State
    place: Integers
    trace: Floats
    stride: int
    size: int  # the steps in a sweep


class OwnStepsKernel(Kernel):
    """A sweep is one step for each number in the state, and half the time one more.

    A fixed number of steps would fix the parity of a spin model at β = 0.
    scale: an energy that is not negligible in this model.
    """

    tuning_size = 1

    def __init__(
        self, energy: Callable[[State], Any], step: Any, size: int, scale: float, gap: float
    ) -> None:
        self._energy, self._step, self._size = energy, step, size
        self._scale, self._grid = scale, level_grid(gap)
        self.threaded = is_jitted(step)
        self.sweep_cost = size * (1e-7 if self.threaded else 2e-5)

    def tune(self, given: TuningInput) -> Weight:
        return given.weight

    def check_changes(self, walkers: Walkers, weight: Weight, rng: np.random.Generator) -> int:
        """Hold single steps against `energy`, and return how many were made."""
        calls, count = 0, len(walkers.energies)
        for _ in range(200 // count + 1):
            seeds = draw_seeds(rng, count)
            chains = self.advance(walkers, [weight] * count, seeds, 1, 1, careful=True)
            walkers, calls = chains.ends, calls + chains.calls
        return calls

    def advance(
        self,
        walkers: Walkers,
        tunings: Sequence[Weight],
        seeds: Integers,
        records: int,
        stride: int,
        careful: bool = False,
    ) -> Chains:
        """A `careful` sweep is a single step, which is always held against `energy`."""
        size = 0 if careful else self._size
        count, weights = len(seeds), pack_weights(tunings) if self.threaded else None
        states, trace = np.array(walkers.states, order="C"), np.empty((count, records))
        best, books, places = states.copy(), np.zeros((count, 9)), np.zeros((count, 3), np.int64)
        books[:, ENERGY] = books[:, LOWEST] = walkers.energies
        books[:, GRID] = self._grid
        for walker, (weight, book) in enumerate(zip(tunings, books, strict=True)):
            state, seed = states[walker, ...], int(seeds[walker])
            chain = Chain(
                state, best[walker, ...], places[walker], trace[walker], int(stride), size
            )
            before = walkers[walker] if careful else None
            if weights:
                stream = new_stream(np.uint64(seed))
                run = partial(_compiled(self._step), chain, book, stream, weights, walker)
            else:
                rng = np.random.default_rng(seed)
                run = partial(_chain(self._step), chain, rng, PlainMetropolis(book, rng, weight))
            self._begin(book, weight)
            while not _guarded(run, state):
                self._compare(state, book, weight, before)
            if careful or seed % SWEEPS_BETWEEN_CHECKS < records * stride:
                self._compare(state, book, weight, before)
                trace[walker, -1] = book[ENERGY]
                if book[ENERGY] < book[LOWEST]:
                    book[LOWEST], best[walker] = book[ENERGY], state
        moves = books[:, [ACCEPTED]].astype(int), books[:, [PROPOSED]].astype(int)
        lowest = Walkers(best, books[:, LOWEST].copy())
        return Chains(states, trace, lowest, *moves, calls=int(places[:, STEPS].sum()))

    def _begin(self, book: Floats, weight: Weight) -> None:
        book[LOG_Q] = log_weight(weight, book[ENERGY])
        book[LARGEST], book[FLOOR], book[CEILING] = 0.0, 0.0, 1e6 * self._scale
        watch(book)

    def _compare(self, state: State, book: Floats, weight: Weight, before: Any) -> None:
        """Refuse a running sum that is wrong, and renew one that has only lost digits."""
        true, summed = checked_energy(self._energy, state), book[ENERGY]
        rounding = 1e4 * np.finfo(state.dtype).eps if state.dtype.kind in "fc" else 0.0
        if not abs(true - summed) <= max(1e-6, rounding) * (book[LARGEST] + self._scale):
            raise ValueError(_disagreement(state, true, summed, before))
        stale = book[FLOOR] > abs(summed) or abs(true - summed) > 1e-10 * (abs(true) + self._scale)
        if stale and log_weight(weight, true) > -math.inf:
            book[ENERGY] = tidy(true, 0.0, self._grid)
        self._begin(book, weight)


def level_grid(gap: float) -> float:
    """Energies within rounding of a whole number over this are taken to be just that."""
    if not gap:
        return 1e6
    decimal = 1e6 / 10.0 ** math.floor(math.log10(gap))
    return decimal if abs(gap * decimal - round(gap * decimal)) < 1e-6 else 1e6 / gap


def _chain(step: Any) -> Callable[..., bool]:
    def run(chain: Chain, rng: Any, metropolis: Any) -> bool:
        """False if it has only paused, for its energy to be renewed."""
        state, best, place, trace, stride, size = chain
        book = metropolis.book
        while place[SWEEP] < len(trace) * stride:
            left = place[LEFT]
            if not left:
                left = max(size + rng.integers(0, 2), 1)
                place[STEPS] += left
                left += 1  # so that a pause after the last step is not taken for a new sweep
            while left > 1:
                step(state, rng, metropolis)
                left -= 1
                if abs(book[ENERGY]) < book[FLOOR]:
                    place[LEFT] = left
                    return False
            if book[ENERGY] < book[LOWEST]:
                book[LOWEST] = book[ENERGY]
                for index in range(state.size):
                    best.flat[index] = state.flat[index]
            trace[place[SWEEP] // stride] = book[ENERGY]
            place[SWEEP], place[LEFT] = place[SWEEP] + 1, 0
        return True

    return run


@lru_cache(maxsize=32)
def _compiled(step: Any) -> Callable[..., bool]:
    """With bounds checked, since a wrong index would otherwise spoil another walker in silence."""
    options = {k: v for k, v in step.targetoptions.items() if k in ("fastmath", "error_model")}
    own = numba.njit(locals=step.locals, boundscheck=True, forceinline=True, **options)
    sweeps = numba.njit(forceinline=True, no_cpython_wrapper=True)(_chain(own(step.py_func)))

    @numba.njit(nogil=True)
    def run(chain: Chain, book: Floats, stream: Integers, weights: Weights, walker: int) -> bool:
        weights = Weights(borrowed(weights.addresses), borrowed(weights.controls))
        metropolis = Metropolis(borrowed(book), borrowed(stream), weights, walker)
        chain = Chain(borrowed(chain.state), *chain[1:])
        return sweeps(chain, Generator(metropolis.stream), metropolis)

    return run


def _guarded(run: Callable[[], bool], state: State) -> bool:
    try:
        return run()
    except NumbaError as error:
        raise ValueError(
            f"numba cannot compile step(state, rng, metropolis). There, rng has {METHODS}, and "
            f"metropolis has accept. Remove @numba.njit to run it as plain Python.\n{error}"
        ) from None
    except Exception as error:
        say_where(error, f"step() raised this at the state {state!r}")
        raise


def _disagreement(state: State, true: float, summed: float, before: Any) -> str:
    advice = (
        "Give accept() the new energy minus the old, and change the state if and only if it "
        "returns True."
    )
    if before is None:
        return (
            f"the changes of energy in step() disagree with energy(): they add up to "
            f"{summed:.10g}, but energy() gives {true:.10g} for the state {state!r}. {advice}"
        )
    places = np.argwhere(np.atleast_1d(state != before.states))[:3]
    old, new = np.atleast_1d(before.states), np.atleast_1d(state)
    moves = [f"state{p.tolist()} from {old[*p]:.6g} to {new[*p]:.6g}" for p in places]
    return (
        f"the change of energy in step() disagrees with energy(): a step changed "
        f"{' and '.join(moves) or 'nothing'} and had {summed - before.energies:.10g} accepted, but "
        f"energy() changed by {true - before.energies:.10g}. {advice}"
    )
