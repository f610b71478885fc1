"""A phase diagram, as an iterator and in one call: annealing places its ensembles, and tempering
then samples them all until the errors are small enough, and hold.
"""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from ...arguments import number_between
from ...checks.advice import ENDINGS
from ...diagram.diagram import PhaseDiagram
from ...diagram.outline import Outline
from ...diagram.stored import METHOD
from ...execution import spending
from ...execution.allowance import Allowance, Goal
from ...execution.progress import run_to_end
from ...execution.runner import Account
from ...formats.dataset import Dataset
from ...interrupts import interruptible
from ...models.family import Family
from ...trust import Doubt, UnfinishedWarning
from .. import midstep
from ..method import Method, checked_seed
from . import cooling, tempering
from .state import MOST_SITES, MapState, Task
from .stored import every_state, pack_state, unpack_state
from .verdict import Verdict

TOLERANCE = 0.05  # by default. An error of twice that, if no more is reached, needs no warning
PATIENCE = 150.0  # nominal seconds of one core, that a map gets to resolve its doubts
ANNEALING_SHARE = 0.25  # of the time, roughly


@dataclass(frozen=True, eq=False)
class MapStep:
    """How a `PhaseMapper` stands. Nothing in it changes afterwards.

    index: counts the steps.
    phase: "annealing" while rows of ensembles are added, and then "tempering".
    beta: to which the whole map has cooled, in inverse units of energy.
    ensembles: their number.
    error: the largest of ln Z when that was last estimated, or None.
    progress: a rough share of the way, from 0 to 1.
    """

    index: int
    phase: str
    beta: float
    ensembles: int
    error: float | None
    progress: float
    _make: Callable[[], PhaseDiagram] = field(repr=False)

    @cached_property
    def diagram(self) -> PhaseDiagram:
        """The map at this step. It takes a reweighting, which any thread may do."""
        return self._make()

    def __str__(self) -> str:
        error = "" if self.error is None else f", error {self.error:.2g}"
        return f"{self.ensembles:,} ensembles, beta {self.beta:.3g}{error}"


