"""What annealing, parallel tempering and nested sampling have in common.

A method is a step from one frozen state to the next. So another thread never sees half a step, and
a run that is interrupted at any moment, or resumed from a file, goes on exactly as it would have.
What it had done of the next step is in a `Journal`, and is not done again.
"""

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from ..arguments import Refusal, whole_number
from ..compiled.clock import compiling, working_time
from ..execution import spending
from ..execution.allowance import OutOfBudget
from ..execution.journal import Journal
from ..execution.runner import Account, Runner, carry_on
from ..execution.spending import Outlook, Spent
from ..execution.threads import available_cores
from ..formats.dataset import Dataset
from ..models.identity import forget_fingerprint, kept_fingerprint
from ..models.model import Effort, Model, checked_model
from ..run import Run
from ..trust import warn
from . import midstep
from .checkpoints import Checkpoints

MOST_WALKERS = 100_000
BRIEF_STEP = 0.5  # seconds, within which no checkpoint is written


@dataclass(frozen=True, eq=False, kw_only=True)
class MethodState:
    phase: ClassVar[str] = ""  # for a method that has several
    account: Account = field(default_factory=Account)  # kept by `Method`, so that a step need not
    spent: Spent = field(default_factory=dict)  # likewise
    stop_reason: str | None = None
    doubts: tuple[str, ...] = ()  # that arose at its end, and that its samples do not show


State = TypeVar("State", bound=MethodState)


