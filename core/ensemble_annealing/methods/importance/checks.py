"""Reasons to distrust importance samples, in their own weights. Each is a sentence, or empty."""

import math

import numpy as np

from ...arrays import Floats, log_sum, normalised
from .proposal import effective_size
from .state import ImportanceState

MOST_PARETO_SHAPE = 0.5  # from which the weights have no variance
# With so many effective samples, a mean still converges up to a shape of 0.7 (Vehtari et al.).
PLENTY, MOST_SHAPE_IF_PLENTY = 10_000, 0.7
HARMLESS_SHARE = 0.02  # of the weights' sum of squares, in the largest: then no tail matters yet
LEAST_EFFICIENCY = 0.1  # effective samples for each draw, at the end of the path
MOST_DISAGREEMENT = 5.0  # standard errors


def heavy_tails(state: ImportanceState) -> str:
    """In the later batches at the latest β, whose proposals had the most to learn from."""
    batches = state.latest[len(state.latest) // 3 :]
    top = max(batch.log_z for batch in batches)
    weights = np.concatenate(
        [each.counts / each.efficiency * math.exp(each.log_z - top) for each in batches]
    )
    efficiency = effective_size(weights) / sum(batch.draws for batch in batches)
    if efficiency < LEAST_EFFICIENCY:
        return f"The importance weights are uneven: only {efficiency:.1%} of the draws count."
    shape, largest = pareto_shape(weights), weights.max() ** 2 / (weights @ weights)
    most = MOST_SHAPE_IF_PLENTY if effective_size(weights) > PLENTY else MOST_PARETO_SHAPE
    if largest > HARMLESS_SHARE and (shape > most or largest > 10 * HARMLESS_SHARE):
        return (
            f"The importance weights have a heavy tail: its Pareto shape is {shape:.2f}, and one "
            f"draw holds {largest:.0%} of their squares."
        )
    return ""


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


def disagreement(state: ImportanceState) -> str:
    """Each batch measures its own Z(β), and so do its neighbours, by reweighting."""
    for beta in dict.fromkeys(batch.beta for batch in state.batches):
        log_z = log_sum(state.log_g - beta * state.energies)
        for batch in (batch for batch in state.batches if batch.beta == beta):
            error = math.sqrt(1 / batch.effective - 0.9 / batch.draws)
            if abs(batch.log_z - log_z) > MOST_DISAGREEMENT * error + 1e-13 * abs(log_z):
                return (
                    f"At β = {beta:.4g}, one batch of importance samples differs from the others "
                    f"by {batch.log_z - log_z:+.2g} in ln Z, far beyond its error."
                )
    return ""
