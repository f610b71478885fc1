"""The search as a part of importance sampling: when it goes on, and what comes of its finds."""

import math
from dataclasses import replace

import numpy as np

from ...arrays import effective_size, normalised
from ...checks.importance import long_ridge, neglected_peaks
from ...execution.allowance import Goal
from ...models.kernel import Walkers
from ...samples.peaks import PLAIN, Search
from ..search.rounds import NOTABLE, Evaluate, Hints, Round, searches_done
from .scouts import below_all_samples, beyond_the_draws
from .state import ImportanceState

SHARE = 0.25  # of the draws, at least; and as many as the draws, where a budget is to be spent
ON_THE_WAY = 0.75  # of the search comes before the last ensemble, where the path is long enough
LEAST_CALLS = 60  # for each parameter, of a round


def calls_for_a_round(
    state: ImportanceState, goal: Goal, left: float, sampled: bool = False
) -> float:
    """0 if no round is due. Until the samples are enough, it leaves them a part of any budget."""
    search = state.search
    calls, draws = search.calls - state.before[0], max(state.draws - state.before[1], 0)
    wanted = max(state.searches, -math.log10(np.clip(goal.tolerance or 0.1, 1e-3, 0.1)))
    if on_the_way := state.beta < search.peaks.beta:
        due = searches_done(search) < ON_THE_WAY * wanted and search.rounds < 2 * state.events
    elif state.spends(goal):
        due = searches_done(search) < wanted or calls < draws or sampled
    else:
        due = searches_done(search) < wanted or calls < SHARE * draws
    due = due or (sampled and state.examined < len(state.energies))
    if not sampled:
        # Sweeps that are left in time go by the pace of the likelihood alone, which flatters.
        budget = calls + draws + (0 if goal.max_seconds else left)
        due = due and calls < budget * (0.4 if on_the_way else 0.6)
        left /= 3
    return left if due and left > LEAST_CALLS * (search.peaks.dim + 1) else 0.0


def searched(
    state: ImportanceState, evaluate: Evaluate, rng: np.random.Generator, most: float
) -> ImportanceState:
    """One round later."""
    search = Round(state.search, evaluate, rng, most).run(_hints(state, rng))
    return replace(_noticing(state, search), examined=len(state.energies))


def scouted(
    state: ImportanceState, evaluate: Evaluate, rng: np.random.Generator, depth: float, most: float
) -> ImportanceState:
    """What they find is climbed. Their finding stands, unless a new peak accounts for it."""
    found = below_all_samples(state, evaluate, depth, rng)
    if found and found.scouts.energies.min() > state.search.peaks.energies.min(initial=np.inf) - 1:
        found = below_all_samples(state, evaluate, depth, rng)  # no new top: perhaps just luck
    found = found or beyond_the_draws(state, evaluate, rng)
    state = replace(state, scouted=state.latest_draws)
    if found:
        climb = Round(state.search, evaluate, rng, most)
        climb.among(found.scouts)
        return _noticing(replace(state, finding=state.finding or found.finding), climb.search)
    peaks = state.search.peaks
    heavy = peaks.modes[(normalised(peaks.log_masses) > NOTABLE) & (peaks.modes != PLAIN)]
    ridge = long_ridge(np.bincount(heavy).max(initial=0), peaks.dim)
    return replace(state, finding=state.finding or ridge or "")


def _hints(state: ImportanceState, rng: np.random.Generator) -> Hints:
    """Scans start in turn from the latest ensemble, from the prior, and from one between."""
    batches, latest = state.batches, state.batches[-1]
    warm = batches[rng.integers(len(batches) // 2 + 1)]
    source = (latest, batches[0], warm)[state.search.rounds % 3]
    base = source.states[rng.choice(len(source.counts), p=source.counts / source.effective)]

    # The lowest draw of each of the proposal's components, and those that weigh the most.
    order = latest.energies.argsort()[:2000]
    points = state.proposal.frame.points(latest.states[order, -state.proposal.dim :])
    lowest = order[np.unique(state.proposal.claims(points).argmax(axis=0), return_index=True)[1]]
    heavy = np.flatnonzero((p := latest.counts / latest.effective) > 0.02)
    # And near the end of the path, a few from among the small peaks that none has climbed.
    some, peaks = np.unique(rng.choice(len(p), 100, p=p)), state.search.peaks
    some = some[~state.search.reaches(peaks, peaks.points(latest.states[some])).any(axis=0)]
    likely = np.union1d(lowest, heavy)
    if state.beta > peaks.beta / 2:
        likely = np.union1d(likely, some[latest.energies[some].argsort()[:8]])

    count = len(state.energies)
    others = np.union1d(np.arange(state.examined, count), rng.integers(count, size=2000))
    return Hints(
        base,
        Walkers(latest.states, latest.energies)[likely],
        Walkers(state.states_at(others), state.energies[others]),
    )


def _noticing(state: ImportanceState, search: Search) -> ImportanceState:
    """With a finding against the samples so far, if they lack peaks that are new."""
    before, peaks = state.search.peaks, search.peaks
    new = peaks[~np.isin(peaks.depths, before.depths)]
    state = replace(state, search=search)
    if not len(new) or not state.beta:
        return state
    shares, weights = state.neglect(new, state.proposal, state.beta)
    hits, error = state.latest_draws * shares / weights, effective_size(state.p) ** -0.5
    if not (finding := neglected_peaks(new.energies, shares, hits, error)):
        return state
    search = replace(search, last_find=search.rounds, neglected=finding)
    return replace(state, search=search, finding="")
