"""The density of states from all of a run's samples, solved as one problem."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, normalised
from ..density import DensityOfStates
from ..ensembles.step import Step
from ..models.model import Model
from ..samples.histograms import Histograms
from ..samples.samples import Samples
from . import control_variates, flip_counts, importance, knots, product_limit, wham
from .wham import Solution


@dataclass(frozen=True, eq=False)
class Estimate:
    model: Model
    samples: Samples
    histograms: Histograms
    solution: Solution
    by_histograms: Solution  # alone, which is what they must be checked against

    @classmethod
    def of(cls, model: Model, samples: Samples, energies: Floats, guess: Floats) -> "Estimate":
        """`guess` is a rough ln g on `energies`, which are all those recorded."""
        weights = [stage.weight for stage in samples.stages]
        histograms = Histograms([stage.histogram for stage in samples.stages], energies)
        multipliers, tilted = samples.multipliers, None
        if all(stage.draws for stage in samples.stages):
            solution = importance.solve(histograms, samples, histograms.rows(model.discrete))
        elif all(weight.formula is Step.log_weight for weight in weights):
            rows = histograms.rows(model.discrete)
            solution = product_limit.solve(histograms, weights, multipliers, rows)
        else:
            tilted = control_variates.with_tilts(histograms, samples)
            counted, multipliers = tilted or (histograms, multipliers)
            if model.discrete:
                solution = wham.solve(counted, weights, guess, multipliers, counted.rows(True))
            else:
                solution = knots.solve(counted, weights, guess, multipliers)
        sharper = control_variates.corrected(solution) if tilted else solution
        sharper = flip_counts.sharpened(sharper, histograms, samples, model.scales.gap)
        return cls(model, samples, histograms, sharper, solution)

    def density(self, seed: int, beta_range: tuple[float, float] | None = None) -> DensityOfStates:
        share, fluctuations = self.samples.share, self.solution.fluctuations
        if not self._absolute:
            fluctuations = fluctuations + share.fluctuations(fluctuations.shape[1], seed)
        return DensityOfStates(
            self.histograms.energies,
            self._log_g,
            fluctuations,
            beta_range or self._beta_range(),
            self.model.scales,
            self.solution.rows,
        )

    @property
    def block_log_g(self) -> Floats:
        """The part of g for which each block's last state stands: an equal share of its stage's."""
        histograms = self.histograms
        # A thinned histogram may lack the very energy, and a neighbour then has its weight.
        level = np.searchsorted(histograms.energies[:-1], self.samples.last_energies)
        blocks = np.diff(histograms.first_blocks, append=self.samples.blocks)
        sizes = (histograms.sizes / blocks).repeat(blocks)
        for stage, first in zip(self.samples.stages, histograms.first_blocks, strict=True):
            if stage.draws:  # but an importance sample stands for its own weight
                sizes[first : first + len(stage.last_energies)] = stage.histogram.counts
        return self._log_g[level] + np.log(sizes / histograms.counts[level])

    @property
    def _absolute(self) -> bool:
        """Whether the solution measures the allowed share of the volume by itself."""
        return all(stage.draws for stage in self.samples.stages)

    @cached_property
    def _log_g(self) -> Floats:
        if self._absolute:
            return self.solution.log_g + self.model.log_volume
        return self.solution.log_g + self.model.log_volume + self.samples.share.log

    def _beta_range(self) -> tuple[float, float]:
        """The canonical ensembles sampled; failing those, as far as reweighting has samples."""
        betas, histograms = [stage.weight.beta for stage in self.samples.stages], self.histograms
        sampled = [beta for beta in betas if beta is not None]
        if betas[-1] is not None and (None not in betas or betas[-1] > 0):
            return min(sampled), max(sampled)
        lowest_few = np.cumsum(histograms.counts) <= max(0.01 * histograms.sizes[-1], 3)
        return 0.0, coldest_beta(self.model, histograms.energies, self.solution.log_g, lowest_few)


def mean_density(densities: Sequence[DensityOfStates]) -> tuple[Floats, Floats]:
    """A first guess from several estimates: at each energy, the mean g of those that reach it."""
    energies = np.unique(np.concatenate([dos.energies for dos in densities]))
    log_g, reaching = np.full(len(energies), -np.inf), np.zeros(len(energies))
    for dos in densities:
        levels = np.searchsorted(energies, dos.energies)
        log_g[levels] = np.logaddexp(log_g[levels], dos.log_g)
        reaching[levels[0] : levels[-1] + 1] += 1
    return energies, log_g - np.log(reaching)


def coldest_beta(model: Model, energies: Floats, log_g: Floats, edge: np.ndarray) -> float:
    """The β beyond which p(E | β) piles up on the `edge`, the lowest and sparsest samples."""
    heights = energies - energies[0]
    if len(heights) == 1 or (model.discrete and model.scales.is_ground(energies[0])):
        return math.inf
    beta, typical = 1e-3 / heights[-1], np.median(heights)
    while beta * heights[1] < 50:
        factor = 1.1 if beta * typical > 0.01 else 10
        if normalised(log_g - factor * beta * heights)[edge].sum() > 0.02:
            return float(beta)
        beta *= factor
    return math.inf
