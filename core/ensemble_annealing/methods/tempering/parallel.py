"""Parallel tempering, on the same kernels as annealing."""

import math
from collections import deque
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...arguments import finite_numbers, whole_number
from ...arrays import Floats, Integers
from ...ensembles.canonical import Canonical
from ...execution.progress import run_to_end
from ...execution.runner import acceptance
from ...interrupts import interruptible
from ...models.kernel import Walkers
from ...models.model import Model
from ...run import Run, TemperingRun
from ...schedules.ladder import MOST_REPLICAS
from ..annealing.annealer import Annealer
from ..method import Method
from ..reference import check_room
from .batches import snapshot_rounds
from .ladders import batch_by_batch, tuned, with_batch_ended, with_rounds
from .replicas import Replicas
from .result import TemperingState, tempering_run

TUNING_ROUNDS = 8
BATCHES = 64
SNAPSHOTS = 4  # in a batch


@dataclass(frozen=True, eq=False)
class Exchange:
    """The ladder after one round of swaps."""

    index: int
    progress: float
    round_trips: int
    swap_rates: Floats = field(repr=False)  # so far; NaN for a pair not yet tried
    replicas: Integers = field(repr=False)  # which replica is on each rung
    energies: Floats = field(repr=False)  # on each rung

    def __str__(self) -> str:
        return f"exchange {self.index:,}, {self.round_trips:,} round trips"


