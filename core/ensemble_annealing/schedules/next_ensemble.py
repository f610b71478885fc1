"""Step (iv) of the algorithm: solve KL(p_next ‖ p_current) = D along a line of ensembles."""

import math
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from scipy.optimize import brentq

from ..arrays import Floats, log_sum
from ..ensembles.ensemble import Ensemble
from ..ensembles.step import Step
from ..ensembles.weight import Weight
from .overlap import StepRule, log_distribution


def next_controls(
    energies: Floats,
    log_g: Floats,
    log_p: Floats,
    ensemble: Ensemble,
    line: Floats,
    last_step: Floats,
    rule: StepRule,
) -> tuple[Floats, int]:
    """One step along a line that starts at the ensemble p, and how many corners that passes."""

    def excess(along: float) -> float:
        weight = ensemble.weight(point_on(line, along))
        return rule.excess(log_distribution(energies, log_g, weight), log_p)

    side = line[1] - line[0]
    guess = np.abs(last_step[side != 0] / side[side != 0]).max(initial=0.0)
    along = first_crossing(excess, min(guess, 1.0) or 1e-6, len(line) - 1)
    return point_on(line, along), int(along)


def divergence_between(
    energies: Floats, log_g: Floats, log_p: Floats, current: Weight, new: Weight, rule: StepRule
) -> float:
    if new.formula is not Step.log_weight:
        return rule.measure(log_distribution(energies, log_g, new), log_p)
    # The fraction stands for a tie-break label on each state, which the divergence sees too.
    kept = log_sum(log_g + new(energies)) - log_sum(log_g + current(energies))
    return rule.measure(*compressed(math.exp(kept)))


def first_crossing(
    excess: Callable[[float], float], guess: float, limit: float, precision: float = 1e-7
) -> float:
    """The least x in (0, limit] at which `excess` turns positive, or `limit` if there is none.

    Far from the current ensemble an estimated divergence is flat or undefined, so the bracket
    grows from the guess. All tolerances are relative: energies come in any unit.
    """
    excess = cache(excess)
    low = high = min(guess, limit)
    while excess(high) < 0:
        if high == limit:
            return limit
        # Distance grows about in proportion, so up to here a step is surely too short.
        short = min(high * max(0.3 / (excess(high) + 1.01), 1.5), limit)
        while high < short:
            low, high = high, min(1.5 * high, limit)
    while excess(low) >= 0:
        if low < 1e-305:
            return low
        low, high = low / 1.5, low
    return brentq(excess, low, high, xtol=1e-320, rtol=precision)


def point_on(corners: Floats, position: float) -> Floats:
    """The controls at a position along straight lines between corners; corner i is at i."""
    side, part = divmod(position, 1)
    start = corners[int(side)]
    return start + part * (corners[int(side) + 1] - start) if part else start


def compressed(share: float) -> tuple[Floats, Floats]:
    """ln p after and before a cutoff keeps this share of the states, as (kept, lost)."""
    with np.errstate(divide="ignore"):
        return np.array([0.0, -np.inf]), np.log([share, max(1 - share, 0.0)])


@lru_cache(maxsize=16)
def share_to_keep(rule: StepRule) -> float:
    """What one step of the step ensemble keeps: exp(−D) under "kl"."""
    return math.exp(-first_crossing(lambda x: rule.excess(*compressed(math.exp(-x))), 0.1, 600))


def next_cutoff(
    energies: Floats, log_p: Floats, current: Floats, lowest: Floats, rule: StepRule
) -> Floats:
    """The (cutoff, fraction) that keeps one step's share of p, going no further than `lowest`."""
    p = np.exp(log_p)
    below = np.cumsum(p) - p
    share = share_to_keep(rule)
    level = np.searchsorted(below, share) - 1
    fraction = min((share - below[level]) / p[level], 1.0)
    if energies[level] == current[0]:
        fraction *= current[1]
    return np.array(max((energies[level], fraction), tuple(lowest)))
