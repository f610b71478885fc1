import runpy
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numba
import numpy as np
import pytest
from scipy import stats

import ensemble_annealing as ea
from accuracy import assert_same_bits, quietly
from ensemble_annealing.models.kernel import Walkers
from invariance import (
    LIMIT,
    advance,
    check_bookkeeping,
    counted_dos,
    enumerate_states,
    sampling_discrepancy,
)

EXAMPLES = Path(__file__).parents[2] / "apps" / "examples"
Cluster = runpy.run_path(str(EXAMPLES / "lennard_jones.py"))["Cluster"]
QUICK = {"divergence": 0.3, "sweeps": 200}


class Coins(ea.Model):
    """A head costs a tenth. Moves are loaded, and say so."""

    scales = ea.Scales(beta=10.0, gap=0.1)

    def random_state(self, rng):
        return rng.integers(0, 2, 6)

    def energy(self, state):
        return (0.1 * state).sum()

    @staticmethod
    @numba.njit
    def step(state, rng, metropolis):
        coin, heads = rng.integers(6), int(rng.random() < 0.8)
        if metropolis.accept(0.1 * (heads - state[coin]), np.log(4) * (state[coin] - heads)):
            state[coin] = heads


def changed(step, base=Coins, **others):
    return type("Changed", (base,), {"step": staticmethod(step), **others})()


COINS = counted_dos(enumerate_states([0, 1], (6,)).sum(axis=1) / 10)
WEIGHTS = [
    ea.Canonical().weight([7]),
    ea.Tsallis().weight([1.3, 10, 0.0]),
    ea.Fermi().weight([20, 0.2]),
    ea.Step().weight([0.3, 0.3]),
    ea.Microcanonical().weight([0.35, 5]),
]


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("weight", WEIGHTS)
def test_a_step_samples_every_ensemble(weight, compiled):
    model, rng = Coins() if compiled else changed(Coins.step.py_func), np.random.default_rng(1)
    tails, records = Walkers(np.zeros((24, 6), int), np.zeros(24)), 5000 if compiled else 100
    assert sampling_discrepancy(model.kernel(), weight, COINS, tails, rng, records) < LIMIT
    check_bookkeeping(model, weight, tails[:3], rng)


def test_every_method_works_and_rounding_splits_no_level():
    exact = COINS.log_z(10) - 6 * np.log(2)
    for run in (
        quietly(Coins(), **QUICK),
        quietly(Coins(), ea.Step(), **QUICK),
        ea.refine(quietly(Coins(), **QUICK), tolerance=0.02, seed=2, progress=False),
        ea.nested_sampling(Coins(), walkers=50, seed=1, progress=False),
        ea.parallel_tempering(Coins(), [0, 5, 10], exchanges=300, seed=1, progress=False),
    ):
        assert set(run.dos.energies) <= set(COINS.energies)
        assert abs(run.dos.log_z(10) - exact) < 4 * run.dos.log_z_error(10) < 1


def test_threads_change_no_bit():
    runs = [quietly(Coins(), divergence=0.3, sweeps=2000, threads=count) for count in (1, 2)]
    assert_same_bits(*runs)
    assert Coins().kernel().threaded


@pytest.mark.slow
def test_processes_change_no_bit():
    with ProcessPoolExecutor(2) as pool:
        assert_same_bits(quietly(Cluster(), **QUICK), quietly(Cluster(), executor=pool, **QUICK))


@pytest.mark.slow
def test_the_compiled_generator_draws_as_numpy_does():
    @numba.njit
    def step(state, rng, metropolis):
        state[0], state[1] = rng.random(), rng.uniform(2, 5)
        state[2], state[3] = rng.normal(1, scale=2.0), rng.integers(-1, 2)
        state[4], state[5] = rng.normal(size=3)[2], rng.integers(0, 4, (2, 2))[1, 1]
        state[6], state[7] = rng.standard_normal(), rng.random(2)[1]

    model = changed(step, energy=lambda self, state: 0.0, random_state=lambda *_: np.zeros(8))
    walkers, rng = Walkers(np.zeros((3000, 8)), np.zeros(3000)), np.random.default_rng(1)
    drawn = advance(model.kernel(), WEIGHTS[0], walkers, rng, 1).states.T
    step.py_func(expected := np.zeros(8), rng, None)
    expected = np.array([step.py_func(expected, rng, None) or expected.copy() for _ in range(3000)])
    assert stats.ks_2samp(drawn, expected.T, axis=1).pvalue.min() > 1e-4


