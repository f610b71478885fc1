"""The proposal for an ensemble: fitted to the samples so far, and with what the search knows."""

import numpy as np

from ...arrays import Floats, effective_size, normalised
from ...models.continuous.potential import Posterior
from ...samples.peaks import CROWDED
from .proposal import MOST_COMPONENTS, Proposal
from .state import ImportanceState

MANY_DIMENSIONS = 12  # beyond which a few heavy weights would distort a fit, and are capped for it
LARGEST_BATCH = 20_000


def proposal_for(
    state: ImportanceState, beta: float, model: Posterior, rng: np.random.Generator
) -> Proposal:
    proposal = fitted(state, beta, model, rng)
    added = [*_neglected_peaks(state, proposal, beta, rng), *_plain(state, beta, rng)]
    return proposal.including(added) if added else proposal


def usual_size(state: ImportanceState) -> int:
    """Of a batch: enough to fit the next proposal, and so more where this one fits poorly."""
    dim = state.proposal.dim
    for_components = min(len(state.proposal.shares), 20) * (12 * (dim + 3) + dim**2 / 2)
    misfit = min(max(0.7 / state.batches[-1].efficiency, 1), 3)
    size = max(misfit * max(500, 80 * dim, 2 * dim**2), misfit**0.5 * for_components)
    return int(min(size, LARGEST_BATCH))


def fitted(
    state: ImportanceState, beta: float, model: Posterior, rng: np.random.Generator
) -> Proposal:
    """To all samples, reweighted to β. Russian roulette bounds the work."""
    log_p = state.log_g - beta * state.energies
    if model.dim > MANY_DIMENSIONS:
        heavy = min(model.dim**2 // 8, len(log_p) // 20) + 1
        log_p = np.minimum(log_p, np.partition(log_p, -heavy)[-heavy])
    p = normalised(log_p)
    chance = np.minimum(p * min(4 * usual_size(state), 10 * effective_size(p) + 1000), 1)
    chosen = np.flatnonzero(rng.random(len(p)) < chance)
    positions, p = state.states_at(chosen)[:, -model.dim :], p[chosen] / chance[chosen]
    return state.proposal.fitted(
        positions, state.energies[chosen], p / p.sum(), model._periodic, rng
    )


def _neglected_peaks(
    state: ImportanceState, proposal: Proposal, beta: float, rng: np.random.Generator
) -> list[tuple[float, Floats]]:
    """The share and a cloud of each known peak that would add to the weights' variance."""
    peaks = state.search.peaks
    shares, weights = state.neglect(peaks, proposal, beta)
    wanted = np.flatnonzero((shares > 1e-4) & (weights > 3) & (shares * weights > 0.05))
    wanted = wanted[np.argsort(-shares[wanted])[:MOST_COMPONENTS]]
    clouds = [peaks.cloud(each, 4 * peaks.dim + 20, rng) for each in peaks[wanted].warmed(beta)[0]]
    return [*zip(shares[wanted], clouds, strict=True)]


def _plain(
    state: ImportanceState, beta: float, rng: np.random.Generator
) -> list[tuple[float, Floats]]:
    """The same for all the small peaks together, if they hold over a tenth of the weight.

    A fit follows those that have been drawn, and leaves gaps between them. So the parameters that
    are crowded with peaks get their whole prior back. Such draws are wasteful, so their share is
    doubled.
    """
    search, dim = state.search, state.proposal.dim
    if not (crowded := search.dips >= CROWDED).any():
        return []
    p, count = normalised(state.log_g - beta * state.energies), 100 * dim
    states, large = state.states_at(np.sort(rng.choice(len(p), count, p=p))), search.peaks[:5]
    rest = states[~search.reaches(large, large.points(states)).any(axis=0), -dim:]
    if len(np.unique(rest, axis=0)) < count / 10:
        return []
    return [(2 * len(rest) / count, np.where(crowded, rng.standard_normal(rest.shape), rest))]
