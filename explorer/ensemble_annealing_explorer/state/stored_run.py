"""A finished `Run`, shown and replayed like a live one."""

from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import rel_entr

from ensemble_annealing import Canonical, DensityOfStates, Run, Weight
from ensemble_annealing.analysis import sampled_range
from ensemble_annealing.typing import Floats, States

from ..figures.histogram import Histogram
from ..figures.reach import matching_beta
from ..figures.scene import Scene
from ..figures.snapshot import has_formula
from ..figures.thinning import MOST_STRIPES, coarse, spaced, striped
from .description import Description
from .exact import LONGEST_PLAN, Exact

SHOWN_STATES = 10
SHOWN_VECTORS = 100


class StoredRun:
    """A `Run` has only its final estimate, so histograms and walkers are drawn from that."""

    state, version = "finished", ()
    event = check = None

    def __init__(self, run: Run) -> None:
        self.run, self.model = run, run.model
        self.description = Description.stored(run, file="")
        self._schedule = _one_schedule(run)
        self._divergence = usual_divergence(run)
        self.indices = list(range(len(self._schedule)))
        self._walkers = lru_cache(2 * MOST_STRIPES)(self._drawn)
        self._memory: dict[str, object] = {}

    def result(self) -> Run:
        return self.run

    def scene(self, index: int | None = None) -> Scene | None:
        if not self.indices:
            return None
        run, length = self._shown, len(self.indices)
        count = length if index is None else index + 1
        return Scene(
            model=run.model,
            ensemble=run.ensemble,
            divergence=self._divergence or run.ensemble.default_divergence,
            dos=run.dos,
            schedule={
                name: run.schedule[name].to_numpy(float)[:count]
                for name in (*run.ensemble.names, "mean_energy")
            },
            length=length,
            progress=count / length,
            histograms=[self._histogram(k) for k in spaced(count)],
            next_weight=self._weight(count) if count < length else None,
            states=self._drawn(count - 1),
            walker_energies=np.empty(0),
            run=run,
            exact=self._exact.dos,
            plan=self._exact.plan,
            memory=self._memory,
            trail=lambda: [(k, self._walkers(k)) for k in striped(count)],
        )

    @cached_property
    def _shown(self) -> Run:
        run, schedule = self.run, self._schedule
        if "mean_energy" not in schedule:
            schedule = schedule.assign(mean_energy=_mean_below(run.dos, schedule["cutoff"]))
        return replace(coarse(run), schedule=schedule)

    def _drawn(self, index: int) -> States:
        """Stored states, with their probabilities in this ensemble."""
        run, count = self.run, SHOWN_VECTORS if self.model.names else SHOWN_STATES
        try:
            return run.sample(self._weight(index), count, seed=index)
        except ValueError:  # none lies within this ensemble
            return run.best_state[None]

    @cached_property
    def _exact(self) -> Exact:
        """The plan is by the run's own rule, or else by the D of its steps."""
        run, divergence, overlap = self.run, self._divergence, "kl"
        if run.method == "anneal" and not run.settings.get("schedule"):
            divergence, overlap = run.settings.get("divergence"), run.settings.get("overlap", "kl")
        exact = Exact(self.model, run.ensemble, divergence, overlap)
        # A file may state any D, but pays for a long plan only with a long schedule.
        exact.solve(min(1000 + 2 * len(self._schedule), LONGEST_PLAN))
        return exact

    def _weight(self, index: int) -> Weight:
        """Where the formula is lacking, the canonical ensemble with the same mean energy."""
        run, row = self._shown, self._shown.schedule.iloc[index]
        if has_formula(run.ensemble):
            return run.ensemble.weight([row[name] for name in run.ensemble.names])
        beta = matching_beta(run.dos, row["mean_energy"], *sampled_range(run))
        return Canonical().weight([beta])

    def _histogram(self, index: int) -> Histogram:
        dos, weight = self._shown.dos, self._weight(index)
        p = dos.distribution(weight)
        return Histogram.of(dos.energies, p, self.model.scales.gap, weight.beta)


def _one_schedule(run: Run) -> pd.DataFrame:
    """Of a merged run the first, whose ensemble it has kept."""
    schedule = run.schedule
    if "run" in schedule and len(schedule):
        return schedule[schedule["run"] == schedule["run"].iloc[0]]
    return schedule


def _mean_below(dos: DensityOfStates, cutoffs: pd.Series) -> Floats:
    """The mean energy under each cutoff, which nested sampling does not record."""
    with np.errstate(divide="ignore"):
        moments = np.logaddexp.accumulate(dos.log_g + np.log(dos.energies - dos.energies[0]))
    means = dos.energies[0] + np.exp(moments - np.logaddexp.accumulate(dos.log_g))
    return means[np.maximum(np.searchsorted(dos.energies, cutoffs, "right") - 1, 0)]


def usual_divergence(run: Run) -> float | None:
    """The relative entropy D of a run's steps. The first and the last may be shorter."""
    schedule = _one_schedule(run)[1:-1]
    steps = schedule["divergence"].to_numpy(float)
    if run.settings.get("overlap", "kl") != "kl" or run.method == "merge":
        if not has_formula(run.ensemble):
            return None
        # The column is in the rule's own measure, which a merged run does not tell.
        controls, dos = schedule[list(run.ensemble.names)].to_numpy(float), run.dos.coarse()
        pairs = list(pairwise(controls))[:: len(controls) // 20 + 1]
        p = [[dos.distribution(run.ensemble.weight(each)) for each in pair] for pair in pairs]
        steps = np.array([rel_entr(after, np.maximum(now, 1e-300)).sum() for now, after in p])
    steps = steps[steps > 0]
    return float(f"{np.median(steps):.3g}") if len(steps) else None
