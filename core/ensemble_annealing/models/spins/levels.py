"""What the lattice kernels share: they count energy in levels above the ground state."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Integers, States
from ..kernel import Chains, TuningInput, Walkers


@dataclass(frozen=True)
class Levels:
    """Level k, from 0 to count − 1, has the energy ground + gap × k."""

    ground: float
    gap: float
    count: int

    @cached_property
    def energies(self) -> Floats:
        return self.ground + self.gap * np.arange(self.count, dtype=float)

    def of(self, energies: Floats) -> Integers:
        return ((energies - self.ground) / self.gap).astype(np.int64)


@dataclass(frozen=True)
class Tuning:
    """A slope is β × gap: how much ln q falls from one level to the next.

    A canonical ensemble has one slope and no table. Any other has ln q for each level, and its
    slopes only shape the proposals, of which the first `whole` are judged a whole colour at once.
    """

    slopes: tuple[float, ...]
    log_q: Floats = field(default_factory=lambda: np.empty(0))
    whole: int = 1


class Batch(NamedTuple):
    """The walkers of one call, which a compiled kernel works on in place."""

    states: States
    start: Integers  # the level of each state
    seeds: Integers
    slopes: Floats  # (walkers, proposals)
    log_q: Floats
    whole: int
    stride: int
    trace: Floats  # out: (walkers, records) levels
    flips: Integers  # out: as in `Chains`, if the kernel counts them
    best: States  # out: each walker's lowest recorded state
    changed: Integers  # out: how many times a spin changed


class LevelKernel:
    """The Python side of a compiled `chains(batch, settings)`.

    Its acceptance is the number of changed spins for each site and sweep.
    """

    tuning_size = 1
    threaded = True
    counts_flips = False

    def __init__(
        self, shape: tuple[int, int], levels: Levels, chains: Callable[..., None], settings: Any
    ) -> None:
        self._shape, self._levels, self._chains, self._settings = shape, levels, chains, settings

    def tune(self, given: TuningInput) -> Tuning:
        if given.weight.beta is not None:
            return Tuning((float(given.weight.beta * self._levels.gap),))
        return self._tune_to_table(np.asarray(given.weight(self._levels.energies), float), given)

    def _tune_to_table(self, log_q: Floats, given: TuningInput) -> Tuning:
        return Tuning((0.0,), log_q)

    def advance(
        self,
        walkers: Walkers,
        tunings: Sequence[Tuning],
        seeds: Integers,
        records: int,
        stride: int,
    ) -> Chains:
        states = np.array(walkers.states, np.int8, order="C")
        # Compiled code checks no bounds.
        if states.shape[1:] != self._shape:
            raise ValueError(f"states must have shape {self._shape}, not {states.shape[1:]}")
        if not len(states) == len(walkers.energies) == len(tunings) == len(seeds):
            raise ValueError("each walker needs one energy, one tuning and one seed")
        batch = Batch(
            states=states,
            start=self._levels.of(walkers.energies),
            seeds=np.array(seeds, np.uint64),
            slopes=np.array([tuning.slopes for tuning in tunings]),
            log_q=tunings[0].log_q,
            whole=tunings[0].whole,
            stride=int(stride),
            trace=np.empty((len(states), records)),
            flips=np.empty((len(states) * self.counts_flips, records, 4), np.int32),
            best=np.empty_like(states),
            changed=np.zeros(len(states), np.int64),
        )
        self._chains(batch, self._settings)
        energies = batch.trace
        energies *= self._levels.gap
        energies += self._levels.ground
        best = Walkers(batch.best, energies.min(axis=1))
        visits = np.full((len(states), 1), records * stride * states[0].size)
        flips = batch.flips if self.counts_flips else None
        return Chains(states, energies, best, batch.changed[:, None], visits, flips=flips)
