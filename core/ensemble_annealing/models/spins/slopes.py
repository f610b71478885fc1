"""A good β at which to propose moves in an ensemble that is not canonical."""

import math

import numpy as np

from ...arrays import Floats
from ...compiled.compilation import compiled, inlined
from ...ensembles.weight import Weight
from .terms.plain import Spin, rise, spin_at
from .terms.terms import HEISENBERG, Terms

ANGLE = 1e-4  # for finite differences


def smooth_slope(
    weight: Weight, energies: Floats, jumps: Floats | float, floor: float = -math.inf
) -> float | None:
    """The mean slope of −ln q, if ln q keeps within 1 of it over the jumps that proposals make."""
    ends = np.maximum(energies + np.array([[-1], [0], [1]]) * jumps, floor)
    with np.errstate(invalid="ignore"):
        log_q = weight(ends)
    if not np.isfinite(log_q).all():
        return None
    slope = (log_q[0] - log_q[2]).sum() / (ends[2] - ends[0]).sum()
    misfit = np.abs(log_q - log_q[1] + slope * (ends - energies)).sum(axis=0).mean() / 2
    return float(slope) if misfit < 1 else None


@compiled()
def configurational_beta(terms: Terms, states: Floats) -> float:
    """The β that vector spins feel: ⟨∇²E⟩ / ⟨|∇E|²⟩, with derivatives on their spheres."""
    curvature = torque = 0.0
    for spins in states:
        for site in range(len(terms.fields)):
            spin = spin_at(terms, spins, site)
            for axis in range(3 if terms.kind == HEISENBERG else 1):
                forth = rise(terms, spins, site, _turned(spin, axis, ANGLE))
                back = rise(terms, spins, site, _turned(spin, axis, -ANGLE))
                curvature += forth + back
                torque += (forth - back) ** 2 / 4
    return curvature / (torque + 1e-14 * abs(curvature) + 1e-300) / terms.unit


@inlined
def _turned(spin: Spin, axis: int, angle: float) -> Spin:
    """About y, which keeps an XY spin in its plane; about x; or about z."""
    (x, y, z), cos, sin = spin, math.cos(angle), math.sin(angle)
    if axis == 0:
        return x * cos + z * sin, y, z * cos - x * sin
    if axis == 1:
        return x, y * cos - z * sin, z * cos + y * sin
    return x * cos - y * sin, y * cos + x * sin, z
