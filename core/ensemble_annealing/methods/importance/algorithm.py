"""Annealing in which every call of the likelihood is a sample, and no walker has to relax.

The steps are the paper's, with (i) and (ii) changed: a mixture is fitted to the earlier states,
reweighted to the new ensemble, and fresh draws from it are weighted by their known density. At the
end of the path the batches go on until the goal is reached. Between batches, a search looks for
peaks, which the mixtures then include. If it finds one too late, the path is gone through again. If
other checks object, the annealer starts again with walkers.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from ...arrays import Floats, effective_size
from ...checks.importance import LEAST_EFFICIENCY, outlying_batch
from ...compiled.clock import working_time
from ...ensembles.canonical import Canonical
from ...execution.allowance import Goal, OutOfBudget
from ...execution.runner import Runner
from ...models.continuous.frame import Frame
from ...models.continuous.potential import Posterior
from ...models.kernel import Walkers
from ...samples.peaks import Peaks, Search
from ...schedules.next_ensemble import next_controls
from ...schedules.overlap import log_distribution
from ..annealing.settings import Settings
from ..reference import draw_reference
from . import searching
from .fitting import LARGEST_BATCH, proposal_for, usual_size
from .proposal import Proposal
from .scouts import scouting_cost
from .state import Batch, ImportanceState
from .weights import error_of, finding_in_weights, weights_of

MOST_DIMENSIONS = 50  # the draws that a fit needs grow as the square
MOST_DRAWS = 500_000  # all are kept
SECONDS_PER_SAMPLE = 1e-5  # nominal, to make the result, for which a limit in time must leave room
EFFECTIVE, EVEN_EFFICIENCY = 2500, 0.4  # samples at the end of the path; up to twice that if poorer
FEWEST_BATCHES, MOST_BATCHES = 4, 12  # there, before the checks are passed
MOST_PASSES = 4  # along the path
GOOD_EFFICIENCY, MOST_TRIES = 0.15, 3  # in each ensemble on the way
FARTHEST = 200.0  # square distance from the origin, beyond that of the nearest draw
NEEDS_WALKERS = "needs walkers"  # a reason to stop


def suits(settings: Settings) -> bool:
    model = settings.model
    if not isinstance(model, Posterior) or type(settings.ensemble) is not Canonical:
        return False
    path = settings.ensemble.waypoints(model.scales, np.zeros(1))[:, 0]
    plain = settings.sweeps is None and settings.schedule is None and model._kernel == "auto"
    downwards = len(path) == 2 and path[0] == 0 < path[1] < math.inf
    return plain and downwards and model.dim <= MOST_DIMENSIONS


def end_of(settings: Settings) -> float:
    return float(settings.ensemble.waypoints(settings.model.scales, np.zeros(1))[-1, 0])


def start(settings: Settings, runner: Runner) -> ImportanceState:
    drawn, share = draw_reference(settings.model, settings.walkers, runner)
    batch = Batch(0.0, share.draws, drawn.states, drawn.energies, np.ones(share.finite), share.log)
    proposal = Proposal.like_prior(Frame.for_prior(drawn.states))
    state = ImportanceState(
        share=share, proposal=proposal, search=no_search(settings), before=(0, share.draws)
    )
    return state.including(batch)


def no_search(settings: Settings) -> Search:
    model = cast(Posterior, settings.model)
    return Search.of(Peaks.none(model.dim, model._periodic, end_of(settings)))


def iterate(
    state: ImportanceState, model: Posterior, settings: Settings, runner: Runner
) -> ImportanceState:
    """One round of the search, or one batch more, or a fresh start, or the end."""
    if later := _searched(state, model, settings.goal, runner):
        return later
    mendable = state.passes < MOST_PASSES and runner.sweeps_left > _pass_cost(state)
    if state.search.neglected and mendable and not state.finding:
        return _again(state)
    if (finding := state.finding or state.search.neglected) and _walkers_affordable(model, runner):
        return _giving_way(state, finding)
    if state.beta < end_of(settings):
        return _on_the_way(state, model, settings, runner)
    return _at_the_end(state, model, settings.goal, runner)


def _on_the_way(
    state: ImportanceState, model: Posterior, settings: Settings, runner: Runner
) -> ImportanceState:
    """The next ensemble, or the same again if it has too few samples to fit the next to."""
    latest, size, end = state.latest, usual_size(state), end_of(settings)
    effective, affordable = sum(b.effective for b in latest), _walkers_affordable(model, runner)
    enough = 20 * (model.dim + 3) * len(state.proposal.shares)
    good = max(GOOD_EFFICIENCY, 0.7**model.dim)  # a misfit costs a factor in each dimension
    poor = state.beta > 0 and latest[-1].efficiency < good and effective < enough
    again = poor and len(latest) < (MOST_TRIES if affordable else 2)
    if _room(state) < size:
        finding = f"The path takes more than {MOST_DRAWS:,} importance samples."
        return _giving_way(state, finding) if affordable else replace(state, stop_reason="limit")
    beta, left = state.beta if again else next_beta(state, settings, end), runner.sweeps_left
    spare = 0.7 * max(left - _scouting_cost(model)[1], left / 2) / _steps_left(state, beta, end)
    return _with_batch(state, beta, int(min(size, max(spare, 40 + 10 * model.dim))), model, runner)


def _at_the_end(
    state: ImportanceState, model: Posterior, goal: Goal, runner: Runner
) -> ImportanceState:
    latest, size, left = state.latest, usual_size(state), runner.sweeps_left
    if later := _scouted(state, model, runner):
        return later
    growth, doubt = _growth_wanted(state, goal), finding_in_weights(state)
    hopeless = max(batch.efficiency for batch in latest) < LEAST_EFFICIENCY / 2
    tried = len(latest) >= (FEWEST_BATCHES if hopeless else MOST_BATCHES)
    if doubt and tried and _walkers_affordable(model, runner):
        return _giving_way(state, doubt)
    aimed, spending = bool(goal.tolerance or state.wanted), state.spends(goal)
    if growth <= 1 and len(latest) >= FEWEST_BATCHES and not (doubt or spending):
        return _searched(state, model, goal, runner, True) or _ended(state, "finished")
    most = min(left / 2 if goal.max_seconds else left, _room(state))
    more = 0.3 if doubt else 0.6 if spending else min(1.1 * (growth - 1), 0.6)
    count = np.clip(more * state.latest_draws, size, LARGEST_BATCH)
    needed = SECONDS_PER_SAMPLE * (len(state.energies) + count)
    if most >= size / 4 and working_time() + needed < runner.allowance.deadline:
        with suppress(OutOfBudget):  # the fit itself may take the last of the time
            return _with_batch(state, state.beta, int(min(count, most)), model, runner)
    short = "limit" if most == _room(state) else "budget"
    ended = _ended(state, short if aimed and growth > 1 else "finished")
    return _searched(state, model, goal, runner, True) or ended


def _ended(state: ImportanceState, reason: str) -> ImportanceState:
    """Only a budget keeps the scouts from going out, and a run has not finished until they have."""
    return replace(state, stop_reason=reason if state.scouted or reason == "limit" else "budget")


def _searched(
    state: ImportanceState, model: Posterior, goal: Goal, runner: Runner, sampled: bool = False
) -> ImportanceState | None:
    """One round later, if one is due and there is time for it."""
    left, cost = runner.sweeps_left, _scouting_cost(model)
    for_scouts = 0 if state.scouted else np.clip(left / 3, *cost)
    most = searching.calls_for_a_round(state, goal, left - for_scouts, sampled)
    for_result = SECONDS_PER_SAMPLE * len(state.energies)
    if most and working_time() + for_result < runner.allowance.deadline:
        with suppress(OutOfBudget):
            return searching.searched(state, partial(_evaluated, runner=runner), runner.rng, most)
    return None


def _scouted(state: ImportanceState, model: Posterior, runner: Runner) -> ImportanceState | None:
    """Once the proposal has settled or the budget is ending, and each time the draws double."""
    (least, most), left = _scouting_cost(model), runner.sweeps_left
    settled = FEWEST_BATCHES if runner.allowance.deadline == math.inf else 1
    if state.scouted:
        due = state.latest_draws >= 2 * state.scouted and left > most
    else:
        due = left > least and (len(state.latest) >= settled or left < most + usual_size(state))
    if due:
        depth, evaluate = model.effort.scouting_depth, partial(_evaluated, runner=runner)
        with suppress(OutOfBudget):
            state = searching.scouted(state, evaluate, runner.rng, depth, left - least)
            # A batch that disagrees with the others lacked something that they have found.
            neglected = state.search.neglected or outlying_batch(weights_of(state)) or ""
            return replace(state, search=replace(state.search, neglected=neglected))
    return None


def _again(state: ImportanceState) -> ImportanceState:
    """From the reference draws, with all the peaks that are known by now."""
    first, proposal = state.batches[0], Proposal.like_prior(state.proposal.frame)
    emptied = replace(state, batches=(), log_exposure=np.empty(0), scouted=0, examined=0)
    search = replace(state.search, neglected="")
    return replace(emptied.including(first), proposal=proposal, search=search)


def _pass_cost(state: ImportanceState) -> float:
    """The calls that it takes to go along the path again, with half as many as this time."""
    return (state.draws - state.latest_draws) / 2


def _giving_way(state: ImportanceState, finding: str) -> ImportanceState:
    search = replace(state.search, gave_way=finding)
    return replace(state, search=search, stop_reason=NEEDS_WALKERS)


def _walkers_affordable(model: Posterior, runner: Runner) -> bool:
    return runner.sweeps_left > 20_000 + 10_000 * model.dim


def _room(state: ImportanceState) -> int:
    return MOST_DRAWS - sum(batch.draws for batch in state.batches[1:])


def _scouting_cost(model: Posterior) -> tuple[int, int]:
    return scouting_cost(model.dim, model.effort.scouting_depth)


def next_beta(state: ImportanceState, settings: Settings, end: float) -> float:
    """A relative entropy D further on."""
    log_p = log_distribution(state.energies, state.log_g, settings.ensemble.weight([state.beta]))
    near = (log_p > -30) | (state.energies < state.energies[log_p.argmax()])
    known = state.energies[near], state.log_g[near], log_p[near]
    before = max((batch.beta for batch in state.batches if batch.beta < state.beta), default=0.0)
    line, step = np.array([[state.beta], [end]]), np.array([state.beta - before])
    beta = float(next_controls(*known, settings.ensemble, line, step, settings.rule)[0][0])
    return max(beta, np.nextafter(state.beta, end))


def _growth_wanted(state: ImportanceState, goal: Goal) -> float:
    """Of the samples at the end of the path. Uneven weights take more, to show their tail."""
    uneven = max(EVEN_EFFICIENCY / max(batch.efficiency for batch in state.latest), 1)
    growth = max(EFFECTIVE * min(uneven, 2), 1.01 * state.wanted) / effective_size(state.p)
    return max(growth, (1.02 * error_of(state) / goal.tolerance) ** 2) if goal.tolerance else growth


def _steps_left(state: ImportanceState, beta: float, end: float) -> float:
    """In a Gaussian well, β grows by the same factor at each step."""
    factor = 1 + 1.5 / math.sqrt(state.proposal.dim)
    if 0 < state.beta < beta:
        factor = min(factor, max(beta / state.beta, 1.001))
    return 2 + math.log(end / beta) / math.log(factor)


def _with_batch(
    state: ImportanceState, beta: float, count: int, model: Posterior, runner: Runner
) -> ImportanceState:
    proposal = proposal_for(state, beta, model, runner.rng)
    points, log_ratios = proposal.draw(count, runner.rng)
    drawn = _evaluated(proposal.frame.positions(points), runner)
    if drawn.energies.min() == np.inf:
        return replace(state, finding="All the draws of a batch fell on forbidden points.")
    batch = Batch.of(beta, drawn.states, drawn.energies, log_ratios)
    return replace(state.including(batch), proposal=proposal)


def _evaluated(positions: Floats, runner: Runner) -> Walkers:
    """Through the runner, which has the threads, the executor and the budget."""
    states, energies = np.hstack([positions, positions]), np.full(len(positions), np.inf)
    # Draws from the far tails would hand the user's function absurd numbers, to no purpose.
    squares = np.einsum("ij,ij->i", positions, positions)
    if not len(squares):
        return Walkers(states, energies)
    sane = np.flatnonzero(squares < 2 * squares.min() + FARTHEST + 4 * positions.shape[1])
    for part in np.array_split(sane, -(-len(sane) // 4000)) if len(sane) else ():
        done = runner.run(Walkers(states[part], energies[part]), [None] * len(part), 1, 1)
        states[part], energies[part] = done.states, done.energies[:, 0]
    return Walkers(states, energies)
