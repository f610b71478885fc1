"""The peaks of a posterior that a search has climbed, and how far that search went."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats, Integers, States
from ..checks.importance import short_search
from ..models.continuous.frame import SIDE, Frame
from ..models.continuous.mixture import Gaussian
from ..trust import MissedWeightWarning

RUGGED = 4  # dips along a parameter, from which it takes a longer search
CROWDED = 12  # dips, from which not all of them are climbed
REACH = 4.0  # widths of a peak, along such a parameter
PLAIN = -1  # labels a top between those dips, where a signal is too weak to have a place


@dataclass(frozen=True, eq=False)
class Peaks:
    """Maxima of prior × exp(−βE), each with the Gaussian that it looks like from nearby.

    Their frame is normal, so that no climb meets a wall. Its flat coordinates are the periodic
    ones, and go round. The depth of a point is −ln of that product, which a climb lowers.
    """

    frame: Frame
    beta: float
    states: States
    energies: Floats
    spreads: Floats  # as in a `Gaussian`
    modes: Integers  # a label, shared by peaks with no valley between them

    @classmethod
    def none(cls, dim: int, periodic: tuple[int, ...], beta: float) -> "Peaks":
        frame = Frame(np.isin(np.arange(dim), periodic), np.zeros(dim))
        shapes = np.empty((0, 2 * dim)), np.empty(0), np.empty((0, dim, dim))
        return cls(frame, beta, *shapes, np.empty(0, int))

    def __len__(self) -> int:
        return len(self.energies)

    def __getitem__(self, chosen: Any) -> "Peaks":
        return Peaks(self.frame, self.beta, *(each[chosen] for each in self._arrays))

    def __add__(self, other: "Peaks") -> "Peaks":
        joined = map(np.concatenate, zip(self._arrays, other._arrays, strict=True))
        return Peaks(self.frame, self.beta, *joined)

    @property
    def dim(self) -> int:
        return len(self.frame.flat)

    @cached_property
    def tops(self) -> Floats:
        return self.points(self.states)

    @cached_property
    def depths(self) -> Floats:
        return self.depth(self.tops, self.energies)

    @cached_property
    def log_masses(self) -> Floats:
        """Each one's part of Z, by Laplace's approximation."""
        log_volumes = np.log(np.diagonal(self.spreads, axis1=1, axis2=2)).sum(axis=1)
        return log_volumes + self.dim / 2 * math.log(2 * math.pi) - self.depths

    def points(self, states: States) -> Floats:
        return self.frame.points(states[:, -self.dim :])

    def positions(self, points: Floats) -> Floats:
        return self.frame.positions(self._wrapped(points))

    def depth(self, points: Floats, energies: Floats) -> Floats:
        return self.beta * energies - self.frame.log_prior(self._wrapped(points))

    def shortest(self, offsets: Floats) -> Floats:
        """The short way round each circle."""
        if not self.frame.flat.any():
            return offsets
        return offsets - self.frame.flat * SIDE * np.round(offsets / SIDE)

    def squares(self, points: Floats) -> Floats:
        """(peaks, points): the square distances, each in the peak's own widths.

        A Gaussian under a flat prior is bent in the frame. So a point may also count as near by
        the unit cube, but not to a peak at one of its faces, where the cube hides distances.
        """
        frame, squares = self.frame, np.empty((len(self), len(points)))
        cube, slopes = frame.to_cube(points), frame.slopes(self.tops)
        for k, (top, inverse) in enumerate(zip(self.tops, self._inverses, strict=True)):
            views = [points - top]
            if slopes[k].min() > 0.02:
                views.append((cube - frame.to_cube(top)) / slopes[k])
            scaled = self.shortest(np.array(views)) @ inverse
            squares[k] = np.einsum("vij,vij->vi", scaled, scaled).min(axis=0)
        return squares

    def explain(self, points: Floats, depths: Floats, reach: float = math.inf) -> np.ndarray:
        """Whether each point lies about as deep as some peak would have it, within `reach`²."""
        squares = self.squares(points)
        misfits = np.abs(depths - self.depths[:, None] - squares / 2)
        return np.asarray(((misfits < 1 + squares / 4) & (squares < reach)).any(axis=0))

    def warmed(self, beta: float) -> tuple[list[Gaussian], Floats]:
        """Their Gaussians and `log_masses` at a lower β, where the prior has more of a say."""
        share, (_, widths, axes) = beta / self.beta, np.linalg.svd(self.spreads)
        widths = widths / np.sqrt(share + (1 - share) * widths**2)
        steps, pulls = widths[:, :, None] * axes, (1 - share) * self.tops * ~self.frame.flat
        shifts = -np.einsum("kij,kil,kl->kj", steps, steps, pulls, optimize=True)
        depths = self.depths + (beta - self.beta) * self.energies + (pulls * shifts).sum(axis=1) / 2
        log_volumes = np.log(widths * math.sqrt(2 * math.pi)).sum(axis=1)
        return [*map(Gaussian, self.tops + shifts, map(triangular, steps))], log_volumes - depths

    def cloud(self, peak: Gaussian, count: int, rng: np.random.Generator) -> Floats:
        """Positions that have just the mean and the spread of one of those Gaussians."""
        noise = rng.standard_normal((count, self.dim))
        noise = np.linalg.qr(noise - noise.mean(axis=0))[0] * math.sqrt(count)
        return self.positions(peak.mean + noise @ peak.spread)

    @property
    def _arrays(self) -> tuple[np.ndarray, ...]:
        return self.states, self.energies, self.spreads, self.modes

    @cached_property
    def _inverses(self) -> Floats:
        return np.linalg.inv(self.spreads)

    def _wrapped(self, points: Floats) -> Floats:
        if not self.frame.flat.any():
            return points
        return np.where(self.frame.flat, (points % SIDE).clip(1e-15, SIDE - 1e-15), points)


def triangular(steps: Floats) -> Floats:
    """The spread of the sum of these rows, each times a normal number."""
    spread = np.linalg.qr(steps, mode="r")
    return spread * np.sign(np.diagonal(spread))[:, None]


@dataclass(frozen=True, eq=False)
class Search:
    """What the search of a run has found and spent."""

    peaks: Peaks  # the heaviest first
    points: Integers  # scanned along each parameter
    dips: Integers  # the most that one scan of each parameter has shown
    calls: int = 0
    rounds: int = 0
    climbs: int = 0
    spared: float = 0.0  # calls, by cutting scans short
    last_find: int = 0  # the round in which the latest mode that matters was found
    neglected: str = ""  # a finding against the samples, which another pass would mend
    gave_way: str = ""  # why walkers took over, if they did

    @classmethod
    def of(cls, peaks: Peaks) -> "Search":
        return cls(peaks, *np.zeros((2, peaks.dim), int))

    @property
    def coverage(self) -> float:
        """How many whole rounds the search is worth. One resolves all the dips that it sees."""
        return self.rounds * self.calls / max(self.calls + self.spared, 1)

    def reaches(self, peaks: Peaks, points: Floats) -> np.ndarray:
        """(peaks, points): whether a point is near enough to belong to a peak, and not to others.

        Only parameters that are crowded with dips set a limit.
        """
        crowded, widths = self.dips >= CROWDED, np.linalg.norm(peaks.spreads, axis=1)
        near = np.zeros((len(peaks), len(points)), bool)
        for k in np.flatnonzero(peaks.modes != PLAIN):
            offsets = np.abs(peaks.shortest(points - peaks.tops[k]))
            near[k] = (offsets < REACH * widths[k])[:, crowded].all(axis=1)
        return near

    def doubt(self, names: tuple[str, ...]) -> str | None:
        roughest = names[self.dips.argmax()] if self.dips.max() >= RUGGED else ""
        if not (finding := short_search(self.rounds, self.coverage, roughest)):
            return None
        remedy = "A narrower prior leaves less to search"
        more = "." if self.gave_way else ", and refine(run) searches on."
        return MissedWeightWarning.doubt(finding, remedy + more)

    def report(self, names: tuple[str, ...]) -> dict[str, Any]:
        totals = "calls", "rounds", "climbs", "coverage", "gave_way"
        return {name: getattr(self, name) for name in totals} | {
            "points": dict(zip(names, self.points.tolist(), strict=True)),
            "peaks": dict(zip(names, self.dips.tolist(), strict=True)),
        }

    def __add__(self, other: "Search") -> "Search":
        """Of two runs. A mode that both have found gets one label."""
        mine, theirs = self.peaks, other.peaks
        if mine.beta != theirs.beta or (mine.frame.flat != theirs.frame.flat).any():
            return self if mine.beta >= theirs.beta else other
        labels = np.where(
            theirs.modes == PLAIN, PLAIN, theirs.modes + mine.modes.max(initial=0) + 1
        )
        known = mine.explain(theirs.tops, theirs.depths, mine.dim + 4)
        for k in np.flatnonzero(known & (labels != PLAIN)):
            if (label := mine.modes[mine.squares(theirs.tops[[k]]).argmin()]) != PLAIN:
                labels[theirs.modes == theirs.modes[k]] = label
        peaks = mine + replace(theirs, modes=labels)[~known]
        names = "points", "calls", "rounds", "climbs", "spared"
        return replace(
            self,
            peaks=peaks[np.argsort(-peaks.log_masses)],
            gave_way=self.gave_way or other.gave_way,
            dips=np.maximum(self.dips, other.dips),
            **{name: getattr(self, name) + getattr(other, name) for name in names},
        )
