"""Histogram reweighting (WHAM, MBAR) over all ensembles at once, with its errors.

The estimate is the g for which the expected counts Σ_k N_k p_k(E) equal the observed H(E). The
paper's iteration, g ← g H / Σ_k N_k p_k, evens out neighbouring ensembles at once but needs
thousands of rounds to carry a correction along the schedule. So each round here also takes a
Newton step on the convex likelihood, with one unknown for each group of similar ensembles.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..arrays import Floats, Integers, log_sum
from ..ensembles.weight import Weight
from ..samples.histograms import Histograms
from .band import Band

MOST_ROUNDS = 60
TOLERANCE = 1e-5  # in ln g; each round gains a further factor of ten or more
NEGLIGIBLE = np.log(1e-9)  # an ensemble's share of the counts at an energy
IN_CACHE = 2**15  # numbers


@dataclass(frozen=True)
class Solution:
    """ln g with Σ g = 1; `fluctuations` and `rows` are as in `DensityOfStates`."""

    log_g: Floats
    log_c: Floats  # ln Σ g q_k for each ensemble
    fluctuations: Floats
    rows: Integers
    converged: bool


@dataclass(frozen=True)
class _Group:
    """Ensembles of one family within half a standard deviation, and the energies they reach."""

    members: list[int]
    window: slice


def solve(
    histograms: Histograms,
    weights: Sequence[Weight],
    log_g: Floats,
    multipliers: Floats,
    rows: Integers,
) -> Solution:
    """Refine a first guess of ln g, and find its response to each column of `multipliers`."""
    change, ends = np.inf, [span.start for span in histograms.spans]
    # A large constant in the energies leaves ln q with this much rounding.
    largest = max(
        abs(w(histograms.energies[k : k + 1])[0]) for w, k in zip(weights, ends, strict=True)
    )
    tolerance = max(TOLERANCE, 20 * np.spacing(largest))
    for _ in range(MOST_ROUNDS):
        if change > 1:
            groups = _group(histograms, weights, log_g)
            sizes = np.array([histograms.sizes[group.members].sum() for group in groups])
            expected = Band([group.window for group in groups], len(log_g))
        for row, group in enumerate(groups):
            parts = _distributions(histograms, weights, group, log_g)
            counts = (histograms.sizes[members] @ p for members, p, _ in parts)
            expected.set_row(row, sum(counts, np.zeros(1)))
        correction = _newton_round(expected, histograms.counts, sizes)
        log_g = log_g + correction
        log_g -= log_sum(log_g)
        change = np.ptp(correction)
        if change < tolerance:
            break
    del expected
    fluctuations, log_c = _respond(histograms, weights, groups, log_g, multipliers, rows)
    return Solution(log_g, log_c, fluctuations, rows, bool(change < tolerance))


def _newton_round(expected: Band, counts: Floats, sizes: Floats) -> Floats:
    """The change of ln g after a step x towards the least Σ H ln(Σ_G e^x expected) − Σ N x."""

    def total(x: Floats) -> Floats:
        return np.maximum(expected.transposed_times(np.exp(x)), 1e-150)

    before = total(np.zeros(len(sizes)))
    gradient = expected.times(counts / before) - sizes
    step = -_inverse_hessian(expected, counts, before)(gradient)
    step -= np.median(step)
    step *= min(1.0, 100 / max(np.abs(step).max(), 1e-300))
    while np.abs(np.diff(step)).max(initial=0) > 0.1:  # a long step must show that it helps
        if counts @ np.log(total(step) / before) < sizes @ step:
            break
        step /= 2
    return np.log(counts / total(step))


def _inverse_hessian(expected: Band, counts: Floats, total: Floats) -> Callable[[Floats], Floats]:
    """The Hessian is a graph Laplacian, whose links are the counts that two groups share."""
    links = expected.gram(np.sqrt(counts) / total)
    links.setdiag(0)
    # g is free up to a factor, so the first group is tied down. Groups that share no counts with
    # the rest are tied down too, loosely: their errors come out large.
    ties = np.full(expected.height, 1e-9)
    ties[0] = counts.sum()
    return splu(sparse.csc_array(sparse.diags_array(links.sum(axis=1) + ties) - links)).solve


def _respond(
    histograms: Histograms,
    weights: Sequence[Weight],
    groups: Sequence[_Group],
    log_g: Floats,
    multipliers: Floats,
    rows: Integers,
) -> tuple[Floats, Floats]:
    """The first-order change of ln g if block i counted 1 + multipliers[i] times, and each ln c."""
    stretches = [slice(rows[g.window.start], rows[g.window.stop - 1] + 1) for g in groups]
    counts = np.bincount(rows, histograms.counts)
    expected = Band(stretches, len(counts))
    size_changes = histograms.size_changes(multipliers)
    surprise = histograms.count_changes(multipliers, rows)  # observed minus expected
    log_c = np.empty(len(weights))
    for row, group in enumerate(groups):
        starts, parts = np.flatnonzero(np.diff(rows[group.window], prepend=-1)), []
        for members, p, log_norms in _distributions(histograms, weights, group, log_g):
            parts.append(np.add.reduceat(p, starts, axis=1))
            log_c[members] = log_norms
        p = np.vstack(parts)
        expected.set_row(row, histograms.sizes[group.members] @ p)
        surprise[stretches[row]] -= p.T.astype(surprise.dtype) @ size_changes[group.members]
    surprise /= counts[:, None]
    shifts = _inverse_hessian(expected, counts, counts)(expected.times(surprise))
    fluctuations = surprise + expected.transposed_times(shifts) / counts[:, None]
    return centred(fluctuations, rows, log_g), log_c


def centred(fluctuations: Floats, rows: Integers, log_g: Floats) -> Floats:
    """So that Σ g stays 1 in every replicate."""
    return (fluctuations - np.bincount(rows, np.exp(log_g)) @ fluctuations).astype(np.float32)


def _distributions(
    histograms: Histograms, weights: Sequence[Weight], group: _Group, log_g: Floats
) -> Iterator[tuple[list[int], Floats, Floats]]:
    """A few members at a time, with their p_k(E) on the group's window, and their ln c_k."""
    energies = histograms.energies[group.window]
    count = IN_CACHE // len(energies) + 1
    for first in range(0, len(group.members), count):
        members = group.members[first : first + count]
        p = np.array([weights[k](energies) for k in members])
        p += log_g[group.window]
        top = p.max(axis=1, keepdims=True)
        p -= top
        np.exp(p, out=p)
        total = p.sum(axis=1, keepdims=True)
        p *= 1 / total
        yield members, p, (top + np.log(total))[:, 0]


