"""Errors of tempering, from how its ladders and its stretches of time differ from one another.

Replicas carry their history up and down a ladder, so no single rung shows how long it lasts. But
the estimate responds linearly to each batch, a stretch of one whole ladder's time. If batches are
long enough to be independent, their responses add in quadrature, and joining neighbours leaves that
sum as it is. If the sum grows, or the responses drift, the error does not hold yet.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import hadamard

from .. import checks
from ..arrays import Floats, Integers, normalised, summed_by_energy
from ..checks.batches import variance
from ..models.model import Model
from ..samples.samples import Samples
from .bootstrap import REPLICATES
from .estimate import Estimate

# Orthogonal multipliers, a row for each batch: the replicates then hold each batch's own response.
SIGNS = hadamard(REPLICATES).astype(np.float32)


@dataclass(frozen=True, eq=False)
class BatchMeans:
    estimate: Estimate  # with multipliers and errors that allow for the correlation seen
    findings: dict[str, str]  # against the batches being independent and alike

    @classmethod
    def of(cls, model: Model, samples: Samples, origins: Integers, log_c: Floats) -> "BatchMeans":
        """`origins` is each block's (ladder, time), and `log_c` a guess of ln Z on each rung."""
        ladders, times = origins.max(axis=1) + 1
        count = min(REPLICATES // ladders, 2 ** int(math.log2(times)))
        batch = origins[0] * count + origins[1] * count // times
        samples = replace(samples, multipliers=SIGNS[batch])
        estimate = Estimate.of(model, samples, *_guess(samples, log_c))
        solution, energies = estimate.solution, estimate.histograms.energies
        first, last = (
            normalised(solution.log_g + samples.stages[k].weight(energies)) for k in (0, -1)
        )
        replicates = np.bincount(solution.rows, last - first) @ solution.fluctuations
        # Of ln Z at the last rung over that at the first.
        responses = (SIGNS @ replicates / REPLICATES)[: ladders * count].reshape(ladders, count)

        joined = 2 if count > 2 else 1
        widest = max(cautious_variance(responses, each) for each in (1, 2, 4))
        if findings := checks.findings(checks.ON_BATCHES, responses):
            widest = max(widest, variance(responses, 8), variance(responses, 16))
        groups = responses.size // joined
        factor = widest / max(variance(responses, joined), 1e-300) * groups / max(groups - 1, 1)
        multipliers = SIGNS[np.arange(REPLICATES) // joined] * np.float32(math.sqrt(factor))
        fluctuations = solution.fluctuations @ (SIGNS.T @ multipliers / REPLICATES)
        estimate = replace(
            estimate,
            samples=replace(samples, multipliers=multipliers[batch]),
            solution=replace(solution, fluctuations=fluctuations),
        )
        return cls(estimate, findings)


def cautious_variance(responses: Floats, joined: int) -> Any:
    """Correlation between batches hides a part of the variance that halves as they double, so it
    is extrapolated (Vats and Flegal, Biometrika 109, 735). And an error that is measured on few
    batches has the wider spread of Student's t.
    """
    longer, shorter = variance(responses, joined), variance(responses, max(joined // 2, 1))
    freedom = max(math.prod(responses.shape[-2:]) // joined - 1, 3)
    return np.maximum(2 * longer - shorter, longer) * freedom / (freedom - 2)


def _guess(samples: Samples, log_c: Floats) -> tuple[Floats, Floats]:
    """ln g, as each rung's samples give it alone."""
    energies, log_g = [], []
    for stage, log_norm in zip(samples.stages, log_c, strict=True):
        own, counts = stage.histogram.energies, stage.histogram.counts
        energies.append(own)
        log_g.append(np.log(counts / counts.sum()) + log_norm - stage.weight(own))
    return summed_by_energy(np.concatenate(energies), np.concatenate(log_g))
