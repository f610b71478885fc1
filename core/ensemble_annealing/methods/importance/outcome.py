"""An importance sampler's state as an event, as samples, and as a `Run`; and back."""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from ...arrays import Floats, log_sum, normalised
from ...estimation.bootstrap import REPLICATES
from ...estimation.diagnostics import early_end
from ...estimation.estimate import Estimate
from ...estimation.online import OnlineEstimate
from ...formats.dataset import Dataset
from ...history import History
from ...models.continuous.potential import Posterior
from ...models.kernel import Walkers
from ...models.model import Model
from ...run import Run
from ...samples.archive import Archive
from ...samples.histograms import BlockHistogram
from ...samples.samples import Samples
from ...samples.stage import Stage
from ...schedules.overlap import log_distribution
from ...trust import Doubt, EquilibrationWarning, UnfinishedWarning
from ..annealing.events import Event
from ..annealing.settings import Settings
from ..refinement.outcome import Round
from . import checks
from .algorithm import MOST_DRAWS, end_of, error_of, fitted, next_beta
from .frame import Frame
from .proposal import Proposal
from .state import Batch, ImportanceState

UNSURE = " The result may be off by more than its error."
COLUMNS = "beta divergence walkers sweeps acceptance effective_samples mean_energy".split()  # noqa: SIM905


class ImportanceRound(Round):
    def __str__(self) -> str:
        return f"importance sampling, ln Z = {self.log_z:.3f} ± {self.log_z_error:.2g}"


def round_of(state: ImportanceState, model: Model) -> Round:
    dos = _online(state).density(model.scales)
    log_z = log_sum(state.log_g - state.beta * state.energies)
    return ImportanceRound(len(state.latest), 1.0, 0, state.beta, log_z, error_of(state), dos)


def event_of(state: ImportanceState, model: Model, settings: Settings, best: float) -> Event:
    """Its walkers are a few of the latest draws, chosen by their weights."""
    batch, end, count = state.batches[-1], end_of(model, settings), settings.walkers
    marks = (np.arange(count) + 0.5) / count * batch.effective
    chosen = np.searchsorted(batch.counts.cumsum()[:-1], marks)
    walkers = Walkers(model.present(batch.states[chosen]), batch.energies[chosen])
    energies, levels = np.unique(batch.energies, return_inverse=True)
    before = max((each.beta for each in state.batches if each.beta < batch.beta), default=0.0)
    weight = settings.ensemble.weight
    first = next((each.beta for each in state.batches if each.beta), end)
    return Event(
        index=state.events,
        controls={"beta": batch.beta},
        divergence=_divergence(state, settings, before, batch.beta),
        sweeps=0,
        acceptance=batch.efficiency,
        effective_samples=batch.effective,
        best_energy=best,
        progress=float(np.log1p(batch.beta / first) / np.log1p(end / first)),
        weight=weight([batch.beta]),
        next_weight=weight([next_beta(state, settings, end)]) if batch.beta < end else None,
        energies=energies,
        counts=np.bincount(levels, batch.counts),
        states=walkers.states,
        walker_energies=walkers.energies,
        drawn=walkers,
        _estimate=_online(state),
        _scales=model.scales,
    )


def schedule_rows(state: ImportanceState, settings: Settings) -> list[list[float]]:
    """One for each β. Its walkers are the draws, and its acceptance the share that counts."""
    rows, before = [], 0.0
    for beta in dict.fromkeys(batch.beta for batch in state.batches):
        own = [batch for batch in state.batches if batch.beta == beta]
        draws, effective = sum(b.draws for b in own), sum(b.effective for b in own)
        mean = float(sum(batch.counts @ batch.energies for batch in own) / effective)
        divergence = _divergence(state, settings, before, beta)
        rows.append([beta, divergence, draws, 0, effective / draws, effective, mean])
        before = beta
    return rows


def table_of(rows: list[list[float]]) -> Any:
    import pandas as pd  # slow to import

    table = pd.DataFrame(rows, columns=COLUMNS).astype({"walkers": int, "sweeps": int})
    return table.rename_axis("ensemble")


def run_of(
    state: ImportanceState, model: Model, chosen: Settings, stop_reason: str, **fields: Any
) -> Run:
    samples = _samples(state, model, chosen, fields["seed"])
    levels = np.unique(state.energies)
    estimate = Estimate.of(model, samples, levels, np.zeros(len(levels)), quick=True)
    rows = schedule_rows(state, chosen)
    return Run._from_samples(
        samples,
        estimate.density(fields["seed"]),
        estimate.block_log_g,
        state.account,
        _doubts(state, end_of(model, chosen), stop_reason),
        schedule=table_of(rows),
        lead_in=table_of(rows[:1]),
        method="anneal",
        model=model,
        ensemble=chosen.ensemble,
        stop_reason=stop_reason,
        **fields,
    )


def pack_state(state: ImportanceState) -> Dataset:
    """The run's own dataset holds the batches."""
    told = {name: getattr(state, name) for name in ("events", "searched", "finding", "wanted")}
    dataset = Dataset({"importance": told})
    proposal = state.proposal
    dataset.put(shares=proposal.shares, means=proposal.means, spreads=proposal.spreads)
    dataset.put(flat=proposal.frame.flat.astype(np.int8), turns=proposal.frame.turns)
    return dataset


