"""Parallel tempering, on the same kernels as annealing."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...arrays import Floats, Integers
from ...checks import finite_numbers, whole_number
from ...ensembles.canonical import Canonical
from ...execution.exchanges import Ladder, Tempered, run_exchanges
from ...execution.progress import run_to_end
from ...execution.runner import acceptance
from ...models.identity import same_system
from ...models.kernel import Walkers
from ...models.model import Model
from ...run import Run, TemperingRun
from ...schedules.ladder import MOST_REPLICAS
from ..annealing.annealer import Annealer
from ..method import Method
from ..reference import check_room
from .batches import Batch, snapshot_rounds
from .replicas import Replicas
from .result import tempering_run
from .state import TemperingState
from .tuning import tuned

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
        if start is not None and not same_system(start.model, model, start._snapshots.walkers(8)):
            raise ValueError(f"start is a run of another model: {start.model}, not {model}")
        check_room(model, "betas", len(self.betas))
        self._starting_run = start
        self._lead: Any = self._annealer(Canonical(self.betas[0]))
        self._at_start = self._runner.account
        self._weights = [Canonical().weight([beta]) for beta in self.betas]
        self._unseen: deque[Exchange] = deque()  # of the rounds that the last step made

    def __next__(self) -> Exchange:
        if not self._unseen or self.stop_reason not in (None, "finished"):
            self._unseen.extend(super().__next__().each())
        return self._unseen.popleft()

    @property
    def journeys(self) -> Integers:
        """As in a `TemperingRun`, so far."""
        journeys = self._latest().journeys
        return journeys[: len(journeys) - len(self._unseen)]

    def _start(self) -> TemperingState:
        rungs = len(self.betas)
        none = np.zeros((0, rungs), np.int16)
        return TemperingState(
            lead=self._lead._latest(), replicas=Replicas.at_start(rungs, 1), places=none
        )

    def _step(self, state: TemperingState) -> tuple[TemperingState, "_Exchanges | None"]:
        """As many rounds as take a slice of time, and lie in one batch."""
        if not state.lead.stop_reason:
            return replace(state, lead=self._lead._advance(state.lead)[0]), None
        if state.walkers is None:
            return self._burnt_in(state), None
        done, count = state.replicas.exchanges, min(BATCHES, self.exchanges)
        first, end = (self.exchanges * (len(state.batches) + k) // count for k in (0, 1))
        most = max(self._runner.slice_sweeps(len(self.betas)) // self.sweeps, 1)
        wanted = snapshot_rounds(end - first, SNAPSHOTS)[done - first :][:most]
        tempered = run_exchanges(
            self._runner, self._ladder(state.tunings), state.walkers, done, wanted
        )
        replicas, places, trips = state.replicas.after(tempered.swapped)
        batches, pieces = (
            state.batches,
            (*state.pieces, Batch.of(tempered, wanted, self.model, self._rng)),
        )
        if replicas.exchanges == end:
            batches, pieces = (*batches, Batch.joined(pieces, self.model, self._rng)), ()
        rounds = _Exchanges(self.exchanges, state.replicas, tempered, places[..., 0], trips)
        return replace(
            state.having_stood(places[..., 0]),
            walkers=tempered.block.ends,
            replicas=replicas,
            moves=state.moves + tempered.moves,
            batches=batches,
            pieces=pieces,
            stop_reason="finished" if replicas.exchanges == self.exchanges else None,
        ), rounds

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
        stored, tunings, accepted = start._snapshots, (), None
        walkers = Walkers.joined([stored.draw(weight, 1, rng) for weight in self._weights])
        samples = [stored.draw(weight, kernel.tuning_size, rng) for weight in self._weights]
        unseen = np.zeros(2 * max(self.exchanges // (20 * TUNING_ROUNDS), 1), bool)
        for _ in range(TUNING_ROUNDS):
            tunings = tuned(kernel, self._weights, samples, tunings, accepted, True)
            tempered = run_exchanges(self._runner, self._ladder(tunings), walkers, 0, unseen)
            walkers, accepted = tempered.block.ends, acceptance(tempered.moves)
        return replace(state, walkers=walkers, tunings=tunings)

    def _ladder(self, tunings: Sequence[Any]) -> Ladder:
        return Ladder(self._weights, tunings, 1, 1, self.sweeps)

    def _annealer(self, *ensemble: Canonical, **more: Any) -> Annealer:
        seed, threads = int(self._rng.integers(2**53)), self._runner.thread_count
        annealer = Annealer(self.model, *ensemble, seed=seed, threads=threads, **more)
        annealer._tempers, annealer._runner.remote = False, self._runner.remote
        annealer.between_slices(lambda: self._runner.between_slices())
        return annealer

    def _result(self, state: TemperingState, stop_reason: str) -> TemperingRun:
        settings = {
            "betas": self.betas.tolist(),
            "exchanges": self.exchanges,
            "sweeps": self.sweeps,
        }
        return tempering_run(state, self.model, settings, (self.seed, self._lead.seed), stop_reason)


class _Hurried(Tempering):
    """With one event for all the rounds of a step, since an event can cost more than its round."""

    def __next__(self) -> Exchange:
        return Method.__next__(self).each(-1)[0]


@dataclass(frozen=True, eq=False)
class _Exchanges:
    """The rounds of one step."""

    total: int
    before: Replicas
    tempered: Tempered
    places: Integers
    trips: Integers

    def each(self, first: int = 0) -> list[Exchange]:
        before, rounds = self.before, len(self.trips)
        accepted = before.accepted[:, 0] + self.tempered.swapped[:, :-1].cumsum(axis=0)
        attempted = before.attempted[:, 0] + before.offers(rounds).cumsum(axis=0)
        rates, energies = (
            acceptance(np.array([accepted, attempted])),
            self.tempered.block.energies.T,
        )
        return [
            Exchange(
                index,
                (index + 1) / self.total,
                int(self.trips[k]),
                rates[k],
                self.places[k],
                energies[k],
            )
            for k, index in list(enumerate(range(before.exchanges, before.exchanges + rounds)))[
                first:
            ]
        ]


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
    method = _Hurried(
        model,
        betas,
        start=start,
        exchanges=exchanges,
        sweeps=sweeps,
        seed=seed,
        threads=threads,
        executor=executor,
    )
    run = run_to_end(method, progress)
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
