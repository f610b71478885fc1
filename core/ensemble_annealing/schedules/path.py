"""The way from the reference measure, through a path's start, to its end."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, log_sum
from ..ensembles.ensemble import Ensemble
from ..ensembles.step import Step
from ..ensembles.weight import Weight
from ..scales import Scales
from .next_ensemble import compressed, first_crossing, next_cutoff, point_on
from .overlap import StepRule, log_distribution

MOST_ENSEMBLES = 200_000
PATIENCE = 20  # repeats of the coldest ensemble in which to look for a lower energy


@dataclass(frozen=True)
class Move:
    """An ensemble to sample, and its divergence from the one before."""

    weight: Weight
    divergence: float = 0.0
    lead_in: bool = False  # on the way from the reference measure to the start of the path


class Path:
    """Hands out one ensemble after another, each a fixed overlap from the last.

    A run must begin at the reference measure, or ln g would not be absolute. If the path starts
    elsewhere, ensembles of the same family lead in to it.
    """

    def __init__(
        self,
        ensemble: Ensemble,
        rule: StepRule,
        scales: Scales,
        energies: Floats,
        log_g: Floats,
        fixed: Floats | None = None,
        patience: int = PATIENCE,
    ) -> None:
        """`energies` and `log_g` describe the reference measure; `fixed` lists every ensemble."""
        self.ensemble, self.rule, self.patience = ensemble, rule, patience
        self.fixed = fixed is not None
        self.scales = resolving(scales, energies)
        self.ahead = ensemble.waypoints(scales, energies) if fixed is None else fixed.copy()
        if ensemble.hard_cutoff and not self.open_ended:
            # An end that is asked for by number may lie within the usual resolution of the ground.
            self.scales = resolving(replace(scales, beta=1e9 * self.scales.beta), energies)
        self.current = ensemble.weight(ensemble.reference)
        self.position = self._entrance(energies, log_g)
        if not np.isfinite(self.ahead[0]).all():
            self.ahead[0] = self.position
        elif not self.fixed and (self.ahead == self.ahead[0]).all():
            # A single ensemble is a destination, and the way to it is then the schedule.
            arrived = (self.position == self.ahead[0]).all()
            self.ahead = np.array([self.position, self.ahead[0]])[int(arrived) :]
        self.start = self.ahead[0].copy()
        self.leading_in = True
        self.one_way = _is_one_way(np.vstack([self.position, self.ahead]))
        self.lowest = math.inf
        self.last_step = np.zeros_like(self.position)
        self.count = self.repeats = 0
        self.stop_reason: str | None = None

    def next(self, energies: Floats, log_g: Floats) -> Move | None:
        """The next ensemble by this estimate of g, or None with a `stop_reason`."""
        if energies[0] < self.lowest - self.scales.resolution:
            self.lowest, self.repeats = energies[0], 0
        wanted = self.ahead[:1] if self.leading_in or self.fixed else self.ahead
        corners = np.array([self._reachable(corner) for corner in wanted])
        if self.count == MOST_ENSEMBLES:
            self.stop_reason = "limit"
        elif not len(corners):
            self.stop_reason = "finished"
        elif self.count and len(corners) == 1 and (corners[0] == self.position).all():
            return self._wait(wanted[0], corners[0])
        else:
            return self._advance(energies, log_g, wanted, corners)
        return None

    @property
    def open_ended(self) -> bool:
        """Whether the end lies wherever the lowest energy does."""
        return bool(np.isinf(self.ahead[-1:]).any())

    def reopen(self, lowest: float) -> bool:
        """Go on after all, if this energy, found in some other way, is a new lowest."""
        if lower := lowest < self.lowest - self.scales.resolution:
            self.lowest, self.repeats, self.stop_reason = lowest, 0, None
        return lower

    def progress(self, mean_energy: float, reference_energy: float) -> float:
        """A rough share of the way, from 0 to 1."""
        if not len(self.ahead):
            return 1.0
        if np.isfinite(self.ahead[-1]).all() and np.isfinite(self.start).all():
            done, whole = self.position - self.start, self.ahead[-1] - self.start
            return float(np.clip(done @ whole / (whole @ whole), 0, 1)) if whole.any() else 0.0
        ground = self.lowest if self.scales.ground_energy is None else self.scales.ground_energy
        span = reference_energy - ground
        return float(np.clip((reference_energy - mean_energy) / span, 0, 1)) if span > 0 else 0.0

    def _advance(
        self, energies: Floats, log_g: Floats, wanted: Floats, corners: Floats
    ) -> Move | None:
        log_p = log_distribution(energies, log_g, self.current)
        if self.fixed and not self.leading_in:
            position, passed = corners[0], 1
        elif isinstance(self.ensemble, Step):
            position = next_cutoff(energies, log_p, self.position, corners[-1], self.rule)
            passed = len(corners) - (position != corners[-1]).any()
        else:
            position, passed = self._solve(energies, log_g, log_p, corners)
        if passed == len(corners) and (corners[-1] != wanted[-1]).any():
            passed -= 1  # only as far as the lowest energy allows for now
        if self.count and not passed and (position == self.position).all():
            self.stop_reason = "stuck"  # the step is below the resolution of floating point
            return None
        weight = self.ensemble.weight(position)
        divergence = self._measure(energies, log_g, log_p, weight)
        with np.errstate(invalid="ignore"):
            self.last_step = position - self.position
        self.position, self.current, self.ahead = position, weight, self.ahead[passed:]
        self.leading_in &= not passed
        self.count += 1
        return Move(weight, divergence, self.leading_in)

    def _solve(
        self, energies: Floats, log_g: Floats, log_p: Floats, corners: Floats
    ) -> tuple[Floats, int]:
        """The next controls, and how many corners lie behind them."""
        line = np.vstack([self.position, corners])

        def excess(along: float) -> float:
            weight = self.ensemble.weight(point_on(line, along))
            return self.rule.excess(log_distribution(energies, log_g, weight), log_p)

        side = line[1] - line[0]
        guess = np.abs(self.last_step[side != 0] / side[side != 0]).max(initial=0.0)
        along = first_crossing(excess, min(guess, 1.0) or 1e-6, len(corners))
        return point_on(line, along), int(along)

    def _measure(self, energies: Floats, log_g: Floats, log_p: Floats, weight: Weight) -> float:
        if not isinstance(self.ensemble, Step):
            return self.rule.measure(log_distribution(energies, log_g, weight), log_p)
        # The fraction stands for a tie-break label on each state, which the divergence sees too.
        kept = log_sum(log_g + weight(energies)) - log_sum(log_g + self.current(energies))
        return self.rule.measure(*compressed(math.exp(kept)))

    def _wait(self, wanted: Floats, reached: Floats) -> Move | None:
        """At the coldest ensemble that the energies found allow: look for a lower one, or stop."""
        ground = self.scales.ground_energy if self.scales.gap else None
        at_ground = ground is not None and self.lowest < ground + self.scales.resolution
        if (wanted == reached).all() or (at_ground and self.leading_in):
            self.ahead, self.leading_in = self.ahead[1:], False
        elif at_ground or self.repeats >= self.patience:
            open_end = ground is None and not np.isfinite(wanted).all()
            self.stop_reason = "finished" if at_ground or open_end else "stuck"
            return None
        self.repeats += 1
        self.count += 1
        no_step = self.rule.measure(np.zeros(1), np.zeros(1))
        return Move(self.current, no_step, self.leading_in)

    def _reachable(self, corner: Floats) -> Floats:
        """The corner itself, unless it is open or would leave none of the known states."""
        if self.ensemble.open_control is None:
            return corner
        axis = self.ensemble.names.index(self.ensemble.open_control)
        coldest = self.ensemble.coldest(corner, self.lowest, self.scales).copy()
        coldest[axis] = min(coldest[axis], self.position[axis])
        limited = self.ensemble.hard_cutoff or corner[axis] == -np.inf
        return coldest if limited and corner[axis] < coldest[axis] else corner

    def _entrance(self, energies: Floats, log_g: Floats) -> Floats:
        """A member of the family well within one step of the reference measure."""
        log_p = log_g - log_sum(log_g)

        def excess(controls: Floats) -> float:
            log_next = log_distribution(energies, log_g, self.ensemble.weight(controls))
            return self.rule.excess(log_next, log_p) if log_next.max() > -np.inf else math.inf

        start = self.ahead[0]
        if np.isfinite(start).all() and excess(start) < -0.5:
            return start.copy()
        for controls in self.ensemble.hotter(start, energies):
            if excess(controls) < -0.5:
                return controls
        raise ValueError(f"no ensemble like {self.ensemble} lies near the reference measure")


def resolving(scales: Scales, energies: Floats) -> Scales:
    """Scales whose resolution suits these energies too, whatever their unit."""
    spread = float(np.subtract(*np.quantile(energies, [0.5, 0.1])))
    beta = max(abs(scales.beta), 10 / spread) if spread else abs(scales.beta)
    rounding = 1e-13 * abs(energies[0])
    return replace(scales, beta=min(beta, 0.01 / rounding) if rounding else beta)


def _is_one_way(corners: Floats) -> bool:
    """Whether a single control moves, and never turns back."""
    rises = (corners[1:] > corners[:-1]).any(axis=0)
    falls = (corners[1:] < corners[:-1]).any(axis=0)
    return bool(rises.sum() + falls.sum() <= 1)
