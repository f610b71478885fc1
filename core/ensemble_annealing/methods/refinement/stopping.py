"""Whether a refinement has done enough, and if not, how much more it needs.

Efforts are in sweeps, and are set against the cost of the first run.
"""

import math

from ...checks.tempering import FEWEST_ROUND_TRIPS
from .state import SUSPECT_EFFORT
from .verdict import Verdict

MOST_EFFORT = 15  # of a thorough check; a brief one may grow by the same factor
# The most for a precision that nobody asked for: where the result comes from the tempering, and
# where that only makes up for an annealing which has just missed it.
FOR_PRECISION, WITHIN_REACH = 2, 0.6
LEAST_GROWTH, USUAL_GROWTH = 1.15, 1.7  # from one round to the next


def decide(verdict: Verdict, sweeps_left: float) -> tuple[str | None, float]:
    """A reason to stop or None; and the factor by which the tempering should yet grow."""
    state, goal, error = verdict.state, verdict.state.goal, verdict.error
    precise = not goal.tolerance or error <= goal.tolerance
    if state.stop_reason or sweeps_left < state.length * state.exchange_sweeps:
        return "finished" if precise and not verdict.findings else "budget", 1.0
    budgeted, bound = goal.max_calls or goal.max_seconds, MOST_EFFORT * state.unit_effort
    if budgeted and not goal.tolerance and error:  # a budget alone is there to be used
        return None, 1 + min(sweeps_left / state.sweeps, 1e9)
    if (growth := _growth_needed(verdict)) <= 1:
        return "finished", 1.0
    if not goal.tolerance:
        stuck = verdict.suspect and not state.replicas.round_trips
        if state.sweeps * (4 if stuck else LEAST_GROWTH) > bound:
            return "finished", 1.0
        growth = min(growth, bound / state.sweeps)
    elif verdict.findings and not budgeted:
        # There must be some end to walkers that never mix.
        far_enough = 10 * bound if error < goal.tolerance / 4 else 1000 * state.cost
        return "limit" if state.sweeps > far_enough else None, growth
    return None, max(growth, LEAST_GROWTH)


def _growth_needed(verdict: Verdict) -> float:
    state, tolerance = verdict.state, verdict.state.goal.tolerance
    needs = [1 / verdict.evidence]
    if "few_round_trips" in verdict.findings:
        needs.append(math.sqrt(FEWEST_ROUND_TRIPS / max(state.replicas.round_trips, 1)))
    if verdict.findings.keys() - {"too_short"}:
        needs.append(USUAL_GROWTH)
    elif not (verdict.replaces or state.equilibrates):
        needs.append(min(USUAL_GROWTH, SUSPECT_EFFORT * state.unit_effort / state.sweeps))
    if tolerance:
        needs.append(_growth_to(tolerance, verdict))
    elif precision := state.earlier.model.effort.precision:
        growth, costs = _growth_to(precision, verdict), state.cost / state.sweeps
        if not state.equilibrates:
            needs.append(min(growth, FOR_PRECISION * costs))
        elif growth < WITHIN_REACH * costs:
            needs.append(growth)
    return max(needs)


def _growth_to(tolerance: float, verdict: Verdict) -> float:
    """Earlier samples that count stay as they are, so the tempering must make up the rest."""
    if (error := verdict.error) <= tolerance:
        return 0.0
    own = max(verdict.error_of(verdict.own_dos), error)
    return 1.05 + own**2 * (max(tolerance, 1e-100) ** -2 - error**-2)