def _group(histograms: Histograms, weights: Sequence[Weight], log_g: Floats) -> list[_Group]:
    log_per_sample = log_g - np.log(histograms.counts)
    distances = np.unique(np.geomspace(1, len(log_g), 60).astype(int))
    families, ensembles = list({weight.formula: 0 for weight in weights}), []
    for k, (weight, span) in enumerate(zip(weights, histograms.spans, strict=True)):
        # Probe outwards from the ensemble's own samples, as far as its share of counts matters.
        probes = np.concatenate([span.start - distances[::-1], span.stop - 1 + distances])
        probes = np.clip(probes, 0, len(log_g) - 1)
        log_p = log_g[span] + weight(histograms.energies[span])
        p = np.exp(log_p - (top := log_p.max()))
        log_c = top + np.log(total := p.sum())
        share = log_per_sample[probes] + weight(histograms.energies[probes]) - log_c
        matters = share + np.log(histograms.sizes[k]) > NEGLIGIBLE
        matters[len(distances) - 1 : len(distances) + 1] = True
        first, last = np.flatnonzero(matters)[[0, -1]]
        start, stop = probes[max(first - 1, 0)], probes[min(last + 1, len(probes) - 1)] + 1

        p, levels = p / total, np.arange(span.start, span.stop)
        mean = float(p @ levels)
        width = np.sqrt(p @ (levels - mean) ** 2)
        ensembles.append((families.index(weight.formula), -mean, k, width, start, stop))

    # In the order of their energies, so that merged runs make no more groups than one run does.
    groups: list[_Group] = []
    reach = (-1, 0.0)
    for family, depth, k, width, start, stop in sorted(ensembles):
        if (family, depth) <= reach:
            joined = groups.pop()
            window = slice(min(start, joined.window.start), max(stop, joined.window.stop))
            groups.append(_Group([*joined.members, k], window))
        else:
            groups.append(_Group([k], slice(start, stop)))
            reach = family, depth + width / 2
    return groups
