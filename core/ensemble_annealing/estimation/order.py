"""The moments of a recorded column at any temperature, and what follows for an order parameter.

A kernel that records a column leaves its sums beside each entry of a histogram. Any other stage has
it only as an observable of the last state of each block, which then stands for the whole block.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Floats, Integers
from ..density import DensityOfStates, standard_error
from ..models.kernel import ORDER
from ..samples.samples import Samples
from .averages import Snapshots

NAMES = (ORDER, "magnetisation", "magnetization")  # the first that a model observes


def is_recorded(samples: Samples, name: str) -> bool:
    """Whether this observable is known all along some of the chains."""
    return name in samples.observed and any(name in each.histogram.sums for each in samples.stages)


class Moments:
    """Each quantity comes as its value and its bootstrap replicates."""

    def __init__(
        self, samples: Samples, dos: DensityOfStates, block_log_g: Floats, sites: int, column: str
    ) -> None:
        self.dos, self.sites = dos, sites
        names = NAMES if column == ORDER else (column,)
        name = next((name for name in names if name in samples.observed), None)
        # The nearest level, since the density may be a binned one. Two levels can be so close that
        # their middle rounds to the upper, which must not cost that its samples.
        upper = np.nextafter(dos.energies[1:], -np.inf)
        between = np.minimum((dos.energies[1:] + dos.energies[:-1]) / 2, upper)
        levels = [np.searchsorted(between, stage.histogram.energies) for stage in samples.stages]
        counts = np.concatenate([stage.histogram.counts for stage in samples.stages])
        recorded = np.bincount(np.concatenate(levels), counts, len(dos.energies))
        log_each = dos.log_g - np.log(np.where(recorded > 0, recorded, 1))  # g for one record
        parts: list[tuple[Floats, ...]] = []
        first, kind = 0, np.float32 if is_recorded(samples, column) else float
        for stage, level in zip(samples.stages, levels, strict=True):
            histogram, count = stage.histogram, len(stage.last_energies)
            blocks, first = np.arange(first, first + count, dtype=np.int32), first + count
            if column in histogram.sums:
                means = histogram.sums[column] / histogram.counts[:, None].astype(np.float32)
                parts.append(
                    (level, histogram.counts, blocks.repeat(np.diff(histogram.edges)), means)
                )
            elif name:
                values = np.abs(stage.observed[name]) if column == ORDER else stage.observed[name]
                powers = values[:, None].astype(kind) ** np.array([1, 2, 4], kind)
                level = np.searchsorted(between, stage.last_energies)
                parts.append((level, np.exp(block_log_g[blocks] - log_each[level]), blocks, powers))
        if not parts:
            raise ValueError(
                "this run has no order parameter. Ising, Potts, Magnet and SpinGlass have one, "
                'and so has any model with an observable named "order_parameter".'
            )
        entries = (np.concatenate(column) for column in zip(*parts, strict=True))
        self._rows, self._means = _by_row(dos, log_each, samples.multipliers, *entries)
        self._coarse = dos.coarse(10_000)
        self._known: dict[float, tuple[Floats, Floats]] = {}

    def moments(self, beta: float) -> tuple[Floats, Floats]:
        """⟨x⟩, ⟨x²⟩ and ⟨x⁴⟩, where x is |m| for the order parameter."""
        if beta not in self._known:
            if len(self._known) > 2000:
                self._known.clear()
            self._known[beta] = self._rows.average(self._means, self._coarse, beta, quiet=True)
        return self._known[beta]

    def mean(self, beta: float) -> tuple[float, Floats]:
        means, changes = self.moments(beta)
        return means[0], changes[0]

    def susceptibility(self, beta: float) -> tuple[float, Floats]:
        (size, square, _), changes = self.moments(beta)
        factor = beta * self.sites
        return factor * max(square - size**2, 0.0), factor * (changes[1] - 2 * size * changes[0])

    def response(self, beta: float, components: int) -> tuple[float, Floats]:
        """The susceptibility of one component of a vector whose mean is 0."""
        (_, square, _), changes = self.moments(beta)
        factor = beta * self.sites / components
        return factor * square, factor * changes[1]

    def binder(self, beta: float) -> tuple[float, Floats]:
        (_, square, fourth), changes = self.moments(beta)
        if not square > 0:
            return np.nan, changes[1] * np.nan
        change = (2 * fourth / square * changes[1] - changes[2]) / (3 * square**2)
        return 1 - fourth / (3 * square**2), change

    def each(self, quantity: Callable[[float], tuple[float, Floats]], beta: Any) -> tuple[Any, Any]:
        """The values and their standard errors, at one β or an array of them."""
        betas = self.dos.checked(beta)
        for each in betas.flat:
            self._rows.probabilities(each)  # which warns if they are few
        found = [quantity(float(b)) for b in betas.flat]
        values = np.reshape([value for value, _ in found], betas.shape)
        errors = np.reshape([standard_error(changes) for _, changes in found], betas.shape)
        return (values, errors) if betas.ndim else (float(values), float(errors))


def _by_row(
    dos: DensityOfStates,
    log_each: Floats,
    multipliers: Floats,
    levels: Integers,
    counts: Floats,
    blocks: Integers,
    values: Floats,
) -> tuple[Snapshots, Floats]:
    """Entries pooled by their row of the density, so that each β costs little; and their means.

    Within a row, ln g for one record rises by about βE, so at that β all records weigh the same.
    """
    totals = np.bincount(rows := dos.rows[levels], counts)
    rows, totals = np.cumsum(totals > 0)[rows] - 1, totals[totals > 0]
    rows = rows.clip(0)  # of an entry with no weight
    shares = counts / totals[rows]

    def mean(each: Floats) -> Floats:
        return np.bincount(rows, shares * each)

    def replicates(each: Floats | float) -> Floats:
        entries = (shares * each).astype(np.float32), (rows, blocks)
        return sparse.coo_array(entries, shape=(len(totals), len(multipliers))) @ multipliers

    lowest = dos.energies[0]
    energies, log_g = lowest + mean(dos.energies[levels] - lowest), mean(log_each[levels])
    means = np.transpose([mean(each) for each in values.T])
    within = [replicates(each - own[rows]) for each, own in zip(values.T, means.T, strict=True)]
    pooled = replicates(1.0), np.empty(0), 1 / mean(shares), np.stack(within, axis=1)
    return Snapshots(energies, log_g + np.log(totals), *pooled), means
