"""Rounds of replica exchange on several independent ladders at once.

In a round, neighbouring rungs offer to swap their walkers, and then every walker makes a few
sweeps. Swaps alternate between the even and the odd pairs. A walker that has just moved up is then
offered the next rung up, so it crosses the ladder in a time that grows with the number of rungs,
not with its square (Syed and others, J. R. Stat. Soc. B 84, 321).

Walkers are numbered rung by rung, and on one rung ladder by ladder.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Integers, States
from ..ensembles.weight import Weight
from ..history import History
from ..models.kernel import Chains, Kernel, Rounds, Walkers, draw_seeds
from ..models.memo import Memo
from . import threads
from .runner import Runner
from .trails import extended


@dataclass(frozen=True, eq=False)
class Ladder:
    weights: Sequence[Weight]  # of one family
    tunings: Sequence[Any]
    copies: int  # of the whole ladder
    records: int  # of the energy in a round
    stride: int  # sweeps for each

    @property
    def size(self) -> int:
        return len(self.weights) * self.copies

    def thresholds(self, words: Integers, first: int) -> Floats:
        """As in `Rounds`, from (rounds, walkers) random words. Half the pairs get no offer."""
        rungs = np.arange(self.size) // self.copies
        offered = (first + np.arange(len(words)))[:, None] % 2 == rungs % 2
        offered &= rungs < len(self.weights) - 1
        return np.where(offered, np.log(((words >> np.uint64(11)) + 0.5) * 2.0**-53), np.inf)


class Tempered(NamedTuple):
    """What some rounds did. Records belong to a place on the ladder, whoever stood there."""

    chains: Chains
    swapped: np.ndarray  # (rounds, walkers): whether it changed places with the next rung's
    snapshots: States  # (rounds that were asked for, walkers, …)


def run_exchanges(
    runner: Runner, ladder: Ladder, walkers: Walkers, first: int, wanted: np.ndarray
) -> Tempered:
    """Rounds numbered from `first`, one for each entry of `wanted`, which asks for a snapshot."""
    together = runner.slice_sweeps(ladder.size) // (ladder.records * ladder.stride)
    # Short rounds are worth sending to an executor only if they call a function of the user's.
    remote = runner.remote and not runner.kernel.exchanges_locally
    compiled = together and runner.kernel.exchanges and not remote
    run, length = (_compiled_rounds, together) if compiled else (_round, 1)
    start: Any = 0, None, History(), History()
    given = walkers.states, walkers.energies, wanted, first, ladder.records, ladder.stride
    (done, trail, swapped, snapshots), note = runner.bookmark(start, given)
    while done < len(wanted):
        here = trail.last.ends if trail else walkers
        part = run(runner, ladder, here, first + done, wanted[done : done + length])
        done, trail = done + length, extended(trail, part.chains)
        swapped, snapshots = swapped.plus([part.swapped]), snapshots.plus([part.snapshots])
        note((done, trail, swapped, snapshots))
    return Tempered(trail.whole, np.vstack(list(swapped)), np.concatenate(list(snapshots)))


def _round(runner: Runner, ladder: Ladder, walkers: Walkers, index: int, wanted: Any) -> Tempered:
    thresholds = ladder.thresholds(draw_seeds(runner.rng, (1, ladder.size)), index)
    swapped = _swaps(ladder, walkers.energies, thresholds[0])
    order, lower = np.arange(ladder.size), np.flatnonzero(swapped)
    order[lower], order[lower + ladder.copies] = lower + ladder.copies, lower
    # Most kernels take different ensembles in one call only if all are canonical.
    mixed = runner.kernel.exchanges or None not in [weight.beta for weight in ladder.weights]
    width, length = ladder.size if mixed else ladder.copies, (ladder.records, ladder.stride)
    parts = [slice(start, start + width) for start in range(0, ladder.size, width)]
    tunings = [tuning for tuning in ladder.tunings for _ in range(ladder.copies)]
    done = [runner.run(walkers[order[part]], tunings[part], *length) for part in parts]
    chains = threads.joined(done, np.concatenate)
    return Tempered(chains, swapped[None], chains.states[None][wanted])


def _swaps(ladder: Ladder, energies: Floats, thresholds: Floats) -> np.ndarray:
    """The twin of the compiled `mark_swaps`, for formulas that need never be compiled."""
    pairs = np.flatnonzero(thresholds < np.inf) + np.array([[0], [ladder.copies]])
    formula = ladder.weights[0].formula
    controls = np.array([weight.controls for weight in ladder.weights]).T[:, pairs // ladder.copies]
    with np.errstate(divide="ignore"):
        gains = formula(energies[pairs[::-1]], controls) - formula(energies[pairs], controls)
    swapped = np.zeros(ladder.size, bool)
    swapped[pairs[0]] = gains[0] + gains[1] > thresholds[pairs[0]]
    return swapped


def _compiled_rounds(
    runner: Runner, ladder: Ladder, walkers: Walkers, first: int, wanted: Any
) -> Tempered:
    """The same as so many of `_round`, with the same random numbers, in the kernel's own loop."""
    sweeps = len(wanted) * ladder.records * ladder.stride * ladder.size
    words = draw_seeds(runner.rng, (len(wanted), 2, ladder.size))
    thresholds, swapped = ladder.thresholds(words[:, 0], first), np.zeros_like(words[:, 0], bool)
    snapshots = np.empty((wanted.sum(), *walkers.states.shape), walkers.states.dtype)

    def work(memo: Memo) -> Chains:
        kernel = runner.kernel._remembering(memo)
        useful = threads.useful_parts(kernel, sweeps, runner.thread_count, bool(memo.earlier))
        parts = max(n for n in range(1, min(useful, ladder.copies) + 1) if ladder.copies % n == 0)
        return threads.joined(threads.side_by_side(partial(run, kernel, parts), parts))

    def run(kernel: Kernel, parts: int, part: slice) -> Chains:
        drawn = words[:, 1, part].copy(), thresholds[:, part].copy()
        own = np.zeros_like(drawn[1], bool), snapshots[:, part].copy()
        rounds = Rounds(*drawn, ladder.copies // parts, wanted.copy(), *own)
        lengths = ladder.records, ladder.stride
        chains = kernel.exchange(walkers[part], ladder.tunings, rounds, *lengths)
        swapped[:, part], snapshots[:, part] = own
        return chains

    chains = runner.slice(sweeps, work)
    runner.count(chains)
    return Tempered(chains, swapped, snapshots)
