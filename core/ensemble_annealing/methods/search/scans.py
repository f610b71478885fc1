"""Scans of one parameter or two across the whole prior, with the others held.

A frequency, a position or a change point gives the energy many dips, one for each way in which the
model can fit the noise. The dip of a narrow signal is about as wide as those. So a scan that
resolves the small dips cannot step over the large one, and a smooth parameter needs few points.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from ...arrays import Floats
from ...samples.peaks import RUGGED

# βE at (points, axes) places in the unit cube, on these axes.
Energy: TypeAlias = Callable[[list[int], Floats], Floats]

FAINT = 0.005  # of the usual range of a scan's energies: a smaller wiggle is not followed
SLIGHT = 0.03  # in βE: nor is one this small, which may be numerical noise
POINTS_FOR_A_DIP = 8  # in a plane
PROBES = 64  # points, to tell whether a plane holds more than its two lines


@dataclass(frozen=True)
class Line:
    axis: int
    places: Floats  # ascending, in the unit interval; forbidden ones are left out
    energies: Floats
    whole: float  # the calls that it would take to resolve all of it

    @cached_property
    def dips(self) -> np.ndarray:
        """The indices of the local minima, the lowest first.

        Those that are shallow beside the few deepest are only roughness on their flanks.
        """
        from scipy.signal import find_peaks  # slow to import

        heights = -np.pad(self.energies, 1, constant_values=2 * abs(self.energies).max() + 1)
        found, shapes = find_peaks(heights, prominence=SLIGHT)
        depths = shapes["prominences"]
        found = found[depths > np.sort(depths)[-RUGGED:][0] / 3] - 1
        return found[np.argsort(self.energies[found], kind="stable")]

    def spacing(self, places: Floats) -> Floats:
        return np.interp(places, self.places, np.gradient(self.places))


class Dips(NamedTuple):
    axes: list[int]
    places: Floats  # (dips, axes)
    widths: Floats  # likewise


def coarse(
    axis: int, energy: Energy, count: int, wanted: int, rng: np.random.Generator
) -> Line | None:
    """`count` of the `wanted` points, about evenly apart. None if nearly all are forbidden."""
    places = np.sort((np.arange(count) + rng.uniform(0.2, 0.8, count) + rng.random()) / count % 1)
    allowed = (energies := energy([axis], places[:, None])) < np.inf
    return Line(axis, places[allowed], energies[allowed], wanted) if allowed.sum() > 4 else None


def resolved(line: Line, energy: Energy, most: float, rng: np.random.Generator) -> Line:
    """Halves the steps wherever the curve bends to and fro from one point to the next.

    If that would take more than `most` calls, it goes on in a random part of the line.
    """
    axis, places, energies, whole = line.axis, line.places, line.energies, line.whole
    low, high, parts = 0.0, 1.0, 1.0
    while len(wide := _wide_steps(places, energies, low, high)):
        if (afforded := int(most / 3)) < len(wide):
            first, parts = rng.integers(len(wide) - afforded + 1), parts * len(wide)
            wide, parts = wide[first : first + afforded], parts / max(afforded, 1)
            if not afforded:
                return Line(axis, places, energies, whole + parts)
            low, high = places[wide[0]], places[wide[-1] + 1]
        # Off the middle, since even steps can fall in time with a regular wiggle.
        new = places[wide] + np.diff(places)[wide] * rng.uniform(0.4, 0.6, len(wide))
        found = energy([axis], new[:, None])
        most, whole, allowed = most - len(new), whole + parts * len(new), found < np.inf
        places = np.insert(places, wide[allowed] + 1, new[allowed])
        energies = np.insert(energies, wide[allowed] + 1, found[allowed])
        if not allowed.any():
            break
    return Line(axis, places, energies, whole)


def _wide_steps(places: Floats, energies: Floats, low: float, high: float) -> np.ndarray:
    """The steps near a point that bends one way while both of its neighbours bend the other."""
    steps = np.diff(places)
    bends = np.diff(np.diff(energies) / steps) * steps[1:] * steps[:-1] / (steps[1:] + steps[:-1])
    evenly = np.interp(np.linspace(0, 1, 200), places, energies)
    faint = max(FAINT * np.ptp(np.quantile(evenly, [0.25, 0.75])), SLIGHT)
    signs = np.sign(bends) * (np.abs(bends) > faint)
    turns = signs[1:] * signs[:-1] < 0
    lone = 2 + np.flatnonzero(turns[1:] & turns[:-1])
    near = np.unique(lone[:, None] + np.arange(-4, 4)).clip(0, len(steps) - 1)
    within = (places[near] >= low) & (places[near] < high)
    return near[within & (steps[near] > 1e-7)]


def lowest_on(line: Line, count: int) -> Dips:
    """With the highest bumps of a rugged line, which are dips for a signal of the other sign."""
    chosen = line.dips[:count]
    if len(line.dips) >= RUGGED:
        chosen = np.append(chosen, replace(line, energies=-line.energies).dips[: count // 3])
    places = line.places[chosen, None]
    return Dips([line.axis], places, line.spacing(places))


def lowest_between(
    lines: list[Line], energy: Energy, least: int, most: float, count: int, rng: np.random.Generator
) -> tuple[Dips, float]:
    """The lowest dips in the plane of two lines, and the calls that all of that plane would take.

    The points are as dense as the lines' own. Only a plane that is rugged both ways, and that is
    not just the sum of its lines, can hide a dip from them. Any other gets the `least` points.
    """
    axes, sizes = [line.axis for line in lines], np.array([len(line.places) for line in lines])

    def places_at(ranks: Floats) -> Floats:
        pairs = zip(ranks.T, lines, strict=True)
        return np.transpose([np.interp(r, range(len(one.places)), one.places) for r, one in pairs])

    whole, dips = float(least), [len(line.dips) for line in lines]
    if min(dips) >= RUGGED:
        ranks = rng.integers(sizes, size=(PROBES, 2))
        summed = lines[0].energies[ranks[:, 0]] + lines[1].energies[ranks[:, 1]]
        if not _alike(summed, energy(axes, places_at(ranks))):
            whole = max(whole, POINTS_FOR_A_DIP * dips[0] * dips[1])
    ranks = _lattice(int(max(min(whole, most), 1)), sizes, rng)
    ranks = ranks[np.argsort(energy(axes, places_at(ranks)), kind="stable")[: 30 * count]]
    apart, lowest = sizes / np.maximum(dips, 1) / 2, list[Floats]()
    while len(ranks) and len(lowest) < (count if min(dips) >= RUGGED else 1):
        lowest.append(ranks[0])
        ranks = ranks[(np.abs(ranks - ranks[0]) > apart).any(axis=1)]
    places = places_at(np.array(lowest))
    widths = [line.spacing(own) for line, own in zip(lines, places.T, strict=True)]
    return Dips(axes, places, np.transpose(widths)), whole


def _alike(one: Floats, other: Floats) -> bool:
    """Whether their ranks are correlated by over a half, which is four errors for the probes."""
    return bool(np.corrcoef(one.argsort().argsort(), other.argsort().argsort())[0, 1] > 0.5)


def _lattice(count: int, sizes: np.ndarray, rng: np.random.Generator) -> Floats:
    """Fibonacci's, with a random shift: evenly spread in a rectangle of any shape."""
    even = np.arange(count)[:, None] * np.array([1 / count, (5**0.5 - 1) / 2])
    return (even + rng.random(2)) % 1 * (sizes - 1)
