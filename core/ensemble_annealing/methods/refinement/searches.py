"""The search for basins that a run's walkers have lost.

A deep, narrow basin is rare at the temperature at which it is cut off from the others, so the few
walkers in it die out. Quenched walkers descend from the run's hotter states, and neither jump nor
compete. One ladder starts from the lowest state that they find. In a kernel with `basins`, each
place that the proposals neglect is sampled and added to them, and tempering then weighs it.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from ...arrays import States, normalised
from ...compiled.hmc import adapted
from ...ensembles.canonical import Canonical
from ...execution.runner import Runner, acceptance_in
from ...models.kernel import Basins, Walkers
from ..descent import SCOUTS, descend, descent_cost
from ..tempering.ladders import slowness_of
from .start import starting_walkers
from .state import LADDERS, RefinementState

RELAXATION_TIMES = 12  # for each walker of a plain quench, typical ones of the run
PLAIN_SHARE = 0.5  # of the first round's sweeps, for that quench; times any `checking` above 1
SHARE = 0.08  # of the run's sweeps, for the first quench in a kernel with basins
FOR_EACH_DIMENSION = 40  # quenched walkers at least, once there is more than one basin
MOST_QUENCHES = 3  # each with three times the walkers, as long as they find new basins
MOST_BASINS = 12  # besides the layers
WALKERS, SNAPSHOTS = SCOUTS // 3, 6  # that sample a basin: as many states as in a layer
MOST_LAYERS = 20
LEAST_WEIGHT = 2e-3  # of a layer, or of a known peak


def after_searches(
    state: RefinementState, runner: Runner, samples: Sequence[Walkers], own: Walkers
) -> RefinementState:
    """With a sample for each rung, and the ladders' `own` states."""
    if runner.kernel.basins and state.earlier.cold_beta > 0:
        state = _with_basins(state, runner, samples, own)
    elif not state.rounds:
        _quench(state, runner)
    (energy, lowest), walkers = runner.best, state.walkers[:]
    whole = lowest.shape == walkers.states.shape[1:]  # format 1 left out a kernel's coordinates
    # A search climbs into necks that hold no weight, and from which a walker would never get out.
    typical = whole and not state.earlier._search
    if not state.rounds and (state.weights[-1].beta or 0) >= 0 and typical:
        walkers.states[-1], walkers.energies[-1] = lowest, energy
    return replace(state, walkers=walkers)


