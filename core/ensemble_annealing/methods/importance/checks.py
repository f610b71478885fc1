"""Reasons to distrust importance samples. Each check gives a sentence, or an empty string.

Weights show a proposal that is too narrow. They cannot show weight that lies where no draw ever
falls, so two searches go and look for it.
"""

import math
from collections.abc import Callable
from itertools import product
from typing import TypeAlias

import numpy as np

from ...arrays import Floats, log_sum, normalised
from .frame import Frame, log_normal
from .proposal import Proposal, effective_size
from .state import ImportanceState

Energy: TypeAlias = Callable[[Floats], Floats]  # of points in the proposal's frame

MOST_PARETO_SHAPE = 0.5  # from which the weights have no variance
# With so many effective samples, a mean still converges up to a shape of 0.7 (Vehtari et al.).
PLENTY, MOST_SHAPE_IF_PLENTY = 10_000, 0.7
HARMLESS_SHARE = 0.02  # of the weights' sum of squares, in the largest: then no tail matters yet
LEAST_EFFICIENCY = 0.1  # effective samples for each draw, at the end of the path
MOST_DISAGREEMENT = 5.0  # standard errors
MOST_WEIGHT = 1000.0  # times the mean
SCOUTS = 32
MOST_DESCENTS = 8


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


def search_cost(dim: int, depth: float) -> int:
    """The calls of both searches, if they find nothing."""
    return SCOUTS * math.ceil(depth / _squeeze(dim)) + _candidates(dim, 1) * (4 * dim + 10)


