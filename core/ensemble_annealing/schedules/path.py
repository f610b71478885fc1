"""The way from the reference measure, through a path's start, to its end."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, log_sum, normalised
from ..ensembles.ensemble import Ensemble
from ..scales import Scales
from .overlap import StepRule, log_distribution


@dataclass(frozen=True, eq=False)
class Path:
    """A run must begin at the reference measure, or ln g would not be absolute.

    If the path starts elsewhere, ensembles of the same family lead in to it from the `entrance`.
    """

    ensemble: Ensemble
    scales: Scales
    entrance: Floats
    corners: Floats  # a row of controls each; an open end is infinite
    fixed: bool  # whether the corners are all the ensembles, with none to be put in between
    one_way: bool  # whether a single control moves, and never turns back
    first_energy: float  # typical of the reference measure

    @classmethod
    def laid_out(
        cls,
        ensemble: Ensemble,
        rule: StepRule,
        scales: Scales,
        energies: Floats,
        log_g: Floats,
        fixed: Floats | None = None,
    ) -> "Path":
        """`energies` and `log_g` describe the reference measure."""
        corners = ensemble.waypoints(scales, energies) if fixed is None else fixed.copy()
        scales = resolving(scales, energies)
        if ensemble.hard_cutoff and np.isfinite(corners[-1]).all():
            # An end that is asked for by number may lie within the usual resolution of the ground.
            scales = resolving(replace(scales, beta=1e9 * scales.beta), energies)
        entrance = entrance_to(ensemble, rule, corners[0], energies, log_g)
        if not np.isfinite(corners[0]).all():
            corners[0] = entrance
        elif fixed is None and (corners == corners[0]).all():
            # A single ensemble is a destination, and the way to it is then the schedule.
            arrived = (entrance == corners[0]).all()
            corners = np.array([entrance, corners[0]])[int(arrived) :]
        one_way = _is_one_way(np.vstack([entrance, corners]))
        first = float(energies[np.searchsorted(np.cumsum(normalised(log_g)), 0.5)])
        return cls(ensemble, scales, entrance, corners, fixed is not None, one_way, first)

    @property
    def open_ended(self) -> bool:
        """Whether the end lies wherever the lowest energy does."""
        return not self.fixed and bool(np.isinf(self.corners[-1]).any())

    def reachable(self, corner: Floats, position: Floats, lowest: float) -> Floats:
        """The corner itself, unless it is open or would leave none of the known states."""
        if self.ensemble.open_control is None:
            return corner
        axis = self.ensemble.names.index(self.ensemble.open_control)
        coldest = self.ensemble.coldest(corner, lowest, self.scales).copy()
        coldest[axis] = min(coldest[axis], position[axis])
        limited = self.ensemble.hard_cutoff or corner[axis] == -np.inf
        return coldest if limited and corner[axis] < coldest[axis] else corner

    def progress(self, position: Floats, energy: float, lowest: float) -> float:
        """A rough share of the way. An open path goes by the present and the lowest energy."""
        start, end = self.corners[[0, -1]]
        if np.isfinite(start).all() and np.isfinite(end).all():
            done, whole = position - start, end - start
            return float(np.clip(done @ whole / (whole @ whole), 0, 1)) if whole.any() else 0.0
        return self.scales.descended(self.first_energy, energy, lowest)


def resolving(scales: Scales, energies: Floats) -> Scales:
    """Scales whose resolution suits these energies too, whatever their unit."""
    spread = float(np.subtract(*np.quantile(energies, [0.5, 0.1])))
    beta = max(abs(scales.beta), 10 / spread) if spread else abs(scales.beta)
    rounding = 1e-13 * abs(energies[0])
    return replace(scales, beta=min(beta, 0.01 / rounding) if rounding else beta)


def entrance_to(
    ensemble: Ensemble, rule: StepRule, start: Floats, energies: Floats, log_g: Floats
) -> Floats:
    """A member of the family well within one step of the reference measure."""
    log_p = log_g - log_sum(log_g)

    def excess(controls: Floats) -> float:
        log_next = log_distribution(energies, log_g, ensemble.weight(controls))
        return rule.excess(log_next, log_p) if log_next.max() > -np.inf else math.inf

    if np.isfinite(start).all() and excess(start) < -0.5:
        return start.copy()
    for controls in ensemble.hotter(start, energies):
        if excess(controls) < -0.5:
            return controls
    raise ValueError(f"no ensemble like {ensemble} lies near the reference measure")


def _is_one_way(corners: Floats) -> bool:
    rises = (corners[1:] > corners[:-1]).any(axis=0)
    falls = (corners[1:] < corners[:-1]).any(axis=0)
    return bool(rises.sum() + falls.sum() <= 1)