class PhaseMapper(Method[MapState]):
    """Takes the arguments of `phase_diagram`. Iterate it for one `MapStep` at a time."""

    _phase_name = "annealing"

    def __init__(
        self,
        model: Any,
        *,
        field: Any = None,
        anisotropy: Any = None,
        control: Any = None,
        beta: float | None = None,
        tolerance: float | None = None,
        max_seconds: float | None = None,
        seed: int | None = None,
        threads: int | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        executor: Any = None,
    ) -> None:
        ranges = {"field": field, "anisotropy": anisotropy, "control": control}
        if len(given := [item for item in ranges.items() if item[1] is not None]) != 1:
            raise ValueError(
                "give exactly one of field, anisotropy and control, as a range (low, high)"
            )
        self._goal = Goal.checked(tolerance, max_seconds)
        allowance, family = Allowance(self._goal), Family(model, *given[0], MOST_SITES)
        self._task = Task(
            family, family.cold_beta if beta is None else number_between("beta", beta)
        )
        self._outline = Outline.of(family, self._task.end_beta)
        super().__init__(family.shown, seed, threads, executor, checkpoint)
        self._runner.allowance = allowance

    def __next__(self) -> MapStep:
        return super().__next__()

    def result(self, *, quiet: bool = False) -> PhaseDiagram:  # type: ignore[override]
        """The map so far. Unless `quiet`, its warnings are raised as Python warnings too."""
        return super().result(quiet=quiet)  # type: ignore[return-value]

    def _request(self) -> dict[str, Any]:
        family, end = self._task.family, self._task.end_beta
        asked = {family.control: (family.low, family.high), "beta": end, **self._goal.arguments}
        return {"method": METHOD, "settings": asked}

    def _start(self) -> MapState:
        return cooling.start(self._task, self._runner)

    def _step(self, state: MapState) -> tuple[MapState, None]:
        if state.fronts:
            state = cooling.iterate(state, self._task, self._runner)
            if cooling.has_cooled(state):
                state = self._with_patience(tempering.start(state))
        else:
            state = tempering.iterate(state, self._task, self._runner)
            whole = not state.into_batch and state.time in tempering.VERDICT_TIMES
            if whole and state.rounds >= state.due:
                state = self._judged(state)
        return replace(state, steps=state.steps + 1), None

    def _advance(self, state: MapState) -> tuple[MapState, MapStep]:
        if state.verdict and not state.stop_reason:
            state = state.guessing(state.verdict.density.stage_log_z)
        state = super()._advance(state)[0]
        error = state.last_error if state.last_error < math.inf else None
        where = state.phase, state.cold_beta, len(state.stages), error, self._share_done(state)
        make = partial(self._result, state, state.stop_reason or "unfinished")
        self._latest_report = MapStep(state.steps - 1, *where, make)
        return state, self._latest_report

    def _with_patience(self, state: MapState) -> MapState:
        more = tempering.rounds_at_most(state, self._task, PATIENCE)
        return replace(
            state, most_rounds=max(state.rounds + more, 4 * max(state.rounds, state.due))
        )

    def _judged(self, state: MapState) -> MapState:
        """An error falls as the square root of the time. A doubt gets twice as much."""
        verdict, goal = Verdict.on(state.stages, state.cold_beta), self._goal
        shortfall = (verdict.error / (goal.tolerance or TOLERANCE)) ** 2
        doubted = verdict.in_doubt.any()
        if goal.max_seconds and not goal.tolerance:  # a budget alone is there to be used
            ended, needed = False, math.inf
        else:
            bounded = doubted or not goal.tolerance
            ended = (bounded and state.rounds >= state.most_rounds) or not (
                shortfall > 1 or doubted
            )
            needed = state.rounds * (2.0 if doubted else shortfall)
            needed = min(needed, state.most_rounds) if bounded else needed
        return replace(
            state,
            verdict=verdict,
            last_error=verdict.error,
            needed=needed,
            due=int(min(0.9 * needed, 8 * state.rounds)),
            stop_reason="finished" if ended else None,
        )

    def _share_done(self, state: MapState) -> float:
        if state.stop_reason:
            return 1.0
        if state.fronts:
            return ANNEALING_SHARE * math.sqrt(state.cold_beta / self._task.end_beta)
        share = state.rounds / max(state.needed, state.due, state.rounds + state.batch_length)
        return ANNEALING_SHARE + (1 - ANNEALING_SHARE) * share

    def _left_over_done(self, state: MapState) -> float:
        share = self._share_done(state)
        done = share if state.fronts else share - ANNEALING_SHARE
        return (1 - share) / done if done > 0 else math.inf

    def _run_at(self, state: MapState) -> Any:
        return self._result(state, state.stop_reason or self.stop_reason or "unfinished")

    def _result(self, state: MapState, stop_reason: str) -> Any:
        verdict = state.verdict or Verdict.on(state.stages, state.cold_beta)
        family, aim = self._task.family, self._goal.tolerance or 2 * TOLERANCE
        judged = state.rounds >= tempering.FIRST_VERDICT
        imprecise = verdict.errors > aim
        doubts = [*self._doubts(state, verdict, stop_reason, judged, aim)]
        if stop_reason == "budget" and not doubts:
            stop_reason = "finished"
        elif stop_reason == "finished" and any(d.category is UnfinishedWarning for d in doubts):
            stop_reason = "limit"  # of its patience
        return PhaseDiagram(
            model=family.shown,
            cold_beta=state.cold_beta,
            largest_error=math.hypot(verdict.error, state.share.error),
            warnings=[*family.doubts, *doubts],
            settings=self._goal.arguments,
            seed=self.seed,
            stop_reason=stop_reason,
            spent=spending.summed(state.spent),
            _outline=self._outline,
            _stages=state.stages,
            _share=state.share,
            _in_doubt=(verdict.in_doubt | imprecise & (stop_reason != "unfinished")) & judged,
            _states=state.states,
            _places=state.places,
            _solved=partial(getattr, verdict, "density"),
            _state=partial(_packed, state, family),
            _given=family.given,
        )

    def _doubts(
        self, state: MapState, verdict: Verdict, stop_reason: str, judged: bool, aim: float
    ) -> Iterator[Doubt]:
        ending, remedy = ENDINGS.get(stop_reason), "refine(diagram) goes on from here."
        if stop_reason == "limit":
            remedy = "Take a narrower range, a lower beta or a smaller lattice."
        if state.cold_beta < self._task.end_beta:
            yield UnfinishedWarning.doubt(
                f"The map {ending} at β = {state.cold_beta:.4g}. From there to "
                f"{self._task.end_beta:.4g} it is missing, and the rest is not checked.",
                remedy,
            )
        elif not judged:
            yield UnfinishedWarning.doubt(
                f"The map {ending} before tempering had checked it, so it may be off everywhere "
                "by more than its errors.",
                remedy,
            )
        else:
            yield from verdict.doubts(self._outline)
            if (imprecise := (verdict.errors > aim) & ~verdict.untied).any():
                yield UnfinishedWarning.doubt(
                    f"The error of ln Z is above {aim:g}, and up to "
                    f"{verdict.errors[imprecise].max():.2g}, "
                    f"{verdict.regions(imprecise, self._outline)}.",
                    remedy,
                )

    @classmethod
    def _continuing(cls, diagram: PhaseDiagram, model: Any, goal: Goal, **where: Any) -> Self:
        """At the state in which the diagram stands."""
        given = model or diagram._given or diagram.model
        if diagram.control == "control" and given is diagram.model:
            raise ValueError(
                "a stored map does not hold the code of its function: give that again, as in "
                "resume(path, model) or refine(diagram, model)"
            )
        own: dict[str, Any] = {diagram.control: diagram.values, **goal.arguments, **where}
        mapper = cls(given, beta=diagram.end_beta, seed=diagram.seed, **own)
        dataset = diagram._state() if callable(diagram._state) else diagram._state
        try:
            state = unpack_state(diagram, dataset, mapper._task)
            stored_fingerprint = dataset["fingerprint"]
            calls, sweeps = (int(dataset.values[name]) for name in ("calls", "sweeps"))
            account = Account(
                calls=calls, random_state=dataset.values["random_state"], sweeps=sweeps
            )
            mapper._runner.rewind(account)
            if "next_log_z" in dataset.arrays:
                state = state.guessing(dataset["next_log_z"])
        except (LookupError, TypeError, ValueError) as error:
            raise ValueError(
                f"the stored map is damaged: {type(error).__name__}, {error}"
            ) from error
        mapper._task.family.check_same(*every_state(state), stored_fingerprint)
        mapper._state = replace(state, account=account, spent=midstep.spent_of(diagram, dataset))
        return mapper


