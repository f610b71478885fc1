"""Recorded energies, kept as histograms."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from ..arrays import Floats, Integers, joined_by_name
from ..compiled.compilation import compiled
from ..models.kernel import Columns

ROWS_PER_ENSEMBLE, MOST_ROWS = 200, 20_000  # of errors, for continuous energies
THINNED_ENTRIES = 16, 400  # in a block: the fewest and the most


@dataclass(frozen=True, eq=False, slots=True)
class BlockHistogram:
    """One ensemble's energies, as a histogram for each block (a piece of one walker's chain).

    Block i holds the entries from edges[i] to edges[i + 1]. For each column that the kernel
    recorded, `sums` has a row for each entry, summed over its records: x, x² and x⁴ of a column of
    numbers x, or else the column's own rows.
    """

    energies: Floats
    counts: Integers
    edges: Integers
    sums: Columns = field(default_factory=dict)

    @classmethod
    def of(cls, blocks: Floats, columns: Columns | None = None) -> "BlockHistogram":
        """From energies of shape (blocks, records), and columns as in `Chains`."""
        ordered = np.sort(blocks, axis=1)
        new = np.ones(ordered.shape, bool)
        np.not_equal(ordered[:, 1:], ordered[:, :-1], out=new[:, 1:])
        starts = np.flatnonzero(new)
        counts = np.diff(starts, append=ordered.size).astype(np.int32)
        edges = np.searchsorted(starts, np.arange(len(blocks) + 1) * blocks.shape[1])
        energies, blocks = ordered.ravel()[starts], np.ascontiguousarray(blocks)
        sums = {}
        for name, column in (columns or {}).items():
            if np.shape(column)[:2] != blocks.shape:  # compiled code checks no bounds
                raise ValueError(f"a kernel's column {name!r} must have an entry for each energy")
            rows = np.ascontiguousarray(np.atleast_3d(column))
            powers, table = np.ndim(column) == 2, np.empty(4 * blocks.shape[1], np.int64)
            added = np.zeros((len(energies), 3 if powers else rows.shape[2]))
            _add_to_entries(rows, powers, blocks, energies, edges, table, added)
            sums[name] = added.astype(np.float32)
        return cls(energies, counts, edges, sums)

    @classmethod
    def joined(cls, parts: Sequence["BlockHistogram"]) -> "BlockHistogram":
        """The blocks of all, one after another."""
        return cls(
            np.concatenate([part.energies for part in parts]),
            np.concatenate([part.counts for part in parts]),
            np.cumsum(np.concatenate([[0], *(np.diff(part.edges) for part in parts)])),
            joined_by_name([part.sums for part in parts]),
        )

    def blocks(self, first: int, end: int) -> "BlockHistogram":
        edges, own = self.edges[first : end + 1], slice(self.edges[first], self.edges[end])
        sums = {name: rows[own] for name, rows in self.sums.items()}
        return BlockHistogram(self.energies[own], self.counts[own], edges - edges[0], sums)

    def pooled(self, targets: Integers) -> "BlockHistogram":
        """With block i added to a new block, number targets[i]. Others stay empty."""
        blocks = targets.repeat(np.diff(self.edges))
        apart = len(np.unique(targets)) == len(targets)
        order = blocks.argsort(kind="stable") if apart else np.lexsort((self.energies, blocks))
        blocks, energies = blocks[order], self.energies[order]
        starts = np.flatnonzero(np.diff(blocks, prepend=-1) | (np.diff(energies, prepend=0) != 0))
        edges = np.searchsorted(blocks[starts], np.arange(targets.max() + 2))
        return self._summed(order, starts, energies[starts], edges)

    def thinned(self, rng: np.random.Generator) -> "BlockHistogram":
        """With neighbouring energies replaced by one of them, drawn by its count, so without bias.

        The error that this adds falls as entries^(−3/2), so a block's entries need to grow only
        as the cube root of its records. No block may be empty.
        """
        first, last, entries = self.edges[:-1], self.edges[1:] - 1, np.diff(self.edges)
        ranks = np.append(0, self.counts.cumsum())
        records = ranks[last + 1] - ranks[first]
        most = int(np.clip(4 * np.cbrt(records.max()), *THINNED_ENTRIES))
        if entries.max() <= most:
            return self
        # A ruler by rank and by energy alike, so that sparse tails stay resolved.
        lowest = self.energies[first]
        spans = np.maximum(self.energies[last] - lowest, 1e-300)
        ruler = (self.energies - lowest.repeat(entries)) / spans.repeat(entries)
        ruler += (ranks[:-1] - ranks[first].repeat(entries)) / records.repeat(entries)
        blocks = np.arange(len(first)).repeat(entries)
        cells = (ruler * (most / 2)).astype(int) + (most + 1) * blocks
        starts = np.flatnonzero(np.diff(cells, prepend=-1))
        drawn = rng.integers(ranks[starts], np.append(ranks[starts[1:]], ranks[-1]))
        energies = self.energies[np.searchsorted(ranks, drawn, side="right") - 1]
        return self._summed(slice(None), starts, energies, np.searchsorted(starts, self.edges))

    def _summed(
        self, order: Integers | slice, starts: Integers, energies: Floats, edges: Integers
    ) -> "BlockHistogram":
        counts = np.add.reduceat(self.counts[order], starts, dtype=np.int64)
        sums = {name: np.add.reduceat(rows[order], starts) for name, rows in self.sums.items()}
        return BlockHistogram(energies, counts, edges, sums)

    @property
    def total(self) -> tuple[Floats, Floats]:
        """The distinct energies of all blocks, ascending, and their counts."""
        ordered = np.sort(self.energies)  # np.unique, with its inverse, takes three times as long
        levels = ordered[np.append(True, ordered[1:] != ordered[:-1])]
        return levels, np.bincount(np.searchsorted(levels, self.energies), self.counts)


@compiled(_nrt=False, no_cfunc_wrapper=True)
def _add_to_entries(
    values: Floats,
    powers: bool,
    blocks: Floats,
    energies: Floats,
    edges: Integers,
    starts: Integers,
    sums: Floats,
) -> None:
    """Each has a row of `sums`, for (blocks, records, …) values. A table finds a record's entry."""
    for block in range(len(blocks)):
        first, last = edges[block], edges[block + 1] - 1
        cells, lowest = 4 * (last - first) + 1, energies[first]
        scale = (cells - 1) / max(energies[last] - lowest, 1e-290)
        for entry in range(last, first - 1, -1):
            starts[int((energies[entry] - lowest) * scale)] = entry
        for record in range(blocks.shape[1]):
            entry = starts[int((blocks[block, record] - lowest) * scale)]
            while energies[entry] < blocks[block, record]:
                entry += 1
            for column in range(values.shape[2]):
                sums[entry, column] += values[block, record, column]
            if powers:
                square = 1.0 * values[block, record, 0] * values[block, record, 0]
                sums[entry, 1] += square
                sums[entry, 2] += square * square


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

    def moved(self, shares: sparse.csr_array, energies: Floats) -> "Histograms":
        """On fewer energies, among which each present one is split by its row of `shares`."""
        moved = copy.copy(self)
        moved.energies, moved.counts = energies, self.counts @ shares
        moved.by_block = self.by_block @ shares.astype(np.float32)
        moved.spans = []
        for span in self.spans:
            low, high = np.searchsorted(energies, self.energies[[span.start, span.stop - 1]])
            moved.spans.append(slice(int(low), int(high) + 1))
        return moved

    def with_tilts(self, tilts: sparse.csr_array) -> "Histograms":
        """With further blocks, whose counts add up to 0 and act only through their multipliers."""
        more = copy.copy(self)
        more.by_block = sparse.vstack([self.by_block, tilts], format="csr")
        return more

    def size_changes(self, multipliers: Floats) -> Floats:
        """How each ensemble's sample count changes when block i counts 1 + multipliers[i] times."""
        sizes = self.by_block.sum(axis=1, dtype=float).astype(multipliers.dtype)
        blocks, starts = np.arange(len(sizes)), np.append(self.first_blocks, len(sizes))
        return sparse.csr_array((sizes, blocks, starts)) @ multipliers

    def count_changes(self, multipliers: Floats, rows: Integers) -> Floats:
        """The same for the counts at each energy, summed over energies that share a row."""
        by_row = sparse.csr_array(
            (self.by_block.data, rows[self.by_block.indices], self.by_block.indptr),
            shape=(self.by_block.shape[0], rows[-1] + 1),
        )
        return by_row.T @ multipliers

    def rows(self, discrete: bool) -> Integers:
        """Which energies share an error: none if discrete, else runs of neighbouring samples."""
        most = min(ROWS_PER_ENSEMBLE * len(self.sizes), MOST_ROWS)
        if discrete or len(self.counts) <= most:
            return np.arange(len(self.counts), dtype=np.int32)
        alone = self.counts > self.counts.sum() / most  # a plateau
        starts = alone | np.roll(alone, 1)
        starts[:: -(-len(alone) // most)] = True
        return np.cumsum(starts, dtype=np.int32) - 1