class Method(ABC, Generic[State]):
    """An iterator of events, each with a `progress`, that has a result at any time."""

    _phase_name: ClassVar[str] = ""  # of a method that has only one

    def __init__(
        self,
        model: Model,
        seed: int | None,
        threads: int | None,
        executor: Any = None,
        checkpoint: str | os.PathLike[str] | None = None,
    ) -> None:
        self.model = checked_model(model)
        self.seed = checked_seed(seed)
        self.stop_reason: str | None = None  # once set, no further events come
        self._rng = np.random.default_rng(self.seed)
        threads = available_cores() if threads is None else whole_number("threads", threads)
        self._runner = Runner(model.kernel(), self._rng, threads, executor)
        self._at_start = self._runner.account
        self._journal = Journal(None)
        forget_fingerprint(self.model)
        self._state: State | None = None
        self._inherited: Spent = {}  # by the run from which this one goes on
        self._latest_report: Any = None  # in the present phase
        self._step_began, self._said_out_of_reach = math.inf, False
        self._checkpoints = None if checkpoint is None else Checkpoints.starting(checkpoint)

    @abstractmethod
    def _start(self) -> State: ...

    @abstractmethod
    def _step(self, state: State) -> tuple[State, Any]:
        """The next state, and an event or None."""

    @abstractmethod
    def _result(self, state: State, stop_reason: str) -> Run: ...

    def _pack(self, state: State) -> Dataset:
        """What a stored run must hold of the state, besides the result's own fields."""
        raise NotImplementedError

    def _request(self) -> dict[str, Any]:
        """What a checkpoint must hold to start the run again, besides the model and the seed."""
        raise NotImplementedError

    @classmethod
    def _unpack(cls, run: Run, dataset: Dataset, **where: Any) -> Self:
        """The method at the state that was packed. `where` has further arguments for it."""
        raise NotImplementedError

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Any:
        while not self.stop_reason:
            state = self._latest()
            self._save()
            try:
                self._state, event = self._advance(state)
            except OutOfBudget:
                self.end("budget")
                break
            self._journal = Journal(None)
            if self._state.stop_reason:
                self.end(self._state.stop_reason)
            else:
                self._say_if_out_of_reach()
            if event:
                return event
        raise StopIteration

    @property
    def begun(self) -> bool:
        """Whether there are samples, so that `result` has none to draw."""
        return self._state is not None

    def result(self, *, quiet: bool = False) -> Run:
        """The run so far. Unless `quiet`, its warnings are raised as Python warnings too."""
        run = (self._with_journal if self.stop_reason else self._run_at)(self._latest())
        for message in [] if quiet else run.warnings:
            warn(message)
        return run

    def _with_journal(self, state: State) -> Run:
        """The run at this state, and what there is of its next step."""
        run, journal = self._run_at(state), self._journal_so_far()
        if run._state and journal.entries and journal.since is state.account:
            midstep.add_to(run, journal, self._name_of(state))
        return run

    def _journal_so_far(self) -> Journal:
        journal, seconds = self._journal, max(self._clock() - self._step_began, 0.0)
        return Journal(journal.since, journal.entries, journal.seconds + seconds)

    def _save(self, last: bool = False) -> None:
        if not self._checkpoints:
            return
        if self._state:
            self._checkpoints.write(partial(self._with_journal, self._state), last)
        elif self._journal.entries and (known := kept_fingerprint(self.model)) is not None:
            given = self._request(), self.model, known, self.seed
            self._checkpoints.write(partial(midstep.Unbegun, *given, self._journal_so_far()), last)

    def _save_within_step(self) -> None:
        if self._clock() > self._step_began + BRIEF_STEP:
            self._save()

    def _run_at(self, state: State) -> Run:
        run = self._result(state, state.stop_reason or self.stop_reason or "unfinished")
        spent = spending.summed(state.spent)
        if spent:  # the first phase made the reference draws
            spent[next(iter(spent))]["calls"] += run.calls - sum(s["calls"] for s in spent.values())
        vars(run)["spent"] = spent
        spending.advise_within_a_day(run)
        return run

    @property
    def spent(self) -> Spent:
        """As in a `Run`, until the latest step."""
        return self._state.spent if self._state else self._inherited

    def outlook(self) -> Outlook:
        """The present phase, and the seconds that the whole run may yet take at its pace so far."""
        phase, allowance = self._name_of(self._state), self._runner.allowance
        now, before = (
            each.get(phase, {}).get("seconds", 0) for each in (self.spent, self._inherited)
        )
        seconds = now - before
        seconds += max(self._clock() - self._step_began, 0.0)
        timed = seconds > 0.3  # sooner, the pace is that of loading code
        left = seconds * self._left_over_done(self._state) if self._state and timed else math.inf
        if self._runner.sweeps and allowance.most_calls < math.inf:
            by_calls = spending.working_seconds(self.spent) * self._runner.sweeps_left
            left = min(left, by_calls / self._runner.sweeps)
        left = min(left, max(allowance.deadline - working_time(), 0.0))
        return Outlook(phase, left, self._latest_report)

    def end(self, reason: str) -> None:
        """Let no further events come. The first reason given stands."""
        self.stop_reason = self.stop_reason or reason
        self._save(last=True)

    def between_slices(self, callback: Callable[[], object]) -> None:
        """Call this about every 50 ms of work. It may block to pause, or raise to stop.

        callback: a function with no arguments.
        """
        self._runner.between_slices = callback

    @classmethod
    def _resumed(cls, run: Run, **where: Any) -> Self:
        dataset = run._state() if callable(run._state) else run._state
        method, values = cls._unpack(run, dataset, **where), dataset.values
        best = values["best_energy"], dataset["best_state"]
        account = Account(best, values["calls"], values["random_state"], values.get("sweeps", 0))
        spent = midstep.spent_of(run, dataset)
        method._state = replace(method._latest(), account=account, spent=spent)
        return method

    def _packer(self, state: State) -> Callable[[], Dataset] | None:
        """For `Run._state`."""
        return None if state.stop_reason else partial(_packed, self._pack, state, self.model.effort)

    def _left_over_done(self, state: State) -> float:
        """The time that the whole run still needs, over that of the present phase so far."""
        share = getattr(self._latest_report, "progress", 0.0)
        return 1 / share - 1 if share > 0 else math.inf

    def _name_of(self, state: State | None) -> str:
        return state.phase if state and state.phase else self._phase_name

    def _say_if_out_of_reach(self) -> None:
        tolerance = self._runner.allowance.tolerance
        if not tolerance or self._said_out_of_reach or spending.working_seconds(self.spent) < 1:
            return
        if spending.DAY < (left := self.outlook().seconds_left) < math.inf:
            self._said_out_of_reach = True
            warn(spending.out_of_reach(tolerance, left))

    def _clock(self) -> float:
        return working_time() - self._runner.paused

    def _latest(self) -> State:
        if self._state is None:
            self._runner.rewind(self._at_start)
            try:
                self._state = self._accounted(None, lambda: (self._start(), None))[0]
            except Refusal as refusal:
                self._journal = Journal(None)
                if self._checkpoints:
                    self._checkpoints.discard()
                raise ValueError(*refusal.args) from None
            except Exception:
                # A model that fails at once leaves no file in the way of its corrected version.
                if self._checkpoints and self._checkpoints.path.exists():
                    self._save(last=True)
                raise
        return self._state

    def _advance(self, state: State) -> tuple[State, Any]:
        if state.stop_reason:
            return state, None
        self._runner.rewind(state.account)
        return self._accounted(state, lambda: self._step(state))

    def _accounted(self, before: State | None, step: Callable[[], Any]) -> tuple[State, Any]:
        runner, compiled = self._runner, compiling.seconds
        sweeps, calls = runner.sweeps, runner.calls
        with self._in_a_step(before.account if before else self._at_start):
            state, event = step()
        work = {"sweeps": runner.sweeps - sweeps, "calls": runner.calls - calls}
        more = {self._name_of(before or state): work | {"seconds": self._journal.seconds}}
        if compiling.seconds > compiled:
            more["compiling"] = {"seconds": compiling.seconds - compiled}
        spent = spending.summed(before.spent if before else self._inherited, more)
        if event:
            self._latest_report = event[-1] if isinstance(event, list) else event
        if before and before.phase != state.phase:
            self._latest_report = None
        return replace(state, account=runner.account, spent=spent), event

    @contextmanager
    def _in_a_step(self, account: Account) -> Iterator[None]:
        """With the journal of any earlier try from this account."""
        if self._checkpoints:
            kept_fingerprint(self.model)
        if self._journal.since is not account:
            self._journal = Journal(account)
        runner, self._journal.place = self._runner, 0
        runner.journal, runner.save = self._journal, self._save_within_step
        self._step_began = self._clock()
        try:
            yield
        finally:  # the runner must not hold the method, whose samples would then be freed late
            runner.journal, runner.save = None, carry_on
            self._journal, self._step_began = self._journal_so_far(), math.inf


def _packed(pack: Callable[[Any], Dataset], state: MethodState, effort: Effort) -> Dataset:
    dataset, (best, calls, random_state, sweeps) = pack(state), state.account
    dataset.values |= {"best_energy": best[0], "calls": calls, "random_state": random_state}
    dataset.values |= {"sweeps": sweeps, "effort": vars(effort)}
    dataset.put(best_state=best[1])
    return dataset


def checked_seed(seed: int | None) -> int:
    """A run without a seed draws one, so that it can be repeated all the same."""
    if seed is None:
        return int(np.random.default_rng().integers(2**53))
    return whole_number("seed", seed, 0)
