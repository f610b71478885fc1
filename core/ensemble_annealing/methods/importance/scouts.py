"""Scouts that look for weight where no draw ever falls, and that the weights cannot show.

Some look for a narrow peak on top of a broad one, and others for a valley that leaves the proposal.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, effective_size, log_sum, normalised
from ...checks.importance import unseen_tail
from ...checks.results import narrow_peak
from ...models.continuous.frame import log_normal
from ...models.kernel import Walkers
from ..search.rounds import Evaluate
from .proposal import Proposal
from .state import ImportanceState

SCOUTS = 32
HEAVIEST = 0.03  # the share of Z in the draws from which scouts start
HEAVY, UNSEEN = 3.0, 300.0  # weights, of mean 1: the least of those; one that is hardly ever drawn
LEVELS = 5  # of the weight, each with a quarter of the share
SUSPECT = 0.1  # a level times its share, which is the least that it adds to the weights' variance
MOST_PARTIES = 3  # of scouts, as long as they reach such a level
BENT = 2  # components for each mode, beyond which twice as many parties go, whatever they reach


class Found(NamedTuple):
    finding: str
    scouts: Walkers


def scouting_cost(dim: int, depth: float) -> tuple[int, int]:
    """The least calls, and the most."""
    least = SCOUTS * math.ceil(depth / _squeeze(dim))
    return least, least + SCOUTS * LEVELS * _walk(dim)


def below_all_samples(
    state: ImportanceState,
    evaluate: Evaluate,
    depth: float,
    rng: np.random.Generator,
) -> Found | None:
    """They close in on the lowest energy, and weigh what lies below all the samples."""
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
    finding = narrow_peak(state.energies, log_terms, floor, log_found, harmless=0.01)
    return Found(finding, heaviest) if finding else None


def beyond_the_draws(
    state: ImportanceState, evaluate: Evaluate, rng: np.random.Generator
) -> Found | None:
    """They go where a draw would have a huge weight, and measure how much of Z lies there."""
    bent = len(state.proposal.shares) > BENT * len(set(state.search.peaks.modes))
    for _ in range(MOST_PARTIES * (1 + bent)):
        if not (scouts := _out_of_the_proposal(state, evaluate, rng)):
            if bent:
                continue
            break
        share, error = _weighed(state, scouts, evaluate, rng), effective_size(state.p) ** -0.5
        if finding := unseen_tail(share, error, scouts.energies.min()):
            return Found(finding, scouts)
    return None


def _out_of_the_proposal(
    state: ImportanceState, evaluate: Evaluate, rng: np.random.Generator
) -> Walkers | None:
    """Scouts that have reached a suspect weight, if any do.

    They start at the heaviest draws, and walk in the ensemble wherever the weight is above a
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
            return evaluate(proposal.frame.positions(points[order]))
        chosen = np.resize(order, SCOUTS)
    return None


def _weighed(
    state: ImportanceState,
    scouts: Walkers,
    evaluate: Evaluate,
    rng: np.random.Generator,
) -> float:
    """The share of Z around them that the draws would miss, by a proposal of its own."""
    main, count, shares = state.proposal, 40 * (state.proposal.dim + 3), []
    starts = main.frame.points(scouts.states[:, -main.dim :])
    spreads = main.spreads[main.claims(starts).argmax(axis=0)]
    own = Proposal(np.full(len(starts), 1 / len(starts)), starts, spreads / 2, main.frame)
    for _ in range(4):
        points, log_ratios = own.draw(count, rng)
        drawn = evaluate(main.frame.positions(points))
        log_l = -state.beta * drawn.energies - state.log_z
        unseen = main.log_ratios(points) + log_l > math.log(UNSEEN)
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
