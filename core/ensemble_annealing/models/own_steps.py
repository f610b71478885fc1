"""The kernel for a user's `step`, which changes a state in place and reports the change of energy.

The energy is then a running sum. It is held against the model's `energy` before a run, now and
then during it, and whenever it has fallen so far that the sum has lost digits.
"""

import math
import time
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
from .kernel import Chains, Walkers, draw_seeds
from .memo import Memo, TimeIsUp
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
from .own_moves import OwnKernel, checked_energy, log_weight

SWEEPS_BETWEEN_CHECKS = 256  # on average
SPELL = 0.05  # seconds of steps, between two looks at the clock
CAREFUL_STEPS = 200  # that are held against `energy` one by one
# A chain's `place`: sweeps done, steps left in this one, all steps, and those left in this spell.
SWEEP, LEFT, STEPS, ALLOWED = range(4)
DONE, STALE, PAUSED = range(3)  # how a spell ends: with the chain, or to renew the energy, or not


class Chain(NamedTuple):
    """One walker's work in one call. The arrays change in place, so it can pause and go on."""

    state: State
    best: State
    place: Integers
    trace: Floats
    stride: int
    size: int  # the steps in a sweep


class OwnStepsKernel(OwnKernel):
    """A sweep is one step for each number in the state, and half the time one more.

    A fixed number of steps would fix the parity of a spin model at β = 0.
    scale: an energy that is not negligible in this model.
    """

    def __init__(
        self, energy: Callable[[State], Any], step: Any, size: int, scale: float, gap: float
    ) -> None:
        self._energy, self._step, self._size = energy, step, size
        self._scale, self._grid = scale, level_grid(gap)
        self.threaded = is_jitted(step)
        self.sweep_cost = size * (1e-7 if self.threaded else 2e-5)
        self._calls_per_sweep = size + 1.0
        self._spell = [1]  # its steps, at the pace of late; copies of the kernel share this

    def check_changes(self, walkers: Walkers, weight: Weight, rng: np.random.Generator) -> int:
        """Hold single steps against `energy`, and return how many were made."""
        calls, count = 0, len(walkers.energies)
        for _ in range(CAREFUL_STEPS // count + 1):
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
        best, books, places = states.copy(), np.zeros((count, 9)), np.zeros((count, 4), np.int64)
        books[:, ENERGY] = books[:, LOWEST] = walkers.energies
        books[:, GRID], memo = self._grid, self._memo or Memo()
        for walker, (weight, book) in enumerate(zip(tunings, books, strict=True)):
            state, seed = states[walker, ...], int(seeds[walker])
            chain = Chain(
                state, best[walker, ...], places[walker], trace[walker], int(stride), size
            )
            before = walkers[walker] if careful else None
            own, rng = [*chain[:4], book], None
            if weights:
                own.append(stream := new_stream(np.uint64(seed)))
                run = partial(_compiled(self._step), chain, book, stream, weights, walker)
            else:
                rng = np.random.default_rng(seed)
                run = partial(_chain(self._step), chain, rng, PlainMetropolis(book, rng, weight))
            self._begin(book, weight)
            ending, late = PAUSED, False
            if left := memo.get(key := seeds[walker].tobytes()):
                ending = _restored(left, own, rng)
            while ending != DONE and not late:
                ending, steps = self._one_spell(run, chain)
                due = careful or seed % SWEEPS_BETWEEN_CHECKS < records * stride
                if ending == STALE or (ending == DONE and due):
                    self._compare(state, book, weight, before)
                if ending == DONE and due:
                    trace[walker, -1] = book[ENERGY]
                    if book[ENERGY] < book[LOWEST]:
                        book[LOWEST], best[walker] = book[ENERGY], state
                late = memo.late_after(steps)
            memo.put(key, (ending, own, rng and rng.bit_generator.state))
            if late:
                raise TimeIsUp
        moves = books[:, [ACCEPTED]].astype(int), books[:, [PROPOSED]].astype(int)
        lowest = Walkers(best, books[:, LOWEST].copy())
        return Chains(states, trace, lowest, *moves, calls=int(places[:, STEPS].sum()))

    def _one_spell(self, run: Callable[[], int], chain: Chain) -> tuple[int, int]:
        """How it ended, and its steps."""
        chain.place[ALLOWED] = allowed = self._spell[0]
        start = time.monotonic()
        ending = _guarded(run, chain.state)
        steps, seconds = allowed - int(chain.place[ALLOWED]), time.monotonic() - start
        if steps:
            self._spell[0] = max(int(min(steps * SPELL / (seconds + 1e-9), 8 * allowed)), 1)
        return ending, steps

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


def _restored(left: Any, arrays: Sequence[np.ndarray], rng: np.random.Generator | None) -> int:
    """Puts a chain back as an earlier turn left it, and returns how that ended."""
    ending, saved, random_state = left
    for array, earlier in zip(arrays, saved, strict=True):
        array[...] = earlier
    if rng:
        rng.bit_generator.state = random_state
    return ending


def _chain(step: Any) -> Callable[..., int]:
    def run(chain: Chain, rng: Any, metropolis: Any) -> int:
        state, best, place, trace, stride, size = chain
        book = metropolis.book
        while place[SWEEP] < len(trace) * stride:
            left = place[LEFT]
            if not left:
                left = max(size + rng.integers(0, 2), 1)
                place[STEPS] += left
                left += 1  # so that a pause after the last step is not taken for a new sweep
            first, last, stale = left, max(left - place[ALLOWED], 1), False
            while left > last and not stale:
                step(state, rng, metropolis)
                left -= 1
                stale = abs(book[ENERGY]) < book[FLOOR]
            place[ALLOWED] -= first - left
            if stale or left > 1:
                place[LEFT] = left
                return STALE if stale else PAUSED
            if book[ENERGY] < book[LOWEST]:
                book[LOWEST] = book[ENERGY]
                for index in range(state.size):
                    best.flat[index] = state.flat[index]
            trace[place[SWEEP] // stride] = book[ENERGY]
            place[SWEEP], place[LEFT] = place[SWEEP] + 1, 0
        return DONE

    return run


@lru_cache(maxsize=32)
def _compiled(step: Any) -> Callable[..., int]:
    """With bounds checked, since a wrong index would otherwise spoil another walker in silence."""
    options = {k: v for k, v in step.targetoptions.items() if k in ("fastmath", "error_model")}
    own = numba.njit(locals=step.locals, boundscheck=True, forceinline=True, **options)
    sweeps = numba.njit(forceinline=True, no_cpython_wrapper=True)(_chain(own(step.py_func)))

    @numba.njit(nogil=True)
    def run(chain: Chain, book: Floats, stream: Integers, weights: Weights, walker: int) -> int:
        weights = Weights(borrowed(weights.addresses), borrowed(weights.controls))
        metropolis = Metropolis(borrowed(book), borrowed(stream), weights, walker)
        chain = Chain(borrowed(chain.state), *chain[1:])
        return sweeps(chain, Generator(metropolis.stream), metropolis)

    return run


def _guarded(run: Callable[[], int], state: State) -> int:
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
