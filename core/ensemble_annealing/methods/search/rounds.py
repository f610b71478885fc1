"""One round of the search: scan from one state, climb from what looks promising, note the tops."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from ...arrays import Floats, log_sum
from ...models.kernel import Walkers
from ...samples.peaks import CROWDED, PLAIN, RUGGED, Peaks, Search
from . import scans
from .climbs import Climbers, climbed, felt_out, on_one_ridge, spread_of

Evaluate: TypeAlias = Callable[[Floats], Walkers]  # from positions to states and energies

ROUNDS = 12  # of a default search, and twice that if rugged. Later ones grow in size
FIRST_POINTS = 32  # of a scan
DIPS = 8  # climbed from each scan
CALLS = 25_000  # of a round, at most
MOST_CALLS = 500_000  # of a default search
MOST_EFFORT = 100  # times the size of a first round
MOST_PEAKS = 200  # that are kept
NOTABLE = 0.03  # the share of Z from which a mode keeps the search going
FIRST_STEP = 0.03  # of a climb, along a parameter of unknown width


def searches_done(search: Search) -> float:
    """In units of a default search, which goes on for twice as long as it finds modes."""
    rounds = max(2 * ROUNDS if search.dips.max() >= RUGGED else ROUNDS, 2 * search.last_find)
    return max(search.coverage / rounds, search.calls / MOST_CALLS)


class Hints(NamedTuple):
    """What the samples so far offer to a round."""

    base: Floats  # the state to scan from
    likely: Walkers  # which may lie on peaks of their own, and are all climbed from
    others: Walkers  # of which those are climbed from that the known peaks explain least


class Round:
    """It makes at most about `most` calls, and keeps the `search` up to date as it goes."""

    def __init__(
        self,
        search: Search,
        evaluate: Evaluate,
        rng: np.random.Generator,
        most: float,
    ) -> None:
        self.search, self.evaluate, self.rng = search, evaluate, rng
        self.effort = min(max(search.rounds / (2 * ROUNDS), 1) ** 2, MOST_EFFORT)
        self.seen: list[Walkers] = []  # by the scans
        self.began, self.most = search.calls, min(most, CALLS * self.effort)

    @property
    def peaks(self) -> Peaks:
        return self.search.peaks

    @property
    def left(self) -> float:
        return self.most - (self.search.calls - self.began)

    def run(self, hints: Hints) -> Search:
        self.search = replace(self.search, rounds=self.search.rounds + 1)
        dips, spared = self._scan(self.peaks.points(hints.base[None])[0])
        self.climb(self.at(hints.likely), len(hints.likely.energies))
        self.climb(dips, max(len(dips.depths) // 2, 2))
        far = self._least_explained(Walkers.joined([hints.others, *self.seen]))
        self.climb(felt_out(far, self._depth), max(len(far.depths) // 4, 2))
        return replace(self.search, spared=self.search.spared + spared)

    def among(self, walkers: Walkers) -> None:
        """Climb from the lowest of them, in steps as long as they are apart."""
        points, best = self.peaks.points(walkers.states), [walkers.energies.argmin()]
        steps = np.diag(np.abs(self.peaks.shortest(points - points[best])).mean(axis=0) + 1e-12)
        depths = self.peaks.depth(points[best], walkers.energies[best])
        self.climb(Climbers(points[best], depths, steps[None]), 1)

    def at(self, walkers: Walkers) -> Climbers:
        """With the shape of the nearest known peak, for a first guess."""
        peaks, points = self.peaks, self.peaks.points(walkers.states)
        steps = np.tile(FIRST_STEP * np.eye(peaks.dim), (len(points), 1, 1))
        if len(peaks):
            steps = peaks.spreads[peaks.squares(points).argmin(axis=0)]
        return Climbers(points, peaks.depth(points, walkers.energies), steps)

    def climb(self, climbers: Climbers, finalists: int) -> None:
        tops = climbed(climbers, self.peaks, self._depth, finalists, self.left * 0.7)
        self.search = replace(self.search, climbs=self.search.climbs + len(climbers.depths))
        for k in np.argsort(tops.depths, kind="stable"):
            top = tops.those(k[None])
            if not self.peaks.explain(top.points, top.depths)[0]:
                self._note(top.points, spread_of(top, self._depth))

    def _note(self, top: Floats, spread: Floats) -> None:
        known, at_top = self.peaks, self._evaluated(top)
        label = known.modes.max(initial=-1) + 1 if self._stands_out(top, at_top) else PLAIN
        fresh = np.array([label])
        new = Peaks(known.frame, known.beta, at_top.states, at_top.energies, spread[None], fresh)
        # It is a shoulder of the nearest higher mode that it touches. The others are its own.
        joined = self._without_valley(new) if label != PLAIN else fresh
        higher = np.isin(joined, known.modes[known.depths < new.depths - 1])
        peaks = known + new
        merged = np.isin(peaks.modes, [*joined[~higher], *fresh])
        peaks = replace(peaks, modes=np.where(merged, [*joined[higher], *fresh][0], peaks.modes))
        notable = new.log_masses[0] - log_sum(peaks.log_masses) > math.log(NOTABLE)
        self.search = replace(
            self.search,
            peaks=peaks[np.argsort(-peaks.log_masses, kind="stable")[:MOST_PEAKS]],
            last_find=self.search.rounds if notable and not len(joined) else self.search.last_find,
        )

    def _stands_out(self, top: Floats, at_top: Walkers) -> bool:
        """Whether the likelihood falls by over e, as a rule, if crowded parameters go elsewhere."""
        if not (crowded := self.search.dips >= CROWDED).any():
            return True
        anywhere = self.peaks.frame.from_cube(self.rng.random((9, len(crowded))))
        rises = self._evaluated(np.where(crowded, anywhere, top)).energies - at_top.energies
        return bool(self.peaks.beta * np.median(rises) > 1)

    def _without_valley(self, new: Peaks) -> np.ndarray:
        """The modes of those nearby peaks to which the density falls by less than e on the way."""
        known, reaches = self.peaks, self.search.reaches
        near = known[reaches(known, new.tops)[:, 0] | reaches(new, known.tops)[0]]
        near = near[np.argsort(near.squares(new.tops)[:, 0], kind="stable")[:3]]
        joined = [on_one_ridge(near[k : k + 1] + new, self._depth) for k in range(len(near))]
        return near.modes[np.array(joined, bool)]

    def _scan(self, base: Floats) -> tuple[Climbers, float]:
        """Climbers in the lowest dips, and the calls that were spared by cutting scans short."""
        dim, rng, before = self.peaks.dim, self.rng, self.search.calls

        def energy(axes: list[int], places: Floats) -> Floats:
            scanned = self._evaluated(self._moved(base, axes, places))
            self.seen.append(scanned[scanned.energies < np.inf])
            return self.peaks.beta * scanned.energies

        wanted, lowest = int(FIRST_POINTS * self.effort), int(DIPS * self.effort**0.5)
        count = int(min(wanted, self.left / (2 * dim)))
        axes = rng.permutation(dim).tolist() if count >= 8 else []
        coarse = [scans.coarse(axis, energy, count, wanted, rng) for axis in axes]
        lines = [scans.resolved(line, energy, self.left * 0.6, rng) for line in coarse if line]
        telling = [line for line in lines if line.whole > wanted or len(line.dips) > 1]
        found, plane = [scans.lowest_on(line, lowest) for line in telling], 0.0
        if len(lines) > 1 and self.left > 4 * scans.PROBES:
            pair = sorted(lines, key=lambda line: len(line.dips) < RUGGED)[:2]
            dips, plane = scans.lowest_between(pair, energy, count, self.left * 0.75, lowest, rng)
            found.append(dips)

        points, most = self.search.points.copy(), self.search.dips.copy()
        for line in lines:
            points[line.axis] += len(line.places)
            most[line.axis] = max(most[line.axis], len(line.dips))
        self.search = replace(self.search, points=points, dips=most)
        spared = plane + sum(line.whole for line in lines) - (self.search.calls - before)
        return self._in_dips(base, found), max(spared, 0.0)

    def _moved(self, base: Floats, axes: list[int], places: Floats) -> Floats:
        """Copies of a point, with these axes at places of the unit cube."""
        cube, points = np.full((len(places), len(base)), 0.5), np.tile(base, (len(places), 1))
        cube[:, axes] = places
        points[:, axes] = self.peaks.frame.from_cube(cube)[:, axes]
        return points

    def _in_dips(self, base: Floats, found: list[scans.Dips]) -> Climbers:
        """With half of a scan's spacing for a first step, which keeps each in its dip."""
        starts: list[Floats] = [np.empty((0, len(base)))]
        widths = starts.copy()
        for axes, places, spacing in found:
            starts.append(points := self._moved(base, axes, places))
            widths.append(own := np.full(points.shape, FIRST_STEP))
            own[:, axes] = np.minimum(spacing / self.peaks.frame.slopes(points)[:, axes] / 2, 0.3)
        points, steps = np.vstack(starts), np.vstack(widths)[:, None] * np.eye(len(base))
        return Climbers(points, self._depth(points), steps)

    def _least_explained(self, walkers: Walkers) -> Climbers:
        """Those that are lowest for their distance from the known peaks may lie on another."""
        known, points = self.peaks[:20], self.peaks.points(walkers.states)
        rises = known.depth(points, walkers.energies) - known.depths[:, None]
        steepness = ((rises + 1) / (known.squares(points) + 1)).max(axis=0, initial=-np.inf)
        count = int(min((4 + known.dim / 4) * self.effort, max(self.left, 0) / (4 * known.dim + 8)))
        ranked = np.argsort(steepness, kind="stable")[: 2 * count]
        return self.at(walkers[np.append(ranked[:2], self.rng.permutation(ranked[2:]))[:count]])

    def _depth(self, points: Floats) -> Floats:
        flat = points.reshape(-1, self.peaks.dim)
        return self.peaks.depth(flat, self._evaluated(flat).energies).reshape(points.shape[:-1])

    def _evaluated(self, points: Floats) -> Walkers:
        self.search = replace(self.search, calls=self.search.calls + len(points))
        return self.evaluate(self.peaks.positions(points))
