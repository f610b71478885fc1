"""Climbs to the top of a peak by Newton's method, from many starts at once.

Slopes and curvatures are measured over about one width of the peak, and not over a tiny step. So
steps and kinks in a likelihood do no harm, and the last steps give the peak's own shape.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ...arrays import Floats
from ...samples.peaks import Peaks, triangular

Depth: TypeAlias = Callable[[Floats], Floats]  # of points in the frame of the peaks, in any shape

ROUGH_TURNS, MOST_TURNS = 3, 20  # the first cost 2 dim calls, and the others dim² / 2 more
STRIDES = np.array([2.0, 1.0, 0.4, 0.1])  # of Newton's step, which are all tried
FLATTEST, SHARPEST = 0.1, 400.0  # curvatures that are believed, in the steps that measured them
TINY = 0.005  # of a known peak's width
FAR_BELOW = 10.0  # in ln density, and 2 more for each dimension: a peak that cannot matter


class Climbers(NamedTuple):
    points: Floats
    depths: Floats
    steps: Floats  # (climbers, dim, dim): a row for each direction

    def those(self, chosen: np.ndarray) -> "Climbers":
        return Climbers(*(each[chosen] for each in self))

    @classmethod
    def joined(cls, parts: list["Climbers"]) -> "Climbers":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def turn_cost(dim: int, rough: bool) -> int:
    return 2 * dim + len(STRIDES) + (0 if rough else dim * (dim - 1) // 2)


def climbed(
    climbers: Climbers, known: Peaks, depth: Depth, finalists: int, most: float
) -> Climbers:
    """The tops that they reach within `most` calls, but for known ones and those far too low."""
    dim, done = known.dim, [climbers.those(np.arange(0))]
    lowest = known.depths.min(initial=np.inf)
    for turn in range(MOST_TURNS):
        rough = turn < ROUGH_TURNS
        new = ~known.explain(*climbers[:2], reach=dim + 4 if turn < 2 else np.inf)
        climbers = climbers.those(new & (climbers.depths < np.inf))
        count = int(min(np.inf if rough else finalists, most / turn_cost(dim, rough) / 2, 10**6))
        climbers = climbers.those(np.argsort(climbers.depths, kind="stable")[:count])
        if not len(climbers.depths):
            break
        most -= len(climbers.depths) * turn_cost(dim, rough)
        after, in_shape = _turn(climbers, depth, rough)
        gains, climbers = climbers.depths - after.depths, after
        lowest = min(lowest, climbers.depths.min())
        if not rough:
            hopeful = climbers.depths - 5 * gains < lowest + FAR_BELOW + 2 * dim
            arrived = (gains < 0.05) & (in_shape | (turn > 2 * ROUGH_TURNS + 2))
            done.append(climbers.those(hopeful & arrived))
            climbers = climbers.those(hopeful & ~arrived)
    return Climbers.joined([*done, climbers])


def felt_out(climbers: Climbers, depth: Depth) -> Climbers:
    """After one turn with tiny steps, since longer ones would hop out of a narrow basin."""
    tiny = climbers._replace(steps=TINY * climbers.steps)
    return _turn(tiny, depth, True, FLATTEST * TINY**2)[0] if len(tiny.depths) else climbers


def spread_of(top: Climbers, depth: Depth) -> Floats:
    """Of one climber's peak. In a corner between cliffs its steps shrink, however wide the top is.

    So each parameter goes on alone, to either side, for as long as the depth rises by under 1.
    """
    (point,), (height,), (steps,) = top
    steps = triangular(np.vstack([steps, 1e-14 * np.eye(len(point))]))  # as fine as rounding allows
    least = 1 / np.linalg.norm(np.linalg.inv(steps), axis=1)
    widths, axes = least.copy(), np.arange(len(point))
    while len(axes := axes[widths[axes] < 1 / 3]):
        aside = np.array([3, -3])[:, None, None] * np.diag(widths)[axes]
        axes = axes[depth(point + aside).min(axis=0) < height + 1]
        widths[axes] *= 3
    return triangular(np.vstack([steps, np.diag(widths - least)]))


def on_one_ridge(pair: Peaks, depth: Depth) -> bool:
    """Whether the density stays within a factor of e of the lower top, on a way between the two.

    A ridge may be bent, so points of the straight way climb across it, though not along it.
    One that goes further than a gentle arc has found some other peak.
    """
    chord, limit = pair.shortest(pair.tops[1] - pair.tops[0]), pair.depths.max() + 1
    across = np.eye(pair.dim) - np.outer(chord, chord) / max(chord @ chord, 1e-300)
    for along in (0.52, 0.27, 0.76, 0.1, 0.91):
        point = pair.tops[:1] + along * chord
        climber = Climbers(point, depth(point), pair.spreads[[round(along)]] @ across)
        for turn in range(ROUGH_TURNS + 1):
            if not limit <= climber.depths[0] < np.inf:
                break
            climber = _turn(climber, depth, turn < ROUGH_TURNS - 1)[0]
        strayed = np.linalg.norm(climber.points - point) > np.linalg.norm(chord) * along * (
            1 - along
        )
        if strayed or not climber.depths[0] < limit:
            return False
    return True


def _turn(
    climbers: Climbers, depth: Depth, rough: bool, flattest: float = FLATTEST
) -> tuple[Climbers, np.ndarray]:
    """One step of Newton's; and whether the steps that measured it had the shape of the peak."""
    points, depths, steps = climbers
    count, dim = points.shape
    first, second = np.triu_indices(0 if rough else dim, 1)
    tried = points[:, None] + np.hstack([steps, -steps, steps[:, first] + steps[:, second]])
    rises = depth(tried) - depths[:, None]
    slopes, curvatures = _quadratic(rises, dim, first, second)

    values, vectors = np.linalg.eigh(curvatures)
    sizes = np.maximum(np.abs(values), flattest)

    def power(sizes: Floats, exponent: float) -> Floats:
        return (vectors * sizes[:, None] ** exponent) @ vectors.transpose(0, 2, 1)

    newton = -slopes[:, None] @ power(sizes, -1) @ steps
    newton /= np.maximum(np.abs(newton).max(axis=2, keepdims=True), 1)  # the prior's own width
    ahead = points[:, None] + STRIDES[:, None] * newton
    tried = np.hstack([points[:, None], tried, ahead])
    rises = np.hstack([np.zeros((count, 1)), rises, depth(ahead) - depths[:, None]])
    best = np.arange(count), rises.argmin(axis=1)

    steps = power(np.minimum(sizes, SHARPEST), -0.5) @ steps
    steps /= np.maximum(np.linalg.norm(steps, axis=2, keepdims=True), 1)
    in_shape = np.abs(np.log(sizes)).max(axis=1) < 1
    return Climbers(tried[best], depths + rises[best], steps), in_shape


def _quadratic(
    rises: Floats, dim: int, first: np.ndarray, second: np.ndarray
) -> tuple[Floats, Floats]:
    """Slopes and curvatures. A cliff on one side tells nothing of the width, and is ignored."""
    sides = rises[:, : 2 * dim].reshape(-1, 2, dim)
    sides = np.where((sides == np.inf).all(axis=1, keepdims=True), 8.0, sides)
    other = np.abs(sides[:, ::-1])
    forth, back = np.where(sides > 10 * other + 2, other + 0.25, sides).transpose(1, 0, 2)
    own = forth + back
    curvatures = own[:, None] * np.eye(dim)
    mixed = rises[:, 2 * dim :] - forth[:, first] - forth[:, second]
    bound = np.sqrt(np.abs(own[:, first] * own[:, second]))
    mixed = np.where(mixed < np.inf, mixed.clip(-bound, bound), 0.0)
    curvatures[:, first, second] = curvatures[:, second, first] = mixed
    return (forth - back) / 2, curvatures
