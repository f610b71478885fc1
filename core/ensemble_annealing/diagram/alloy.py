"""A map against composition, for spins of two values whose field is their chemical potential."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..critical.point import FIRST_ORDER
from ..estimation.joint_density import JointDensity
from ..estimation.moments import M, Measured
from .boundaries import Finder
from .outline import Outline
from .profiles import two_phases
from .scans import Scan


@dataclass(frozen=True)
class Alloy:
    """A composition is the share of the sites that hold the higher value."""

    density: JointDensity
    outline: Outline

    def composition(self, conjugate: Measured) -> Measured:
        low, high = self.outline.species
        return conjugate.times(1 / (self.outline.sites * (high - low))).plus(-low / (high - low))

    def potentials(self, betas: Floats, compositions: Floats) -> Floats:
        """That give these compositions; NaN where none in the range does."""
        (low, high), outline = self.outline.species, self.outline
        wanted, values = outline.sites * (low + (high - low) * compositions), np.empty(betas.shape)
        for beta in np.unique(betas):
            scan, own = Scan(self.density, M, beta, (outline.low, outline.high)), betas == beta
            places, moments = scan.resolved(0.1, wanted[own])
            means = np.maximum.accumulate(moments.mean(M).value)
            values[own] = np.interp(wanted[own], means, places, np.nan, np.nan)
        return values

    def unmixed(self, betas: Floats, compositions: Floats, finder: Finder) -> Any:
        """Whether each lies between the compositions of two phases that coexist at its β."""
        inside = np.zeros(betas.shape, bool)
        for beta in np.unique(betas[betas > 0]):
            for point in finder.fluctuations(M, beta):
                if point.kind == FIRST_ORDER:
                    low, high = self.composition(two_phases(self.density, beta, point.value)).value
                    inside |= (betas == beta) & (low < compositions) & (compositions < high)
        return inside
