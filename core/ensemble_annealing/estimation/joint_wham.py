"""One reweighting of all the samples of a phase diagram, which gives g(E₀, M).

It is the likelihood of `wham.py`, with two coordinates and with a ln Z for each part. A part shares
samples only with its neighbours, so the work grows as the number of ensembles.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu
from threadpoolctl import threadpool_limits

from ..arrays import Floats, Integers, log_sum
from ..samples.joint import JointStage
from .cells import Cells
from .joint_density import JointDensity, Tiles
from .parts import Parts

MOST_ROUNDS = 40
CLOSE = 0.3  # in χ², from where one more of Newton's steps leaves nothing to speak of
TIE = 1e-4  # of each part to its first guess, in samples. It only holds a part that is tied to none
FEWEST_SHARED = 1.0  # samples that tie two parts together
BLOCKS_AT_ONCE = 64  # whose links are listed before they are summed, which bounds the memory
MOST_ROWS = 32  # for the cells of a part, in the smooth share of the errors


class _Fit(NamedTuple):
    """The likelihood at some ln Z of the parts."""

    cost: float  # −ln of it
    surplus: Floats  # (parts, batches): the samples that each has, less those that it should
    links: sparse.csr_array  # the samples that two parts share


def solve(stages: Sequence[JointStage]) -> JointDensity:
    """With Z = 1 at β = 0."""
    phases = [stage.phases().astype(np.int16) for stage in stages]
    guess = parts = Parts.of(stages, phases)
    (cells, sizes), neighbours = Cells.distinct(stages, phases, parts), _overlapping(parts)
    with threadpool_limits(1, "blas"):  # whose threads would spin on the walkers' cores
        fit = _fit(cells, sizes, parts, neighbours)
        for _ in range(MOST_ROUNDS):
            pull = fit.surplus.sum(axis=1) + TIE * (parts.log_z - guess.log_z)
            step = -(inverse := splu(_hessian(fit.links)).solve)(pull)
            if converged := -step @ pull < CLOSE:
                parts = parts._replace(log_z=parts.log_z + np.clip(step, -1, 1))
                break
            step *= min(1.0, 10 / np.abs(step).max())
            for _ in range(20):
                trial = parts._replace(log_z=parts.log_z + step)
                if (new := _fit(cells, sizes, trial, neighbours)).cost < fit.cost + 0.1:
                    break
                step /= 2
            parts, fit = trial, new
        labels = connected_components(fit.links > FEWEST_SHARED, directed=False)[1]
        loose = (labels != labels[0]) | (not converged)
        return _density(cells, parts, neighbours, inverse(fit.surplus), loose)


def _blocks(
    cells: Cells, parts: Parts, neighbours: Sequence[Integers]
) -> Iterator[tuple[slice, Integers, Floats, Floats]]:
    """Some cells; the parts that reach them, and their shares there; and ln g for one sample."""
    for start, stop, near in zip(cells.edges[:-1], cells.edges[1:], neighbours, strict=True):
        if stop > start:
            shares, log_g = parts.only(near).shares(cells.points[start:stop])
            reach = shares.any(axis=0)
            yield slice(start, stop), near[reach], shares[:, reach], log_g


def _fit(cells: Cells, sizes: Floats, parts: Parts, neighbours: Sequence[Integers]) -> _Fit:
    cost, surplus = parts.sizes @ parts.log_z, sizes.copy()
    upper, blocks = sparse.csr_array((len(sizes),) * 2), _blocks(cells, parts, neighbours)
    while True:
        links = []
        for block, near, shares, log_g in islice(blocks, BLOCKS_AT_ONCE):
            counts = cells.counts[block]
            cost -= counts @ log_g
            surplus[near] -= shares.T @ cells.entries.counts(block, surplus.shape[1])
            shares *= np.sqrt(counts)[:, None]
            shared = shares.T @ shares
            one, other = np.nonzero(np.triu(shared, 1) > 1e-4)
            links.append((shared[one, other], near[one], near[other]))
        if not links:
            return _Fit(float(cost), surplus, upper + upper.T)
        weights, *ends = map(np.concatenate, zip(*links, strict=True))
        upper += sparse.csr_array((weights, tuple(ends)), upper.shape)


def _hessian(links: sparse.csr_array) -> sparse.csc_array:
    return sparse.csc_array(sparse.diags_array(links.sum(axis=1) + TIE) - links)


def _density(
    cells: Cells, parts: Parts, neighbours: Sequence[Integers], shifts: Floats, loose: np.ndarray
) -> JointDensity:
    """`shifts` is the response of each part's ln(N / Z) to each batch's counting once more."""
    log_g, homes = np.log(cells.counts), np.empty(len(cells.counts), int)
    widths = np.empty((2, len(log_g)))
    for block, near, shares, per_sample in _blocks(cells, parts, neighbours):
        log_g[block] += per_sample
        homes[block] = near[shares.argmax(axis=1)]
        widths[:, block] = parts.only(near).resolutions(shares, parts.values[homes[block]])
    total = log_sum(log_g)
    cells, log_g = cells.joined(log_g - total, homes, widths, parts)

    # A part that is tied to no other may be anywhere. Give it an error of about 1.
    batches = shifts.shape[1]
    shifts += loose[:, None] * (-1) ** np.arange(batches) / np.sqrt(batches)
    untied, rows = np.empty(len(log_g), np.float32), np.empty(len(log_g), np.int64)
    smooth, made = [], 0
    for block, near, shares, _ in _blocks(cells, parts, neighbours):
        together = len(shares) // MOST_ROWS + 1
        untied[block], rows[block] = shares @ loose[near], made + np.arange(len(shares)) // together
        smooth.append((-shares[::together] @ shifts[near]).astype(np.float32))
        made += len(smooth[-1])
    return JointDensity(
        cells.points,
        cells.counts,
        log_g,
        cells.entries,
        np.vstack(smooth),
        rows,
        untied,
        Tiles.of(cells.points, log_g, cells.edges, parts.betas, parts.values),
        np.logaddexp.reduceat(parts.log_z, np.unique(parts.stages, True)[1]) - total,
    )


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
