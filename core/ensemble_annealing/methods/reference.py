"""The independent draws from the reference measure with which every run starts."""

from functools import partial

import numpy as np

from ..arguments import Refusal
from ..arrays import Floats, States
from ..compiled.clock import working_time
from ..execution.allowance import Opening
from ..execution.runner import Runner
from ..models.balance import check_moves, trial_of
from ..models.kernel import Kernel, Walkers
from ..models.memo import Memo
from ..models.model import Model
from ..samples.archive import MOST_BYTES
from ..samples.samples import FiniteShare

FINITE_WANTED = 1000  # where part of the measure has infinite energy: its ln share to ±0.03
FEWEST_FINITE = 30  # within a budget: to ±0.2
FEWEST_SWEEPS = 16  # by each walker
MOST_DRAWS = 2_000_000
MOST_WALKER_BYTES = 256 * 2**20


def check_room(model: Model, name: str, count: int) -> int:
    """Refuse more states at once than fit the limit. Returns the bytes of one."""
    size = max(model.random_states(1, np.random.default_rng(0)).nbytes, 1)
    if count * size > MOST_WALKER_BYTES:
        raise ValueError(f"{name} must number at most {MOST_WALKER_BYTES // size:,} for {model}")
    return size


def fewest_calls(model: Model, kernel: Kernel, walkers: int) -> int:
    """With which a run can say anything."""
    trial, sweeps = trial_of(kernel), FEWEST_SWEEPS * walkers
    checking = trial.calls if trial else 0
    return model.effort.reference_draws + round(checking + sweeps * kernel._calls_per_sweep)


def draw_reference(model: Model, walkers: int, runner: Runner) -> tuple[Walkers, FiniteShare]:
    """The draws with a finite energy, and their share of all. It also checks a user's moves."""
    resumed = bool(runner.journal and runner.journal.entries)
    opening = Opening(runner.allowance, str(model), resumed)
    kept, share = draws_of(model, walkers, runner, opening)
    if not trial_of(runner.kernel):
        return kept, share
    start, opening.before = working_time(), share.draws
    calls = runner.patiently(partial(check_moves, model, runner.kernel, budget=opening), opening)
    runner.allowance.note_if_slow(working_time() - start, calls / runner.kernel._calls_per_sweep)
    runner.calls, runner.sweeps = runner.calls + calls, runner.sweeps + calls
    return kept, share


def draws_of(
    model: Model, walkers: int, runner: Runner, opening: Opening | None = None
) -> tuple[Walkers, FiniteShare]:
    """Where some are forbidden it draws more, with up to half of a budget."""
    size = check_room(model, "walkers", walkers)
    batch = max(min(model.effort.reference_draws, MOST_BYTES // 4 // size), walkers, 8)
    start: tuple[tuple[Walkers, ...], int, int] = (), 0, 0
    (parts, draws, finite), note = runner.bookmark(start, [batch])
    while not draws or (finite < draws < MOST_DRAWS and finite < max(FINITE_WANTED, batch)):
        enough = finite >= max(walkers, FEWEST_FINITE)
        if enough and opening and opening.is_half_used(draws + batch):
            break
        runner.pause()
        drawn = _one_batch(model, batch, draws, runner, opening)
        parts = (*parts, drawn) if finite < batch and len(drawn.energies) else parts
        draws, finite = draws + batch, finite + len(drawn.energies)
        note((parts, draws, finite))
    if not finite:
        raise Refusal(
            f"the energy is +inf at all of {draws:,} random states: narrow the prior, or replace "
            "the hard constraint by a finite penalty that leads towards the allowed states"
        )
    runner.notice(kept := Walkers.joined(parts))
    return kept, FiniteShare(draws, finite)


def _one_batch(
    model: Model, count: int, done: int, runner: Runner, opening: Opening | None
) -> Walkers:
    """Those of so many draws that are allowed."""
    start, one_by_one = working_time(), runner.kernel._calls_per_sweep == 1
    if opening:
        trial = trial_of(runner.kernel)  # whose moves cost a call of the energy each
        opening.expect(done, count + (trial.calls if trial and one_by_one else 0))
        if done:
            opening.refuse_if_late(0.0)
    states = runner.patiently(partial(model._draws, count, runner.rng), opening)
    energies = runner.patiently(partial(_energies, model, states, runner), opening)
    if one_by_one:
        runner.allowance.note_if_slow(working_time() - start, count)
    if not (energies > -np.inf).all():
        bad = np.argmin(energies > -np.inf)
        raise ValueError(f"the energy is {energies[bad]} at the state {states[bad]}")
    return Walkers(states[energies < np.inf], energies[energies < np.inf])


def _energies(model: Model, states: States, runner: Runner, memo: Memo) -> Floats:
    """They go to an executor once they have proved slow."""
    if not (runner.remote and memo.earlier):
        return model._energies(states, memo)
    parts = np.array_split(states, min(runner.remote.workers(), len(states)))
    return np.concatenate(runner.remote.each([partial(model._energies, p) for p in parts], memo))
