"""Searches for weight that lies where no draw ever falls, and that the weights cannot show.

Each gives the finding of its check, or None.
"""

import math
from collections.abc import Callable
from itertools import product
from typing import TypeAlias

import numpy as np

from ...arrays import Floats, log_sum
from ...checks.importance import basin_behind_hill, huge_weight
from ...checks.results import narrow_peak
from ...models.continuous.landscape import HUGE
from .frame import Frame, log_normal
from .proposal import Proposal
from .state import ImportanceState

Energy: TypeAlias = Callable[[Floats], Floats]  # of points in the proposal's frame

SCOUTS = 32
MOST_DESCENTS = 8
NUDGE = 0.003  # of the proposal's width, for finite differences


def search(
    state: ImportanceState, energy: Energy, depth: float, rng: np.random.Generator
) -> str | None:
    """Whatever the searches stumble upon counts too, and so do the lowest samples."""
    seen = [_lowest(state, 2000)]

    def noted(points: Floats) -> Floats:
        energies = energy(points)
        seen.append((points.copy(), energies.copy()))
        return energies

    finding = lost_basin(state, noted, rng) or _below_all_samples(state, noted, depth, rng)
    return finding or _hardly_drawn(state, *map(np.concatenate, zip(*seen, strict=True)))


def search_cost(dim: int, depth: float) -> int:
    """The calls of both searches, if they find nothing."""
    return SCOUTS * math.ceil(depth / _squeeze(dim)) + _candidates(dim, 1) * (4 * dim + 10)


