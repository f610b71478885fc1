"""The independent draws from the reference measure with which every run starts."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..methods.annealing.pool import MOST_BYTES
from ..models.kernel import Walkers
from ..models.model import Model

FINITE_WANTED = 1000  # where part of the measure has infinite energy: its ln share to ±0.03
MOST_DRAWS = 2_000_000
MOST_WALKER_BYTES = 256 * 2**20


@dataclass(frozen=True)
class FiniteShare:
    """How much of the measure has a finite energy. Runs work on that part, and scale g by it."""

    draws: int
    finite: int

    def __add__(self, other: "FiniteShare") -> "FiniteShare":
        return FiniteShare(self.draws + other.draws, self.finite + other.finite)

    @property
    def log(self) -> float:
        return math.log(self.finite / self.draws)

    def fluctuations(self, count: int, seed: int) -> Floats:
        """Replicates of `log`."""
        signs = np.random.default_rng([seed, 4]).choice([-1, 1], count)
        return (signs * math.sqrt(1 / self.finite - 1 / self.draws)).astype(np.float32)


@dataclass(frozen=True)
class Reference:
    walkers: Walkers  # the draws with a finite energy
    share: FiniteShare


def check_room(model: Model, name: str, count: int) -> int:
    """Refuse more states at once than fit the limit. Returns the bytes of one."""
    size = max(model.random_states(1, np.random.default_rng(0)).nbytes, 1)
    if count * size > MOST_WALKER_BYTES:
        raise ValueError(f"{name} must number at most {MOST_WALKER_BYTES // size:,} for {model}")
    return size


def draw_reference(
    model: Model, walkers: int, rng: np.random.Generator, between_slices: Callable[[], object]
) -> Reference:
    size = check_room(model, "walkers", walkers)
    batch = max(min(model.effort.reference_draws, MOST_BYTES // 4 // size), walkers, 8)
    states, energies = [], []
    draws = finite = 0
    while not draws or (finite < draws < MOST_DRAWS and finite < max(FINITE_WANTED, batch)):
        between_slices()
        drawn = model.random_states(batch, rng)
        energy = model.energies(drawn)
        if not (energy > -np.inf).all():
            bad = np.argmin(energy > -np.inf)
            raise ValueError(f"the energy is {energy[bad]} at the state {drawn[bad]}")
        allowed = energy < np.inf
        if finite < batch:
            states.append(drawn[allowed])
            energies.append(energy[allowed])
        draws, finite = draws + batch, finite + int(allowed.sum())
    if not finite:
        raise ValueError(
            f"the energy is +inf at all of {draws:,} random states: narrow the prior, or replace "
            "the hard constraint by a finite penalty that leads towards the allowed states"
        )
    kept = Walkers(np.concatenate(states), np.concatenate(energies))
    return Reference(kept, FiniteShare(draws, finite))
