"""The walkers that nested sampling has replaced, and the density of states that they give."""

import copy
import math

import numpy as np
import pandas as pd
from scipy import sparse

from ...arrays import Floats, Integers, State
from ...density import DensityOfStates
from ...ensembles.step import Step
from ...estimation.bootstrap import REPLICATES
from ...estimation.diagnostics import early_end
from ...estimation.histograms import Tally
from ...execution.runner import Runner
from ...models.kernel import Walkers
from ...models.model import Model
from ...results.assemble import reweighting_reach
from ...results.sampled import Sampled, origin
from ...results.snapshots import Snapshots
from ...run import Run
from ...sampling.archive import Archive
from ...sampling.reference import Reference
from ..annealing.pool import separately

MOST_MEMORY = 4.5  # standard errors, in the tests of the ranks


class Ledger:
    def __init__(self, model: Model, reference: Reference, walkers: int, sweeps: int, seed: int):
        self.model, self.reference = model, reference
        self.walkers, self.sweeps, self.seed = walkers, sweeps, seed
        self.archive = Archive()
        self.observables = model.observables
        # Cutoff, label, the step that made this walker, this step's acceptance, the ranks of its
        # parent and child, and then the observables.
        self.rows: list[tuple[float, ...]] = []

    def __len__(self) -> int:
        return len(self.rows)

    def add(
        self,
        state: State,
        energy: float,
        label: float,
        birth: int,
        acceptance: float,
        ranks: tuple[float, ...],
    ) -> None:
        observed = [observe(state[None])[0] for observe in self.observables.values()]
        self.archive.offer(separately(state[None]), len(self.rows))
        self.rows.append((energy, label, birth, acceptance, *ranks, *observed))

    def result(
        self, live: Walkers, labels: Floats, births: Integers, runner: Runner, stop_reason: str
    ) -> Run:
        """The walkers still alive are taken out too, one by one, with none put in their place."""
        steps, final = len(self), self._copy()
        for last in np.lexsort((labels, live.energies))[::-1]:
            final.add(
                live.states[last],
                live.energies[last],
                labels[last],
                births[last],
                np.nan,
                (0.0, 0.0),
            )
        energies, fractions, births, acceptance, parent_ranks, ranks, *observed = np.array(
            final.rows
        ).T
        alive = np.append(np.full(steps, self.walkers), np.arange(self.walkers, 0, -1))
        rng = np.random.default_rng([self.seed, 2])
        log_shells, fluctuations = _shells(alive, rng)
        log_shells += self.model.log_volume + self.reference.share.log
        fluctuations += self.reference.share.fluctuations(REPLICATES, self.seed)

        schedule = pd.DataFrame({"cutoff": energies, "fraction": fractions})[:steps].assign(
            divergence=1 / self.walkers,
            walkers=self.walkers,
            sweeps=self.sweeps,
            acceptance=acceptance[:steps],
        )
        warnings = [
            early_end(stop_reason, f"at cutoff = {energies[steps]:.5g}"),
            self._lag(energies[:steps], parent_ranks[:steps], ranks[:steps]),
        ]
        multipliers = rng.standard_normal(fluctuations.shape, np.float32)
        settings = {"walkers": self.walkers, "sweeps": self.sweeps}
        return Run(
            method="nested_sampling",
            settings=settings,
            model=self.model,
            ensemble=Step(),
            dos=self._density(energies[::-1], log_shells[::-1], fluctuations[::-1]),
            schedule=schedule.rename_axis("ensemble"),
            lead_in=schedule[:0],
            warnings=[message for message in warnings if message],
            stop_reason=stop_reason,
            best_energy=runner.best[0],
            best_state=runner.best[1],
            seed=self.seed,
            calls=runner.calls + self.reference.share.draws,
            _snapshots=Snapshots(energies, log_shells, multipliers),
            _observed=dict(zip(self.observables, observed, strict=True)),
            _archive=final.archive.contents(len(energies)),
            _sampled=self._sampled(energies, fractions, births.astype(int)),
        )

    def _sampled(self, energies: Floats, fractions: Floats, births: Integers) -> Sampled:
        """Each walker is a sample of the step ensemble it was born in; −1 is the reference."""
        step, one, edges = Step(), np.ones(1, np.int32), np.arange(2)
        contours = np.vstack([np.column_stack([energies, fractions]), step.reference])
        weights = [step.weight(contour) for contour in contours[births]]
        tallies = [Tally(energy, one, edges) for energy in energies[:, None]]
        mark = origin("nested_sampling", self.walkers, self.sweeps, self.seed)
        return Sampled(weights, tallies, self.reference.share, mark)

    def _copy(self) -> "Ledger":
        ledger = copy.copy(self)
        ledger.rows = list(self.rows)
        entries = [entry for entry in self.archive.entries if entry[0] < len(ledger.rows)]
        ledger.archive = Archive(self.archive.share, entries)
        return ledger

    def _density(self, energies: Floats, log_shells: Floats, changes: Floats) -> DensityOfStates:
        """Shells at the same energy add up to a level."""
        levels, starts, counts = np.unique(energies, return_index=True, return_counts=True)
        log_g = np.logaddexp.reduceat(log_shells, starts)
        share = np.exp(log_shells - log_g.repeat(counts)).astype(np.float32)
        adding = sparse.csr_array((share, np.arange(len(share)), np.append(starts, len(share))))
        reach = reweighting_reach(self.model, levels, log_g, np.cumsum(counts) <= self.walkers / 2)
        return DensityOfStates(levels, log_g, adding @ changes, (0.0, reach), self.model.scales)

    def _lag(self, cutoffs: Floats, parent_ranks: Floats, ranks: Floats) -> str | None:
        """A new walker's rank should be uniform, and independent of its parent's."""
        for series in (ranks * math.sqrt(12), ranks * parent_ranks * 12):
            totals = np.append(0.0, np.cumsum(series))
            for width in [*(4**power for power in range(4, 10)), len(series)]:
                scores = np.abs(totals[width:] - totals[:-width]) if width else np.zeros(0)
                # Many steps can expose a memory that is too faint to matter.
                if scores.max(initial=0) > max(MOST_MEMORY * math.sqrt(width), 0.05 * width):
                    first, last = cutoffs[scores.argmax() + np.array([0, width - 1])]
                    return (
                        f"New walkers lag behind the contour from cutoff = {first:.5g} to "
                        f"{last:.5g}: {self.sweeps:,} sweeps are too few to forget where they "
                        "started, so ln g may be off by more than its error. Try more sweeps."
                    )
        return None


def _shells(alive: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """ln of the volume between successive contours, and its replicates.

    With n walkers alive, −ln(shrinkage) is exponential with mean and deviation 1 / n.
    """
    depth = 1 / alive
    log_shells = depth - np.cumsum(depth) + np.log(-np.expm1(-depth))
    log_shells[-1] = -depth[:-1].sum()  # the last walker stands for all that is left
    change = depth[:, None].astype(np.float32) * rng.standard_normal((len(alive), REPLICATES), "f")
    return log_shells, change * (1 + 1 / np.expm1(depth))[:, None] - np.cumsum(change, axis=0)
