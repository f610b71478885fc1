"""A finished `Run`, shown and replayed like a live one."""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from ensemble_annealing import DensityOfStates, Run
from ensemble_annealing.arrays import Floats, States
from ensemble_annealing.ensembles.weight import Weight

from ..figures.cells import in_cells, is_large
from ..figures.exact import exact_density, exact_plan
from ..figures.histogram import Histogram
from ..figures.scene import MOST_STRIPES, Scene, spaced, striped

SHOWN_STATES = 10
SHOWN_VECTORS = 100


class StoredRun:
    """A `Run` has only its final estimate, so histograms and walkers are drawn from that."""

    state, error, version = "finished", None, ()

    def __init__(self, run: Run) -> None:
        self.run, self.model = run, run.model
        self._schedule = _one_schedule(run)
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
            divergence=usual_divergence(run) or run.ensemble.default_divergence,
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
            exact=self._exact,
            plan=self._plan,
            memory=self._memory,
            trail=lambda: [(k, self._walkers(k)) for k in striped(count)],
        )

    @cached_property
    def _shown(self) -> Run:
        run, schedule = self.run, self._schedule
        if "mean_energy" not in schedule:
            schedule = schedule.assign(mean_energy=_mean_below(run.dos, schedule["cutoff"]))
        return replace(in_cells(run) if is_large(run) else run, schedule=schedule)

    def _drawn(self, index: int) -> States:
        """Stored states, with their probabilities in this ensemble."""
        run, count = self.run, SHOWN_VECTORS if self.model.names else SHOWN_STATES
        stored = run._archived
        log_p = stored.log_g + self._weight(index)(stored.energies)
        if not np.isfinite(log_p.max()):
            return run.best_state[None]
        p = np.exp(log_p - log_p.max())
        chosen = np.random.default_rng(index).choice(len(p), count, p=p / p.sum())
        return self.model.present(run._archive[1][chosen])

    @cached_property
    def _exact(self) -> DensityOfStates | None:
        return exact_density(self.model)

    @cached_property
    def _plan(self) -> pd.DataFrame | None:
        divergence = usual_divergence(self.run)
        if self._exact is None or divergence is None:
            return None
        return exact_plan(self._exact, self.run.ensemble, divergence)

    def _weight(self, index: int) -> Weight:
        ensemble = self.run.ensemble
        return ensemble.weight([self._schedule[name].iloc[index] for name in ensemble.names])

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
    """The D of a run. Its first and last steps may be shorter."""
    steps = run.schedule["divergence"].to_numpy(float)[1:-1]
    steps = steps[steps > 0]
    return float(f"{np.median(steps):.3g}") if len(steps) else None
