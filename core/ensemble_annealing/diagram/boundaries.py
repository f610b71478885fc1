"""The ridges and coexistence lines of a finite lattice, found on scans across its map.

Two phases coexist where the variance of M, or of E, is highest and its histogram has two peaks.
A continuous transition lies where the square of the order parameter rises most steeply. A crossover
is no boundary. It takes an order parameter to tell one, so without that every ridge is listed.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar

from ..arrays import Floats
from ..critical.point import CONTINUOUS, FIRST_ORDER
from ..estimation.joint_density import JointDensity
from ..estimation.moments import (
    EM,
    ORDER,
    SQUARE,
    SQUARE_E,
    SQUARE_M,
    E,
    M,
    Measured,
    Moments,
)
from .outline import Outline
from .scans import Scan

RIDGE = "ridge"
FEWEST_SCANS = 30  # in each direction
PROMINENCE = 0.05  # in ln of a peak's height
TWO_PEAKS = 2 / 3  # in `Moments.bimodality`; a flat distribution has 5/9
SHARP = 0.05  # a `_looseness` that lies just below a critical point's, and far below disorder's
Height = Callable[[Moments, int], Measured]


@dataclass(frozen=True)
class Point:
    kind: str
    term: int  # of the scan that found it
    beta: float
    value: float
    beta_error: float
    value_error: float
    gradient: tuple[float, float]  # across the boundary, by 1/β and by the value


class Finder:
    def __init__(self, density: JointDensity, outline: Outline, betas: Floats) -> None:
        """`betas` are those of the ensembles, as far as the whole map reaches."""
        self.density, self.outline, self.betas = density, outline, betas[betas > 0]
        self.at_zero = density.moments(np.zeros(1), np.zeros(1))
        self._scans: dict[tuple[int, float], tuple[Scan, Floats, Moments]] = {}

    def points(self) -> list[Point]:
        if not len(self.betas):
            return []
        low, high, coldest = self.outline.low, self.outline.high, 1 / self.betas.max()
        down = [p for value in round_numbers(low, high) for p in self._on(E, value)]
        # Few scans show up to which temperature there is anything to find.
        rough = np.unique(1 / np.quantile(self.betas, np.linspace(0, 1, 12)))
        first = down + [p for temperature in rough for p in self._on(M, 1 / temperature)]
        if not (found := [1 / p.beta for p in first if self._counts(p)]):
            return []
        hottest = rough[min(int(np.searchsorted(rough, max(found) * 1.001)), len(rough) - 1)]
        return self._between(coldest, max(hottest, 1.001 * coldest), down)

    def _between(self, coldest: float, hottest: float, down: list[Point]) -> list[Point]:
        boltzmann, width = self.outline.boltzmann, self.outline.high - self.outline.low
        rows = round_numbers(coldest / boltzmann, hottest / boltzmann) * boltzmann
        across = [p for temperature in rows for p in self._on(M, 1 / temperature)]

        def crosses_steeply(point: Point) -> bool:
            """A scan along a boundary places it badly. Ridges are smoothest from scans in β."""
            by_temperature, by_value = np.abs(point.gradient) * (hottest, width)
            by_temperature *= 1 if point.kind == FIRST_ORDER else 3
            return by_temperature > by_value if point.term == E else by_temperature < 1.5 * by_value

        points = [p for p in down + across if self._counts(p) and crosses_steeply(p)]
        step = np.diff(rows).max(), width / FEWEST_SCANS
        ends = list(_ends_of_lines(points, [p for p in across if p.kind == RIDGE], step))
        return list(_along_lines(points + ends, step))

    def _counts(self, point: Point) -> bool:
        return point.kind != RIDGE or not self.outline.has_order

    def fluctuations(self, term: int, fixed: float) -> Iterator[Point]:
        """The peaks of the heat capacity at a fixed value, or of M's variance at a fixed β."""
        scan, places, moments = self._scan(term, fixed)
        for place, error, at in _peaks(scan, places, moments, _fluctuation):
            kind = FIRST_ORDER if self._two_phases(at, term) else RIDGE
            both, own = at.covariance(E, M, EM).value[0], at.variance(term).value[0]
            yield _point(kind, scan, place, error, (own, both) if term == E else (both, own))

    def _on(self, term: int, fixed: float) -> Iterator[Point]:
        yield from self.fluctuations(term, fixed)
        if not self.outline.has_order or self.outline.order_is_driven:
            return
        scan, places, moments = self._scan(term, fixed)
        if _looseness(moments).min() < SHARP:  # so that somewhere on this scan there is order
            for place, error, at in _peaks(scan, places, moments, _steepness):
                if self._orders_here(at) and not any(self._two_phases(at, t) for t in (E, M)):
                    pulls = _steepness(at, E).value[0], _steepness(at, M).value[0]
                    yield _point(CONTINUOUS, scan, place, error, pulls)

    def _scan(self, term: int, fixed: float) -> tuple[Scan, Floats, Moments]:
        if (term, fixed) not in self._scans:
            ends = (0.0, self.betas.max()) if term == E else (self.outline.low, self.outline.high)
            scan = Scan(self.density, term, fixed, ends)
            self._scans[term, fixed] = scan, *scan.resolved(1.5)
        return self._scans[term, fixed]

    def _two_phases(self, at: Moments, term: int) -> bool:
        """Not two neighbouring levels: 4 steps must lie between them, and 4 k_B T of energy."""
        least = 2 * max(self.density.steps[term], 1 / at.betas[0] if term == E else 0.0)
        if at.variance(term).value[0] <= least**2:
            return False
        if at.bimodality(term)[0] > TWO_PEAKS:
            return True
        # In no field, an ordered vector points anywhere, which leaves M flat.
        flat = term == M and at.bimodality(M)[0] > 0.5
        return bool(flat and self.outline.order_is_driven and _looseness(at)[0] < SHARP)

    def _orders_here(self, at: Moments) -> bool:
        """At a critical point |m| is far larger than in disorder, yet scatters by 9 to 60%."""
        grown = at.means[0, SQUARE] > 3 * self.at_zero.means[0, SQUARE]
        return bool(grown and 0.09**2 < _looseness(at)[0] < 0.6**2)


