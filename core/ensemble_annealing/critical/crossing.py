"""A continuous transition, from Binder's cumulant U.

At the critical β, U tends to one value U* as the side L grows, so the curves of different sizes
cross near it. We solve U_L(β) = U* + a/L + b/L² for β. The last two terms make the crossings drift.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..density import standard_error
from ..run import Run
from .crossover import Crossover
from .extrapolation import Extrapolation
from .series import Series

DRIFT = (1.0, 3.0)  # the typical sizes of a and b, as multiples of 2/3 − U*
OPEN_DRIFT = 2.0  # so many times as large where the lattice has a surface
TWISTED = 8.0  # times a twist's square, likewise: half a turn moves U by about twice 2/3 − U*
CLEAR = 3.5  # standard errors between two curves, on either side of their crossing
POINTS = 30


class NoCrossing(ValueError):
    """More sweeps or larger lattices might yet show one."""


def crossing(series: Series, narrowest: float = 0.04) -> tuple[Extrapolation, float]:
    """The critical β, and U*. `narrowest` is the least that is taken for 2/3 − U*."""
    found, binder = _fit(series, *_bracket(series), narrowest)
    if not order_grows(series.runs, found.value, less_its_mean=True):
        raise _no_crossing(series, "at which the susceptibility grows with size")
    return found, binder


def order_grows(runs: Sequence[Run], beta: float, less_its_mean: bool = False) -> bool:
    """At a transition n ⟨m²⟩ and χ grow about as n^(2/3), or faster. Above it they do not."""
    small, large = runs[0]._order, runs[-1]._order
    if less_its_mean:
        before, after = small.susceptibility(beta)[0], large.susceptibility(beta)[0]
    else:
        before, after = small.response(beta, 1)[0], large.response(beta, 1)[0]
    return bool(after > before * (large.sites / small.sites) ** 0.4)


def shared_range(runs: Sequence[Run]) -> tuple[float, float]:
    low = max(0.0, *(run.dos.beta_range[0] for run in runs))
    high = min(run.dos.beta_range[1] for run in runs)
    return low, abs(runs[0].model.scales.beta) if math.isinf(high) else high


def _bracket(series: Series) -> tuple[float, float]:
    """Two β close together, between which the largest size overtakes the smallest."""
    runs, (low, high) = series.runs, shared_range(series.runs)
    if not low < high:
        raise _no_crossing(series, "to be seen: the runs have no range of positive β in common")

    def lead(beta: float) -> float:
        (small, first), (large, second) = runs[0]._order.binder(beta), runs[-1]._order.binder(beta)
        return (large - small) / math.hypot(standard_error(first), standard_error(second), 2e-4)

    # Refine the grid wherever the cumulant of the largest size changes fast.
    betas = np.linspace(low, high, POINTS)
    for _ in range(12):
        steps = np.abs(np.diff([runs[-1]._order.binder(beta)[0] for beta in betas]))
        wide = np.argsort(-steps)[:8]
        betas = np.union1d(betas, ((betas[1:] + betas[:-1]) / 2)[wide[steps[wide] > 0.02]])
    leads = np.array([lead(beta) for beta in betas])
    below = np.flatnonzero(leads < -CLEAR)
    above = np.flatnonzero(leads > CLEAR)
    if not len(below) or not len(above := above[above > below[0]]):
        raise _no_crossing(series, f"beyond their errors, from β = {low:.4g} to {high:.4g}")
    return float(betas[below[below < above[0]][-1]]), float(betas[above[0]])


def _fit(series: Series, low: float, high: float, narrowest: float) -> tuple[Extrapolation, float]:
    """By Newton's method, from where the smallest and the largest size cross."""
    orders, step = [run._order for run in series.runs], (high - low) / 8
    first, last = orders[0], orders[-1]
    for _ in range(10):
        beta = (low + high) / 2
        low, high = (beta, high) if last.binder(beta)[0] < first.binder(beta)[0] else (low, beta)
    drift = np.array(DRIFT) * (1.0 if series.periodic else OPEN_DRIFT) * series.softness
    drift = drift / series.widths[:, None] ** np.array([1, 2])
    corrections = np.hstack([drift, np.diag(TWISTED * series.twists**2)])
    corrections *= max(2 / 3 - last.binder(beta)[0], narrowest)
    crossover, shared = Crossover.of(series), shared_range(series.runs)
    corrections = np.hstack([corrections, crossover.corrections])
    for _ in range(8):
        seen = [[order.binder(beta + k * step) for k in (0, -1, 1)] for order in orders]
        cumulants = np.array([[value for value, _ in row] for row in seen])
        errors = np.array([standard_error(row[0][1]) for row in seen])
        slopes = (cumulants[:, 2] - cumulants[:, 1]) / (2 * step)
        design = np.column_stack([-slopes, np.ones(len(orders))])
        values = cumulants[:, 0] - crossover.expected
        found = Extrapolation.of(values, errors, design, corrections, crossover.binder)
        beta = np.clip(beta + np.clip(shift := found.value, -4 * step, 4 * step), *shared)
        if abs(shift) < 0.02 * found.error:
            break
    drift = found.drift + shift**2 + (crossover.missed * beta) ** 2
    found = replace(found, value=float(beta), drift=drift)
    return found, float(found.others[0])


def _no_crossing(series: Series, detail: str) -> NoCrossing:
    doubts = "".join(f" {doubt.finding}" for doubt in series.doubts(first_order=False))
    return NoCrossing(
        f"the Binder cumulants of {series.sites[0]:,} and {series.sites[-1]:,} sites have no "
        f"crossing {detail}. Either this order parameter has no transition there, or the runs need "
        f"to go colder, to differ more in size, or to make more sweeps.{doubts}"
    )