def narrow_peak(
    state: ImportanceState, energy: Energy, depth: float, rng: np.random.Generator
) -> str:
    """Scouts close in on the lowest energy, and weigh what lies below all the samples."""
    proposal, dim, lowest = state.proposal, state.proposal.dim, state.energies.min()
    centre = _points(state, state.energies.argmin(axis=0, keepdims=True))
    spread = proposal.spreads[proposal.claims(centre).argmax()]
    log_terms = state.log_g - state.beta * state.energies
    log_z, below, floor = log_sum(log_terms), 0.0, lowest
    for _ in range(math.ceil(depth / _squeeze(dim))):
        spread = spread * math.exp(-_squeeze(dim) / dim)
        noise = rng.standard_normal((SCOUTS, dim))
        points = centre + noise @ spread
        energies = energy(points)
        log_ratios = (
            proposal.frame.log_prior(points) - log_normal(noise) + np.log(np.diag(spread)).sum()
        )
        log_weights = np.where(energies < lowest, log_ratios - state.beta * energies, -np.inf)
        below = max(below, math.exp(min(log_sum(log_weights) - log_z, 700)) / SCOUTS)
        centre, floor = (
            points[energies.argsort()[: SCOUTS // 4]].mean(axis=0),
            min(floor, energies.min()),
        )
    # Even with no peak, about as much lies below the lowest sample as at any of the next few.
    if below < 0.01 + 3 * normalised(log_terms)[state.energies.argsort()[:10]].sum():
        return ""
    return (
        f"A narrow peak lies below the energies of the importance samples, down to E = "
        f"{floor:.6g}. It may raise ln Z by roughly {math.log1p(below):.2g}."
    )


def lost_basin(state: ImportanceState, energy: Energy, rng: np.random.Generator) -> str:
    """Hot samples that are low in energy, and yet far from the proposal, may be in another basin.

    They descend, and those that stay far away descend further. In the end a hill tells.
    """
    proposal, dim, unit = state.proposal, state.proposal.dim, 1 / state.beta
    bottoms, lowest, frame = _bottoms(state), state.energies.min(), proposal.frame
    points, energies = _far_and_low(state, _candidates(dim, len(bottoms)))
    if not len(points):
        return ""
    spread = proposal.spreads[proposal.shares.argmax()]
    steps = 0.5 * np.sqrt(_squares(proposal, points)) / (dim + 2)

    def descend(chosen: np.ndarray, turns: int) -> None:
        for _ in range(turns if len(chosen) else 0):
            noise = rng.standard_normal((len(chosen), dim)) @ spread
            trials = points[chosen] + steps[chosen, None] * noise
            better = (reached := energy(trials)) < energies[chosen]
            points[chosen[better]], energies[chosen[better]] = trials[better], reached[better]
            steps[chosen] *= np.where(better, 1.3, 0.9)  # steady if two in seven succeed

    left = np.arange(len(points))
    for turns in (2 * dim + 4, 4 * dim + 8):
        descend(left, turns)
        order = _promising(proposal, points[left], energies[left] - lowest)
        left = left[order[: len(left) // 3 + 1]]
    left = left[_behind_hills(points[left], energies[left], bottoms, energy, unit, frame)][
        :MOST_DESCENTS
    ]
    descend(left, 20 + 10 * dim)
    halfway = energies[left]
    descend(left, 20 + 10 * dim)
    hoped = energies[left] - 3 * (halfway - energies[left])
    left = left[hoped < lowest + (4 + dim) * unit]
    left = left[_promising(proposal, points[left], energies[left] - lowest)]
    left = left[_behind_hills(points[left], energies[left], bottoms, energy, unit, frame)]
    # Hill or no hill, a point shows it if it is typical in energy, and yet hardly ever drawn.
    log_terms = state.log_g - state.beta * state.energies
    log_weights = proposal.log_ratios(points) - state.beta * energies - log_sum(log_terms)
    typical = energies < normalised(log_terms) @ state.energies
    left = np.append(left, np.flatnonzero(typical & (log_weights > math.log(MOST_WEIGHT))))
    if not len(left):
        return ""
    return f"The importance samples miss a basin that reaches E = {energies[left].min():.6g}."


def _squares(proposal: Proposal, points: Floats) -> Floats:
    """To the nearest component; as it looks from the unit cube, if it is nearer so."""
    squares, frame = proposal.squares(points).min(axis=0), proposal.frame
    cube = frame.to_cube(points)
    for mean, spread in zip(proposal.means, proposal.spreads, strict=True):
        if (slopes := frame.slopes(mean)).min() > 0.02:  # near a face, the cube hides distances
            scaled = ((cube - frame.to_cube(mean)) / slopes) @ np.linalg.inv(spread)
            squares = np.minimum(squares, np.einsum("ij,ij->i", scaled, scaled))
    return squares


def _promising(proposal: Proposal, points: Floats, heights: Floats) -> np.ndarray:
    """The points outside the proposal, first those whose energy is least for their distance."""
    squares = _squares(proposal, points)
    far = np.flatnonzero(squares > 2 * proposal.dim + 10)
    return far[(heights[far] / squares[far]).argsort()]


def _squeeze(dim: int) -> float:
    """The fall in ln volume at each step of the scouts, with which their centre can keep up."""
    return min(0.7 * dim, 3.0)


def _candidates(dim: int, basins: int) -> int:
    return (16 + 6 * dim) * min(basins + 1, 6) * 2 // 3


def _points(state: ImportanceState, indices: np.ndarray) -> Floats:
    return state.proposal.frame.points(state.states_at(indices)[:, -state.proposal.dim :])


def _bottoms(state: ImportanceState) -> Floats:
    """The lowest of each component's latest samples."""
    batch, proposal = state.batches[-1], state.proposal
    points = proposal.frame.points(batch.states[batch.energies.argsort(), -proposal.dim :])
    return points[np.unique(proposal.claims(points).argmax(axis=0), return_index=True)[1]]


def _far_and_low(state: ImportanceState, count: int) -> tuple[Floats, Floats]:
    """The most promising samples of each batch in turn, from the hotter half of them."""
    proposal, lowest, found = state.proposal, state.energies.min(), []
    for batch in state.batches[: (len(state.batches) - len(state.latest)) // 2 + 1]:
        points, energies = proposal.frame.points(batch.states[:, -proposal.dim :]), batch.energies
        best = _promising(proposal, points, energies - lowest)[:count]
        found.append((np.arange(len(best)), points[best], energies[best]))
    ranks, points, energies = map(np.concatenate, zip(*found, strict=True))
    chosen = ranks.argsort(kind="stable")[:count]
    return points[chosen], energies[chosen]


def _behind_hills(
    points: Floats, energies: Floats, bottoms: Floats, energy: Energy, unit: float, frame: Frame
) -> np.ndarray:
    """Whether the energy rises somewhere on the straight way to each of the nearest bottoms.

    A valley that is straight under a flat prior is bent in our coordinates, so the way that is
    straight in the unit cube is tried too.
    """
    behind, along = np.ones(len(points), bool), np.array([0.15, 0.35, 0.55, 0.75])[:, None, None]
    ways = [(frame.to_cube, frame.from_cube), (np.array, np.array)][: 2 - frame.flat.all()]
    distances = np.linalg.norm(frame.to_cube(points) - frame.to_cube(bottoms)[:, None], axis=2)
    for targets, (there, back) in product(distances.argsort(axis=0)[:4], ways):
        if behind.any():
            way = back(
                (1 - along) * there(points[behind]) + along * there(bottoms[targets[behind]])
            )
            profile = energy(way.reshape(-1, points.shape[1])).reshape(len(along), -1)
            profile = np.vstack([energies[behind], profile])
            behind[behind] = (profile > np.minimum.accumulate(profile) + unit).any(axis=0)
    return behind
