"""A few walkers, the scouts, squeezed down quickly by a falling cutoff.

A canonical walker passes over a well that is narrow enough, however deep, and leaves no sign in
its energies. Scouts are squeezed into it, unless it lies far from the bottom of their basin.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import Floats, States, log_sum
from ..checks.results import narrow_peak
from ..density import DensityOfStates
from ..ensembles.step import Step
from ..execution.runner import Runner, acceptance_in
from ..models.kernel import TuningInput, Walkers
from ..trust import Doubt, MissedWeightWarning

SCOUTS = 48
KEPT = SCOUTS // 4  # at each step


def descent_cost(depth: float, sweeps: int) -> float:
    return SCOUTS * sweeps * (depth / math.log(SCOUTS / KEPT) + 2)


@dataclass(frozen=True)
class Descent:
    """A rough density of states, as a share of the volume below the first cutoff."""

    first_cutoff: float
    energies: Floats
    log_shares: Floats
    steps: list[tuple[float, Walkers]]  # ln of the share under each cutoff, and the scouts there

    def layers(self, beta: float, least: float) -> list[States]:
        """The states of two steps each, where those hold at least this share of the weight."""
        log_z = log_sum(self.log_shares - beta * self.energies)
        return [
            np.concatenate([upper.states, lower.states])
            for (log_share, upper), (_, lower) in list(pairwise(self.steps))[::2]
            if log_share - beta * np.median(upper.energies) > log_z + math.log(least)
        ]

    def warning(self, dos: DensityOfStates, beta: float) -> Doubt | None:
        """Whether Z has a part below the run's own energies, which the run has missed."""
        energies, log_g = dos.energies, dos.log_g
        log_terms = log_g - beta * energies
        log_z, below = log_sum(log_terms), self.energies < energies[0]
        if not below.any():
            return None
        log_volume = log_sum(log_g[energies <= self.first_cutoff])
        log_found = log_volume + log_sum((self.log_shares - beta * self.energies)[below]) - log_z
        finding = narrow_peak(energies, log_terms, self.energies.min(), log_found, harmless=0.1)
        remedy = "The step ensemble, Step(), descends into such a peak."
        return MissedWeightWarning.doubt(finding, remedy, ensemble="Step") if finding else None


def descend(runner: Runner, walkers: Walkers, tuning: Any, depth: float, sweeps: int) -> Descent:
    """Keep the lowest quarter of the walkers again and again, until ln volume falls by `depth`."""
    first_cutoff = cutoff = float(np.sort(walkers.energies)[KEPT - 1])
    energies: list[float] = []
    log_shares: list[float] = []
    log_volume, acceptance, steps = 0.0, None, []
    while True:
        inside = np.flatnonzero(walkers.energies <= cutoff)
        weight = Step().weight([cutoff, 1])
        tuning = runner.kernel.tune(TuningInput(weight, walkers[inside], tuning, acceptance))
        chains = runner.run(walkers[np.resize(inside, SCOUTS)], [tuning] * SCOUTS, 1, sweeps)
        walkers, acceptance = chains.ends, acceptance_in(chains)
        steps.append((log_volume, walkers))

        ordered = np.sort(walkers.energies)
        lower = ordered[ordered < ordered[-1]]  # so that a plateau is left behind
        done = not len(lower) or log_volume < -depth
        cutoff = -math.inf if done else float(lower[:KEPT][-1])
        energies.extend(ordered[ordered > cutoff])
        log_shares.extend([log_volume - math.log(SCOUTS)] * (len(energies) - len(log_shares)))
        if done:
            return Descent(first_cutoff, np.array(energies), np.array(log_shares), steps)
        log_volume += math.log(np.mean(ordered <= cutoff))
