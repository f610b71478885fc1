"""A test that a user's moves keep the reference measure, before any result depends on them.

Walkers start from independent draws and move at infinite temperature. If the moves are balanced,
no feature of the states then changes on average. The test has a generator of its own.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..arrays import Floats
from ..ensembles.canonical import Canonical
from .kernel import Kernel, Walkers, draw_seeds

FLAT = Canonical().weight([0.0])
SUSPECT = 2.8  # standard errors, above which the test goes on with more walkers
GUILTY = 6.0  # balanced moves get this far less than once in a million runs
ROUNDS = 12
MOST_DRAWS = 20_000  # in a round, where few states are allowed
MOST_BYTES = 2**24
PLACES = 24  # entries of a state that are watched one by one


def allowed_draws(model: Any, count: int, rng: np.random.Generator) -> tuple[Walkers, int]:
    """Up to so many reference states with a finite energy, and how many were drawn."""
    parts: list[Walkers] = []
    drawn = 0
    while sum(len(part.energies) for part in parts) < count and drawn < MOST_DRAWS:
        batch = model.random_states(min(count, 50), rng)
        energies, drawn = model.energies(batch), drawn + len(batch)
        parts.append(Walkers(batch, energies)[energies < np.inf])
        count = min(count, max(MOST_BYTES // max(batch[0].nbytes, 1), 8))
    return Walkers.joined(parts), drawn


def check_balance(
    model: Any, kernel: Kernel, method: str, count: int, sweeps: int, pause: Callable[[], object]
) -> int:
    """Raises a ValueError if they do not. Returns the number of calls of the user's code."""
    rng, calls = np.random.default_rng(0), 0
    changes: dict[str, list[Floats]] = {}
    for _ in range(ROUNDS):
        start, drawn = allowed_draws(model, count, rng)
        calls += drawn
        if not len(start.energies):
            break
        ends = []
        for first in range(0, len(start.energies), 25):
            pause()
            part = start[first : first + 25]
            seeds = draw_seeds(rng, len(part.energies))
            chains = kernel.advance(part, [FLAT] * len(seeds), seeds, 1, sweeps)
            ends.append(chains.ends)
            calls += chains.calls
        for name, values in _features(Walkers.joined([start, *ends])).items():
            before, after = values.reshape(2, -1)
            changes.setdefault(name, []).append(after - before)
        scores = {name: _score(np.concatenate(parts)) for name, parts in changes.items()}
        name = max(scores, key=lambda name: abs(scores[name]))
        if abs(scores[name]) > GUILTY:
            raise ValueError(_unbalanced(method, name, scores[name]))
        if abs(scores[name]) < SUSPECT:
            break
    return calls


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
