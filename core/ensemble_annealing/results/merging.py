"""Independent runs of one model, combined into a better estimate."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..estimation.histograms import Samples
from ..models.identity import same_system
from ..run import Run
from ..trust import warn
from .assemble import density_from, snapshots_from
from .sampled import Sampled

MOST_DISAGREEMENT = 4.5  # standard errors, at any of the β compared


def merge(runs: Iterable[Run]) -> Run:
    """One run from the samples of all, reweighted together. Methods and ensembles may differ.

    Its schedule lists every run's ensembles, with a `run` column. It keeps their warnings, and
    adds one where two of them disagree beyond their errors.
    """
    runs = _checked(runs)
    first, best = runs[0], min(runs, key=lambda run: run.best_energy)
    sampled = Sampled(
        [weight for run in runs for weight in run._sampled.weights],
        [tally for run in runs for tally in run._sampled.tallies],
        sum((run._sampled.share for run in runs[1:]), first._sampled.share),
        sum((run._sampled.origins for run in runs), ()),
    )
    # Runs with one seed have the same multipliers, which a shuffle makes independent.
    rng = np.random.default_rng([first.seed, 6])
    multipliers = np.vstack([rng.permutation(run._snapshots.multipliers, axis=1) for run in runs])
    energies, guess = _mean_density(runs)
    samples = Samples(sampled.tallies, energies)
    solution = sampled.solve(samples, guess, multipliers, samples.rows(first.model.discrete))
    lows, highs = zip(*(run.dos.beta_range for run in runs), strict=True)
    dos = density_from(first.model, sampled, samples, solution, (min(lows), max(highs)), first.seed)

    warnings = [f"Run {n}: {text}" for n, run in enumerate(runs, 1) for text in run.warnings]
    warnings += _disagreements(runs)
    if not solution.converged:
        warnings.append("The joint reweighting did not converge. Check that the runs agree.")
    for message in warnings:
        warn(message)
    last_energies = np.concatenate([run._snapshots.energies for run in runs])
    first_blocks = np.cumsum([0] + [len(run._snapshots.energies) for run in runs])
    short = [run.stop_reason for run in runs if run.stop_reason != "finished"]
    return Run(
        method="merge",
        settings={"seeds": [run.seed for run in runs]},
        model=first.model,
        ensemble=first.ensemble,
        dos=dos,
        schedule=_stacked([run.schedule for run in runs]),
        lead_in=_stacked([run.lead_in for run in runs]),
        warnings=warnings,
        stop_reason=short[0] if len(short) == len(runs) else "finished",
        best_energy=best.best_energy,
        best_state=best.best_state,
        seed=first.seed,
        calls=sum(run.calls for run in runs),
        _snapshots=snapshots_from(last_energies, multipliers, samples, dos),
        _observed={
            name: np.concatenate([run._observed[name] for run in runs])
            for name in first._observed
            if all(name in run._observed for run in runs)
        },
        _archive=_joined_archive(runs, first_blocks),
        _sampled=sampled,
    )


def _checked(given: Iterable[Run]) -> list[Run]:
    runs = list(given) if isinstance(given, Iterable) else []
    if not runs or not all(isinstance(run, Run) for run in runs):
        raise ValueError("runs must be a list of one or more Run objects")
    seen: set[str] = set()
    for number, run in enumerate(runs, 1):
        if not same_system(run.model, runs[0].model, run._stored_walkers(8)):
            raise ValueError(
                f"run {number} is of a different model: {run.model}, not {runs[0].model}"
            )
        if seen & set(run._sampled.origins):
            raise ValueError(f"run {number} repeats an earlier one: runs need different seeds")
        seen |= set(run._sampled.origins)
    return runs


def _mean_density(runs: Sequence[Run]) -> tuple[Floats, Floats]:
    """A first guess: at each energy, the mean g of the runs that reach it."""
    energies = np.unique(np.concatenate([run.dos.energies for run in runs]))
    log_g, reaching = np.full(len(energies), -np.inf), np.zeros(len(energies))
    for run in runs:
        levels = np.searchsorted(energies, run.dos.energies)
        log_g[levels] = np.logaddexp(log_g[levels], run.dos.log_g)
        reaching[levels[0] : levels[-1] + 1] += 1
    return energies, log_g - np.log(reaching)


def _disagreements(runs: Sequence[Run]) -> list[str]:
    messages = []
    for (i, one), (j, other) in combinations(enumerate(runs, 1), 2):
        low = max(one.dos.beta_range[0], other.dos.beta_range[0])
        high = min(one.dos.beta_range[1], other.dos.beta_range[1])
        betas = np.linspace(low, abs(one.dos.scales.beta) if high == math.inf else high, 17)
        difference = np.abs(one.dos.log_z(betas) - other.dos.log_z(betas))
        error = np.hypot(one.dos.log_z_error(betas), other.dos.log_z_error(betas))
        scores = difference / (error + 1e-6)  # at β = 0 both are exact, up to rounding
        if scores[worst := scores.argmax()] > MOST_DISAGREEMENT:
            messages.append(
                f"Runs {i} and {j} disagree at β = {betas[worst]:.4g}: their ln Z differ by "
                f"{difference[worst]:.3g}, which is {scores[worst]:.0f} errors. At least one is "
                "not equilibrated, and the merged error is too small. Try more sweeps."
            )
    return messages[:3]


def _stacked(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    numbered = [table.assign(run=number) for number, table in enumerate(tables, 1)]
    return pd.concat(numbered, ignore_index=True).rename_axis("ensemble")


def _joined_archive(runs: Sequence[Run], first_blocks: Floats) -> tuple[Floats, Floats]:
    """Every run thinned to the same share of its states, so that the whole is a fair sample."""
    shares = [len(run._archive[0]) / len(run._snapshots.energies) for run in runs]
    blocks, states = [], []
    for run, share, first_block in zip(runs, shares, first_blocks, strict=False):
        count = len(run._archive[0])
        kept = np.random.default_rng(run.seed).permutation(count)[
            : round(count * min(shares) / share)
        ]
        blocks.append(first_block + run._archive[0][kept])
        states.append(run._archive[1][kept])
    return np.concatenate(blocks), np.concatenate(states)