def _below_all_samples(
    state: ImportanceState, energy: Energy, depth: float, rng: np.random.Generator
) -> str | None:
    """Scouts close in on the lowest energy, and weigh what lies below all the samples."""
    proposal, dim, lowest = state.proposal, state.proposal.dim, state.energies.min()
    centre = _points(state, state.energies.argmin(axis=0, keepdims=True))
    spread = proposal.spreads[proposal.claims(centre).argmax()]
    log_terms = state.log_g - state.beta * state.energies
    log_z, log_found, floor = log_sum(log_terms), -math.inf, lowest
    for _ in range(math.ceil(depth / _squeeze(dim))):
        spread = spread * math.exp(-_squeeze(dim) / dim)
        noise = rng.standard_normal((SCOUTS, dim))
        points = centre + noise @ spread
        energies = energy(points)
        log_density = log_normal(noise) - np.log(np.diag(spread)).sum()
        log_ratios = proposal.frame.log_prior(points) - log_density
        log_weights = np.where(energies < lowest, log_ratios - state.beta * energies, -np.inf)
        log_found = max(log_found, log_sum(log_weights) - log_z - math.log(SCOUTS))
        centre = points[energies.argsort()[: SCOUTS // 4]].mean(axis=0)
        floor = min(floor, energies.min())
    return narrow_peak(state.energies, log_terms, floor, log_found, harmless=0.01)


def lost_basin(state: ImportanceState, energy: Energy, rng: np.random.Generator) -> str | None:
    """Hot samples that are low in energy, and yet far from the proposal, may be in another basin.

    They descend, and those that stay far away descend further. In the end a hill tells.
    """
    proposal, dim, unit = state.proposal, state.proposal.dim, 1 / state.beta
    bottoms, lowest, frame = _bottoms(state), state.energies.min(), proposal.frame
    # The lowest samples slide too, since they may lie on the flank of a spike.
    starts = _far_and_low(state, _candidates(dim, len(bottoms))), _lowest(state, 3)
    points, energies = map(np.concatenate, zip(*starts, strict=True))
    spread = proposal.spreads[proposal.shares.argmax()]
    reach = np.sqrt(_squares(proposal, points) + 1)
    for _ in range(2):
        points, energies, reach = _slide(points, energies, reach, spread, energy)
    steps = 0.5 * reach / (dim + 2)

    def descend(chosen: np.ndarray, turns: int) -> None:
        for _ in range(turns if len(chosen) else 0):
            noise = rng.standard_normal((len(chosen), dim)) @ spread
            trials = points[chosen] + steps[chosen, None] * noise
            better = (reached := energy(trials)) < energies[chosen]
            points[chosen[better]], energies[chosen[better]] = trials[better], reached[better]
            steps[chosen] *= np.where(better, 1.3, 0.9)  # steady if two in seven succeed

    left = _promising(proposal, points, energies - lowest)[: len(points) // 3 + 1]
    descend(left, 4 * dim + 8)
    left = left[_promising(proposal, points[left], energies[left] - lowest)[: len(left) // 3 + 1]]
    left = left[_behind_hills(points[left], energies[left], bottoms, energy, unit, frame)]
    left = left[:MOST_DESCENTS]
    descend(left, 20 + 10 * dim)
    halfway = energies[left]
    descend(left, 20 + 10 * dim)
    hoped = energies[left] - 3 * (halfway - energies[left])
    left = left[hoped < lowest + (4 + dim) * unit]
    left = left[_promising(proposal, points[left], energies[left] - lowest)]
    left = left[_behind_hills(points[left], energies[left], bottoms, energy, unit, frame)]
    return basin_behind_hill(energies[left])


def _hardly_drawn(state: ImportanceState, points: Floats, energies: Floats) -> str | None:
    """Hill or no hill, a point shows a basin if its energy is typical, and its weight huge."""
    typical = energies < state.p @ state.energies
    points, energies = points[typical], energies[typical]
    log_weights = state.proposal.log_ratios(points) - state.beta * energies - state.log_z
    return huge_weight(energies, log_weights)


def _slide(
    points: Floats, energies: Floats, reach: Floats, spread: Floats, energy: Energy
) -> tuple[Floats, Floats, Floats]:
    """One step of Newton's along the steepest slope, of at most `reach` widths.

    A random step of that length would hop out of a narrow basin. Also returns the next reach.
    """
    beside = (points[:, None] + NUDGE * spread).reshape(-1, len(spread))
    rises = energy(beside).reshape(points.shape) - energies[:, None]
    rises[np.isinf(rises)] = 0.0
    lengths = np.linalg.norm(rises, axis=1) + 1e-300
    down, probe = -(rises / lengths[:, None]) @ spread, np.minimum(30 * NUDGE, reach / 2)
    fall = lengths / NUDGE * probe  # to the probe, if the slope were straight
    bend = np.minimum(energy(points + probe[:, None] * down), HUGE) - energies + fall
    distance = np.minimum(probe * fall / np.maximum(2 * bend, 1e-3 * fall), reach)
    trials = points + distance[:, None] * down
    better = (reached := energy(trials)) < energies
    return (
        np.where(better[:, None], trials, points),
        np.where(better, reached, energies),
        np.where(distance > NUDGE, distance * np.where(better, 1, 0.5), reach / 2),
    )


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


def _lowest(state: ImportanceState, count: int) -> tuple[Floats, Floats]:
    chosen = np.sort(state.energies.argsort()[:count])
    return _points(state, chosen), state.energies[chosen]


def _bottoms(state: ImportanceState) -> Floats:
    """The lowest of each component's latest samples."""
    batch, proposal = state.batches[-1], state.proposal
    points = proposal.frame.points(batch.states[batch.energies.argsort(), -proposal.dim :])
    return points[np.unique(proposal.claims(points).argmax(axis=0), return_index=True)[1]]


def _far_and_low(state: ImportanceState, count: int) -> tuple[Floats, Floats]:
    """The most promising samples of each hot batch in turn. The colder half counts as one."""
    proposal, lowest, found = state.proposal, state.energies.min(), []
    hot = (len(state.batches) - len(state.latest)) // 2 + 1
    edges = np.cumsum([len(batch.energies) for batch in state.batches[:hot]])
    for group in np.split(np.arange(len(state.energies)), edges):
        points, energies = _points(state, group), state.energies[group]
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
            starts, ends = there(points[behind]), there(bottoms[targets[behind]])
            way = back((1 - along) * starts + along * ends)
            profile = energy(way.reshape(-1, points.shape[1])).reshape(len(along), -1)
            profile = np.vstack([energies[behind], profile])
            behind[behind] = (profile > np.minimum.accumulate(profile) + unit).any(axis=0)
    return behind
