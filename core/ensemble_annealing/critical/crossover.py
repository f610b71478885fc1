"""What a weak anisotropy does to the cumulant.

Spins feel it only over a length ℓ, so a small lattice behaves as if there were none. The components
that order then share the magnetisation with the others, which lowers their cumulant. It rises to U*
as L outgrows ℓ. The numbers here are from honeycomb, square and cubic ferromagnets.

In a sheet that rise is slow, and a few sizes cannot tell it from a shift of T_c. But an order with
just two states has the U* of the Ising class, which is known (Kamieniarz and Blöte, J. Phys. A
26, 201).
"""

import math
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats
from ..models.spins.sizes import anisotropy_gaps
from .series import Series

DEPTH = {2: 0.43, 3: 0.19}  # of the fall in U, over the rise in ⟨m⁴⟩/⟨m²⟩² from that sharing
UNCERTAIN = 0.3  # the share of the fall that may differ in another model, for each of two shapes
UNEVEN = 0.15  # and that may differ from size to size
ISING_PLANE = 0.607, 0.01  # U* and its spread, on periodic lattices up to this aspect:
MOST_ASPECT = 1.4
SHIFT = 0.55  # of T_c, over the anisotropy to the power 1/φ = 0.8


class Crossover(NamedTuple):
    expected: Floats  # U − U* of each size
    corrections: Floats  # as for `Extrapolation`
    missed: float  # relative error of β, from an anisotropy so weak that it is taken for none
    binder: tuple[float, float] | None = None  # U* and its spread, where they are known

    @classmethod
    def of(cls, series: Series) -> Self:
        none, dimension = np.zeros(len(series.runs)), series.dimension
        if series.magnet is None:
            return cls(none, none[:, None], 0.0)
        gaps, ordering = (
            anisotropy_gaps(series.magnet._crystal),
            len(series.magnet._pattern.directions),
        )
        within = gaps[ordering - 1]
        missed = SHIFT * within**0.8 / (1 + within * series.widths[-1] ** 2 / 3)
        if ordering == len(gaps):
            return cls(none, none[:, None], missed)
        lengths = series.widths[:, None] * math.sqrt(2 * dimension * gaps[ordering])  # L / ℓ
        sharing = (1 + 2 / ordering) / (1 + 2 / len(gaps)) - 1
        # It is half done at L / ℓ = dimension.
        falls = (
            DEPTH[dimension] * sharing / (1 + (lengths / dimension / np.array([1, 0.7, 1.5])) ** 2)
        )
        corrections = np.hstack([UNCERTAIN * falls[:, 1:], np.diag(UNEVEN * falls[:, 0])])
        magnet = series.magnet
        two_states = len(magnet._pattern.modes) == 1 and not magnet._hamiltonian.disorder
        known = two_states and dimension == 2 and series.periodic and series.aspect <= MOST_ASPECT
        return cls(-falls[:, 0], corrections, missed, ISING_PLANE if known else None)
