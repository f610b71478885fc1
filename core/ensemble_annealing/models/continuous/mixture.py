"""A mixture of Gaussians fitted to earlier states, from which the kernel draws proposals.

A poor fit makes proposals fail, and never makes the sampled distribution wrong.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtrtri

from ...arrays import Floats, Integers
from ...compiled.compilation import compiled, inlined
from ...compiled.hmc import add_rows, dot
from ...compiled.streams import uniform

MOST_COMPONENTS = 64
SAFETY_NET = 0.05  # the share of one wide Gaussian, which covers what the others miss


class Gaussian(NamedTuple):
    """Its points are mean + normal numbers @ spread. The spread is upper triangular."""

    mean: Floats
    spread: Floats


# A penalised ln likelihood, and the size and Gaussian of each cluster.
Scored = tuple[float, list[tuple[int, Gaussian]]]


class Mixture(NamedTuple):
    shares: Floats
    means: Floats
    spreads: Floats
    inverses: Floats  # of the spreads
    log_heights: Floats


def fit_gaussian(points: Floats, earlier: Floats, distinct: int) -> Gaussian:
    """The covariance of the points, drawn towards the shape of an earlier spread.

    It is drawn as far as noise could explain the difference (Ledoit and Wolf), so even a
    handful of points in many dimensions give a usable shape.
    """
    count, dim = points.shape
    mean = points.mean(axis=0)
    scaled = (points - mean) @ dtrtri(earlier)[0]
    covariance = scaled.T @ scaled / count
    size = np.trace(covariance) / dim
    if distinct < 3 or not 1e-60 < size < 1e60:
        return Gaussian(mean, earlier)
    scaled, covariance = scaled / math.sqrt(size), covariance / size
    squares = np.sum(covariance**2)
    noise = (np.mean(np.sum(scaled**2, axis=1) ** 2) - squares) / distinct
    pull = min(max(noise / max(squares - dim, 1e-300), 1 / distinct), 1.0)
    covariance = (1 - pull) * covariance + pull * np.eye(dim)
    widening = math.sqrt(size * distinct / (distinct - 1))
    return Gaussian(mean, widening * np.linalg.cholesky(covariance).T @ earlier)


def fit_mixture(points: Floats, whole: Gaussian) -> Mixture:
    """One Gaussian for each cluster, or else the `whole`. Points ascend in energy, and differ."""
    clusters = sorted(_nested_clusters(points), key=lambda cluster: -cluster[0])
    clusters = clusters[:MOST_COMPONENTS] if len(clusters) > 1 else [(len(points), whole)]
    counts = np.array([count for count, _ in clusters])
    shares = np.append((1 - SAFETY_NET) * counts / counts.sum(), SAFETY_NET)
    wide = Gaussian(whole.mean, whole.spread * (1 + 2 / math.sqrt(len(whole.mean))))
    return mixture_of(shares, [*(gaussian for _, gaussian in clusters), wide])


def mixture_of(shares: Floats, parts: list[Gaussian]) -> Mixture:
    means, spreads = (np.array(column, order="C") for column in zip(*parts, strict=True))
    inverses = np.array([dtrtri(spread)[0] for spread in spreads], order="C")
    log_volumes = np.log(np.diagonal(spreads, axis1=1, axis2=2)).sum(axis=1)
    return Mixture(shares, means, spreads, inverses, np.log(shares) - log_volumes)


def _nested_clusters(points: Floats) -> list[tuple[int, Gaussian]]:
    """A narrow peak on top of a broad one has the same centre, and differs only in energy."""
    score, clusters = _clusters(points, -math.inf)
    cuts = [int(share * len(points)) for share in (0.03, 0.06, 0.12, 0.25, 0.4, 0.55, 0.7, 0.85)]
    scores = [_one_cluster(points[:cut])[0] + _one_cluster(points[cut:])[0] for cut in cuts]
    if max(scores) > _one_cluster(points)[0]:
        cut = cuts[np.argmax(scores)]
        low, high = _clusters(points[:cut], -math.inf), _clusters(points[cut:], -math.inf)
        if low[0] + high[0] > score:
            return low[1] + high[1]
    return clusters


def _clusters(points: Floats, outer_density: float) -> Scored:
    """Halve the points again and again, and keep the halves where they would predict better.

    Points too few for a Gaussian of their own score the ln density of the cluster around them.
    """
    count, dim = points.shape
    score, whole = _one_cluster(points)
    if not whole:
        return count * (outer_density - 1), []
    if count < 2 * dim + 8:
        return score, whole
    side = _halve(points, whole[0][1].mean)
    if not 0 < np.count_nonzero(side) < count:
        return score, whole
    left, right = _clusters(points[side], score / count), _clusters(points[~side], score / count)
    halves = left[0] + right[0], left[1] + right[1]
    return halves if halves[0] > score else (score, whole)


def _one_cluster(points: Floats) -> Scored:
    count, dim = points.shape
    mean, spread = np.empty(dim), np.zeros((dim, dim))
    log_volume = _moments(points, mean, spread) if count > dim + 3 else math.nan
    if not math.isfinite(log_volume):
        return -math.inf, []
    overfit = dim * (dim + 3) / 2 * count / (count - dim - 2)
    score = count * (math.log(count) - log_volume) - 1.5 * overfit - 2
    return score, [(count, Gaussian(mean, spread * math.sqrt(1 + 2 / (count - dim))))]


@compiled()
def _moments(points: Floats, mean: Floats, spread: Floats) -> float:
    """Fill in the mean and the Cholesky factor, and return its ln determinant; NaN if flat."""
    count, dim = points.shape
    for i in range(dim):
        mean[i] = 0.0
        for point in points:
            mean[i] += point[i] / count
    for point in points:
        for i in range(dim):
            for j in range(i, dim):
                spread[i, j] += (point[i] - mean[i]) * (point[j] - mean[j]) / (count - 1)
    log_volume = 0.0
    for i in range(dim):
        variance = spread[i, i]
        for k in range(i):
            for j in range(i, dim):
                spread[i, j] -= spread[k, i] * spread[k, j]
        if not spread[i, i] > 1e-14 * variance:
            return np.nan
        width = math.sqrt(spread[i, i])
        for j in range(i, dim):
            spread[i, j] /= width
        log_volume += math.log(width)
    return log_volume


@compiled()
def _halve(points: Floats, mean: Floats) -> np.ndarray:
    """Two-means clustering, started from the point farthest out."""
    count, dim = points.shape
    side, centres, farthest = np.zeros(count, np.bool_), np.zeros((2, dim)), 0.0
    for point in points:
        distance = _square_distance(point, mean)
        if distance > farthest:
            farthest = distance
            for i in range(dim):
                centres[0, i], centres[1, i] = point[i], 2 * mean[i] - point[i]
    for _ in range(6):
        sums, sizes = np.zeros((2, dim)), np.zeros(2)
        for index, point in enumerate(points):
            side[index] = _square_distance(point, centres[1]) < _square_distance(point, centres[0])
            half = 1 if side[index] else 0
            sizes[half] += 1
            for i in range(dim):
                sums[half, i] += point[i]
        for half in range(2):
            for i in range(dim):
                centres[half, i] = sums[half, i] / sizes[half]
    return side


@inlined
def _square_distance(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += (left[i] - right[i]) ** 2
    return total


@inlined
def log_density(mixture: Mixture, position: Floats, claims: Floats, work: Floats) -> float:
    """Up to a constant. `claims` gets each component's share of it; `work` is (2, n) scratch."""
    offset, scaled, top = work[0], work[1], -np.inf
    for k in range(len(claims)):
        for i in range(len(position)):
            offset[i], scaled[i] = position[i] - mixture.means[k, i], 0.0
        add_rows(scaled, 1.0, offset, mixture.inverses[k])
        claims[k] = mixture.log_heights[k] - dot(scaled, scaled) / 2
        top = max(top, claims[k])
    total = 0.0
    for k in range(len(claims)):
        claims[k] = math.exp(claims[k] - top) if claims[k] > top - 40 else 0.0
        total += claims[k]
    for k in range(len(claims)):
        claims[k] /= total
    return top + math.log(total)


@inlined
def pick(stream: Integers, shares: Floats) -> int:
    """An index, with these probabilities."""
    remaining = uniform(stream)
    for index in range(len(shares) - 1):
        remaining -= shares[index]
        if remaining < 0:
            return index
    return len(shares) - 1
