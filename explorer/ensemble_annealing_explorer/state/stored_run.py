"""A finished `Run`, shown and replayed like a live one."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ensemble_annealing import DensityOfStates, Run
from ensemble_annealing.ensembles.weight import Weight

from ..figures.exact import exact_density, exact_plan
from ..figures.histogram import Histogram
from ..figures.scene import Scene, spaced

SHOWN_STATES = 10


class StoredRun:
    """A `Run` has only its final estimate, so histograms and walkers are drawn from that."""

    state, error, version = "finished", None, ()

    def __init__(self, run: Run) -> None:
        self.run, self.model = run, run.model
        self.indices = list(range(len(run.schedule)))
        self._memory: dict[str, object] = {}

    def result(self) -> Run:
        return self.run

    def scene(self, index: int | None = None) -> Scene | None:
        if not self.indices:
            return None
        run, length = self.run, len(self.indices)
        count = length if index is None else index + 1
        scene = Scene(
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
            states=run.best_state[None],
            walker_energies=np.empty(0),
            run=run,
            exact=self._exact,
            plan=self._plan,
            memory=self._memory,
        )
        return replace(scene, states=run.sample(scene.beta, SHOWN_STATES, seed=count))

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
        return ensemble.weight([self.run.schedule[name].iloc[index] for name in ensemble.names])

    def _histogram(self, index: int) -> Histogram:
        dos, weight = self.run.dos, self._weight(index)
        p = dos.distribution(weight)
        return Histogram.of(dos.energies, p, self.model.scales.gap, weight.beta)


def usual_divergence(run: Run) -> float | None:
    """The D of a run. Its first and last steps may be shorter."""
    steps = run.schedule["divergence"].to_numpy(float)[1:-1]
    steps = steps[steps > 0]
    return float(f"{np.median(steps):.3g}") if len(steps) else None
