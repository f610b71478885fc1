"""An importance sampler's state as an event, as samples, and as a `Run`."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Floats, summed_by_energy
from ...checks.advice import UNSURE, early_end, shortfall
from ...estimation.bootstrap import REPLICATES
from ...estimation.estimate import Estimate
from ...estimation.online import OnlineEstimate
from ...history import History
from ...models.kernel import Walkers
from ...models.model import Model
from ...run import Run
from ...samples.archive import Archive
from ...samples.histograms import BlockHistogram
from ...samples.samples import Samples, Stage
from ...schedules.overlap import log_distribution
from ...trust import Doubt, EquilibrationWarning, UnfinishedWarning
from ..annealing.events import Event
from ..annealing.settings import Settings
from ..refinement.outcome import Round
from .algorithm import MOST_DRAWS, end_of, next_beta
from .state import ImportanceState
from .weights import error_of, finding_in_weights


class ImportanceRound(Round):
    def __str__(self) -> str:
        return f"importance sampling, ln Z = {self.log_z:.3f} ± {self.log_z_error:.2g}"


def round_of(state: ImportanceState, model: Model) -> Round:
    dos = _online(state).density(model.scales)
    return ImportanceRound(len(state.latest), 1.0, 0, state.beta, state.log_z, error_of(state), dos)


def event_of(state: ImportanceState, settings: Settings, best: float, progress: float) -> Event:
    """Its walkers are a few of the latest draws, chosen by their weights."""
    batch, end, count = state.batches[-1], end_of(settings), settings.walkers
    marks = (np.arange(count) + 0.5) / count * batch.effective
    chosen = np.searchsorted(batch.counts.cumsum()[:-1], marks)
    walkers = Walkers(settings.model.present(batch.states[chosen]), batch.energies[chosen])
    energies, levels = np.unique(batch.energies, return_inverse=True)
    before = max((each.beta for each in state.batches if each.beta < batch.beta), default=0.0)
    weight = settings.ensemble.weight
    return Event(
        index=state.events,
        controls={"beta": batch.beta},
        divergence=_divergence(state, settings, before, batch.beta),
        sweeps=0,
        acceptance=batch.efficiency,
        effective_samples=batch.effective,
        best_energy=best,
        progress=progress,
        weight=weight([batch.beta]),
        next_weight=weight([next_beta(state, settings, end)]) if batch.beta < end else None,
        energies=energies,
        counts=np.bincount(levels, batch.counts),
        states=walkers.states,
        walker_energies=walkers.energies,
        drawn=walkers,
        _estimate=_online(state),
        _scales=settings.model.scales,
    )


def schedule_rows(state: ImportanceState, settings: Settings) -> list[list[float]]:
    """One for each β. Its walkers are the draws, and its acceptance the share that counts."""
    rows, before = [[*row] for row in state.earlier_rows], 0.0
    for beta in dict.fromkeys(batch.beta for batch in state.batches):
        own = [batch for batch in state.batches if batch.beta == beta]
        draws, effective = sum(b.draws for b in own), sum(b.effective for b in own)
        mean = float(sum(batch.counts @ batch.energies for batch in own) / effective)
        divergence = _divergence(state, settings, before, beta)
        rows.append([beta, divergence, draws, 0, effective / draws, effective, mean])
        before = beta
    return rows


def run_of(state: ImportanceState, settings: Settings, stop_reason: str, packer: Any) -> Run:
    from ...schedules.plan import schedule_table  # with pandas, which is slow to import

    model, seed = settings.model, settings.seed
    samples, levels = _samples(state, settings), np.unique(state.energies)
    estimate = Estimate.of(model, samples, levels, np.zeros(len(levels)))
    rows, finding = schedule_rows(state, settings), state.finding
    if state.beta < end_of(settings):
        ending = early_end(stop_reason, f"at β = {state.beta:.4g}")
    else:
        ending = _shortfall(state, stop_reason)
        finding = finding or ("" if state.search.neglected else finding_in_weights(state))
    against = finding or state.search.neglected
    return Run._from_samples(
        samples,
        estimate.density(seed),
        estimate.block_log_g,
        state.account,
        [ending, against and _doubt_of(against, error_of(state))],
        schedule=schedule_table(settings.ensemble, rows),
        lead_in=schedule_table(settings.ensemble, rows[:1]),
        stop_reason=stop_reason,
        _unfit=finding,
        _search=state.search,
        _state=packer,
        **settings.described,
    )


def _shortfall(state: ImportanceState, stop_reason: str) -> Doubt | None:
    if stop_reason == "finished":
        return None
    limit = f"reached the limit of {MOST_DRAWS:,} importance samples"
    ending = limit if stop_reason == "limit" else stop_reason
    aim = "its goal" if state.scouted else "its search for weight that it may have missed"
    finding = shortfall(ending, aim, state.beta, state.log_z, error_of(state))
    remedy = "" if stop_reason == "limit" else "refine(run, …) goes on from here."
    return UnfinishedWarning.doubt(finding, remedy)


def _doubt_of(finding: str, error: float) -> Doubt:
    tolerance = max(float(f"{error:.1g}"), 0.1)
    remedy = f"refine(run, tolerance={tolerance:g}) starts afresh, or turns to walkers."
    return EquilibrationWarning.doubt(finding + UNSURE, remedy, tolerance=tolerance)


def _samples(state: ImportanceState, settings: Settings) -> Samples:
    """Every draw is a block of its own."""
    stages, multipliers = [], []
    for number, batch in enumerate(state.batches):
        kept, weight = len(batch.energies), settings.ensemble.weight([batch.beta])
        histogram = BlockHistogram(batch.energies, batch.counts, np.arange(kept + 1))
        observed = settings.model._observe(batch.states)
        stages.append(
            Stage(weight, histogram, batch.energies, observed, log_z=batch.log_z, draws=batch.draws)
        )
        rng = np.random.default_rng([settings.seed, 2, number])
        bits = np.unpackbits(np.frombuffer(rng.bytes(kept * REPLICATES // 8), np.uint8))
        signs = 2 * bits.reshape(kept, REPLICATES).astype(np.float32) - 1
        # The number of draws is fixed, so each replicate's multipliers add up to 0 over all.
        lost = 2 * rng.binomial(batch.draws - kept, 0.5, REPLICATES) - (batch.draws - kept)
        multipliers.append(signs - ((signs.sum(axis=0) + lost) / batch.draws).astype(np.float32))
    states = np.concatenate([batch.states for batch in state.batches])
    samples = Samples(
        stages=History(stages),
        blocks=len(states),
        archive=Archive.of((np.arange(len(states)), states)),
        share=state.share,
        streams=(f"seed {settings.seed}",),
    )
    return replace(samples, multipliers=_calibrated(np.vstack(multipliers), state))


def _calibrated(multipliers: Floats, state: ImportanceState) -> Floats:
    """The error at the end is known exactly, so the replicates need not add their own scatter."""
    p = state.p.astype(np.float32)
    scatter, error = float(np.sqrt(np.mean((p @ multipliers) ** 2))), error_of(state)
    if error > 1e-5:
        multipliers *= np.float32(error / scatter)
    return multipliers


def _online(state: ImportanceState) -> OnlineEstimate:
    energies, log_g = summed_by_energy(state.energies, state.log_g)
    return OnlineEstimate(energies, np.ones(len(energies)), -log_g, np.empty((0, 1)), np.empty(0))


def _divergence(state: ImportanceState, settings: Settings, before: float, beta: float) -> float:
    """By the samples on either side."""
    batches = [batch for batch in state.batches if before <= batch.beta <= beta]
    energies = np.concatenate([batch.energies for batch in batches])
    log_g = np.log(np.concatenate([batch.counts for batch in batches]))
    log_g -= np.logaddexp.reduce([batch.log_exposure(energies) for batch in batches])
    weights = (settings.ensemble.weight([each]) for each in (beta, before))
    return settings.rule.measure(*(log_distribution(energies, log_g, w) for w in weights))
