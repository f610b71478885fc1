"""Parallel tempering as it stands between two rounds of swaps, and as a `TemperingRun`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arrays import Floats, Integers
from ...checks.advice import UNSURE
from ...checks.tempering import no_round_trip
from ...ensembles.canonical import Canonical
from ...estimation.batch_means import BatchMeans
from ...estimation.diagnostics import diagnose
from ...estimation.estimate import Estimate
from ...execution.runner import acceptance
from ...history import History
from ...models.model import Model
from ...run import TemperingRun
from ...samples.archive import Archive
from ...samples.samples import Samples, Stage
from ...schedules.plan import schedule_tables
from ...trust import Doubt, EquilibrationWarning
from ..annealing.state import AnnealingState
from .batches import as_samples
from .ladders import LadderState


@dataclass(frozen=True, eq=False, kw_only=True)
class TemperingState(LadderState):
    # The ladder alone gives g up to a factor. Annealing down to its first rung fixes that.
    lead: AnnealingState
    places: Integers  # (latest rounds, rungs): the replica that stood there

    @property
    def journeys(self) -> Integers:
        return self.places.argsort(axis=1).astype(np.int16)

    def having_stood(self, places: Integers) -> "TemperingState":
        """It keeps enough rounds for each replica to make a round trip, in bounded memory."""
        rungs = places.shape[1]
        most = min(50 + 3 * rungs**2, 500_000 // rungs)
        return replace(self, places=np.concatenate([self.places, places])[-most:])


def tempering_run(
    state: TemperingState,
    model: Model,
    settings: dict[str, Any],
    seeds: tuple[int, int],
    stop_reason: str,
) -> TemperingRun:
    """`seeds` are the run's own and that of the annealing that led in."""
    betas, replicas = np.array(settings["betas"]), state.replicas
    samples, online = state.lead.completed_samples(seeds[1]), state.lead.estimate
    samples = replace(samples, stages=History(replace(s, lead_in=True) for s in samples.stages))
    findings: dict[str, str] = {}
    if state.batches:
        ladder, findings = _ladder_samples(state, model, betas, settings["sweeps"])
        samples = replace(samples, archive=Archive()) + ladder
        for stage in ladder.stages:
            online = online.including(stage.weight, *stage.histogram.total, False)
    guess, ensemble = online.density(model.scales), Canonical(betas[[0, -1]])
    estimate = Estimate.of(model, samples, guess.energies, guess.log_g)
    dos, tables = estimate.density(seeds[0]), schedule_tables(ensemble, samples.stages)
    betas = betas[: len(tables["schedule"])]
    steps = -np.diff(betas) * dos.mean_energy(betas)[1:] - np.diff(dos.log_z(betas))
    tables["schedule"]["divergence"] = np.append(0.0, steps)[: len(betas)]
    doubts = diagnose(estimate, ensemble, stop_reason)
    objections = [no_round_trip(replicas.round_trips), *findings.values()]
    return TemperingRun._from_samples(
        samples,
        dos,
        estimate.block_log_g,
        state.account.including(state.lead.account),
        [*doubts, _too_short(objections, settings["exchanges"])],
        **tables,
        method="parallel_tempering",
        settings=settings,
        model=model,
        ensemble=ensemble,
        seed=seeds[0],
        stop_reason=stop_reason,
        swap_rates=replicas.swap_rates,
        round_trips=replicas.round_trips,
        journeys=state.journeys,
    )


def _ladder_samples(
    state: TemperingState, model: Model, betas: Floats, sweeps: int
) -> tuple[Samples, dict[str, str]]:
    """Of the complete batches; and what speaks against their error."""
    samples, origins = as_samples(state.batches, state.weights, model)
    means = np.array([stage.mean_energy for stage in samples.stages])
    log_c = np.append(0.0, np.cumsum(-np.diff(betas) * (means[1:] + means[:-1]) / 2))
    found, accepted = BatchMeans.of(model, samples, origins, log_c), acceptance(state.moves)[:, 0]
    stages = History(
        _described(s, sweeps, a) for s, a in zip(samples.stages, accepted, strict=True)
    )
    return replace(found.estimate.samples, stages=stages), found.findings


def _described(stage: Stage, sweeps: int, accepted: float) -> Stage:
    """With its length, and its relaxation from how the mean energy varies between batches."""
    histogram, blocks = stage.histogram, stage.budget.blocks
    starts, offsets = np.unique(histogram.edges)[:-1], histogram.energies - stage.mean_energy
    total = (histogram.counts * offsets**2).sum()
    sums = np.add.reduceat(histogram.counts * offsets, starts)
    records = int(histogram.counts.sum()) // blocks
    budget = replace(stage.budget, records=records, stride=sweeps)
    inefficiency = sweeps * max((sums @ sums) / total if total else 1.0, 1.0)
    return replace(stage, budget=budget, acceptance=float(accepted), inefficiency=inefficiency)


def _too_short(findings: list[str | None], exchanges: int) -> Doubt | None:
    finding, more = next(filter(None, findings), None), max(10 * exchanges, 2000)
    remedy = f"Try exchanges={more}, or a ladder with even swap rates from `ladder`."
    return EquilibrationWarning.doubt(finding + UNSURE, remedy, exchanges=more) if finding else None