def _packed(state: MapState, family: Family) -> Dataset:
    dataset, (_, calls, random_state, sweeps) = pack_state(state), state.account
    dataset.values |= {"calls": calls, "random_state": random_state, "sweeps": sweeps}
    dataset.put(fingerprint=family.fingerprint)
    if state.verdict:
        dataset.put("ensemble", next_log_z=state.verdict.density.stage_log_z)
    return dataset


def refined(diagram: PhaseDiagram, model: Any, goal: Goal, seed: int | None, **where: Any) -> Any:
    """The mapper that goes on with a diagram. With no goal it finishes it, or halves its error."""
    if not goal.arguments and diagram.stop_reason == "finished":
        goal = Goal(diagram.largest_error / 2 or None)
    mapper = PhaseMapper._continuing(diagram, model, goal, **where)
    state = mapper._latest()
    if seed is not None:
        stream = np.random.default_rng([checked_seed(seed), 7, state.steps]).bit_generator.state
        state = replace(state, account=state.account._replace(random_state=stream))
    mapper._state = (
        state if state.fronts else mapper._with_patience(replace(state, due=0, needed=0.0))
    )
    return mapper


@interruptible()
def phase_diagram(
    model: Any,
    *,
    field: tuple[float, float] | None = None,
    anisotropy: tuple[float, float] | None = None,
    control: tuple[float, float] | None = None,
    beta: float | None = None,
    tolerance: float | None = None,
    max_seconds: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    executor: Any = None,
) -> PhaseDiagram:
    """A model at every temperature and every value of a second control, with its phase boundaries.

    Give exactly one of `field`, `anisotropy` and `control`, as a range (low, high).

    model: a `Magnet` of at most 10,000 sites. With `control`, a function from that number to any
        `Model`, whose energy must be linear in it.
    field: in place of the magnet's own, and along its direction. It is the chemical potential of a
        lattice gas or an alloy, so a fixed `composition` is let go.
    anisotropy: K, in place of the magnet's own.
    control: the range of the function's number.
    beta: the cold end, in inverse units of energy. By default it is the model's own.
    tolerance: go on until the error of ln Z is at most this all over the map. By default it aims
        at 0.05, and gives up with a warning after a few minutes.
    max_seconds: end within so many seconds. With no tolerance, all of them are used.

    The other arguments are those of `anneal`. Ctrl-C returns the map so far.
    """
    arguments = {name: value for name, value in locals().items() if name != "progress"}
    return run_to_end(PhaseMapper(**arguments), progress)
