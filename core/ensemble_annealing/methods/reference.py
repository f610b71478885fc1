"""The independent draws from the reference measure with which every run starts."""

import numpy as np

from ..execution.runner import Runner
from ..models.kernel import Walkers
from ..models.model import Model
from ..samples.archive import MOST_BYTES
from ..samples.samples import FiniteShare

FINITE_WANTED = 1000  # where part of the measure has infinite energy: its ln share to ±0.03
MOST_DRAWS = 2_000_000
MOST_WALKER_BYTES = 256 * 2**20


def check_room(model: Model, name: str, count: int) -> int:
    """Refuse more states at once than fit the limit. Returns the bytes of one."""
    size = max(model.random_states(1, np.random.default_rng(0)).nbytes, 1)
    if count * size > MOST_WALKER_BYTES:
        raise ValueError(f"{name} must number at most {MOST_WALKER_BYTES // size:,} for {model}")
    return size


def draw_reference(
    model: Model, walkers: int, runner: Runner, again: bool = False
) -> tuple[Walkers, FiniteShare]:
    """The draws with a finite energy, and their share of all. At first, it checks the moves."""
    size = check_room(model, "walkers", walkers)
    batch = max(min(model.effort.reference_draws, MOST_BYTES // 4 // size), walkers, 8)
    states, energies = [], []
    draws = finite = 0
    while not draws or (finite < draws < MOST_DRAWS and finite < max(FINITE_WANTED, batch)):
        runner.between_slices()
        drawn = model.random_states(batch, runner.rng)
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
    runner.notice(kept)
    checking = 0 if again else model._check_moves(runner.kernel, runner.between_slices)
    runner.calls, runner.sweeps = runner.calls + checking, runner.sweeps + checking
    return kept, FiniteShare(draws, finite)
