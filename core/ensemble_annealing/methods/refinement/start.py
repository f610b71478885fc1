"""The ladder on which a run is refined, and the walkers with which it starts."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...arrays import Floats
from ...ensembles.canonical import Canonical
from ...ensembles.weight import Weight
from ...estimation.averages import Snapshots
from ...execution.allowance import Goal
from ...execution.runner import Runner
from ...models.kernel import Kernel, Walkers
from ...run import Run
from ...schedules.rungs import rungs_along
from ..phases import CannotStart
from ..tempering.ladders import slowness_of, table_of
from ..tempering.replicas import Replicas
from .state import LADDERS, RefinementState, thoroughness, unit_share
from .verdict import suspicions

if TYPE_CHECKING:
    import pandas as pd

FIRST_BATCHES = 20  # before the first verdict
MOMENT = 0.15  # nominal seconds, which nobody would wish to save
CALL_SECONDS = 2e-4  # nominal, for a call of a kernel from Python
BYTE_SECONDS = 5e-10  # nominal, for the copies of a state that such a call makes
MOST_LADDER_BYTES = 2**30


def begin(earlier: Run, goal: Goal, seed: int, runner: Runner, **carried: Any) -> RefinementState:
    """`carried` has the fields that outlast a ladder, if this is not the first."""
    table, (energies, slowness) = table_of(earlier), slowness_of(earlier)
    typical = float(np.median(slowness))
    rungs = _rungs(earlier, table, lambda e: _spacing(np.interp(e, energies, slowness) / typical))
    weights = [earlier.ensemble.weight(row) for row in rungs]
    state_bytes = earlier._snapshots.states[0].nbytes
    if LADDERS * len(rungs) * state_bytes > MOST_LADDER_BYTES:
        raise CannotStart(
            f"tempering needs {LADDERS * len(rungs):,} states of {earlier.model} at once, and the "
            f"limit is {MOST_LADDER_BYTES // 2**30} GB"
        )
    drawn = [starting_walkers(earlier, weight, LADDERS, runner.rng) for weight in weights]
    walkers = Walkers.joined(drawn)

    fields: dict[str, Any] = {"cost": _cost(earlier, table), "sweeps_before": runner.sweeps}
    fields |= {"ladders_laid": 1} | carried
    share = 0.1 if earlier.refinement.get("checked") else unit_share(earlier)
    first_round = FIRST_BATCHES * len(walkers.energies)  # sweeps, for one by each walker in a batch
    affordable = runner.sweeps_left / (2 * first_round)
    wanted = share * fields["cost"]
    if (effort := earlier.model.effort).precision and not goal.arguments:
        wanted = min(wanted, max(wanted * effort.pilot, MOMENT / runner.kernel.sweep_cost))
    elif goal.tolerance:  # short, since a verdict may well end it
        wanted *= effort.pilot * thoroughness(earlier, goal)
    in_batch = min(wanted / first_round, affordable)
    overhead = _overhead(runner.kernel, weights, state_bytes)
    wanted = min(max(typical / 4, 4 * overhead, 2), in_batch / 2)
    sweeps = round(max(wanted, min(overhead, affordable / 2), 1))
    stride = 1 if earlier.model.discrete else min(math.ceil(typical / 2), sweeps)
    length = max(round(in_batch / sweeps), 2)
    least_cost = int(length * sweeps * first_round / unit_share(earlier) / 2)
    fields["cost"] = max(fields["cost"], least_cost)
    return RefinementState(
        earlier=earlier,
        goal=goal,
        seed=seed,
        share=earlier._samples.share,
        suspect=bool(suspicions(earlier)),
        weights=weights,
        records=sweeps // stride,
        stride=stride,
        walkers=walkers,
        replicas=Replicas.at_start(len(rungs), LADDERS),
        length=length,
        until=length * FIRST_BATCHES,
        **fields,
    )


def _overhead(kernel: Kernel, weights: Sequence[Weight], state_bytes: int) -> float:
    """The time of an exchange outside the kernel, as sweeps by each walker."""
    if kernel.exchanges:
        return 0.0
    calls = 1 if all(weight.beta is not None for weight in weights) else 1 + len(weights) / 2
    seconds = max(calls * CALL_SECONDS / (LADDERS * len(weights)), state_bytes * BYTE_SECONDS)
    return seconds / kernel.sweep_cost


def starting_walkers(run: Run, weight: Weight, count: int, rng: np.random.Generator) -> Walkers:
    """Drawn from the stored states. If the ensemble allows none of them, from the lowest state."""
    stored = run._snapshots
    whole = run._best.shape == stored.states.shape[1:]  # format 1 left out a kernel's coordinates
    if whole and weight(stored.energies).max() == -np.inf:
        stored = Snapshots(np.array([run.best_energy]), np.zeros(1), np.empty(0), run._best[None])
    return stored.draw(weight, count, rng)


def _rungs(run: Run, table: "pd.DataFrame", spacing: Callable[[float], float]) -> Floats:
    ensemble = run.ensemble
    if ensemble.log_weight is Canonical.log_weight:
        low, high = np.clip(run.dos.beta_range, -abs(run.cold_beta), abs(run.cold_beta))
        hot, cold = (
            rungs_along(run.dos, ensemble, np.array([[end]]), spacing) for end in (low, high)
        )
        return cold if low >= 0 else hot if high <= 0 else np.vstack([hot[:0:-1], cold])
    if "run" in table:  # merged runs are refined along the path of the first
        table = table[table["run"] == 1]
    return rungs_along(run.dos, ensemble, table[list(ensemble.names)].to_numpy(float), spacing)


def _spacing(slowness: float) -> float:
    """Error grows with the relaxation time τ, and is least if effort goes as √τ."""
    return float(np.clip(slowness**-0.5, 0.5, 1.0))


def _cost(run: Run, table: "pd.DataFrame") -> int:
    moving = 1 if run.method == "nested_sampling" else table.walkers
    pilot = run.method == "anneal" and run.settings.get("sweeps") is None
    return max(int((moving * table.sweeps).sum() / (run.model.effort.pilot if pilot else 1)), 1)
