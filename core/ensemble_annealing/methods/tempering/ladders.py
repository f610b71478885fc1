"""Walkers on ladders of ensembles: tuning their moves, and sampling batch after batch.

`parallel_tempering` and the tempering that checks a run both go on in this way.
"""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ...arrays import Floats, Integers
from ...ensembles.weight import Weight
from ...execution.allowance import OutOfBudget
from ...execution.exchanges import Ladder, Tempered, run_exchanges
from ...execution.runner import Runner, acceptance
from ...models.kernel import Kernel, TuningInput, Walkers
from ...models.model import Model
from ...run import Run
from ..method import MethodState
from .batches import MOST_BATCHES, Batch, snapshot_rounds
from .replicas import Replicas

if TYPE_CHECKING:
    import pandas as pd

MOST_RECORDS = 2**20  # at once, before they are made into histograms


@dataclass(frozen=True, eq=False, kw_only=True)
class LadderState(MethodState):
    weights: Sequence[Weight]  # of each rung
    records: int  # of the energy, between two exchanges
    stride: int  # sweeps for each
    length: int  # of a batch, in exchanges
    walkers: Walkers
    replicas: Replicas
    tunings: tuple[Any, ...] = ()
    slowness: Any = ()  # of each rung, as in `TuningInput`
    moves: Any = 0  # (accepted or proposed, rungs, kinds of move) under those
    batches: tuple[Batch, ...] = ()
    pieces: tuple[Batch, ...] = ()  # of the next batch

    @property
    def acceptance(self) -> Floats | None:
        return acceptance(self.moves) if np.ndim(self.moves) else None

    @property
    def exchange_sweeps(self) -> int:
        """By all walkers together."""
        return self.replicas.on_rung.size * self.records * self.stride


State = TypeVar("State", bound=LadderState)


def tuned(
    state: State, kernel: Kernel, samples: Sequence[Walkers], earlier: Run | None = None
) -> State:
    """With a sample for each rung, and the run that the ladder starts from.

    With no run, the samples are those of the last tuning.
    """
    seen, tunings, slowness = state.acceptance, [], state.slowness
    if earlier:
        typical = [float(np.median(sample.energies)) for sample in samples]
        slowness = _where_dear_moves_paid(earlier, typical)
    for rung, (weight, sample) in enumerate(zip(state.weights, samples, strict=True)):
        before = (None, None) if seen is None else (state.tunings[rung], seen[rung])
        given = TuningInput(weight, sample, before[0], before[1], not earlier, slowness[rung])
        tunings.append(kernel.tune(given))
    return replace(state, tunings=tuple(tunings), moves=0, slowness=slowness)


def _where_dear_moves_paid(run: Run, energies: Sequence[float]) -> Floats:
    """The work for one independent energy; but 1 where the run did without such moves."""
    if "work" not in run.schedule:
        return np.ones(len(energies))
    table = run.schedule.sort_values("mean_energy")
    dear = np.interp(energies, table.mean_energy, table.work > 1) > 0.5
    return np.where(dear, np.interp(energies, *slowness_of(run)), 1.0)


def table_of(run: Run) -> "pd.DataFrame":
    import pandas as pd  # which is slow to import

    return pd.concat([run.lead_in, run.schedule])


def slowness_of(run: Run) -> tuple[Floats, Floats]:
    """Ascending mean energies of the ensembles, and their work for one independent energy."""
    if "effective_samples" in (table := table_of(run)):
        known = table[(table.sweeps > 0) & (table.effective_samples > 0)].sort_values("mean_energy")
        if len(known):
            work = known["work"].fillna(1.0) if "work" in known else 1.0
            slowness = work * known.walkers * known.sweeps / known.effective_samples
            return known.mean_energy.to_numpy(), slowness.to_numpy()
    return np.zeros(1), np.array([max(table.sweeps.max() / 4, 1.0)])


def batch_by_batch(
    state: State,
    model: Model,
    runner: Runner,
    samples: Sequence[Walkers],
    pauses: Container[int],
    end: int,
    snapshots: int,
) -> Iterator[State]:
    """The state after each batch, until exchange number `end`.

    Step sizes need a few turns to adapt. So during the burn-in, when the number of batches is one
    of the `pauses`, the moves are tuned again.
    """
    while state.replicas.exchanges < end:
        if len(state.batches) in pauses:
            state = tuned(state, runner.kernel, samples)
        done: dict[str, Any] = {}
        done, note = runner.bookmark(done, _given(state))
        if done:
            yield (state := replace(state, **done))
        while state.replicas.exchanges < end and not (done and len(state.batches) in pauses):
            state = _one_batch_later(state, model, runner, snapshots)
            note(done := _moving(state, "batches", "length"))
            yield state


def _one_batch_later(state: State, model: Model, runner: Runner, snapshots: int) -> State:
    if (sweeps := state.length * state.exchange_sweeps) > runner.sweeps_left:
        raise OutOfBudget

    pieces = min(sweeps // state.stride // MOST_RECORDS + 1, state.length)
    rounds, longer = divmod(state.length, pieces)

    def one_piece(done: dict[str, Any], k: int) -> dict[str, Any]:
        first = k * rounds + min(k, longer)
        wanted = snapshot_rounds(state.length, snapshots, first, rounds + (k < longer))
        return _moving(with_rounds(replace(state, **done), model, runner, wanted)[0], "pieces")

    done: dict[str, Any] = runner.in_turn(one_piece, range(pieces), {}, _given(state))
    state = with_batch_ended(replace(state, **done), model, runner)
    if len(batches := state.batches) < MOST_BATCHES:
        return state
    pairs = zip(batches[::2], batches[1::2], strict=True)  # they double, so memory stays bounded
    batches = tuple(Batch.joined(pair, model, runner.rng, snapshots) for pair in pairs)
    return replace(state, batches=batches, length=2 * state.length)


def _given(state: LadderState) -> tuple[Any, ...]:
    return state.walkers.energies, state.length, state.records, state.stride


def _moving(state: LadderState, *others: str) -> dict[str, Any]:
    """The fields that change as the walkers move, for a bookmark."""
    return {name: getattr(state, name) for name in ("walkers", "replicas", "moves", *others)}


def with_rounds(
    state: State, model: Model, runner: Runner, wanted: np.ndarray
) -> tuple[State, Tempered, Integers, Integers]:
    """A round for each entry of `wanted`. Also what they did, and the rest of `Replicas.after`."""
    rungs, copies = state.replicas.on_rung.shape
    ladder = Ladder(state.weights, state.tunings, copies, state.records, state.stride)
    tempered = run_exchanges(runner, ladder, state.walkers, state.replicas.exchanges, wanted)
    moves = np.array([tempered.chains.accepted, tempered.chains.proposed])
    replicas, places, trips = state.replicas.after(tempered.swapped)
    state = replace(
        state,
        walkers=tempered.chains.ends,
        replicas=replicas,
        moves=state.moves + moves.reshape(2, rungs, copies, -1).sum(axis=2),
        pieces=(*state.pieces, Batch.of(tempered, wanted, model, runner.rng)),
    )
    return state, tempered, places, trips


def with_batch_ended(state: State, model: Model, runner: Runner) -> State:
    batch = Batch.joined(state.pieces, model, runner.rng)
    return replace(state, batches=(*state.batches, batch), pieces=())
