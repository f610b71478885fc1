"""What the weights of importance samples tell: the error of ln Z, and whether it holds."""

import math

import numpy as np

from ... import checks
from ...arrays import log_sum
from ...checks.importance import Weights
from .state import ImportanceState


def error_of(state: ImportanceState) -> float:
    """Of ln Z at the latest β."""
    parts = np.split(state.p, np.cumsum([len(batch.energies) for batch in state.batches])[:-1])
    pairs = zip(parts, state.batches, strict=True)
    return math.sqrt(max(sum(own @ own - own.sum() ** 2 / batch.draws for own, batch in pairs), 0))


def finding_in_weights(state: ImportanceState) -> str:
    return next(iter(checks.findings(checks.ON_IMPORTANCE_WEIGHTS, weights_of(state)).values()), "")


def weights_of(state: ImportanceState) -> Weights:
    later = state.latest[len(state.latest) // 3 :]
    top, batches = max(batch.log_z for batch in later), state.batches
    weights = [batch.counts / batch.efficiency * math.exp(batch.log_z - top) for batch in later]
    betas = np.array([batch.beta for batch in batches])
    by_all = {beta: log_sum(state.log_g - beta * state.energies) for beta in set(betas)}
    log_z = np.array([by_all[beta] for beta in betas])
    errors = np.sqrt([1 / batch.effective - 0.9 / batch.draws for batch in batches])
    return Weights(
        weights=np.concatenate(weights),
        draws=sum(batch.draws for batch in later),
        betas=betas,
        shifts=np.array([batch.log_z for batch in batches]) - log_z,
        errors=errors + 2e-14 * np.abs(log_z),  # with rounding
    )
