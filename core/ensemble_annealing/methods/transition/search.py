"""The search for a transition, as an iterator and in one call.

Three small lattices give a first estimate. Its error has a part from the noise of each size, and a
part from their being finite. More sweeps lower the one and a larger lattice the other, until the
whole is within the tolerance.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ...arguments import number_between, whole_number
from ...compiled.clock import working_time
from ...critical.coexistence import Peak
from ...critical.crossing import NoCrossing, order_grows, shared_range
from ...critical.extrapolation import Extrapolation
from ...critical.point import FIRST_ORDER, CriticalPoint, locate
from ...critical.series import Series
from ...execution import spending
from ...execution.allowance import Allowance, Goal, OutOfBudget
from ...execution.progress import run_to_end
from ...execution.runner import carry_on
from ...execution.spending import Outlook, Spent
from ...execution.threads import available_cores
from ...interrupts import interruptible
from ...models.model import Model
from ...run import Run
from ...trust import UnfinishedWarning, warn
from ..method import checked_seed
from .planning import NEARLY_TWO_PEAKS, Sizes, ensemble_after, ordering_range
from .sampling import Sampled, Sampler

FIRST_SIZES = 3
WIDE_SPAN = 8  # in sites, at which two sizes already give a first estimate
MOST_FRUITLESS = 4  # rounds with no crossing, of which every other adds a size
MOST_UNSETTLED = 4  # rounds in which a size's sweeps double because its tempering is in doubt
ENDINGS = {"budget": "used up its max_seconds", "limit": "reached the largest lattice within reach"}
MOST_GROWTH = 4.0  # of a size's sweeps in one round


@dataclass(frozen=True, eq=False)
class TransitionStep:
    """How a `TransitionSearch` stands. Nothing in it changes afterwards.

    index: counts the steps.
    runs: one for each size so far, ascending.
    found: the `CriticalPoint` that they give, or None while they give none.
    progress: a rough share of the way, from 0 to 1.
    """

    index: int
    runs: tuple[Run, ...]
    found: CriticalPoint | None
    progress: float

    def __str__(self) -> str:
        return repr(self.found).partition("\n")[0] if self.found else "no estimate yet"


class TransitionSearch:
    """Takes the arguments of `find_transition`. Iterate it for one `TransitionStep` at a time."""

    def __init__(
        self,
        model: Model,
        *,
        tolerance: float = 0.01,
        max_seconds: float | None = None,
        max_sites: int | None = None,
        seed: int | None = None,
        threads: int | None = None,
        executor: Any = None,
    ) -> None:
        self.model, self.seed = model, checked_seed(seed)
        self.tolerance = number_between("tolerance", tolerance, 0, 1)
        self.stop_reason: str | None = None  # once set, no further steps come
        self._deadline = Allowance(Goal.checked(None, max_seconds)).deadline
        threads = available_cores() if threads is None else whole_number("threads", threads)
        self._sampler = Sampler(np.random.default_rng(self.seed), threads, executor, self._pause)
        self._lattices, self._watcher = Sizes(model, max_sites), carry_on
        self._sizes: list[Sampled] = []
        self._step, self._doing = TransitionStep(-1, (), None, 0.0), "starting"
        self._steps = self._search()
        self._started = self._stepped = working_time()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> TransitionStep:
        try:
            found = None if self.stop_reason else next(self._steps)
        except (StopIteration, OutOfBudget) as ending:
            self.end(getattr(ending, "value", "budget"))
        if self.stop_reason:
            raise StopIteration
        found = found or self._step.found
        if found:
            share = min((self.tolerance * found.beta / found.beta_error) ** 2, 1.0)
        else:  # each size takes about three times as long as the one before
            share = 3.0 ** min(len(self._sizes) - FIRST_SIZES, 0) / 2
        self._stepped = working_time()
        self._step = TransitionStep(self._step.index + 1, self._runs, found, share)
        return self._step

    @property
    def begun(self) -> bool:
        """Whether there is an estimate, for `result` to give."""
        return self._step.found is not None

    @property
    def spent(self) -> Spent:
        """As in a `Run`, for all sizes together."""
        return spending.summed(*(run.spent for run in self._runs))

    def result(self, *, quiet: bool = False) -> CriticalPoint:
        """The estimate so far. Unless `quiet`, its warnings are raised as Python warnings too."""
        ending = ENDINGS.get(self.stop_reason or "", "was stopped")
        if not (found := self._step.found):
            raise ValueError(f"the search {ending} before it had found a transition")
        if self.stop_reason != "finished":
            error = found.beta_error / found.beta
            finding = (
                f"The search {ending} before it was done. Its error is {error:.2%}, and the "
                f"tolerance {self.tolerance:.2%}."
            )
            found = replace(found, warnings=(*found.warnings, UnfinishedWarning.doubt(finding)))
        for message in () if quiet else found.warnings:
            warn(message)
        return found

    def outlook(self) -> Outlook:
        """What it is sampling, and the seconds that it may yet take at its pace so far."""
        now, share = working_time(), self._step.progress
        whole = (self._stepped - self._started) / share if share else math.inf
        left = max(self._started + whole - now, 0.2 * (now - self._started))
        return Outlook(self._doing, min(left, max(self._deadline - now, 0.0)), self._step)

    def end(self, reason: str) -> None:
        """Let no further steps come. The first reason given stands."""
        self.stop_reason = self.stop_reason or reason

    def between_slices(self, callback: Callable[[], Any]) -> None:
        """Call this about every 50 ms of work. It may block to pause, or raise to stop.

        callback: a function with no arguments.
        """
        self._watcher = callback

    def _search(self) -> Any:
        """Yields any new estimate, and returns why it has ended."""
        for _ in range(FIRST_SIZES):
            yield from self._add_size()
            if self._runs[-1]._order.sites >= WIDE_SPAN * self._runs[0]._order.sites:
                break
        fruitless = unsettled = 0
        while True:
            try:
                found, fit = locate(Series.of(self._runs))
            except NoCrossing:
                fruitless += 1
                if fruitless > MOST_FRUITLESS or not self._may_order():
                    raise
                if fruitless % 2 or not (yield from self._add_size()):
                    yield from self._sample(np.ones(len(self._sizes)))
                continue
            yield found
            shortfall = (found.beta_error / (self.tolerance * found.beta)) ** 2
            doubted = np.array([not size.settled for size in self._sizes], float)
            if doubted.any() and (unsettled := unsettled + 1) <= MOST_UNSETTLED:
                yield from self._sample(doubted)
            elif shortfall <= 1:
                return "finished"
            elif fit.drift < fit.noise.sum() or fit.left * shortfall < 0.9:
                yield from self._sample(self._growths(fit, shortfall))
            else:
                # Where the largest size is out of equilibrium, a larger one would fare worse.
                sound = self._sizes[-1].settled and not self._sizes[-1].doubts
                if not (sound and (yield from self._add_size(1.0 if shortfall > 2 else 0.6))):
                    return "limit"

    def _add_size(self, share: float = 1.0) -> Any:
        """Larger by this share of the usual growth. Returns whether there was one to add."""
        largest = self._runs[-1]._order.sites if self._sizes else 0
        if (model := self._lattices.after(largest, share)) is None:
            return False
        self._doing = f"annealing {model.sites:,} sites"
        if self._sizes:
            sampled = self._sampler.annealed(model, ensemble_after(self._runs, model))
        elif (sampled := self._sampler.annealed(model, model.default_ensemble(), True)).doubts:
            sampled = self._sampler.annealed(model, ensemble_after([sampled.run], model))
        self._sizes.append(sampled)
        self._temper(len(self._sizes) - 1, 0.0)
        yield None
        return True

    def _sample(self, growths: Any) -> Iterator[None]:
        """Each size gets so many times its sweeps so far."""
        for index in np.flatnonzero(growths).tolist():
            self._temper(index, growths[index])
        yield None

    def _temper(self, index: int, growth: float) -> None:
        size, found = self._sizes[index], self._step.found
        self._doing = f"tempering {size.run._order.sites:,} sites"
        peak = Peak.of(size.run)
        if (found and found.kind == FIRST_ORDER) or peak.kurtosis < NEARLY_TWO_PEAKS:
            betas = peak.beta, peak.beta
        elif found:
            betas = found.beta - found.beta_error, found.beta + found.beta_error
        else:  # a larger lattice has its peak nearer to the transition, and mostly above it
            hot, cold = ordering_range(self._runs[-1])
            betas = hot, (hot + min(cold, shared_range(self._runs)[1])) / 2
        self._sizes[index] = self._sampler.tempered(size, betas, growth * size.sweeps)

    def _growths(self, fit: Extrapolation, shortfall: float) -> Any:
        """For the least work in all, each size's is made proportional to √(noise × work)."""
        work = np.array([size.sweeps * size.run._order.sites for size in self._sizes], float)
        allowed = max(0.9 * fit.error**2 / shortfall - fit.drift, fit.noise.sum() / MOST_GROWTH)
        growths = np.sqrt(fit.noise / work) * np.sqrt(fit.noise * work).sum() / allowed - 1
        worthwhile = (growths > 0.3) | (growths == growths.max())
        return np.clip(growths, 0.5, 4 * MOST_GROWTH) * worthwhile

    def _may_order(self) -> bool:
        runs = self._runs
        return order_grows(runs, shared_range(runs)[1]) or Peak.of(runs[-1]).kurtosis < 2.5

    def _pause(self) -> None:
        self._watcher()
        if working_time() > self._deadline:
            raise OutOfBudget

    @property
    def _runs(self) -> tuple[Run, ...]:
        return tuple(size.run for size in self._sizes)


@interruptible()
def find_transition(
    model: Model,
    *,
    tolerance: float = 0.01,
    max_seconds: float | None = None,
    max_sites: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    executor: Any = None,
) -> CriticalPoint:
    """The temperature at which a model orders on an infinite lattice, and how.

    model: a `Magnet`, `Potts` or `Ising` of any size. The search chooses its own.
    tolerance: go on until the error of the temperature is at most this share of it.
    max_seconds: end within so many seconds, with a warning if that is too soon.
    max_sites: likewise, take no larger lattice than this. It is 250,000 at most.

    The other arguments are those of `anneal`. Ctrl-C returns the estimate so far, if there is one.
    A `ValueError` says why there is no transition.
    """
    arguments = {name: value for name, value in locals().items() if name != "progress"}
    return run_to_end(TransitionSearch(**arguments), progress)
