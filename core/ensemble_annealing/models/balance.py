"""A test that a user's moves keep the reference measure, before any result depends on them.

Walkers start from independent draws and move at infinite temperature. If the moves are balanced,
no feature of the states then changes on average. The test has a generator of its own.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.special import ndtri

from ..arguments import Refusal
from ..arrays import Floats
from ..ensembles.canonical import Canonical
from .kernel import Kernel, Walkers, draw_seeds
from .memo import Memo
from .model import DRAWN
from .own_moves import OwnMovesKernel
from .own_steps import CAREFUL_STEPS, OwnStepsKernel

FLAT = Canonical().weight([0.0])
SUSPECT = 2.8  # standard errors, above which the test goes on with more walkers
VERY_SUSPECT = 4.5  # likewise where a budget is short; one in 2,000 balanced moves gets this far
GUILTY = 6.0  # balanced moves get this far less than once in a million runs
ROUNDS = 12
MOST_DRAWS = 20_000  # in a round, where few states are allowed
MOST_BYTES = 2**24
PLACES = 24  # entries of a state that are watched one by one


class Budget(Protocol):
    """Calls count from the start of the test."""

    def expect(self, done: float, calls: float) -> None:
        """Before a piece of work with so many calls."""

    def is_half_used(self, calls: float) -> bool: ...


class Trial(NamedTuple):
    """One round of the test."""

    method: str  # of the model, that makes the moves
    walkers: int
    sweeps: int
    calls: float  # at the least


def trial_of(kernel: Kernel) -> Trial | None:
    """None for moves that are not the user's."""
    if isinstance(kernel, OwnMovesKernel):
        return Trial("propose", 600, 10, 6600)
    if not isinstance(kernel, OwnStepsKernel):
        return None
    count = 1000 if kernel.threaded else 250
    sweeps = int(np.clip(0.5 / (count * kernel.sweep_cost), 1, 50))
    count = int(np.clip(2 / kernel.sweep_cost, 50, count))
    calls = count * (1 + sweeps * kernel._calls_per_sweep) + 3 * CAREFUL_STEPS
    return Trial("step", count, sweeps, calls)


def check_moves(model: Any, kernel: Kernel, memo: Memo, budget: Budget) -> int:
    """Refuse a user's moves that would give wrong results. Returns the calls that it took."""
    if not (trial := trial_of(kernel)):
        return 0
    check = _Check(model, kernel._remembering(memo), memo, budget)
    if isinstance(check.kernel, OwnStepsKernel):
        rng = np.random.default_rng(1)
        if len((walkers := check.allowed_draws(20, rng)).energies):
            check.calls += check.kernel.check_changes(walkers, FLAT, rng)
    check.balance(trial)
    return check.calls


@dataclass
class _Check:
    model: Any
    kernel: Kernel
    memo: Memo
    budget: Budget
    calls: int = 0

    def allowed_draws(self, count: int, rng: np.random.Generator) -> Walkers:
        """Up to so many reference states with a finite energy."""
        parts: list[Walkers] = []
        most = self.calls + MOST_DRAWS
        while sum(len(part.energies) for part in parts) < count and self.calls < most:
            self.budget.expect(self.calls, min(count, 50))
            self.calls += min(count, 50)
            parts.append(self._allowed_among(min(count, 50), rng))
            size = parts[0].states.itemsize * math.prod(parts[0].states.shape[1:])
            count = min(count, max(MOST_BYTES // max(size, 1), 8))
        return Walkers.joined(parts)

    def _allowed_among(self, count: int, rng: np.random.Generator) -> Walkers:
        """The memo keeps these alone, since the others may be many."""
        memo = self.memo.part(self.calls)
        if not (left := memo.get(b"allowed")):
            batch = self.model._draws(count, rng, memo)
            energies = self.model._energies(batch, memo)
            left = Walkers(batch, energies)[energies < np.inf], rng.bit_generator.state
            memo.put(b"allowed", left)
            memo.put(DRAWN, None)
        walkers, rng.bit_generator.state = left
        return walkers

    def balance(self, trial: Trial) -> None:
        rng = np.random.default_rng(0)
        changes: dict[str, list[Floats]] = {}
        for _ in range(ROUNDS):
            start = self.allowed_draws(trial.walkers, rng)
            if not (count := len(start.energies)):
                break
            self.budget.expect(self.calls, count * trial.sweeps * self.kernel._calls_per_sweep)
            seeds = draw_seeds(rng, count)
            chains = self.kernel.advance(start, [FLAT] * count, seeds, 1, trial.sweeps)
            self.calls += chains.calls
            for name, values in _features(Walkers.joined([start, chains.ends])).items():
                before, after = values.reshape(2, -1)
                changes.setdefault(name, []).append(after - before)
            scores = {name: _score(np.concatenate(parts)) for name, parts in changes.items()}
            name = max(scores, key=lambda name: abs(scores[name]))
            if abs(scores[name]) > GUILTY:
                raise Refusal(_unbalanced(trial.method, name, scores[name]))
            short = self.budget.is_half_used(self.calls + trial.calls)
            if abs(scores[name]) < (VERY_SUSPECT if short else SUSPECT):
                break


def _score(changes: Floats) -> float:
    """Under detailed balance a change is as likely as its negative, whatever its distribution."""
    return float(changes.sum() / np.sqrt(changes @ changes + 1e-300))


def _features(walkers: Walkers) -> dict[str, Floats]:
    """Each treats all states alike, and is tamed by ranks, so that no heavy tail hides a shift."""
    states = walkers.states
    if states.dtype.kind == "c":
        states = np.stack([states.real, states.imag], axis=-1)
    flat = states.reshape(len(states), -1).astype(float)
    single = {"the energy": walkers.energies}
    for place in np.unique(np.linspace(0, flat.shape[1] - 1, PLACES).astype(int)):
        single[f"entry {place} of the state"] = flat[:, place]
    features = {}
    for name, values in single.items():
        # Energies that differ by rounding alone must tie.
        features[name] = ranks = _normal_scores(values.astype(np.float32))
        features[f"the spread of {name}"] = ranks**2
    scores = _normal_scores(flat)
    features["the mean of the state"] = scores.mean(axis=1)
    features["the spread within the state"] = (scores**2).mean(axis=1)
    features["the skew within the state"] = (scores**3).mean(axis=1)
    if flat.shape[1] > 1:
        neighbours = scores[:, 1:] * scores[:, :-1]
        features["the likeness of successive entries"] = neighbours.mean(axis=1)
    # Sums over a state that was only rearranged differ by rounding too.
    return {name: values.round(9) for name, values in features.items()}


def _normal_scores(values: Floats) -> Floats:
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return ndtri((np.cumsum(counts) - counts / 2) / values.size)[which].reshape(values.shape)


def _unbalanced(method: str, feature: str, score: float) -> str:
    ratio = {"step": "accept(change, log_hastings_ratio)", "propose": "return new, log_ratio"}
    return (
        f"the moves of {method}() do not keep the reference measure, so they break detailed "
        f"balance: at infinite temperature they make {feature} {'rise' if score > 0 else 'fall'} "
        f"from its value in random_state(), by {abs(score):.0f} standard errors. A move must be as "
        f"likely as its reverse, or give its Hastings ratio: {ratio[method]}. At a wall it must be "
        "refused, not clipped or drawn again. And random_state() must draw from the measure that "
        "the moves keep."
    )
