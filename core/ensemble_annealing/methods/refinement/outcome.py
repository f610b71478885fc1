"""A refinement's state as a `Run`, and as an event."""

from dataclasses import dataclass, field, fields
from typing import Any

from ...checks.advice import UNSURE, early_end, more_tempering, shortfall
from ...density import DensityOfStates
from ...run import Run
from ...trust import Doubt, EquilibrationWarning, UnfinishedWarning
from .state import RefinementState
from .verdict import Verdict, suspicions, verdict_on


@dataclass(frozen=True, eq=False)
class Round:
    """The result after one round of tempering. Nothing in it changes afterwards.

    index: counts the rounds.
    progress: a rough share of the way, from 0 to 1.
    round_trips: from the hot end to the cold and back, by all replicas together.
    beta: at the cold end, in inverse units of energy.
    log_z, log_z_error: ln Z there, and its standard error.
    dos: the density of states so far.
    """

    index: int
    progress: float
    round_trips: int
    beta: float
    log_z: float
    log_z_error: float
    dos: DensityOfStates = field(repr=False)

    @classmethod
    def of(cls, verdict: Verdict, progress: float) -> "Round":
        """For the engine: the round that a `verdict` describes, at this `progress`."""
        state, beta = verdict.state, verdict.state.earlier.cold_beta
        trips, log_z = state.replicas.round_trips, verdict.dos.log_z(beta)
        return cls(state.rounds, progress, trips, beta, log_z, verdict.error, verdict.dos)

    def __str__(self) -> str:
        value = f"ln Z = {self.log_z:.3f} ± {self.log_z_error:.2g}"
        return f"tempering, {self.round_trips:,} round trips, {value}"


def refined_run(state: RefinementState, stop_reason: str, packer: Any = None) -> Run:
    """It keeps the earlier run's method, settings and schedule."""
    earlier, verdict = state.earlier, verdict_on(state)
    if verdict:
        estimate, dos = verdict.estimate, verdict.dos
        samples, block_log_g = estimate.samples, estimate.block_log_g
    else:
        samples, dos, block_log_g = earlier._samples, earlier.dos, earlier._block_log_g
    first_end = earlier.refinement.get("first_end", earlier.stop_reason)
    refinement = {
        "seed": state.seed,
        "rungs": len(state.weights),
        "exchanges": state.replicas.exchanges,
        "round_trips": state.replicas.round_trips,
        "sweeps": state.sweeps,
        "replaced": bool(verdict and verdict.replaces),
        "checked": not verdict.findings if verdict else earlier.refinement.get("checked", False),
        "first_end": first_end,
    }
    if not earlier.refinement or "requests" in earlier.refinement:  # an old file does not tell
        refinement["requests"] = _requests(state, stop_reason)
    doubts = [
        early_end(first_end, "on its path"),
        *_doubts(state, verdict),
        _shortfall(state, refinement["checked"], dos, stop_reason),
    ]
    kept = {f.name: getattr(earlier, f.name) for f in fields(earlier)}
    kept |= {"refinement": refinement, "_state": packer, "spent": {}}
    kept["stop_reason"] = first_end if stop_reason == "finished" else stop_reason
    account = state.account.best, state.before[0] + state.account.calls
    return type(earlier)._from_samples(samples, dos, block_log_g, account, doubts, **kept)


def worth_keeping(state: RefinementState) -> bool:
    """Whether a result from here holds and is better, or else shows a fault of the earlier run."""
    if not (verdict := state.verdict):
        return False
    deeper = state.account.best[0] < state.earlier.best_energy
    new_valley = deeper and verdict.findings.keys() & {"frozen_above_lowest", "rare_valley"}
    better = verdict.suspect or verdict.error < verdict.error_of(state.earlier.dos)
    return bool((better and not verdict.findings) or verdict.contradiction or new_valley)


def _requests(state: RefinementState, stop_reason: str) -> list[dict[str, Any]]:
    """The arguments of each `Refinement` so far, and how it ended. A run's own check is none."""
    requests = state.earlier.refinement.get("requests", [])
    if not any(state.before):
        return requests
    latest = state.goal.arguments | {"seed": state.seed, "end": stop_reason}
    return [*(requests[:-1] if state.ladders_laid > 1 else requests), latest]


def _doubts(state: RefinementState, verdict: Verdict | None) -> list[str]:
    if not verdict or not verdict.findings:
        return [] if verdict else suspicions(state.earlier)
    first, *_ = verdict.findings.values()
    finding = " ".join(filter(None, [first, verdict.contradiction])) + UNSURE
    own = [m for m in suspicions(state.earlier) if "tolerance" not in getattr(m, "advice", {})]
    return [*own, more_tempering(EquilibrationWarning, finding, verdict.error)]


def _shortfall(
    state: RefinementState, checked: bool, dos: DensityOfStates, stop_reason: str
) -> Doubt | None:
    if stop_reason == "finished" or (stop_reason == "limit" and not checked):
        return None
    beta, tolerance = state.earlier.cold_beta, state.goal.tolerance
    error, ending = dos.log_z_error(beta), "ended early" if stop_reason == "limit" else stop_reason
    missed = tolerance and error > tolerance
    aim = f"its tolerance of {tolerance:g}" if missed else "the end of its check"
    finding = shortfall(ending, aim, beta, dos.log_z(beta), error)
    return more_tempering(UnfinishedWarning, finding, tolerance or error)
