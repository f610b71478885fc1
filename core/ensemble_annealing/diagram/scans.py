"""Straight lines across a phase diagram, at a fixed β or at a fixed value."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..estimation.joint_density import JointDensity
from ..estimation.moments import E, M, Moments

MOST_HALVINGS = 30


@dataclass(frozen=True)
class Scan:
    """Along it β runs if its `term` is E, and the value runs if that is M."""

    density: JointDensity
    term: int
    fixed: float
    ends: tuple[float, float]

    def controls(self, places: Floats) -> tuple[Floats, Floats]:
        """β and the value."""
        fixed = np.full(len(places), self.fixed)
        return (places, fixed) if self.term == E else (fixed, places)

    def at(self, places: Floats, errors: bool = False) -> Moments:
        return self.density.moments(*self.controls(np.asarray(places, float)), errors)

    @property
    def lever(self) -> float:
        """The change of ln q, for a unit of the term and a unit step along the scan."""
        return self.fixed if self.term == M else -1.0

    def resolved(self, divergence: float, means: Floats | None = None) -> tuple[Floats, Moments]:
        """Places so close that neighbours' relative entropies, both ways, add up to no more.

        That sum follows from the two means alone, so the narrowest jump is found. With `means`,
        only the stretches in which the term passes through those are resolved.
        """
        places = np.linspace(*self.ends, 9)
        found = self.at(places)
        for _ in range(MOST_HALVINGS):
            mean = found.mean(self.term).value
            wide = np.abs(self.lever * np.diff(places) * np.diff(mean)) > divergence
            if means is not None:
                wide &= np.diff(np.searchsorted(np.sort(means), mean)) != 0
            if not wide.any():
                break
            middles = (places[1:] + places[:-1])[wide] / 2
            order = np.argsort(places := np.append(places, middles))
            places, found = places[order], found.joined(self.at(middles), order)
        return places, found