def _quench(state: RefinementState, runner: Runner) -> None:
    """With the last rung's tuning. All that remains of it is the runner's lowest state."""
    checking, weights = state.earlier.model.effort.checking, state.weights
    if state.equilibrates or (weights[-1].beta or 0) <= 0:
        return
    sweeps = round(RELAXATION_TIMES * np.median(slowness_of(state.earlier)[1]))
    first_round = state.until * state.exchange_sweeps
    count = int(min(PLAIN_SHARE * max(checking, 1) * first_round, runner.sweeps_left / 5) / sweeps)
    size, warm = LADDERS * len(weights), weights[len(weights) // 3]

    def some_more(_: None, done: int) -> None:
        hot = starting_walkers(state.earlier, warm, min(size, count - done), runner.rng)
        runner.run(hot, [state.tunings[-1]] * len(hot.energies), 1, sweeps)

    runner.in_turn(some_more, range(0, count, size), None, [count, sweeps])


def _with_basins(
    state: RefinementState, runner: Runner, samples: Sequence[Walkers], candidates: Walkers
) -> RefinementState:
    """The new state's tunings propose all basins known."""
    search = _Search(state, runner, samples)
    if state.suspect and state.layers < 0:
        layers = search.layers()
        state = replace(state, basins=(*layers, *state.basins), layers=len(layers))
    basins = search.found(state.basins, MOST_BASINS + max(state.layers, 0), candidates)
    there = state.tunings[search.rung]
    tunings = tuple(search.tools.including(each, basins, there) for each in state.tunings)
    return replace(state, basins=basins, tunings=tunings)


class _Search:
    def __init__(self, state: RefinementState, runner: Runner, samples: Sequence[Walkers]) -> None:
        self.state, self.runner, self.tunings, self.samples = state, runner, state.tunings, samples
        self.tools, earlier = cast(Basins, runner.kernel.basins), state.earlier
        self.cold, self.dim = Canonical().weight([earlier.cold_beta]), earlier.model.scales.dof
        medians = np.array([np.median(sample.energies) for sample in samples])
        # The rung that is most like the canonical ensemble at the cold end.
        self.rung = int(np.abs(medians - earlier.dos.mean_energy(earlier.cold_beta)).argmin())

    def found(
        self, basins: tuple[States, ...], most: int, candidates: Walkers
    ) -> tuple[States, ...]:
        """The basins known so far, and any new ones: among the candidates, or by quenches."""
        self.most = most
        if not self.state.rounds:
            basins = self._with_known_peaks(basins)
        basins = self._with_neglected(basins, Walkers.joined([candidates, self.samples[self.rung]]))
        if self.state.rounds or self.rung < 2 or (self.state.weights[0].beta or 0) < 0:
            return basins
        sweeps = math.ceil(5 * math.sqrt(self.dim))
        count = SHARE * self.state.cost / (sweeps * self.rung)
        if basins or self.tools.several(self.tunings[self.rung]):
            count = max(count, FOR_EACH_DIMENSION * self.dim)
        for _ in range(MOST_QUENCHES):
            count = min(count, self.runner.sweeps_left / (10 * sweeps * self.rung), 10_000)
            known, basins = basins, self._with_neglected(basins, self._quenched(count, sweeps))
            if len(basins) in (len(known), self.most):
                break
            count *= 3
        return basins

    def layers(self) -> tuple[States, ...]:
        """Slices by energy of what lies below the cold ensemble, as in the neck of a funnel.

        Its scale shrinks on and on, so each slice needs proposals of its own.
        """
        depth, sweeps = self.state.earlier.model.effort.scouting_depth, 32 + 2 * round(self.dim)
        if not depth or descent_cost(depth, sweeps) > self.runner.sweeps_left / 5:
            return ()
        scouts = self.samples[self.rung][:SCOUTS]
        descent = descend(self.runner, scouts, self.tunings[self.rung], depth, sweeps)
        return tuple(descent.layers(self.state.earlier.cold_beta, LEAST_WEIGHT)[:MOST_LAYERS])

    def _quenched(self, count: float, sweeps: int) -> Walkers:
        """From the hottest third of the rungs, in steps that shrink as theirs do."""
        walkers, entrances = self.state.walkers[:0], math.ceil(self.rung / 3)
        earlier, rng, each = self.state.earlier, self.runner.rng, int(count / entrances) + 1

        def lower(walkers: Walkers, rung: int) -> Walkers:
            if rung <= entrances:
                more = starting_walkers(earlier, self.state.weights[rung], each, rng)
                walkers = Walkers.joined([walkers, more])
            moves = [self.tools.local(self.tunings[rung], self.cold)] * len(walkers.energies)
            return self.runner.run(walkers, moves, 1, sweeps).ends

        rungs = [*range(1, self.rung + 1), self.rung]
        return self.runner.in_turn(lower, rungs, walkers, [each, sweeps])

    def _with_known_peaks(self, basins: tuple[States, ...]) -> tuple[States, ...]:
        """Of the search that came before the walkers, which they may never have entered."""
        if not (search := self.state.earlier._search):
            return basins
        peaks = search.peaks[normalised(search.peaks.log_masses) > LEAST_WEIGHT]
        for k, peak in enumerate(peaks.warmed(peaks.beta)[0]):
            top = Walkers(peaks.states, peaks.energies)[[k]]
            if len(basins) < self.most and self._neglected(basins, top)[0]:
                basins = (
                    *basins,
                    np.tile(peaks.cloud(peak, WALKERS * SNAPSHOTS, self.runner.rng), 2),
                )
        return basins

    def _neglected(self, basins: tuple[States, ...], walkers: Walkers) -> np.ndarray:
        """Whether the proposals, with these basins, serve each far worse than the usual state."""
        own, sample = self.tunings[self.rung], self.samples[self.rung]
        low, high = np.quantile(self.tools.neglect(own, self.cold, sample), [0.1, 0.9])
        neglect = self.tools.neglect(self.tools.including(own, basins, own), self.cold, walkers)
        return neglect > high + (high - low) + 3

    def _with_neglected(self, basins: tuple[States, ...], walkers: Walkers) -> tuple[States, ...]:
        walkers = walkers[walkers.energies <= np.quantile(self.samples[self.rung].energies, 0.9)]
        while len(walkers.energies) and len(basins) < self.most:
            walkers = walkers[self._neglected(basins, walkers)]
            cost = WALKERS * 4 * SNAPSHOTS * (self.dim + 2)
            if not len(walkers.energies) or cost > self.runner.sweeps_left / 10:
                break
            lowest = walkers.energies == walkers.energies.min()
            basins = *basins, self._around(walkers[lowest][[0] * WALKERS])
            walkers = walkers[~lowest]
        return basins

    def _around(self, walkers: Walkers) -> States:
        """States of the basin that these are in, after a few turns to find the step."""
        step, turn = 1.0, (1, 2 * math.ceil(self.dim) + 4)
        for lengths in [*[[(2, turn[1])]] * 3, [turn] * SNAPSHOTS]:
            moves = [self.tools.local(self.tunings[self.rung], self.cold, step)] * WALKERS
            blocks = self.runner.run_blocks(walkers, moves, lengths)
            step = min(adapted(step, acceptance_in(*blocks)[0], 0.3), 3.0)
            walkers = blocks[-1].ends
        return np.concatenate([block.states for block in blocks])