@pytest.mark.slow
def test_energies_that_fall_by_many_powers_of_ten_keep_their_digits():
    model, rng = Cluster(), np.random.default_rng(1)
    states = model.random_states(20, rng)
    states[:, 0] = states[:, 1] + 0.01
    for beta in (0, 1):
        weight = ea.Canonical().weight([beta])
        chains = advance(model.kernel(), weight, Walkers(states, model.energies(states)), rng, 30)
        np.testing.assert_allclose(
            chains.energies[:, -1], model.energies(chains.states), 1e-8, 1e-8
        )


def wrong_sign(state, rng, metropolis):
    coin, heads = rng.integers(6), rng.integers(2)
    if metropolis.accept(0.1 * (state[coin] - heads)):
        state[coin] = heads


def no_undo(state, rng, metropolis):
    coin, old = rng.integers(6), state.sum()
    state[coin] = rng.integers(2)
    metropolis.accept(0.1 * (state.sum() - old))


def loaded(state, rng, metropolis):
    coin, heads = rng.integers(6), int(rng.random() < 0.56)
    if metropolis.accept(0.1 * (heads - state[coin])):
        state[coin] = heads


def past_the_end(state, rng, metropolis):
    state[rng.integers(7)] += 0


@pytest.mark.parametrize(
    ("step", "error", "message"),
    [
        (wrong_sign, ValueError, r"disagrees with energy.*state\[\d\] from . to . and had -?0.1 "),
        (no_undo, ValueError, r"disagree with energy\(\).*if and only if"),
        (numba.njit(loaded), ValueError, r"step\(\) do not keep the reference measure"),
        (numba.njit(past_the_end), IndexError, r"step\(\) raised this at the state"),
        (lambda state, rng, metropolis: metropolis.accept(np.nan), ValueError, "accept NaN"),
        (numba.njit(lambda state, rng, m: rng.choice(3)), ValueError, "rng has random, integers"),
        (numba.njit(lambda self, state, rng, metropolis: 0), ValueError, "without self"),
    ],
)
def test_mistakes_are_named(step, error, message):
    with pytest.raises(error, match=message):
        quietly(changed(step), **QUICK)


class Box(ea.Model):
    size = 3

    def random_state(self, rng):
        return rng.random(self.size)

    def energy(self, state):
        return state[0]


def redrawn(self, state, rng):
    while not ((new := state + rng.normal(0, 0.3, 3)) > 0).all() or (new > 1).any():
        pass
    return new


def one_of_many(self, state, rng):
    state[rng.integers(len(state))] = rng.random() ** 1.3
    return state


@pytest.mark.parametrize(
    "methods",
    [
        {"propose": lambda self, state, rng: np.clip(state + rng.normal(0, 0.2, 3), 0, 1)},
        {"propose": redrawn},
        {"propose": one_of_many, "size": 500},
        {"propose": lambda self, state, rng: state + rng.normal(0, 0.2, 3)},
    ],
)
def test_proposals_without_balance_are_refused(methods):
    with pytest.raises(ValueError, match=r"propose\(\) do not keep the reference measure"):
        quietly(type("Changed", (Box,), methods)(), **QUICK)


def test_step_may_still_name_something_else():
    def propose(self, state, rng):
        return (state + rng.normal(0, 0.2, 3)) % 1

    for step in (0.2, lambda self, state, rng, size: 0):
        model = type("Changed", (Box,), {"propose": propose})()
        model.step = step
        assert not model.kernel().threaded
    model.step = 0.2
    assert repr(model) == "Changed(step=0.2)"
