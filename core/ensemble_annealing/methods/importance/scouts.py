"""Scouts that look for a narrow peak on top of a broad one, where no draw ever falls."""

import math
from collections.abc import Callable

import numpy as np

from ...arrays import Floats, log_sum
from ...checks.results import narrow_peak
from ...models.continuous.frame import log_normal
from ...models.kernel import Walkers
from .state import ImportanceState

SCOUTS = 32


def scouting_cost(dim: int, depth: float) -> int:
    return SCOUTS * math.ceil(depth / _squeeze(dim))


def below_all_samples(
    state: ImportanceState,
    evaluate: Callable[[Floats], Walkers],
    depth: float,
    rng: np.random.Generator,
) -> tuple[str | None, Walkers]:
    """They close in on the lowest energy, and weigh what lies below all the samples.

    Returns any finding, and the scouts of the step that weighed the most.
    """
    proposal, dim, lowest = state.proposal, state.proposal.dim, state.energies.min()
    best = state.states_at(state.energies.argmin(axis=0, keepdims=True))
    centre, heaviest = proposal.frame.points(best[:, -dim:]), Walkers(best, np.array([lowest]))
    spread = proposal.spreads[proposal.claims(centre).argmax()]
    log_terms = state.log_g - state.beta * state.energies
    log_z, log_found, floor = log_sum(log_terms), -math.inf, lowest
    for _ in range(math.ceil(depth / _squeeze(dim))):
        spread = spread * math.exp(-_squeeze(dim) / dim)
        noise = rng.standard_normal((SCOUTS, dim))
        points = centre + noise @ spread
        energies = (scouts := evaluate(proposal.frame.positions(points))).energies
        log_density = log_normal(noise) - np.log(np.diag(spread)).sum()
        log_ratios = proposal.frame.log_prior(points) - log_density
        log_weights = np.where(energies < lowest, log_ratios - state.beta * energies, -np.inf)
        if (log_weight := log_sum(log_weights) - log_z - math.log(SCOUTS)) > log_found:
            log_found, heaviest = log_weight, scouts[energies < np.inf]
        centre = points[energies.argsort()[: SCOUTS // 4]].mean(axis=0)
        floor = min(floor, energies.min())
    return narrow_peak(state.energies, log_terms, floor, log_found, harmless=0.01), heaviest


def _squeeze(dim: int) -> float:
    """The fall in ln volume at each step of the scouts, with which their centre can keep up."""
    return min(0.7 * dim, 3.0)
