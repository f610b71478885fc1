"""Where a run stands on its path, which ensemble comes next, and when it stops."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, log_sum
from ..ensembles.step import Step
from ..ensembles.weight import Weight
from ..estimation.online import OnlineEstimate
from .next_ensemble import divergence_between, next_controls, next_cutoff
from .overlap import StepRule, log_distribution
from .path import Path

MOST_ENSEMBLES = 200_000
PATIENCE = 20  # repeats of the coldest ensemble in which to look for a lower energy


@dataclass(frozen=True, eq=False, kw_only=True)
class Scheduler:
    """Stands at one ensemble. `next` gives the scheduler that stands a fixed overlap further on."""

    path: Path
    rule: StepRule
    weight: Weight  # of that ensemble
    position: Floats  # its controls
    ahead: Floats  # the corners still to be passed
    last_step: Floats
    divergence: float = 0.0  # from the ensemble before
    leading_in: bool = True
    count: int = 0  # of the ensembles so far
    lowest: float = math.inf  # energy found
    repeats: int = 0  # of the coldest ensemble since then
    stop_reason: str | None = None  # once it is set, the ensemble was the last

    @classmethod
    def at_reference(cls, path: Path, rule: StepRule) -> "Scheduler":
        return cls(
            path=path,
            rule=rule,
            weight=path.ensemble.weight(path.ensemble.reference),
            position=path.entrance,
            ahead=path.corners,
            last_step=np.zeros_like(path.entrance),
        )

    def next(self, energies: Floats, log_g: Floats, patience: int = PATIENCE) -> "Scheduler":
        """By this estimate of g."""
        now, path = self.noticing(energies[0]), self.path
        wanted = now.ahead[:1] if now.leading_in or path.fixed else now.ahead
        corners = np.array([path.reachable(corner, now.position, now.lowest) for corner in wanted])
        if now.count == MOST_ENSEMBLES:
            return replace(now, stop_reason="limit")
        if not len(corners):
            return replace(now, stop_reason="finished")
        if now.count and len(corners) == 1 and (corners[0] == now.position).all():
            return now._wait(wanted[0], patience)
        return now._advance(energies, log_g, wanted, corners)

    def unless_negligible(self, estimate: OnlineEstimate, beta: float, share: float) -> "Scheduler":
        """Stops a cutoff that falls without end, once less than this share of Z(β) can lie below.

        That is so even if all states below it had the lowest energy found.
        """
        falling = self.path.open_ended and self.path.ensemble.hard_cutoff and not self.leading_in
        if not (share and falling) or self.stop_reason or self.count % 8:
            return self
        parts = [*estimate.settled, (estimate.energies, estimate.log_g)]
        log_z = log_sum(np.concatenate([log_g - beta * energies for energies, log_g in parts]))
        log_volume = log_sum(estimate.log_g[self.weight(estimate.energies) > -np.inf])
        done = log_volume - beta * self.lowest < log_z + math.log(share)
        return replace(self, stop_reason="finished") if done else self

    def noticing(self, energy: float) -> "Scheduler":
        """A new lowest energy lets a run go on that had stopped for lack of one."""
        if energy < self.lowest - self.path.scales.resolution:
            return replace(self, lowest=energy, repeats=0, stop_reason=None)
        return self

    def _advance(
        self, energies: Floats, log_g: Floats, wanted: Floats, corners: Floats
    ) -> "Scheduler":
        ensemble, log_p = self.path.ensemble, log_distribution(energies, log_g, self.weight)
        if self.path.fixed and not self.leading_in:
            position, passed = corners[0], 1
        elif isinstance(ensemble, Step):
            position = next_cutoff(energies, log_p, self.position, corners[-1], self.rule)
            passed = len(corners) - (position != corners[-1]).any()
        else:
            line = np.vstack([self.position, corners])
            known = energies, log_g, log_p
            position, passed = next_controls(*known, ensemble, line, self.last_step, self.rule)
        if passed == len(corners) and (corners[-1] != wanted[-1]).any():
            passed -= 1  # only as far as the lowest energy allows for now
        if self.count and not passed and (position == self.position).all():
            return replace(self, stop_reason="stuck")  # floating point cannot resolve the step
        weight = ensemble.weight(position)
        with np.errstate(invalid="ignore"):
            last_step = position - self.position
        return replace(
            self,
            weight=weight,
            position=position,
            ahead=self.ahead[passed:],
            last_step=last_step,
            divergence=divergence_between(energies, log_g, log_p, self.weight, weight, self.rule),
            leading_in=self.leading_in and not passed,
            count=self.count + 1,
        )

    def _wait(self, wanted: Floats, patience: int) -> "Scheduler":
        """At the coldest ensemble that the energies found allow: look for a lower one, or stop."""
        scales = self.path.scales
        at_ground = bool(scales.gap) and scales.is_ground(self.lowest)
        no_step = self.rule.measure(np.zeros(1), np.zeros(1))
        again = replace(self, divergence=no_step, count=self.count + 1, repeats=self.repeats + 1)
        if (wanted == self.position).all() or (at_ground and self.leading_in):
            return replace(again, ahead=self.ahead[1:], leading_in=False)
        if not at_ground and self.repeats < patience:
            return again
        ground = scales.ground_energy
        lower_exists = scales.gap and ground is not None and self.lowest > ground
        open_end = not lower_exists and not np.isfinite(wanted).all()
        return replace(self, stop_reason="finished" if at_ground or open_end else "stuck")
