"""Checks on importance samples: on their weights, and on what searches beside them have found."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, effective_size, normalised

LEAST_EFFICIENCY = 0.1


@dataclass(frozen=True)
class Weights:
    weights: Floats  # at the end of the path, in the later batches, whose proposals knew the most
    draws: int  # behind those weights
    betas: Floats  # of every batch
    shifts: Floats  # ln Z by that batch alone, less ln Z by all batches
    errors: Floats  # of those


def uneven_weights(seen: Weights, least_efficiency: float = LEAST_EFFICIENCY) -> str | None:
    """A mixture that wastes nine draws in ten has the wrong shape, and may lack whole parts."""
    if (efficiency := effective_size(seen.weights) / seen.draws) >= least_efficiency:
        return None
    return f"The importance weights are uneven: only {efficiency:.1%} of the draws count."


def heavy_tail(seen: Weights, most_shape: float = 0.5) -> str | None:
    """From a Pareto shape of ½, the weights have no variance, and so their mean has no error.

    With 10,000 effective samples it still converges up to 0.7 (Vehtari and others, JMLR 25, 72).
    No tail matters while the largest draw holds under 2% of the squares, and any does from 20%.
    """
    weights = seen.weights
    shape, largest = pareto_shape(weights), weights.max() ** 2 / (weights @ weights)
    most = most_shape + 0.2 if effective_size(weights) > 10_000 else most_shape
    if largest <= 0.02 or (shape <= most and largest <= 0.2):
        return None
    return (
        f"The importance weights have a heavy tail: its Pareto shape is {shape:.2f}, and one "
        f"draw holds {largest:.0%} of their squares."
    )


def outlying_batch(seen: Weights, most_errors: float = 5) -> str | None:
    """Each batch measures its own Z(β) without bias, and so do its neighbours, by reweighting."""
    if not len(far := np.flatnonzero(np.abs(seen.shifts) > most_errors * seen.errors)):
        return None
    return (
        f"At β = {seen.betas[far[0]]:.4g}, one batch of importance samples differs from the others "
        f"by {seen.shifts[far[0]]:+.2g} in ln Z, far beyond its error."
    )


def neglected_peaks(
    energies: Floats, shares: Floats, hits: Floats, error: float, most_errors: float = 1
) -> str | None:
    """Of peaks that a search has found, with their `shares` of Z, and the draws due in each.

    A peak with a draw in it shows in the stated error. One with none, for which the chance is
    exp(−hits), is just missing.
    """
    missing = shares * np.exp(-hits)
    if not missing.sum() > most_errors * error:
        return None
    return f"The importance samples miss a basin that reaches E = {energies[missing.argmax()]:.6g}."


def unseen_tail(share: float, error: float, energy: float, most_errors: float = 0.5) -> str | None:
    """Scouts have weighed this `share` of Z where hardly a draw falls.

    They see only the mouth of a valley, and several times as much may lie beyond.
    """
    if not share > most_errors * error:
        return None
    return (
        "The posterior has a valley or a neck that the importance samples do not follow, and that "
        f"reaches E = {energy:.6g}."
    )


def long_ridge(tops: int, dim: int, most_tops: int = 2) -> str | None:
    """Climbs end at several heavy `tops` of one mode only if it is a long, bent ridge.

    Beyond five dimensions, a mixture loses some percent at its ends, which scouts may not reach.
    """
    if tops <= most_tops or dim <= 5:
        return None
    return "The posterior is a long, bent valley, whose ends the importance samples may miss."


def short_search(rounds: int, coverage: float, roughest: str, fewest: int = 12) -> str | None:
    """A round shows a narrow peak only if the parameters that it holds suit that peak.

    Along a rugged parameter, the `roughest`, as few as one round in five may. And the rounds of
    any search must be worth three whole ones.
    """
    if coverage >= 3 and (rounds >= fewest or not roughest):
        return None
    return (
        f"The search for peaks was cut short, and is worth only {coverage:.2g} whole rounds. A "
        f"narrow peak may be missing{roughest and f' along {roughest}'}, and ln Z far too low."
    )


def pareto_shape(weights: Floats) -> float:
    """k of a generalised Pareto fit to the largest (Zhang and Stephens, Technometrics 51, 316)."""
    count = int(min(len(weights) / 5, 3 * math.sqrt(len(weights))))
    largest = np.sort(weights)[-count - 1 :]
    excess = largest[1:] - largest[0]
    if count < 5 or not excess[count // 4] > 0:
        return math.inf
    grid = np.arange(30 + int(math.sqrt(count))) + 0.5
    rates = 1 / excess[-1] + (1 - np.sqrt(len(grid) / grid)) / (3 * excess[count // 4])
    shapes = np.log1p(-rates[:, None] * excess).mean(axis=1)
    rate = normalised(count * (np.log(-rates / shapes) - shapes - 1)) @ rates
    return float(np.log1p(-rate * excess).mean())
