"""The rungs of the ladder that the page's controls ask for."""

import math

import numpy as np
from scipy.special import erfcinv

import ensemble_annealing as ea
from ensemble_annealing.analysis import BetaScan, beta_scan, bottleneck
from ensemble_annealing.typing import Floats

USUAL_RATE = 0.48
MOST_REPLICAS = 200


def designed(
    found: BetaScan | None,
    most: int | None,
    rate: float | None,
    replicas: int | None,
    *ends: float | None,
) -> tuple[Floats, Floats, str | None]:
    """The β, their predicted rates, and a warning of a first-order transition.

    most: the replicas that a server allows, to which the usual rate gives way.
    """
    if found is None:
        raise ValueError("A ladder needs a range of β, and the run has sampled none so far.")
    dos, sampled = found.dos, found.betas[[0, -1]]
    low, high = sorted(s if end is None else end for end, s in zip(ends, sampled, strict=True))
    slack = 1e-3 * np.ptp(sampled)  # the ends are shown rounded
    if not sampled[0] - slack <= low <= high <= sampled[1] + slack:
        raise ValueError(f"The run has sampled β from {sampled[0]:.4g} to {sampled[1]:.4g} only.")
    low, high = np.clip([low, high], *sampled)
    if low == high:
        raise ValueError("The two ends of the ladder must differ.")
    rate = None if replicas else rate or USUAL_RATE
    within = beta_scan(dos, (low, high))
    # Neighbours a thermodynamic length l apart swap at about the rate erfc(l / 2).
    needed = math.ceil(within.lengths[-1] / (2 * erfcinv(rate))) + 1 if rate else 0
    if rate == USUAL_RATE and needed > (most or needed):
        rate, replicas, needed = None, max(most or 2, 2), 0
    if needed <= MOST_REPLICAS:
        betas = ea.ladder(dos, (low, high), swap_rate=rate, replicas=replicas)
        needed = len(betas)
    if needed > MOST_REPLICAS:
        raise ValueError(
            f"This rate takes about {needed:,} replicas, and the limit is {MOST_REPLICAS}. "
            "Lower the rate, or narrow the range."
        )
    return betas, ea.swap_rates(dos, betas), bottleneck(dos, within.betas)