class Tempering(Method[TemperingState]):
    """Takes the arguments of `parallel_tempering`. Iterate it for one `Exchange` per round."""

    _phase_name = "tempering"

    def __init__(
        self,
        model: Model,
        betas: Any,
        *,
        start: Run | None = None,
        exchanges: int = 10_000,
        sweeps: int | None = None,
        seed: int | None = None,
        threads: int | None = None,
        executor: Any = None,
    ) -> None:
        super().__init__(model, seed, threads, executor)
        self.betas = _checked_ladder(betas)
        self.exchanges = whole_number("exchanges", exchanges)
        default_sweeps = int(np.clip(model.effort.sweeps // 20, 1, 10))
        self.sweeps = default_sweeps if sweeps is None else whole_number("sweeps", sweeps)
        if start is not None and not isinstance(start, Run):
            raise ValueError(f"start must be a Run or None, not {start!r}")
        if start is not None:
            start._require_model(model, "start")
        check_room(model, "betas", len(self.betas))
        self._starting_run = start
        self._lead: Any = self._annealer(Canonical(self.betas[0]))
        self._at_start = self._runner.account
        self._unseen: deque[Exchange] = deque()  # of the rounds that the last step made
        self._every_round = True  # or an event for each step, since one can outlast its round

    def __next__(self) -> Exchange:
        if not self._unseen or self.stop_reason not in (None, "finished"):
            self._unseen.extend(super().__next__())
        return self._unseen.popleft()

    @property
    def journeys(self) -> Integers:
        """As in a `TemperingRun`, so far."""
        journeys = self._latest().journeys
        return journeys[: len(journeys) - len(self._unseen)]

    def _start(self) -> TemperingState:
        return TemperingState(
            lead=self._lead._latest(),
            weights=[Canonical().weight([beta]) for beta in self.betas],
            records=1,
            stride=self.sweeps,
            length=2 * max(self.exchanges // (20 * TUNING_ROUNDS), 1),  # in the burn-in
            walkers=Walkers(np.empty(0), np.empty(0)),
            replicas=Replicas.at_start(len(self.betas), 1),
            places=np.zeros((0, len(self.betas)), np.int16),
        )

    def _step(self, state: TemperingState) -> tuple[TemperingState, list[Exchange] | None]:
        """As many rounds as take a slice of time, and lie in one batch."""
        if not state.lead.stop_reason:
            return replace(state, lead=self._lead._advance(state.lead)[0]), None
        if not state.tunings:
            return self._burnt_in(state), None
        done, count = state.replicas.exchanges, min(BATCHES, self.exchanges)
        first, end = (self.exchanges * (len(state.batches) + k) // count for k in (0, 1))
        most = max(self._runner.slice_sweeps(len(self.betas)) // self.sweeps, 1)
        wanted = snapshot_rounds(end - first, SNAPSHOTS, done - first, most)
        before = state.replicas
        state, tempered, places, trips = with_rounds(state, self.model, self._runner, wanted)
        if state.replicas.exchanges == end:
            state = with_batch_ended(state, self.model, self._runner)
        if state.replicas.exchanges == self.exchanges:
            state = replace(state, stop_reason="finished")
        places = places[..., 0]
        accepted = before.accepted[:, 0] + tempered.swapped[:, :-1].cumsum(axis=0)
        attempted = before.attempted[:, 0] + before.offers(len(wanted)).cumsum(axis=0)
        rates, energies = acceptance(np.array([accepted, attempted])), tempered.chains.energies.T
        events = []
        for k in range(0 if self._every_round else len(wanted) - 1, len(wanted)):
            index, progress = done + k, (done + k + 1) / self.exchanges
            shown = int(trips[k]), rates[k], places[k], energies[k]
            events.append(Exchange(index, progress, *shown))
        return state.having_stood(places), events

    def _left_over_done(self, state: TemperingState) -> float:
        """By the sweeps, with those of the burn-in."""
        left = (self.exchanges - state.replicas.exchanges) * state.exchange_sweeps
        return left / self._runner.sweeps if state.tunings else math.inf

    def _burnt_in(self, state: TemperingState) -> TemperingState:
        """Seed each rung, then tune its kernel over a tenth as many exchanges again, unrecorded."""
        start, kernel, rng = self._starting_run, self._runner.kernel, self._rng
        if start is None:
            annealer = self._annealer(schedule=self.betas)
            for _ in annealer:
                pass
            start = annealer.result(quiet=True)
            spent = annealer._runner.account._replace(calls=start.calls)
            self._runner.rewind(self._runner.account.including(spent))
        stored, pauses = start._snapshots, range(1, TUNING_ROUNDS)
        walkers = Walkers.joined([stored.draw(weight, 1, rng) for weight in state.weights])
        samples = [stored.draw(weight, kernel.tuning_size, rng) for weight in state.weights]
        state = tuned(replace(state, walkers=walkers), kernel, samples, start)
        end = TUNING_ROUNDS * state.length
        *_, last = batch_by_batch(state, self.model, self._runner, samples, pauses, end, 0)
        return replace(state, walkers=last.walkers, tunings=last.tunings)

    def _annealer(self, *ensemble: Canonical, **more: Any) -> Annealer:
        seed, threads = int(self._rng.integers(2**53)), self._runner.thread_count
        annealer = Annealer(self.model, *ensemble, seed=seed, threads=threads, **more)
        annealer.settings = replace(annealer.settings, tempers=False)
        annealer._runner.remote = self._runner.remote
        annealer.between_slices(lambda: self._runner.between_slices())
        return annealer

    def _result(self, state: TemperingState, stop_reason: str) -> TemperingRun:
        lengths = {"exchanges": self.exchanges, "sweeps": self.sweeps}
        settings = {"betas": self.betas.tolist(), **lengths}
        return tempering_run(state, self.model, settings, (self.seed, self._lead.seed), stop_reason)


@interruptible()
def parallel_tempering(
    model: Model,
    betas: Any,
    *,
    start: Run | None = None,
    exchanges: int = 10_000,
    sweeps: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    executor: Any = None,
) -> TemperingRun:
    """Replica exchange on a ladder of ascending β, with a density of states from its own samples.

    betas: the ladder, in inverse units of energy. The other arguments are those of `anneal`.
    start: a run of the same model that supplies the starting states, and nothing else. Without
        one, walkers are first cooled along the ladder from random states.
    exchanges: rounds of swaps, alternately of the even and the odd pairs.
    sweeps: by each replica before each round; at most 10 by default.
    """
    arguments = {name: value for name, value in locals().items() if name != "progress"}
    tempering = Tempering(**arguments)
    tempering._every_round = False
    run = run_to_end(tempering, progress)
    assert isinstance(run, TemperingRun)
    return run


def _checked_ladder(betas: Any) -> Floats:
    betas = finite_numbers("betas", betas)
    if betas.ndim != 1 or not 2 <= len(betas) <= MOST_REPLICAS:
        raise ValueError(f"betas must list from 2 to {MOST_REPLICAS:,} numbers")
    for earlier, later in pairwise(betas):
        if later == earlier:
            raise ValueError(f"betas must have no repeats, but {later:g} is repeated")
        if later < earlier:
            raise ValueError(f"betas must be sorted, ascending, but {later:g} follows {earlier:g}")
    return betas
