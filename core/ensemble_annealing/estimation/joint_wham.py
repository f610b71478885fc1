"""One reweighting of all the samples of a phase diagram, which gives g(E₀, M).

It is the likelihood of `wham.py`, with two coordinates and with a ln Z for each part. A part shares
samples only with its neighbours, so the work grows as the number of ensembles.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu
from threadpoolctl import threadpool_limits

from ..arrays import Floats, Integers, log_sum
from ..samples.archive import GOLDEN
from ..samples.joint import COPIES, JointStage
from .joint_density import TILE, Entries, JointDensity, Tiles
from .parts import Parts

MOST_ROUNDS = 40
CLOSE = 0.3  # in χ², from where one more of Newton's steps leaves nothing to speak of
TIE = 1e-4  # of each part to its first guess, in samples. It only holds a part that is tied to none
FEWEST_SHARED = 1.0  # samples that tie two parts together
MOST_ROWS = 64  # for the cells of a part, in the smooth share of the errors


@dataclass(frozen=True)
class _Cells:
    """The distinct pairs (E₀, M). Each belongs to the first part that has it, and lies by those."""

    points: Floats  # as in `JointStage`, with the mean order
    counts: Floats
    entries: Entries
    edges: Integers  # part j has the cells from edges[j] to edges[j + 1]
    sizes: Floats  # (parts, batches)

    @classmethod
    def of(cls, stages: Sequence[JointStage], phases: Sequence[Integers], parts: Parts) -> Self:
        firsts = np.searchsorted(parts.stages, np.arange(len(stages)))
        kept = np.concatenate(phases) >= 0
        part = np.concatenate([p + first for p, first in zip(phases, firsts, strict=True)])[kept]
        points, counts, batches = (
            np.concatenate([getattr(stage, name) for stage in stages])[kept]
            for name in ("points", "counts", "batches")
        )
        width = (int(batches.max()) // COPIES + 1) * COPIES
        sizes = np.bincount(part * width + batches, counts, len(parts.sizes) * width)

        cell, owners, places = _distinct(points, part, parts)
        shape = len(owners), width
        own = sparse.csr_array((counts.astype(float), (cell, batches)), shape)
        orders = counts * (points[:, 2] + 1j * points[:, 3])  # two sums in one pass
        orders = sparse.csr_array((orders, (cell, batches)), shape).data
        entries = Entries(
            own.indptr.astype(np.int64),
            own.indices.astype(np.uint8),
            np.column_stack([own.data, orders.real, orders.imag]),
        )
        sums = np.add.reduceat(entries.sums, entries.starts[:-1])
        edges = np.searchsorted(owners, np.arange(len(parts.sizes) + 1))
        points = np.column_stack([places, sums[:, 1:] / sums[:, :1]])
        return cls(points, sums[:, 0].copy(), entries, edges, sizes.reshape(-1, width))


class _Fit(NamedTuple):
    """The likelihood at some ln Z of the parts."""

    cost: float  # −ln of it
    surplus: Floats  # (parts, batches): the samples that each has, less those that it should
    links: sparse.csr_array  # the samples that two parts share


def solve(stages: Sequence[JointStage]) -> JointDensity:
    """With Z = 1 at β = 0."""
    phases = [stage.phases() for stage in stages]
    guess = parts = Parts.of(stages, phases)
    cells, neighbours = _Cells.of(stages, phases, parts), _overlapping(parts)
    with threadpool_limits(1, "blas"):  # whose threads would spin on the walkers' cores
        fit = _fit(cells, parts, neighbours)
        for _ in range(MOST_ROUNDS):
            pull = fit.surplus.sum(axis=1) + TIE * (parts.log_z - guess.log_z)
            step = -(inverse := splu(_hessian(fit.links)).solve)(pull)
            if converged := -step @ pull < CLOSE:
                parts = parts._replace(log_z=parts.log_z + np.clip(step, -1, 1))
                break
            step *= min(1.0, 10 / np.abs(step).max())
            for _ in range(20):
                trial = parts._replace(log_z=parts.log_z + step)
                if (new := _fit(cells, trial, neighbours)).cost < fit.cost + 0.1:
                    break
                step /= 2
            parts, fit = trial, new
        labels = connected_components(fit.links > FEWEST_SHARED, directed=False)[1]
        loose = (labels != labels[0]) | (not converged)
        return _density(cells, parts, neighbours, inverse(fit.surplus), loose)


def _blocks(
    cells: _Cells, parts: Parts, neighbours: Sequence[Integers]
) -> Iterator[tuple[slice, Integers, Floats, Floats]]:
    """Some cells; the parts that reach them, and their shares there; and ln g for one sample."""
    for start, stop, near in zip(cells.edges[:-1], cells.edges[1:], neighbours, strict=True):
        if stop > start:
            shares, log_g = parts.only(near).shares(cells.points[start:stop])
            reach = shares.any(axis=0)
            yield slice(start, stop), near[reach], shares[:, reach], log_g


def _fit(cells: _Cells, parts: Parts, neighbours: Sequence[Integers]) -> _Fit:
    cost, surplus, links = parts.sizes @ parts.log_z, cells.sizes.copy(), []
    for block, near, shares, log_g in _blocks(cells, parts, neighbours):
        counts = cells.counts[block]
        cost -= counts @ log_g
        surplus[near] -= shares.T @ cells.entries.counts(block, surplus.shape[1])
        shares *= np.sqrt(counts)[:, None]
        shared = shares.T @ shares
        one, other = np.nonzero(np.triu(shared, 1) > 1e-4)
        links.append((shared[one, other], near[one], near[other]))
    weights, *ends = map(np.concatenate, zip(*links, strict=True))
    upper = sparse.csr_array((weights, tuple(ends)), (len(surplus),) * 2)
    return _Fit(float(cost), surplus, upper + upper.T)


def _hessian(links: sparse.csr_array) -> sparse.csc_array:
    return sparse.csc_array(sparse.diags_array(links.sum(axis=1) + TIE) - links)


def _density(
    cells: _Cells, parts: Parts, neighbours: Sequence[Integers], shifts: Floats, loose: np.ndarray
) -> JointDensity:
    """`shifts` is the response of each part's ln(N / Z) to each batch's counting once more."""
    batches, count = shifts.shape[1], len(cells.counts)
    # A part that is tied to no other may be anywhere. Give it an error of about 1.
    shifts += loose[:, None] * (-1) ** np.arange(batches) / np.sqrt(batches)
    log_g, untied, rows = np.empty(count), np.empty(count, np.float32), np.empty(count, np.int64)
    smooth, made = [], 0
    for block, near, shares, per_sample in _blocks(cells, parts, neighbours):
        log_g[block], untied[block] = per_sample + np.log(cells.counts[block]), shares @ loose[near]
        together = len(shares) // MOST_ROWS + 1
        rows[block] = made + np.arange(len(shares)) // together
        smooth.append((-shares[::together] @ shifts[near]).astype(np.float32))
        made += len(smooth[-1])
    total = log_sum(log_g)
    return JointDensity(
        cells.points,
        cells.counts,
        log_g - total,
        cells.entries,
        np.vstack(smooth),
        rows,
        untied,
        Tiles.of(cells.points, log_g - total, cells.edges, parts.betas, parts.values),
        np.logaddexp.reduceat(parts.log_z, np.unique(parts.stages, True)[1]) - total,
    )


def _distinct(points: Floats, part: Integers, parts: Parts) -> tuple[Integers, Integers, Floats]:
    """Each point's cell; and each cell's part and place, with neighbours together."""
    energies, conjugates = points[:, 0], points[:, 1]
    order = np.argsort(energies + conjugates * (GOLDEN * np.abs(parts.values).max()))
    first = np.append(True, (np.diff(energies[order]) != 0) | (np.diff(conjugates[order]) != 0))
    owners = np.minimum.reduceat(part[order], np.flatnonzero(first))
    places, windows = points[order[first], :2], parts.windows[owners]

    own = np.array([places[:, 0] - parts.values[owners] * places[:, 1], places[:, 1]])
    widths = (windows[:, 1::2] - windows[:, ::2]).T
    height, across = (own - windows[:, ::2].T) / np.where(widths > 0, widths, 1.0)
    strips = np.minimum(np.sqrt(np.bincount(owners) / TILE), 500)[owners]
    by_place = np.argsort(owners * 1024 + np.floor(across * strips) + height / 2)
    rank, cell = np.empty_like(by_place), np.empty_like(order)
    rank[by_place] = np.arange(len(rank))
    cell[order] = rank[first.cumsum() - 1]
    return cell, owners[by_place], places[by_place]


def _overlapping(parts: Parts) -> list[Integers]:
    """For each part, those whose windows may overlap its own."""
    lowest, highest, least, most = parts.windows.T
    slack = 1e-12 * (np.abs(parts.windows).max(axis=1) * (1 + np.abs(parts.values).max()))
    neighbours = []
    for part, value in enumerate(parts.values):
        ends = np.array([np.maximum(least, least[part]), np.minimum(most, most[part])])
        tilts = (value - parts.values) * ends  # from this part's E to that of the others
        below = highest[part] + tilts.max(axis=0) + slack < lowest
        above = lowest[part] + tilts.min(axis=0) - slack > highest
        near = (ends[0] <= ends[1]) & ~below & ~above
        neighbours.append(np.flatnonzero(near | (parts.betas == 0)))
    return neighbours
