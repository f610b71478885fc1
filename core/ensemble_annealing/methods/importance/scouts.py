"""Scouts that look for weight where no draw ever falls, and that the weights cannot show.

Some look for a narrow peak on top of a broad one, and others for a valley that leaves the proposal.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...arrays import Floats, effective_size, log_sum, normalised
from ...checks.importance import unseen_tail
from ...checks.results import narrow_peak
from ...models.continuous.frame import log_normal
from ...models.kernel import Walkers
from .proposal import Proposal
from .state import ImportanceState

SCOUTS = 32
HEAVIEST, HEAVY = (
    0.03,
    3.0,
)  # the share of Z in the draws that scouts start from; their least weight
SUSPECT, HUGE = 0.1, 300.0
LEVELS = 5  # of the weight, each with a quarter of the share


def scouting_cost(dim: int, depth: float) -> tuple[int, int]:
    """The least calls, and the most."""
    least = SCOUTS * math.ceil(depth / _squeeze(dim))
    return least, least + SCOUTS * LEVELS * _walk(dim)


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


def beyond_the_draws(
    state: ImportanceState,
    evaluate: Callable[[Floats], Walkers],
    rng: np.random.Generator,
) -> str | None:
    """They measure how much of Z lies where a draw would have a huge weight.

    Scouts start at the heaviest draws, and walk in the ensemble wherever the weight is above a
    level. The level then rises to leave a quarter of them, again and again (Au and Beck's subset
    simulation). So they follow any valley or neck out of the proposal, at typical energies.
    """
    proposal, dim, p = state.proposal, state.proposal.dim, state.p

    def log_weight(points: Floats, energies: Floats) -> Floats:
        return proposal.log_ratios(points) - state.beta * energies - state.log_z

    matter = np.flatnonzero(p > 0.1 / len(p))
    points = proposal.frame.points(state.states_at(matter)[:, -dim:])
    energies, p = state.energies[matter], p[matter]
    highest = np.quantile(energies, 0.95, weights=p, method="inverted_cdf")
    log_weights = np.where(energies <= highest, log_weight(points, energies), -np.inf)
    order = np.argsort(-log_weights)
    order = order[
        (p[order].cumsum() - p[order] < HEAVIEST) & (log_weights[order] > math.log(HEAVY))
    ]
    if not len(order):
        return None
    level, share = log_weights[order[-1]], p[order].sum()
    chosen = rng.choice(order, SCOUTS, p=p[order] / share)
    for _ in range(LEVELS):
        points, energies = points[chosen], energies[chosen]
        spreads = proposal.spreads[proposal.claims(points).argmax(axis=0)]
        lengths = np.full((SCOUTS, 1), 1 / math.sqrt(dim))
        for _ in range(_walk(dim)):
            trials = points + lengths * (rng.standard_normal((SCOUTS, 1, dim)) @ spreads)[:, 0]
            reached = evaluate(proposal.frame.positions(trials)).energies
            gains = proposal.frame.log_prior(trials) - proposal.frame.log_prior(points)
            taken = gains - state.beta * (reached - energies) > -rng.exponential(size=SCOUTS)
            taken &= (log_weight(trials, reached) >= level) & (reached <= highest)
            points[taken], energies[taken] = trials[taken], reached[taken]
            lengths *= np.where(taken, 1.3, 0.9)[:, None]  # steady if two in seven succeed
        order = np.argsort(-(log_weights := log_weight(points, energies)))[: SCOUTS // 4]
        level, share = log_weights[order[-1]], share * len(order) / SCOUTS
        if level + math.log(share) > math.log(SUSPECT):
            found = _weighed(state, points[order], evaluate, rng)
            return unseen_tail(found, effective_size(state.p) ** -0.5, energies[order].min())
        chosen = np.resize(order, SCOUTS)
    return None


def _weighed(
    state: ImportanceState,
    starts: Floats,
    evaluate: Callable[[Floats], Walkers],
    rng: np.random.Generator,
) -> float:
    """The share of Z around these points that the draws would miss, by a proposal of its own."""
    main, count, shares = state.proposal, 40 * (state.proposal.dim + 3), []
    spreads = main.spreads[main.claims(starts).argmax(axis=0)]
    own = Proposal(np.full(len(starts), 1 / len(starts)), starts, spreads / 2, main.frame)
    for _ in range(4):
        points, log_ratios = own.draw(count, rng)
        drawn = evaluate(main.frame.positions(points))
        log_l = -state.beta * drawn.energies - state.log_z
        unseen = main.log_ratios(points) + log_l > math.log(HUGE)
        if not unseen.any():
            break
        log_weights, drawn = (log_ratios + log_l)[unseen], drawn[unseen]
        shares.append(math.exp(min(log_sum(log_weights), 100)) / count)
        own = own.fitted(
            drawn.states[:, -main.dim :], drawn.energies, normalised(log_weights / 2), (), rng
        )
        own = replace(own, frame=main.frame)
    return sorted([0.0, 0.0, *shares])[-2]  # the largest may be one lucky draw


def _walk(dim: int) -> int:
    """The steps on each level."""
    return 3 * dim + 4


def _squeeze(dim: int) -> float:
    """The fall in ln volume at each step of the scouts, with which their centre can keep up."""
    return min(0.7 * dim, 3.0)
