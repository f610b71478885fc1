"""Parallel tempering, on the same kernels as annealing."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...arrays import Floats, Integers
from ...checks import finite_numbers, whole_number
from ...ensembles.canonical import Canonical
from ...estimation import bootstrap
from ...estimation.diagnostics import Diagnosis
from ...estimation.estimate import Estimate
from ...execution.progress import run_to_end
from ...execution.runner import acceptance
from ...history import History
from ...models.identity import same_system
from ...models.kernel import TuningInput, Walkers
from ...models.model import Model
from ...run import Run, TemperingRun
from ...samples.archive import Archive, separately
from ...samples.histograms import BlockHistogram
from ...samples.samples import Samples
from ...samples.stage import Budget, Stage
from ...schedules.ladder import MOST_REPLICAS
from ...schedules.plan import schedule_tables
from ...trust import EquilibrationWarning
from ..annealing.annealer import Annealer
from ..annealing.state import AnnealingState
from ..method import Method, MethodState
from ..reference import check_room
from .replicas import Replicas

TUNING_ROUNDS = 20
MOST_BLOCKS = 200
MOST_DISCRETE_RECORDS = 100_000  # on a rung


@dataclass(frozen=True, eq=False, kw_only=True)
class TemperingState(MethodState):
    # The ladder alone gives g up to a factor. Annealing down to its first rung fixes that.
    lead: AnnealingState
    replicas: Replicas
    walkers: Walkers | None = None  # until they have been burnt in
    tunings: tuple[Any, ...] = ()
    moves: Any = 0  # accepted and proposed
    done: int = 0  # exchanges
    records: History[Floats] = field(default_factory=History)  # the energy on each rung
    observed: History[dict[str, Floats]] = field(default_factory=History)  # as each block ended
    archive: Archive = field(default_factory=Archive)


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
        self._starting_run, self._lead = start, self._annealer(Canonical(self.betas[0]))
        self._at_start = self._runner.account
        most = MOST_DISCRETE_RECORDS if model.discrete else 10 * model.effort.records
        blocks = max(1, min(MOST_BLOCKS, self.exchanges // 4))
        self._every = every = -(-self.exchanges // max(most, 4 * blocks))  # exchanges a record
        self._budget = Budget(0, blocks, self.exchanges // every // blocks, every * self.sweeps)

    def __next__(self) -> Exchange:
        return super().__next__()

    @property
    def journeys(self) -> Integers:
        """As in a `TemperingRun`, so far."""
        return self._latest().replicas.journeys

    def _start(self) -> TemperingState:
        replicas = Replicas.counting_from(np.arange(len(self.betas)))
        return TemperingState(lead=self._lead._latest(), replicas=replicas)

    def _step(self, state: TemperingState) -> tuple[TemperingState, Exchange | None]:
        if not state.lead.stop_reason:
            return replace(state, lead=self._lead._advance(state.lead)[0]), None
        if state.walkers is None:
            return self._burnt_in(state), None
        state = self._recorded(self._exchanged(state))
        replicas, progress = state.replicas, state.done / self.exchanges
        assert state.walkers
        ladder = replicas.swap_rates, replicas.on_rung, state.walkers.energies.copy()
        event = Exchange(state.done - 1, progress, replicas.round_trips, *ladder)
        return replace(state, stop_reason="finished" if progress == 1 else None), event

    def _exchanged(self, state: TemperingState) -> TemperingState:
        assert state.walkers
        walkers, _ = self._runner.run(state.walkers, state.tunings, 1, self.sweeps)
        replicas, walkers = state.replicas.swap(self.betas, walkers, self._rng)
        moves = state.moves + self._runner.take_moves()
        return replace(state, replicas=replicas, walkers=walkers, moves=moves)

    def _recorded(self, state: TemperingState) -> TemperingState:
        budget, walkers = self._budget, state.walkers
        since = state.done - (self.exchanges - self._every * budget.blocks * budget.records)
        state = replace(state, done=state.done + 1)
        if since < 0 or since % self._every or not walkers:
            return state
        state = replace(state, records=state.records.plus([walkers.energies]))
        if len(state.records) % budget.records:
            return state
        first = len(state.observed) * len(self.betas)
        return replace(
            state,
            archive=state.archive.offered(separately(walkers.states), first),
            observed=state.observed.plus([self.model._observe(walkers.states)]),
        )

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
        weights, stored = [Canonical().weight([beta]) for beta in self.betas], start._snapshots
        seeds = [stored.draw(weight, 1, rng) for weight in weights]
        states, energies = zip(*((seed.states[0], seed.energies[0]) for seed in seeds), strict=True)
        state = replace(state, walkers=Walkers(np.array(states), np.array(energies)))
        tunings = accepted = (None,) * len(weights)
        for _ in range(TUNING_ROUNDS):
            tunings = tuple(
                kernel.tune(
                    TuningInput(weight, stored.draw(weight, kernel.tuning_size, rng), *last)
                )
                for weight, *last in zip(weights, tunings, accepted, strict=True)
            )
            state = replace(state, tunings=tunings, moves=0)
            for _ in range(max(self.exchanges // (10 * TUNING_ROUNDS), 2)):
                state = self._exchanged(state)
            accepted = tuple(acceptance(state.moves))
        replicas = Replicas.counting_from(state.replicas.on_rung, state.replicas.exchanges)
        return replace(state, replicas=replicas, moves=0)

    def _annealer(self, *ensemble: Canonical, **more: Any) -> Annealer:
        seed, threads = int(self._rng.integers(2**53)), self._runner.thread_count
        annealer = Annealer(self.model, *ensemble, seed=seed, threads=threads, **more)
        annealer._runner.remote = self._runner.remote
        annealer.between_slices(lambda: self._runner.between_slices())
        return annealer

    def _result(self, state: TemperingState, stop_reason: str) -> TemperingRun:
        samples, online = state.lead.completed_samples(self._lead.seed), state.lead.estimate
        lead_in = History(replace(stage, lead_in=True) for stage in samples.stages)
        samples = replace(samples, stages=lead_in)
        if state.observed:
            ladder = self._samples(state)
            samples = replace(samples, archive=Archive()) + ladder
            for stage in ladder.stages:
                online = online.including(stage.weight, *stage.histogram.total, False)
        guess, ensemble = online.density(self.model.scales), Canonical(self.betas[[0, -1]])
        estimate = Estimate.of(self.model, samples, guess.energies, guess.log_g)
        dos, tables = estimate.density(self.seed), schedule_tables(ensemble, samples.stages)
        betas, replicas = self.betas[: len(tables["schedule"])], state.replicas
        steps = -np.diff(betas) * dos.mean_energy(betas)[1:] - np.diff(dos.log_z(betas))
        tables["schedule"]["divergence"] = np.append(0.0, steps)[: len(betas)]
        doubts = Diagnosis(estimate, ensemble).warnings(stop_reason)
        return TemperingRun._from_samples(
            samples,
            dos,
            estimate.block_log_g,
            state.account.including(state.lead.account),
            doubts + ([] if replicas.round_trips else [_NO_ROUND_TRIP]),
            **tables,
            method="parallel_tempering",
            settings={
                "betas": self.betas.tolist(),
                "exchanges": self.exchanges,
                "sweeps": self.sweeps,
            },
            model=self.model,
            ensemble=ensemble,
            seed=self.seed,
            stop_reason=stop_reason,
            swap_rates=replicas.swap_rates,
            round_trips=replicas.round_trips,
            journeys=replicas.journeys,
        )

    def _samples(self, state: TemperingState) -> Samples:
        """The complete blocks, rung by rung."""
        blocks, rungs, stages = len(state.observed), len(self.betas), []
        budget, long = replace(self._budget, blocks=blocks), min(blocks, 20)
        for rung, series in enumerate(np.array(state.records[: blocks * budget.records]).T):
            # Long blocks show the slow modes that short ones hide.
            long_blocks = series[: len(series) // long * long].reshape(long, -1)
            stage = Stage(
                Canonical().weight([self.betas[rung]]),
                BlockHistogram.of(series.reshape(blocks, -1)),
                series[budget.records - 1 :: budget.records].copy(),
                {n: np.array([o[n][rung] for o in state.observed]) for n in state.observed[0]},
                lead_in=False,
                budget=budget,
                acceptance=float(acceptance(state.moves)[rung, 0]),
                inefficiency=budget.stride * max(bootstrap.inefficiency(long_blocks), 1.0),
            )
            stages.append(stage)
        # Replicas carry their history along the ladder, so all rungs share each block's multiplier.
        memory = bootstrap.memory(budget.block_sweeps, max(stage.inefficiency for stage in stages))
        parents, rng = np.arange(-1, blocks - 1)[:, None], np.random.default_rng([self.seed, 5])
        in_time = bootstrap.inherited(list(parents), [0.0] + [memory] * (blocks - 1), rng)
        block, place = np.divmod(state.archive.blocks, rungs)
        return Samples(
            stages=History(stages),
            blocks=blocks * rungs,
            archive=Archive.of(place * blocks + block, state.archive.states),
            multipliers=np.tile(in_time, (rungs, 1)),
        )


_NO_ROUND_TRIP = EquilibrationWarning.doubt(
    "No replica went from the first β to the last and back, so the cold rungs may still reflect "
    "their starting states.",
    "Try more exchanges, or a ladder with even swap rates from `ladder`.",
)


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

    start: a run of the same model that supplies the starting states, and nothing else. Without
        one, walkers are first cooled along the ladder from random states.
    exchanges: rounds of swaps, alternately of the even and the odd pairs.
    sweeps: by each replica before each round; at most 10 by default.
    """
    method = Tempering(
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
