"""Sweeps in vector instructions, or with bookkeeping that pays. Each says where it applies.

All are optional: without them, the plain moves sample the same ensembles.
"""

from ..sweep import Sweep
from .alloy import AlloySweep
from .discrete import ColourSweep, ValueSweep
from .graph_bytes import ByteSweep
from .graph_reals import RealSweep
from .square_ising import BitSweep
from .square_potts import CellSweep
from .vectors import GeneralPlaneSweep, GeneralSphereSweep, PlaneSweep, SphereSweep

SWEEPS: list[type[Sweep]] = [  # the fastest first
    AlloySweep,
    BitSweep,
    CellSweep,
    ByteSweep,
    RealSweep,
    ValueSweep,
    ColourSweep,
    PlaneSweep,
    SphereSweep,
    GeneralPlaneSweep,
    GeneralSphereSweep,
]