def _looseness(at: Moments) -> Floats:
    """Var |m| / ⟨|m|⟩²."""
    return at.means[:, SQUARE] / np.maximum(at.means[:, ORDER] ** 2, 1e-300) - 1


def round_numbers(low: float, high: float) -> Floats:
    """Both ends, and the multiples of a round step between them."""
    longest = (high - low) / FEWEST_SCANS
    power = 10.0 ** math.floor(math.log10(longest))
    step = max(digit * power for digit in (1, 2, 2.5, 5) if digit * power <= longest * (1 + 1e-9))
    steps = np.arange(math.ceil(low / step + 0.2), math.floor(high / step - 0.2) + 1)
    return np.array([low, *(float(f"{k * step:.12g}") for k in steps), high])


def _fluctuation(at: Moments, term: int) -> Measured:
    """The heat capacity, or the variance of M."""
    return at.variance(term).times(at.betas**2 if term == E else 1.0)


def _steepness(at: Moments, term: int) -> Measured:
    slope = at.covariance(SQUARE, term, SQUARE_E if term == E else SQUARE_M)
    return slope.times(np.sign(slope.value))


def _peaks(
    scan: Scan, places: Floats, moments: Moments, height: Height
) -> Iterator[tuple[float, float, Moments]]:
    """The place of each peak that stands out of the noise, its error, and the moments there."""
    from scipy.signal import find_peaks, peak_widths  # which is slow to import

    heights = height(moments, scan.term).value
    logs = np.log(np.maximum(heights, max(1e-6 * heights.max(), 1e-300)))
    tops = find_peaks(logs, prominence=PROMINENCE)[0]
    sides = np.interp(peak_widths(heights, tops, 0.1)[2:], np.arange(len(places)), places)
    for top, width in zip(tops, sides[1] - sides[0], strict=True):
        bounds = places[top - 1], places[top + 1]
        place = minimize_scalar(
            lambda place: -height(scan.at(np.array([place])), scan.term).value[0],
            bounds=bounds,
            options={"xatol": 0.003 * min(np.diff(places[top - 1 : top + 2]))},
        ).x
        at = scan.at(np.array([place]))
        spread = abs(scan.lever) * math.sqrt(at.variance(scan.term).value[0])
        step = min(max(0.3 / (spread or math.inf), width / 2), *np.abs(place - np.array(scan.ends)))
        # A parabola through three heights turns their responses into those of the place.
        three = height(scan.at(place + np.array([-step, 0, step]), errors=True), scan.term)
        tilt, bend = (Measured(w @ three.value, w @ three.responses) for w in _DIFFERENCES)
        if bend.value[0] > 2 * bend.error[0]:
            yield float(place), float(step * tilt.error[0] / (2 * bend.value[0])), at


_DIFFERENCES = np.array([[[-1.0, 0, 1]], [[-1, 2, -1]]])


def _point(kind: str, scan: Scan, place: float, error: float, pulls: tuple[float, float]) -> Point:
    """`pulls` are the covariances with E and with M of what changes at the boundary."""
    beta, value = (float(each[0]) for each in scan.controls(np.array([place])))
    errors = (error, 0.0) if scan.term == E else (0.0, error)
    return Point(kind, scan.term, beta, value, *errors, (beta**2 * pulls[0], beta * pulls[1]))


def _ends_of_lines(
    points: list[Point], ridges: list[Point], step: tuple[float, float]
) -> Iterator[Point]:
    """Where a first-order line stops with no boundary beyond it, its two phases have become one."""

    def beyond(end: Point, others: list[Point], steps: float) -> list[Point]:
        near = [p for p in others if abs(p.value - end.value) < 3 * step[1]]
        return [p for p in near if 0 < 1 / p.beta - 1 / end.beta < steps * step[0]]

    for end in points:
        if end.kind != FIRST_ORDER or beyond(end, [p for p in points if p.kind != RIDGE], 3):
            continue
        if next_row := beyond(end, ridges, 1.5):
            point = min(next_row, key=lambda ridge: abs(ridge.value - end.value))
            yield replace(point, kind=CONTINUOUS, beta_error=end.beta - point.beta)


def _along_lines(points: list[Point], step: tuple[float, float]) -> Iterator[Point]:
    """From the lowest value and the cold end on, each is followed by the nearest one left."""
    places = np.reshape([(1 / p.beta / step[0], p.value / step[1]) for p in points], (-1, 2))
    left = list(np.lexsort([places[:, 0], np.round(4 * places[:, 1])]))
    while left:
        yield points[last := left.pop(0)]
        if left and (distances := np.hypot(*(places[left] - places[last]).T)).min() < 4:
            left.insert(0, left.pop(distances.argmin()))
