"""J(q): what a wave of spins with the wave vector q gains from the bonds.

Its largest eigenvalue, over all q, tells which pattern of spins orders first (Luttinger and Tisza,
Phys. Rev. 70, 954). A wave has the phase 2π q·n in the cell with the whole numbers n.
"""

import itertools
import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Self

import numpy as np

from ...arrays import Floats
from .bonds import CellBonds

MOST_ROWS = 600  # of J(q). The order of a larger cell is not sought.
LONGEST_PERIOD = 12  # in cells, that is told from a wave which never repeats
SAME = 1e-4  # relative; eigenvalues this close are one, since files give about four digits
# A weaker anisotropy than this, relative to J(q), shows only on lattices too large to sample. In
# space it hardly moves the transition, and the cumulant of all components drifts the least.
WEAK_ANISOTROPY = {0: 1e-3, 1: 1e-3, 2: 1e-3, 3: 3e-3}  # by dimension


@dataclass(frozen=True, eq=False)
class Spectrum:
    bonds: CellBonds
    on_site: Floats  # (sites of the cell, components, components), which add to J(q)
    axes: tuple[int, ...]  # along which q varies: as many as the bonds have dimensions
    dimension: int  # of the magnet, which for a film is less

    @cached_property
    def separable(self) -> bool:
        """Whether J and the on-site terms share their axes, so that J(q) needs no components."""
        terms = self.on_site.reshape(self.bonds.sites, -1)
        strongest = terms[np.abs(terms).sum(axis=1).argmax()]
        in_proportion = np.linalg.matrix_rank(terms) < 2 and (terms @ strongest >= 0).all()
        return self.bonds.exchange.ndim == 1 and bool(in_proportion)

    @property
    def rows(self) -> int:
        return self.bonds.sites * (1 if self.separable else self.on_site.shape[1])

    def at(self, wave: Floats) -> Floats:
        links = self.bonds.both_ways
        phases = np.exp(2j * np.pi * (links.shifts @ wave))
        return self._matrices((), (), phases[:, None, None] * self._blocks)

    def top(self, wave: Floats) -> float:
        return float(np.linalg.eigvalsh(self.at(wave))[-1])

    def modes(self, wave: Floats) -> tuple[Floats, Floats]:
        """The top eigenvectors, as (modes, sites, components).

        Also the gap by which each direction of the spins falls short, relative to the top.
        """
        strengths, vectors = np.linalg.eigh(self.at(wave))
        scale, components = self._scale(strengths[-1]), self.on_site.shape[1]
        top = strengths >= strengths[-1] - SAME * scale
        own, directions = np.linalg.eigh(self.on_site.mean(axis=0))
        candidates = own if self.separable else strengths[-components:]
        shortfall = (candidates[-1] - candidates) / scale
        alike = shortfall <= WEAK_ANISOTROPY[self.dimension]
        if self.separable:
            modes = np.einsum("sk,cl->klsc", vectors[:, top], directions[:, alike])
        else:
            top[-components:] |= alike
            modes = vectors[:, top].T
        return modes.reshape(-1, self.bonds.sites, components), shortfall

    def with_field(self, fields: Floats) -> Self:
        """Spins lean into a field, and order across it. At T = 0 they gain h² / (J(q) − J(0)).

        A ferromagnet gains more by lying along it, and so does a ferrimagnet in a weak one.
        """
        field = fields.mean(axis=0)
        if len(field) == 1 or not (square := field @ field):
            return self
        uniform = np.tile(field / math.sqrt(square), self.bonds.sites)
        uniform = np.ones(self.rows) if self.separable else uniform
        cost = self.strength - (uniform @ self.at(0 * self.waves[0]).real @ uniform) / len(fields)
        cost, along = max(cost, SAME * self._scale(self.strength)), self.share_along(fields)
        if along > 0.9 or math.sqrt(square) / cost < along:
            return self
        return replace(self, on_site=self.on_site - np.outer(field, field) / cost)

    def share_along(self, fields: Floats) -> float:
        """How much of a field on the sites of the cell lies in the top patterns."""
        uniform = [self.modes(wave)[0] for wave in self.waves if not wave.any()]
        overlaps = [np.einsum("ksc,sc->k", modes, fields) for modes in uniform]
        return float(np.linalg.norm(overlaps) / np.linalg.norm(fields))

    @cached_property
    def strength(self) -> float:
        return self.top(self.waves[0])

    @property
    def waves(self) -> Floats:
        """(waves, axes), where J(q) is highest; if it is `degenerate`, the shortest periods."""
        if not self.degenerate:
            return self._peaks
        periods = np.array([period_of(wave) or math.inf for wave in self._peaks])
        return self._peaks[periods == periods.min()]

    @cached_property
    def degenerate(self) -> bool:
        """Whether its top is a line or a plane, so that the bonds alone favour no one order."""
        if not self.axes or self.satisfied:
            return False
        bends, curvature = self._curvature(self._peaks[0], 0.01)
        return bool(min(bends.min(), np.linalg.eigvalsh(curvature)[0]) < SAME * max(bends.max(), 1))

    @cached_property
    def spread(self) -> Floats:
        """(axes, axes): −J″(q) / J(q) at the top, over the waves that a lattice tells apart.

        For a ferromagnet with one site in its cell, it is the bonds' mean square shift.
        """
        return np.mean([self._curvature(wave, 1 / 16)[1] for wave in self.waves[:12]], axis=0)

    @property
    def satisfied(self) -> bool:
        """Whether its top is as high as if all bonds were ferromagnetic, so that none competes."""
        if not self.separable:
            return False
        like = replace(self, bonds=replace(self.bonds, exchange=self.bonds.sizes))
        return self.top(self._peaks[0]) >= (1 - 1e-9) * like.top(0 * self._peaks[0])

    @cached_property
    def _peaks(self) -> Floats:
        """The highest maxima. Of q and −q, which are one pattern, only one is listed."""
        found: list[tuple[float, Floats]] = []
        for start in self._grid_maxima()[: int(np.clip(2e5 / self.rows**2, 2, 48))]:
            wave = _rounded(self._climbed(start))
            if not any(_equivalent(wave, other) for _, other in found):
                found.append((self.top(wave), wave))
        best = max(height for height, _ in found)
        margin = 10 * SAME * self._scale(best)  # for the noise that splits waves of one kind
        return np.array([wave for height, wave in found if height >= best - margin])

    def _grid_maxima(self) -> Floats:
        """The highest first, and among equals the shortest period."""
        work = self.rows**2 * (1 + self.rows / 200)
        side = next((n for n in (24, 12, 6, 4) if n ** len(self.axes) * work < 4e5), 2)
        shape = tuple(side if axis in self.axes else 1 for axis in range(len(self.bonds.reach)))
        cells = tuple((-self.bonds.both_ways.shifts % shape).T)
        matrices = np.fft.fftn(self._matrices(shape, cells, self._blocks), axes=range(len(shape)))
        heights = np.linalg.eigvalsh(matrices)[..., -1]
        heights = (heights / self._scale(heights.max())).round(9)
        highest = heights > heights.max() - 0.2
        for step in self._steps:
            for sign in (1, -1):
                highest &= heights >= np.roll(heights, sign * step, range(len(shape)))
        points = np.argwhere(highest)
        periods = side // np.gcd(np.gcd.reduce(points, axis=1), side)
        return (points / shape)[np.lexsort((periods, -heights[highest]))]

    def _climbed(self, wave: Floats) -> Floats:
        """By ever shorter steps, each to the highest point around."""
        height, steps, length = self.top(wave), np.vstack([self._steps, -self._steps]), 1 / 48
        steps = steps[np.abs(steps).sum(axis=1) <= (3 if self.rows < 50 else 1)]  # which is quicker
        for _ in range(200 if self.axes else 0):
            around = [self.top(each) for each in wave + length * steps]
            if max(around) > height + 1e-10 * self._scale(height):
                wave, height = wave + length * steps[np.argmax(around)], max(around)
            elif (length := length / 4) < 3e-4:
                break
        return wave

    def _curvature(self, wave: Floats, length: float) -> tuple[Floats, Floats]:
        """Along each of the steps; and the matrix that fits those best."""
        height, steps = self.top(wave), self._steps
        falls = [2 * height - self.top(wave + s) - self.top(wave - s) for s in length * steps]
        bends = np.array(falls) / ((2 * np.pi * length) ** 2 * self._scale(height))
        steps = steps[:, self.axes]
        squares = np.einsum("na,nb->nab", steps, steps).reshape(len(steps), -1)
        return bends, np.linalg.lstsq(squares, bends, None)[0].reshape(len(self.axes), -1)

    @cached_property
    def _steps(self) -> Floats:
        """To the neighbours on a grid of q, with one of each opposite pair."""
        ranges = [(1, 0, -1) if k in self.axes else (0,) for k in range(len(self.bonds.reach))]
        steps = np.array(list(itertools.product(*ranges)))
        return steps[: len(steps) // 2]

    @cached_property
    def _blocks(self) -> Floats:
        exchange = self.bonds.both_ways.exchange
        if exchange.ndim > 1:
            return exchange
        return exchange[:, None, None] * np.eye(self.rows // self.bonds.sites)

    def _matrices(
        self, shape: tuple[int, ...], cells: tuple[Floats, ...], blocks: Floats
    ) -> Floats:
        """An array of this shape of them, with each link's block in its cell."""
        links, sites, width = self.bonds.both_ways, self.bonds.sites, blocks.shape[1]
        matrices = np.zeros((*shape, sites, sites, width, width), complex)
        np.add.at(matrices, (*cells, links.first, links.second), blocks)
        if not self.separable:
            matrices[(0,) * len(shape)][np.diag_indices(sites)] += self.on_site
        return matrices.swapaxes(-2, -3).reshape(*shape, self.rows, self.rows)

    def _scale(self, height: float) -> float:
        """The top of J(q), without any part of the on-site terms that all directions share."""
        shared = 0.0 if self.separable else np.einsum("scc->sc", self.on_site).mean()
        least = self.bonds.sizes.max(initial=0.0)
        return float(max(height - shared, least)) or 1.0


def periods_of(wave: Floats, longest: int = LONGEST_PERIOD) -> list[int]:
    """In cells, along each axis; 0 if it does not repeat so soon."""
    fractions = [Fraction(float(part)).limit_denominator(int(longest)) for part in wave]
    return [
        f.denominator * bool(abs(float(f) - q) < 1e-9) for f, q in zip(fractions, wave, strict=True)
    ]


def period_of(wave: Floats) -> int:
    """After which it repeats along all axes; 0 as in `periods_of`."""
    return math.lcm(*periods_of(wave))


def _rounded(wave: Floats) -> Floats:
    """To a short period where one is within the noise, and to between −1/2 and 1/2."""
    near = np.array([float(Fraction(float(q)).limit_denominator(LONGEST_PERIOD)) for q in wave])
    wave = np.where(np.abs(near - wave) < 1e-3, near, wave)
    return wave - np.ceil(wave - 0.5)


def _equivalent(one: Floats, other: Floats) -> bool:
    differences = np.array([one - other, one + other])
    return bool((np.abs(differences - differences.round()) < 2e-3).all(axis=1).any())
