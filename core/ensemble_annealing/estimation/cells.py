"""The samples of a phase diagram, gathered into cells of the plane of E₀ and M."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from ..arrays import Floats, Integers
from ..samples.archive import GOLDEN
from ..samples.joint import COPIES, JointStage
from .parts import Parts


class Entries(NamedTuple):
    """What each batch has found in each cell. Cell c has the entries from starts[c] on."""

    starts: Integers
    batches: Integers
    sums: Floats  # (entries, 3): of 1, of the order parameter and of its square

    @classmethod
    def of(cls, cells: Integers, batches: Integers, sums: Floats) -> Self:
        """Those of one cell and one batch add up."""
        counts = sparse.csr_array((sums[:, 0], (cells, batches)))
        orders = sparse.csr_array((sums[:, 1] + 1j * sums[:, 2], (cells, batches))).data
        places = counts.indptr.astype(np.int64), counts.indices.astype(np.uint8)
        return cls(*places, np.column_stack([counts.data, orders.real, orders.imag]))

    def counts(self, cells: slice, width: int) -> Floats:
        """(cells, batches)."""
        starts = self.starts[cells.start : cells.stop + 1]
        counts, own = np.zeros((len(starts) - 1, width)), slice(starts[0], starts[-1])
        rows = np.arange(len(counts)).repeat(np.diff(starts))
        counts[rows, self.batches[own]] = self.sums[own, 0]
        return counts


@dataclass(frozen=True)
class Cells:
    """Each belongs to one part, in whose window it lies."""

    points: Floats  # as in `JointStage`, with the mean order
    counts: Floats
    entries: Entries
    edges: Integers  # part j has the cells from edges[j] to edges[j + 1]

    @classmethod
    def distinct(
        cls, stages: Sequence[JointStage], phases: Sequence[Integers], parts: Parts
    ) -> tuple[Self, Floats]:
        """One for each pair (E₀, M) that occurs. Also each part's samples in each batch."""
        firsts = np.searchsorted(parts.stages, np.arange(len(stages)))
        kept = np.concatenate(phases) >= 0
        part = np.concatenate([p + first for p, first in zip(phases, firsts, strict=True)])[kept]
        points, counts, batches = (
            np.concatenate([getattr(stage, name) for stage in stages])[kept]
            for name in ("points", "counts", "batches")
        )
        width = (int(batches.max()) // COPIES + 1) * COPIES
        sizes = np.bincount(part * width + batches, counts, len(parts.sizes) * width)

        # Along an odd direction, which is quicker than to sort by both.
        order = np.argsort(points[:, 0] + points[:, 1] * (GOLDEN * np.abs(parts.values).max()))
        first = np.append(True, np.diff(points[order, :2], axis=0).any(axis=1))
        by_part = np.argsort(owners := part[order[first]], kind="stable")
        cell = np.empty_like(order)
        cell[order] = np.argsort(by_part)[first.cumsum() - 1]
        places = points[order[first][by_part], :2]
        points[:, 1] = 1.0
        entries = Entries.of(cell, batches, counts[:, None] * points[:, 1:])
        return cls._of(places, entries, owners[by_part], parts), sizes.reshape(-1, width)

    def joined(
        self, log_g: Floats, homes: Integers, widths: Floats, parts: Parts
    ) -> tuple[Self, Floats]:
        """With near neighbours at their centre of mass, so that sums are quick; and their ln g.

        A cell's home is the part that samples it best. `widths` say what is near, in that part's E
        and in M. The levels of a discrete M stay apart.
        """
        (energies, conjugates), betas = self.points[:, :2].T, parts.betas[homes]
        own = np.array([energies - parts.values[homes] * conjugates, conjugates])
        grids = np.floor(np.log2(widths))
        bins = np.floor(own / 2**grids)
        if len(np.unique(conjugates)) < len(self.entries.batches) / 4:
            bins[1], grids[1] = conjugates, 0
        order = np.lexsort(keys := np.vstack([bins, (homes * 4096 + grids[0]) * 4096 + grids[1]]))
        first = np.append(True, np.diff(keys[:, order]).any(axis=0))
        cell, leaders = np.empty_like(order), order[first]
        cell[order] = first.cumsum() - 1

        lead = leaders[cell]
        weights = np.exp(log_g - log_g[lead] - betas * (own[0] - own[0, lead]))
        totals, offsets = np.bincount(cell, weights), self.points[:, :2] - self.points[lead, :2]
        shifts = np.array([np.bincount(cell, weights * each) / totals for each in offsets.T])
        rise = shifts[0] - parts.values[homes[leaders]] * shifts[1]
        log_g = log_g[leaders] + np.log(totals) + betas[leaders] * rise

        each = weights / self.counts * (np.bincount(cell, self.counts) / totals)[cell]
        old = np.arange(len(cell)).repeat(np.diff(self.entries.starts))
        entries = Entries.of(cell[old], self.entries.batches, each[old, None] * self.entries.sums)
        return self._of(self.points[leaders, :2] + shifts.T, entries, homes[leaders], parts), log_g

    @classmethod
    def _of(cls, places: Floats, entries: Entries, owners: Integers, parts: Parts) -> Self:
        sums = np.add.reduceat(entries.sums, entries.starts[:-1])
        edges = np.searchsorted(owners, np.arange(len(parts.sizes) + 1))
        points = np.column_stack([places, sums[:, 1:] / sums[:, :1]])
        return cls(points, sums[:, 0].copy(), entries, edges)
