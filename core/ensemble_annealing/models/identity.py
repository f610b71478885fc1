"""Telling whether two models are the same system, by what they do and not by what they are."""

import numpy as np

from ..arrays import Floats, States
from .kernel import ORDER, Walkers
from .model import Model

PROBES = 8
KEPT = "_kept_fingerprint"


def fingerprint(model: Model) -> Floats:
    """The volume, the size of a state, and the energies of a few fixed reference states."""
    if (stored := getattr(model, "stored_fingerprint", None)) is not None:
        return stored
    states = model.random_states(PROBES, np.random.default_rng(0))
    sums = states.reshape(PROBES, -1).sum(axis=1, dtype=float)
    return np.concatenate([[model.log_volume], states.shape, sums, model.energies(states)])


def fingerprint_to_store(model: Model) -> Floats:
    if (kept := vars(model).get(KEPT)) is not None:
        return kept
    try:
        return fingerprint(model)
    except Exception:  # a failing function is no reason to lose its run
        return np.empty(0)


def kept_fingerprint(model: Model) -> Floats | None:
    """Of a user's model, so that checkpoints need not call it again. None for a built-in one."""
    if KEPT not in vars(model):
        ours = type(model).__module__.startswith(__package__) and model._stored()
        vars(model)[KEPT] = None if ours else fingerprint_to_store(model)
    return vars(model)[KEPT]


def forget_fingerprint(model: Model) -> None:
    """As a run starts, since the model may have been changed after the last."""
    vars(model).pop(KEPT, None)


def reproduces(model: Model, walkers: Walkers) -> bool:
    """Whether the model gives these states their energies, as far as it can be asked."""
    if hasattr(model, "stored_fingerprint"):
        return True
    return matching(model.energies(walkers.states), walkers.energies)


def same_system(first: Model, second: Model, walkers: Walkers) -> bool:
    """`walkers` come from a run of the first, and reach where random states never do."""
    if first is second:
        return True
    prints = fingerprint(first), fingerprint(second)
    known = all(map(len, prints))
    return (not known or matching(*prints)) and reproduces(second, walkers)


def same_order(first: Model, second: Model, states: States) -> bool:
    """Whether they have one order parameter, as far as they can be asked."""
    one, other = (model.observables.get(ORDER) for model in (first, second))
    return not (one and other) or first is second or matching(one(states), other(states))


def matching(first: Floats, second: Floats) -> bool:
    """Up to the rounding that differs between machines, or in single precision."""
    sizes = np.abs(first[np.isfinite(first)])
    margin = 1e-7 * np.median(sizes) if len(sizes) else 0.0
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-5, atol=margin)
