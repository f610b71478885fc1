"""The ensembles of spins, and the one rule by which their moves serve any weight q(E).

A move proposes a change as if the ensemble were canonical at some β, or with no regard to the
energy, which is β = 0. The Metropolis–Hastings rule then keeps it with the chance
min(1, q(E′) e^{βE′} / q(E) e^{βE}). Any β is valid, and a good one is seldom refused.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from ...arrays import Floats, Integers
from ...compiled.compilation import inlined
from ...compiled.streams import accepts
from ...compiled.weights import Weights, log_q, pack_weights
from ...ensembles.canonical import Canonical
from ...ensembles.weight import Weight

REMEMBERED = 512  # values of ln q for each ensemble


@dataclass(frozen=True, eq=False)
class Tuning:
    weight: Weight
    beta: float  # the ensemble's own if it is canonical, and otherwise that of the proposals
    smooth: bool = True  # whether ln q keeps close to that slope, so that large proposals do well
    ceilings: Floats = field(default_factory=lambda: np.empty(0))  # see `fast/staircase.py`
    cluster_share: float = 0.0  # of the sweeps, which start with a move of `moves/wolff.py`
    cluster_count: float = 0.0  # in that move
    clusters_failed: float = 0.0  # 1 if they have not helped in this slow stretch of the path


class Rungs(NamedTuple):
    """The tunings of one call, with a row for each. β and the energies are in the terms' unit."""

    canonical: bool
    unit: float
    weights: Weights
    betas: Floats
    smooth: np.ndarray
    ceilings: Floats
    clusters: Floats  # their share and their count
    remembered: Floats  # (rungs, REMEMBERED, 2): an energy and its ln q

    @classmethod
    def of(cls, tunings: Sequence[Tuning], unit: float) -> Self:
        canonical = tunings[0].weight.formula is Canonical.log_weight
        return cls(
            canonical,
            unit,
            pack_weights([tuning.weight for tuning in tunings]),
            np.array([min(max(tuning.beta * unit, -1e100), 1e100) for tuning in tunings], float),
            np.array([tuning.smooth for tuning in tunings]),
            np.array([tuning.ceilings for tuning in tunings]),
            np.array([(tuning.cluster_share, tuning.cluster_count) for tuning in tunings], float),
            np.full((0 if canonical else len(tunings), REMEMBERED, 2), np.nan),
        )


class Walker(NamedTuple):
    """What a move knows of one walker, besides its spins."""

    stream: Integers  # of random numbers
    beta: float
    energy: Floats  # one number, which every move keeps up to date
    changed: Floats  # likewise: how many times a spin has changed
    rungs: Rungs
    rung: int


@inlined
def accept(walker: Walker, rise: float, log_hastings_ratio: float = 0.0) -> bool:
    """Whether to make a move that raises the energy by so much. If so, it must be made.

    The Hastings ratio is the chance of proposing the reverse move, over that of this one.
    """
    gain = log_ratio(walker.rungs, walker.rung, walker.energy[0], rise)
    if not accepts(walker.stream, gain + log_hastings_ratio):
        return False
    walker.energy[0] += rise
    return True


@inlined
def accept_canonical(walker: Walker, rise: float, beta: float) -> bool:
    """`accept`, for a move that is reversible in the canonical ensemble at β."""
    if walker.rungs.canonical:
        walker.energy[0] += rise
        return True
    return accept(walker, rise, beta * rise)


@inlined
def log_ratio(rungs: Rungs, rung: int, energy: float, rise: float) -> float:
    """ln of q(energy + rise) / q(energy)."""
    if rungs.canonical:
        return -rungs.betas[rung] * rise
    before = _log_q(rungs, rung, energy)
    return _log_q(rungs, rung, energy + rise) - before


@inlined
def _log_q(rungs: Rungs, rung: int, energy: float) -> float:
    """Discrete spins come back to the same few energies again and again."""
    known = rungs.remembered[np.uint64(rung), np.int64(energy) & (REMEMBERED - 1)]
    if known[0] != energy:
        known[0], known[1] = energy, log_q(rungs.weights, rung, energy * rungs.unit)
    return known[1]
