"""Independent runs of one model, combined into a better estimate."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, reduce
from itertools import combinations
from operator import add

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..checks.advice import more_tempering
from ..checks.results import runs_disagree
from ..density import DensityOfStates
from ..estimation.estimate import Estimate, mean_density
from ..execution import spending
from ..interrupts import interruptible
from ..models.identity import same_order
from ..run import Run
from ..samples.samples import Samples, joined
from ..trust import AnnealingWarning, Doubt, OverlapWarning, warn

BETAS = 17  # at which runs are compared


@interruptible()
def merge(runs: Iterable[Run]) -> Run:
    """One run from the samples of all, reweighted together. Methods and ensembles may differ.

    Its schedule lists every run's ensembles, with a `run` column. It keeps their warnings, and
    adds one where two of them disagree beyond their errors, or share random numbers.

    runs: a list of runs of one model.
    """
    runs = _checked(runs)
    first, best = runs[0], min(runs, key=lambda run: run.best_energy)
    # Runs with one seed have the same multipliers, which a shuffle makes independent.
    rng = np.random.default_rng([first.seed, 6])
    parts = [run._samples for run in runs]
    parts = [replace(part, multipliers=rng.permutation(part.multipliers, axis=1)) for part in parts]
    doubts = [_of_run(n, message) for n, run in enumerate(runs, 1) for message in run.warnings]
    doubts += _shared_streams(parts) + _disagreements(runs)
    if not all(same_order(first.model, run.model, first._snapshots.states[:8]) for run in runs):
        finding = "The runs have different order parameters, so averages of it mean nothing here."
        doubts.append(AnnealingWarning.doubt(finding, "Give every model the same `order`."))
    samples = joined(parts, [run.seed for run in runs])
    estimate = Estimate.of(first.model, samples, *mean_density([run.dos for run in runs]))
    if not estimate.solution.converged:
        finding = "The joint reweighting did not converge."
        doubts.append(more_tempering(OverlapWarning, finding))
    lows, highs = zip(*(run.dos.beta_range for run in runs), strict=True)
    short = [run.stop_reason for run in runs if run.stop_reason != "finished"]
    searches = [run._search for run in runs if run._search]
    merged = Run._from_samples(
        samples,
        estimate.density(first.seed, (min(lows), max(highs))),
        estimate.block_log_g,
        ((best.best_energy, best.best_state), sum(run.calls for run in runs) - samples.share.draws),
        doubts,
        method="merge",
        settings={"seeds": [run.seed for run in runs]},
        model=first.model,
        ensemble=first.ensemble,
        schedule=_stacked([run.schedule for run in runs]),
        lead_in=_stacked([run.lead_in for run in runs]),
        stop_reason=short[0] if len(short) == len(runs) else "finished",
        seed=first.seed,
        _search=reduce(add, searches) if searches else None,
        spent=spending.summed(*(run.spent for run in runs)),
    )
    spending.advise_within_a_day(merged)
    for message in merged.warnings:
        warn(message)
    return merged


def _checked(given: Iterable[Run]) -> list[Run]:
    runs = list(given) if isinstance(given, Iterable) else []
    if not runs or not all(isinstance(run, Run) for run in runs):
        raise ValueError("runs must be a list of one or more Run objects")
    for number, run in enumerate(runs, 1):
        run._require_model(runs[0].model, f"run {number}")
    return runs


def _of_run(number: int, message: str) -> Doubt:
    doubt = message if isinstance(message, Doubt) else AnnealingWarning.doubt(message)
    remedy = doubt.removeprefix(doubt.finding).strip()
    return doubt.category.doubt(f"Run {number}: {doubt.finding}", remedy, **doubt.advice)


def _shared_streams(parts: Sequence[Samples]) -> list[Doubt]:
    """Runs from one seed are refused if many of their samples are the same, and else warned of."""
    doubts = []
    for (i, one), (j, other) in combinations(enumerate(parts, 1), 2):
        if set(one.streams) & set(other.streams):
            mine, theirs = (
                {
                    (f"{s.weight.controls[0]:.4g}", s.histogram.energies.tobytes())
                    for s in part.stages
                }
                for part in (one, other)
            )
            if len(mine & theirs) > 1 + min(len(mine), len(theirs)) / 5:
                raise ValueError(f"run {j} repeats run {i}: runs need different seeds")
            finding = (
                f"Runs {i} and {j} have the same seed and so share random numbers. They are not "
                "independent, and the merged error may be too small."
            )
            doubts.append(AnnealingWarning.doubt(finding, "Give each run a seed of its own."))
    return doubts[:1]


def _disagreements(runs: Sequence[Run]) -> list[Doubt]:
    @cache  # since most pairs have the same range
    def log_z(dos: DensityOfStates, low: float, high: float) -> tuple[Floats, Floats]:
        betas = np.linspace(low, high, BETAS)
        return dos.log_z(betas), dos.log_z_error(betas)

    messages = []
    for (i, one), (j, other) in combinations(enumerate(runs, 1), 2):
        low = max(one.dos.beta_range[0], other.dos.beta_range[0])
        high = min(one.dos.beta_range[1], other.dos.beta_range[1])
        high = abs(one.dos.scales.beta) if high == math.inf else high
        mine, theirs = log_z(one.dos, low, high), log_z(other.dos, low, high)
        betas = np.linspace(low, high, BETAS)
        differences, errors = mine[0] - theirs[0], np.hypot(mine[1], theirs[1])
        if doubt := runs_disagree(f"{i} and {j}", betas, differences, errors):
            messages.append(doubt)
    return messages[:3]


def _stacked(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    numbered = [table.assign(run=number) for number, table in enumerate(tables, 1)]
    return pd.concat(numbered, ignore_index=True).rename_axis("ensemble")