def state_of(run: Run, dataset: Dataset | None = None) -> ImportanceState:
    """Without the dataset of an unfinished run, the proposal is fitted afresh."""
    samples, first = run._samples, 0
    proposal = Proposal.like_prior(Frame.for_prior(samples.archive.states))
    told: dict[str, Any] = {"events": len(run.schedule)}
    for message in run.warnings:
        if getattr(message, "category", None) is EquilibrationWarning:
            told["finding"] = message.partition(UNSURE)[0]
    if dataset:
        frame, told = Frame(dataset["flat"] > 0, dataset["turns"]), dataset.values["importance"]
        proposal = Proposal(dataset["shares"], dataset["means"], dataset["spreads"], frame)
    state = ImportanceState(share=samples.share, proposal=proposal, **told)
    for stage in samples.stages:
        states = samples.archive.states[first : (first := first + len(stage.last_energies))]
        weighed = stage.last_energies, stage.histogram.counts, stage.log_z
        state = state.including(Batch(stage.weight.controls[0], stage.draws, states, *weighed))
    rng, model = np.random.default_rng([run.seed, 8]), cast(Posterior, run.model)
    for _ in range(0 if dataset else 6):
        state = replace(state, proposal=fitted(state, state.beta, model, rng))
    return state


def is_importance_sampled(run: Run) -> bool:
    return run.method == "anneal" and not run.refinement and bool(run._samples.stages[-1].draws)


def _doubts(state: ImportanceState, end: float, stop_reason: str) -> list[Doubt | None]:
    finding, doubts = state.finding or checks.disagreement(state), []
    if state.beta < end:
        doubts.append(early_end(stop_reason, f"at β = {state.beta:.4g}"))
    else:
        finding = finding or checks.heavy_tails(state)
        if stop_reason != "finished" or not state.searched:
            ending = {
                "budget": "used up its budget",
                "finished": "used up its budget",
                "limit": f"reached the limit of {MOST_DRAWS:,} importance samples",
                "unfinished": "is still going",
            }.get(stop_reason, f"was {stop_reason}" if stop_reason != "failed" else "failed")
            aim = "its goal" if state.searched else "its search for weight that it may have missed"
            remedy = "refine(run, …) goes on from here." * (stop_reason != "limit")
            log_z = log_sum(state.log_g - end * state.energies)
            reached = f"It reached ln Z({end:.4g}) = {log_z:.2f} ± {error_of(state):.2g}."
            told = f"The run {ending}, short of {aim}. {reached}"
            doubts.append(UnfinishedWarning.doubt(told, remedy))
    if finding:
        tolerance = max(float(f"{error_of(state):.1g}"), 0.1)
        remedy = (
            f"refine(run, tolerance={tolerance:g}) turns to walkers, which take far more calls."
        )
        finding += UNSURE
        doubts.append(EquilibrationWarning.doubt(finding, remedy, tolerance=tolerance))
    return doubts


def _samples(state: ImportanceState, model: Model, settings: Settings, seed: int) -> Samples:
    """Every draw is a block of its own."""
    stages, multipliers = [], []
    for number, batch in enumerate(state.batches):
        kept, weight = len(batch.energies), settings.ensemble.weight([batch.beta])
        histogram = BlockHistogram(batch.energies, batch.counts, np.arange(kept + 1))
        observed = model._observe(batch.states)
        stages.append(
            Stage(weight, histogram, batch.energies, observed, log_z=batch.log_z, draws=batch.draws)
        )
        rng = np.random.default_rng([seed, 2, number])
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
        streams=(f"seed {seed}",),
    )
    return replace(samples, multipliers=_calibrated(np.vstack(multipliers), state))


def _calibrated(multipliers: Floats, state: ImportanceState) -> Floats:
    """The error at the end is known exactly, so the replicates need not add their own scatter."""
    p = normalised(state.log_g - state.beta * state.energies).astype(np.float32)
    scatter, error = float(np.sqrt(np.mean((p @ multipliers) ** 2))), error_of(state)
    if error > 1e-5:
        multipliers *= np.float32(error / scatter)
    return multipliers


def _online(state: ImportanceState) -> OnlineEstimate:
    order = state.energies.argsort()
    starts = np.flatnonzero(np.diff(state.energies[order], prepend=-np.inf))
    energies, log_g = (
        state.energies[order][starts],
        np.logaddexp.reduceat(state.log_g[order], starts),
    )
    return OnlineEstimate(energies, np.ones(len(energies)), -log_g, np.empty((0, 1)), np.empty(0))


def _divergence(state: ImportanceState, settings: Settings, before: float, beta: float) -> float:
    """By the samples on either side."""
    batches = [batch for batch in state.batches if before <= batch.beta <= beta]
    energies = np.concatenate([batch.energies for batch in batches])
    log_g = np.log(np.concatenate([batch.counts for batch in batches]))
    log_g -= np.logaddexp.reduce([batch.log_exposure(energies) for batch in batches])
    new, old = (
        log_distribution(energies, log_g, settings.ensemble.weight([b])) for b in (beta, before)
    )
    return settings.rule.measure(new, old)
