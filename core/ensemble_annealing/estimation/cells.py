"""The samples of a phase diagram, gathered into cells of the plane of E₀ and M."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple, Self

import numpy as np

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
    def of(cls, cells: Integers, batches: Integers, columns: Iterable[Floats]) -> Self:
        """Those of one cell and one batch add up. The columns come one by one, to save memory."""
        seen = np.zeros((cells.max() + 1, int(batches.max()) + 1), bool)
        seen[cells, batches] = True
        starts, places = np.append(0, seen.sum(axis=1).cumsum()), np.flatnonzero(seen)
        entry = starts[cells] + seen.cumsum(axis=1, dtype=np.uint8)[cells, batches] - 1
        sums = np.empty((len(places), 3))
        for k, column in enumerate(columns):
            sums[:, k] = np.bincount(entry, column)
        return cls(starts, (places % seen.shape[1]).astype(np.uint8), sums)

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
        width = (max(int(stage.batches.max()) for stage in stages) // COPIES + 1) * COPIES
        own = list(zip(stages, phases, strict=True))

        def column(of: Callable[[JointStage], Floats]) -> Floats:
            return np.concatenate([of(stage)[phase >= 0] for stage, phase in own])

        firsts = np.searchsorted(parts.stages, np.arange(len(stages))).tolist()
        part = np.concatenate(
            [p[p >= 0].astype(np.int32) + n for p, n in zip(phases, firsts, strict=True)]
        )
        counts, batches = column(lambda s: s.counts), column(lambda s: s.batches)
        sizes = np.bincount(part * width + batches, counts, len(parts.sizes) * width)
        cell, places, owners = _distinct(column(lambda s: s.points[:, :2]), part, parts)
        orders = (counts * column(lambda s: s.points[:, k]) for k in (2, 3))  # noqa: B023
        entries = Entries.of(cell, batches, chain([counts], orders))
        return cls._of(places, entries, owners, parts), sizes.reshape(-1, width)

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
        lengths = np.diff(self.entries.starts)
        columns = (each.repeat(lengths) * column for column in self.entries.sums.T)
        entries = Entries.of(cell.astype(np.int32).repeat(lengths), self.entries.batches, columns)
        return self._of(self.points[leaders, :2] + shifts.T, entries, homes[leaders], parts), log_g

    @classmethod
    def _of(cls, places: Floats, entries: Entries, owners: Integers, parts: Parts) -> Self:
        sums = np.add.reduceat(entries.sums, entries.starts[:-1])
        edges = np.searchsorted(owners, np.arange(len(parts.sizes) + 1))
        points = np.column_stack([places, sums[:, 1:] / sums[:, :1]])
        return cls(points, sums[:, 0].copy(), entries, edges)


def _distinct(places: Floats, part: Integers, parts: Parts) -> tuple[Integers, Floats, Integers]:
    """Each place's cell; and each cell's place and part, in the order of the parts."""
    # Along an odd direction, which is quicker than to sort by both.
    order = np.argsort(places[:, 0] + places[:, 1] * (GOLDEN * np.abs(parts.values).max()))
    first = np.zeros(len(order), bool)
    for coordinate in places.T:
        first |= np.diff(coordinate[order], prepend=np.inf) != 0
    leaders = order[first]
    by_part, cell = np.argsort(part[leaders], kind="stable"), np.empty(len(order), np.int32)
    cell[order] = np.argsort(by_part).astype(np.int32)[first.cumsum(dtype=np.int32) - 1]
    return cell, places[leaders[by_part]], part[leaders[by_part]]
