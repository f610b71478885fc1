"""The moments of a recorded column at any temperature, and what follows for an order parameter.

A kernel that records a column leaves its sums beside each entry of a histogram. Any other stage has
it only as an observable of the last state of each block, which then stands for the whole block.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Floats
from ..density import DensityOfStates, standard_error
from ..models.kernel import ORDER
from ..samples.samples import Samples
from .averages import Snapshots

NAMES = (ORDER, "magnetisation", "magnetization")  # the first that a model observes
NEGLIGIBLE = 16.0  # in ln p, below the likeliest energy


def is_recorded(samples: Samples, name: str) -> bool:
    """Whether this observable is known all along some of the chains."""
    return name in samples.observed and any(name in each.histogram.sums for each in samples.stages)


class Moments:
    """Each quantity comes as its value and its bootstrap replicates."""

    def __init__(
        self, samples: Samples, dos: DensityOfStates, block_log_g: Floats, sites: int, column: str
    ) -> None:
        self.dos, self.sites, self._multipliers = dos, sites, samples.multipliers
        names = NAMES if column == ORDER else (column,)
        name = next((name for name in names if name in samples.observed), None)
        # The nearest level, since the density may be a binned one. Two levels can be so close that
        # their middle rounds to the upper, which must not cost that its samples.
        upper = np.nextafter(dos.energies[1:], -np.inf)
        between = np.minimum((dos.energies[1:] + dos.energies[:-1]) / 2, upper)
        levels = [np.searchsorted(between, stage.histogram.energies) for stage in samples.stages]
        counts = np.concatenate([stage.histogram.counts for stage in samples.stages])
        recorded = np.bincount(np.concatenate(levels), counts)
        parts: list[tuple[Floats, ...]] = []
        first = 0
        for stage, level in zip(samples.stages, levels, strict=True):
            histogram, count = stage.histogram, len(stage.last_energies)
            blocks, first = np.arange(first, first + count, dtype=np.int32), first + count
            if column in histogram.sums:
                # An entry stands for its share of all the records at its energy.
                log_g = dos.log_g[level] + np.log(histogram.counts / recorded[level])
                means = histogram.sums[column] / histogram.counts[:, None].astype(np.float32)
                blocks = blocks.repeat(np.diff(histogram.edges))
                parts.append((histogram.energies, log_g, blocks, means))
            elif name:
                values = np.abs(stage.observed[name]) if column == ORDER else stage.observed[name]
                powers = (values[:, None] ** [1, 2, 4]).astype(np.float32)
                parts.append((stage.last_energies, block_log_g[blocks], blocks, powers))
        if not parts:
            raise ValueError(
                "this run has no order parameter. Ising, Potts, Magnet and SpinGlass have one, "
                'and so has any model with an observable named "order_parameter".'
            )
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        order = np.argsort(columns[0], kind="stable")
        self._energies, self._log_g, self._blocks, self._means = (each[order] for each in columns)
        self._coarse = dos.coarse(10_000)
        self._known: dict[float, tuple[Floats, Floats]] = {}

    def moments(self, beta: float) -> tuple[Floats, Floats]:
        """⟨x⟩, ⟨x²⟩ and ⟨x⁴⟩, where x is |m| for the order parameter."""
        if beta not in self._known:
            if len(self._known) > 2000:
                self._known.clear()
            part = self._typical(beta)
            weighed = self._energies[part], self._log_g[part], self._multipliers
            entries = Snapshots(*weighed, np.empty(0), self._blocks[part])
            self._known[beta] = entries.average(self._means[part], self._coarse, beta)
        return self._known[beta]

    def mean(self, beta: float) -> tuple[float, Floats]:
        means, changes = self.moments(beta)
        return means[0], changes[0]

    def susceptibility(self, beta: float) -> tuple[float, Floats]:
        (size, square, _), changes = self.moments(beta)
        factor = beta * self.sites
        return factor * max(square - size**2, 0.0), factor * (changes[1] - 2 * size * changes[0])

    def binder(self, beta: float) -> tuple[float, Floats]:
        (_, square, fourth), changes = self.moments(beta)
        if not square > 0:
            return np.nan, changes[1] * np.nan
        change = (2 * fourth / square * changes[1] - changes[2]) / (3 * square**2)
        return 1 - fourth / (3 * square**2), change

    def each(self, quantity: Callable[[float], tuple[float, Floats]], beta: Any) -> tuple[Any, Any]:
        """The values and their standard errors, at one β or an array of them."""
        betas = self.dos.checked(beta)
        found = [quantity(float(b)) for b in betas.flat]
        values = np.reshape([value for value, _ in found], betas.shape)
        errors = np.reshape([standard_error(changes) for _, changes in found], betas.shape)
        return (values, errors) if betas.ndim else (float(values), float(errors))

    def _typical(self, beta: float) -> slice:
        """The entries that matter at this β, which are a small part of a long run's."""
        energies = self._coarse.energies
        log_p = self._coarse.log_g - beta * energies
        low, high = np.flatnonzero(log_p > log_p.max() - NEGLIGIBLE)[[0, -1]]
        edges = np.concatenate([[-np.inf], energies, [np.inf]])[[low, high + 2]]
        first, last = np.searchsorted(self._energies, edges)
        return slice(first, last) if last > first else slice(None)
