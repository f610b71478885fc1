"""The coordinates in which proposals are fitted: standard normal, but flat or turned in places."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from ...arrays import Floats, States

# Normal coordinates pull a peak at the edge of a flat prior out into a long tail, which is easily
# lost. But a Gaussian fills a box poorly, by a factor of 0.8 for each dimension.
MOST_FLAT = 4
SIDE = math.sqrt(12)  # of a box with variance 1


@dataclass(frozen=True, eq=False)
class Frame:
    flat: np.ndarray  # whether each coordinate is uniform between 0 and SIDE, and not normal
    turns: Floats  # of each periodic one, as a share of its circle; the prior stays as it is

    @classmethod
    def for_prior(cls, draws: States) -> "Frame":
        """A parameter is flat if it is linear in its cumulative probability."""
        parameters, positions = np.hsplit(draws[:100], 2)
        flat = np.zeros(positions.shape[1], bool)
        if len(flat) <= MOST_FLAT and len(positions) > 3:
            steps, rises = np.diff(ndtr(positions), axis=0), np.diff(parameters, axis=0)
            slopes = np.median(rises / steps, axis=0)
            flat = np.abs(rises - slopes * steps).max(axis=0) < 1e-5 * np.abs(slopes)
        return cls(flat, np.zeros(len(flat)))

    def cut_anew(self, positions: Floats, p: Floats, periodic: tuple[int, ...]) -> "Frame":
        """With each circle cut open where these positions have the least probability."""
        turns, places = np.zeros(len(self.turns)), (np.arange(64) + 0.5) / 64
        for axis in periodic:
            nearness = np.exp(3 * np.cos(2 * np.pi * (places - places[:, None])))
            bins = np.minimum(64 * ndtr(positions[:, axis]), 63).astype(int)
            turns[axis] = 1 - places[(nearness @ np.bincount(bins, p, 64)).argmin()]
        return replace(self, turns=turns)

    def points(self, positions: Floats) -> Floats:
        points, own = positions.copy(), self.flat | (self.turns > 0)
        cube = ndtr(positions[:, own]) + self.turns[own]
        cube -= cube > 1
        points[:, own] = np.where(self.flat[own], SIDE * cube, _normal(cube))
        return points

    def positions(self, points: Floats) -> Floats:
        """Infinite for a point outside the prior."""
        positions, own = points.copy(), self.flat | (self.turns > 0)
        cube = np.where(self.flat[own], points[:, own] / SIDE, ndtr(points[:, own]))
        positions[:, own] = _normal(cube - self.turns[own] + (cube < self.turns[own]))
        positions[self._outside(points)] = np.inf
        return positions

    def to_cube(self, points: Floats) -> Floats:
        return np.where(self.flat, points / SIDE, ndtr(points))

    def from_cube(self, cube: Floats) -> Floats:
        return np.where(self.flat, cube * SIDE, _normal(cube))

    def slopes(self, point: Floats) -> Floats:
        """Of `to_cube`."""
        return np.where(self.flat, 1 / SIDE, np.exp(-(point**2) / 2) / math.sqrt(2 * math.pi))

    def log_prior(self, points: Floats) -> Floats:
        inside = log_normal(points[:, ~self.flat]) - self.flat.sum() * math.log(SIDE)
        return np.where(self._outside(points), -np.inf, inside)

    def _outside(self, points: Floats) -> np.ndarray:
        flat = points[:, self.flat]
        return np.asarray(((flat <= 0) | (flat >= SIDE)).any(axis=1))


def log_normal(points: Floats) -> Floats:
    return -(np.einsum("ij,ij->i", points, points) + points.shape[1] * math.log(2 * math.pi)) / 2


def _normal(cube: Floats) -> Floats:
    return ndtri(cube.clip(1e-300, 1 - 2.0**-53))
