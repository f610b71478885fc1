"""Parallel tempering, on the same kernels as annealing."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...arrays import Floats, Integers
from ...checks import finite_numbers, whole_number
from ...ensembles.canonical import Canonical
from ...execution.progress import run_to_end
from ...models.identity import same_system
from ...models.kernel import TuningInput, Walkers
from ...models.model import Model
from ...results.assemble import assemble
from ...run import Run
from ...sampling.reference import check_room
from ...schedules.ladder import MOST_REPLICAS
from ..annealing.annealer import Annealer
from ..method import Method
from .record import Record
from .replicas import Replicas

TUNING_ROUNDS = 20


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TemperingRun(Run):
    """
    swap_rates: measured between each β and the next.
    round_trips: journeys from the first β to the last and back, by all replicas together.
    journeys: (exchange, replica), the rung of each replica over the latest exchanges.
    """

    swap_rates: Floats
    round_trips: int
    journeys: Integers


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


class Tempering(Method):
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
        if start is not None and not same_system(start.model, model, start._stored_walkers(8)):
            raise ValueError(f"start is a run of another model: {start.model}, not {model}")
        check_room(model, "betas", len(self.betas))
        self._start = start
        # The ladder alone gives g up to a factor. Annealing down to its first rung fixes that.
        self._lead = self._annealer(Canonical(self.betas[0]))
        self._replicas = Replicas(self.betas)
        self._record = Record(model, self.betas, self.exchanges, self.sweeps, self.seed)
        self._acceptance = np.full(len(self.betas), np.nan)
        self._rounds = self._exchange()

    def __next__(self) -> Exchange:
        if self.stop_reason:
            raise StopIteration
        return next(self._rounds)

    @property
    def begun(self) -> bool:
        return self._lead.begun

    @property
    def journeys(self) -> Integers:
        """As in a `TemperingRun`, so far."""
        return self._replicas.journeys

    def _exchange(self) -> Iterator[Exchange]:
        self._run_out(self._lead)
        walkers, tunings = self._burn_in()
        replicas = self._replicas
        for index in range(self.exchanges):
            walkers = self._round(walkers, tunings)
            self._record.add(index, walkers)
            self._acceptance = self._runner.acceptance(by_walker=True)[:, 0]
            progress = (index + 1) / self.exchanges
            self.stop_reason = "finished" if progress == 1 else None
            rates, trips = replicas.swap_rates, replicas.round_trips
            yield Exchange(index, progress, trips, rates, replicas.on_rung, walkers.energies.copy())

    def _round(self, walkers: Walkers, tunings: list[Any]) -> Walkers:
        walkers, _ = self._runner.run(walkers, tunings, 1, self.sweeps)
        return self._replicas.swap(walkers, self._rng)

    def _burn_in(self) -> tuple[Walkers, list[Any]]:
        """Seed each rung, then tune its kernel over a tenth as many exchanges again, unrecorded."""
        start = self._start
        if start is None:
            start = self._run_out(self._annealer(schedule=self.betas)).result(quiet=True)
            self._runner.calls += start._sampled.share.draws
        kernel, rng = self._runner.kernel, self._rng
        seeds = [start._draw(beta, 1, rng) for beta in self.betas]
        walkers = Walkers(
            np.concatenate([seed.states for seed in seeds]),
            np.concatenate([seed.energies for seed in seeds]),
        )
        tunings: list[Any] = [None] * len(self.betas)
        acceptance: Any = [None] * len(self.betas)
        for _ in range(TUNING_ROUNDS):
            for rung, beta in enumerate(self.betas):
                weight = Canonical().weight([beta])
                sample = start._draw(beta, kernel.tuning_size, rng)
                tunings[rung] = kernel.tune(
                    TuningInput(weight, sample, tunings[rung], acceptance[rung])
                )
            for _ in range(max(self.exchanges // (10 * TUNING_ROUNDS), 2)):
                walkers = self._round(walkers, tunings)
            acceptance = self._runner.take_acceptance(by_walker=True)
        self._replicas.reset_counts()
        return walkers, tunings

    def _annealer(self, *ensemble: Canonical, **more: Any) -> Annealer:
        seed, threads = int(self._rng.integers(2**53)), self._runner.thread_count
        annealer = Annealer(self.model, *ensemble, seed=seed, threads=threads, **more)
        annealer._runner.remote = self._runner.remote
        annealer.between_slices(lambda: self._runner.between_slices())
        return annealer

    def _run_out(self, annealer: Annealer) -> Annealer:
        for _ in annealer:
            pass
        self._runner.absorb(annealer._runner)
        return annealer

    def _result(self, stop_reason: str) -> TemperingRun:
        logbook = self._lead._latest().logbook
        evidence = self._record.after(logbook.evidence(), logbook.estimate, self._acceptance)
        runner = self._runner if self._lead.stop_reason else self._lead._runner
        settings = {
            "betas": self.betas.tolist(),
            "exchanges": self.exchanges,
            "sweeps": self.sweeps,
        }
        labels = {"method": "parallel_tempering", "settings": settings, "seed": self.seed}
        run = assemble(
            self.model, evidence, runner.best, runner.calls, stop_reason=stop_reason, **labels
        )
        trips, betas = self._replicas.round_trips, self.betas[: len(run.schedule)]
        log_z, energy = run.dos.log_z(betas), run.dos.mean_energy(betas)
        divergences = np.append(0.0, -np.diff(betas) * energy[1:] - np.diff(log_z))
        run = replace(
            run,
            ensemble=Canonical(self.betas[[0, -1]]),
            schedule=run.schedule.assign(divergence=divergences[: len(betas)]),
            warnings=run.warnings + ([] if trips else [_NO_ROUND_TRIP]),
        )
        shared = {entry.name: getattr(run, entry.name) for entry in fields(run)}
        rates = self._replicas.swap_rates
        return TemperingRun(**shared, swap_rates=rates, round_trips=trips, journeys=self.journeys)


_NO_ROUND_TRIP = (
    "No replica went from the first β to the last and back, so the cold rungs may still reflect "
    "their starting states. Try more exchanges, or a ladder with even swap rates from `ladder`."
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
