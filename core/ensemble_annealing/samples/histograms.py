"""Recorded energies, kept as histograms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Floats, Integers


@dataclass(frozen=True, eq=False, slots=True)
class BlockHistogram:
    """One ensemble's energies, as a histogram for each block (a piece of one walker's chain).

    Block i holds the entries from edges[i] to edges[i + 1]. If the kernel recorded an order
    parameter m, `moments` has the sums of |m|, m² and m⁴ over the records of each entry.
    """

    energies: Floats
    counts: Integers
    edges: Integers
    moments: Floats | None = None

    @classmethod
    def of(cls, blocks: Floats, order: Floats | None = None) -> "BlockHistogram":
        """From energies of shape (blocks, records), and |m| of the same shape."""
        ordered = np.sort(blocks, axis=1)
        new = np.ones(ordered.shape, bool)
        np.not_equal(ordered[:, 1:], ordered[:, :-1], out=new[:, 1:])
        starts = np.flatnonzero(new)
        counts = np.diff(starts, append=ordered.size).astype(np.int32)
        edges = np.searchsorted(starts, np.arange(len(blocks) + 1) * blocks.shape[1])
        moments = None
        if order is not None:
            m = np.take_along_axis(order, blocks.argsort(axis=1, kind="stable"), axis=1).ravel()
            powers = m, m * m, (m * m) ** 2
            moments = np.array([np.add.reduceat(power, starts) for power in powers], np.float32).T
        return cls(ordered.ravel()[starts], counts, edges, moments)

    @property
    def total(self) -> tuple[Floats, Floats]:
        """The distinct energies of all blocks, ascending, and their counts."""
        ordered = np.sort(self.energies)  # np.unique, with its inverse, takes three times as long
        levels = ordered[np.append(True, ordered[1:] != ordered[:-1])]
        return levels, np.bincount(np.searchsorted(levels, self.energies), self.counts)


class Histograms:
    """The block histograms of all ensembles, on one ascending list of energies."""

    def __init__(self, parts: Sequence[BlockHistogram], energies: Floats) -> None:
        self.energies = energies
        levels = [np.searchsorted(energies, part.energies).astype(np.int32) for part in parts]
        self.spans = [slice(int(level.min()), int(level.max()) + 1) for level in levels]
        self.sizes = np.array([part.counts.sum() for part in parts], float)
        self.first_blocks = np.cumsum([0] + [len(part.edges) - 1 for part in parts])[:-1]
        edges = np.cumsum(np.concatenate([[0], *(np.diff(part.edges) for part in parts)]))
        counts = np.concatenate([part.counts for part in parts], dtype=np.float32)
        self.by_block = sparse.csr_array(
            (counts, np.concatenate(levels), edges.astype(np.int32)),
            shape=(len(edges) - 1, len(energies)),
        )
        self.counts = np.bincount(self.by_block.indices, counts, len(energies))

    def size_changes(self, multipliers: Floats) -> Floats:
        """How each ensemble's sample count changes when block i counts 1 + multipliers[i] times."""
        block_sizes = self.by_block.sum(axis=1, dtype=float)
        return _sum_rows(multipliers, block_sizes, self.first_blocks)

    def count_changes(self, multipliers: Floats, rows: Integers) -> Floats:
        """The same for the counts at each energy, summed over energies that share a row."""
        by_row = sparse.csr_array(
            (self.by_block.data, rows[self.by_block.indices], self.by_block.indptr),
            shape=(self.by_block.shape[0], rows[-1] + 1),
        )
        return by_row.T @ multipliers

    def rows(self, discrete: bool, most: int = 20_000) -> Integers:
        """Which energies share an error: none if discrete, else runs of neighbouring samples."""
        if discrete or len(self.counts) <= most:
            return np.arange(len(self.counts), dtype=np.int32)
        alone = self.counts > self.counts.sum() / most  # a plateau
        starts = alone | np.roll(alone, 1)
        starts[:: -(-len(alone) // most)] = True
        return np.cumsum(starts, dtype=np.int32) - 1


def _sum_rows(values: Floats, factors: Floats, starts: Integers) -> Floats:
    count = len(factors)
    summing = sparse.csr_array((factors, np.arange(count), np.append(starts, count)))
    return summing.astype(values.dtype) @ values
