"""The walkers that nested sampling has replaced, and the density of states that they give."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ...arrays import Floats
from ...checks.advice import early_end
from ...checks.results import remembered_ranks
from ...density import DensityOfStates
from ...ensembles.step import Step
from ...estimation.bootstrap import REPLICATES
from ...estimation.estimate import coldest_beta
from ...history import History
from ...models.model import Model
from ...run import Run
from ...samples.archive import Archive
from ...samples.histograms import BlockHistogram
from ...samples.samples import Samples, Stage
from .state import NestedState


def nested_run(
    state: NestedState, model: Model, settings: dict[str, int], seed: int, reason: str, packer: Any
) -> Run:
    """The walkers still alive are taken out too, one by one, with none put in their place."""
    steps, walkers = len(state.dead), len(state.labels)
    archive = Archive.of(*state.archive.parts, share=state.archive.share)
    final = replace(state, dead=History(state.dead), archive=archive)  # the run may be going on
    for last in np.lexsort((state.labels, state.live.energies))[::-1]:
        final = final.burying(last, model, np.nan, (0.0, 0.0))
    rows = np.array(list(final.dead))
    energies, fractions, _, acceptance, parent_ranks, ranks = rows.T[:6]

    alive = np.append(np.full(steps, walkers), np.arange(walkers, 0, -1))
    rng = np.random.default_rng([seed, 2])
    log_shells, fluctuations = _shells(alive, rng)
    log_shells += model.log_volume + state.share.log
    fluctuations += state.share.fluctuations(REPLICATES, seed)
    samples = Samples(
        stages=_stages(rows, list(model.observables)),
        blocks=len(rows),
        archive=final.archive,
        share=state.share,
        streams=(f"seed {seed}",),
        multipliers=rng.standard_normal(fluctuations.shape, np.float32),
    )
    schedule = pd.DataFrame({"cutoff": energies, "fraction": fractions})[:steps].assign(
        divergence=1 / walkers, **settings, acceptance=acceptance[:steps]
    )
    lag = remembered_ranks(
        energies[:steps], parent_ranks[:steps], ranks[:steps], settings["sweeps"]
    )
    return Run._from_samples(
        samples,
        _density(model, walkers, energies[::-1], log_shells[::-1], fluctuations[::-1]),
        log_shells,
        state.account,
        [early_end(reason, f"at cutoff = {energies[steps]:.5g}"), lag],
        method="nested_sampling",
        settings=settings,
        model=model,
        ensemble=Step(),
        schedule=schedule.rename_axis("ensemble"),
        lead_in=schedule[:0],
        stop_reason=reason,
        seed=seed,
        _state=packer,
    )


def _stages(rows: Floats, observables: list[str]) -> History[Stage]:
    """Each walker is a sample of the step ensemble it was born in; −1 is the reference."""
    step, one, edges = Step(), np.ones(1, np.int32), np.arange(2)
    contours = np.vstack([rows[:, :2], step.reference])[rows[:, 2].astype(int)]
    return History(
        Stage(
            step.weight(contour),
            BlockHistogram(row[0], one, edges),
            row[0],
            dict(zip(observables, row[6:], strict=True)),
        )
        for contour, row in zip(contours, rows[:, :, None], strict=True)
    )


def _density(
    model: Model, walkers: int, energies: Floats, log_shells: Floats, changes: Floats
) -> DensityOfStates:
    """Shells at the same energy add up to a level."""
    levels, starts, counts = np.unique(energies, return_index=True, return_counts=True)
    log_g = np.logaddexp.reduceat(log_shells, starts)
    share = np.exp(log_shells - log_g.repeat(counts)).astype(np.float32)
    adding = sparse.csr_array((share, np.arange(len(share)), np.append(starts, len(share))))
    reach = coldest_beta(model, levels, log_g, np.cumsum(counts) <= walkers / 2)
    return DensityOfStates(levels, log_g, adding @ changes, (0.0, reach), model.scales)


def _shells(alive: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """ln of the volume between successive contours, and its replicates.

    With n walkers alive, −ln(shrinkage) is exponential with mean and deviation 1 / n.
    """
    depth = 1 / alive
    log_shells = depth - np.cumsum(depth) + np.log(-np.expm1(-depth))
    log_shells[-1] = -depth[:-1].sum()  # the last walker stands for all that is left
    change = depth[:, None].astype(np.float32) * rng.standard_normal((len(alive), REPLICATES), "f")
    return log_shells, change * (1 + 1 / np.expm1(depth))[:, None] - np.cumsum(change, axis=0)
