import runpy
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import ensemble_annealing as ea
from ensemble_annealing.models.kernel import Walkers
from invariance import LIMIT, check_bookkeeping, counted_dos, enumerate_states, sampling_discrepancy

EXAMPLE = Path(__file__).parents[2] / "apps" / "examples" / "lattice_polymer.py"
Polymer = runpy.run_path(str(EXAMPLE))["Polymer"]
QUICK = {"seed": 1, "progress": False}


class Coins(ea.Model):
    """The least that a model can define. The energy is the number of heads."""

    def random_state(self, rng):
        return rng.integers(0, 2, 6)

    def energy(self, state):
        return state.sum()

    def propose(self, state, rng):
        state[int(6 * rng.random())] = rng.random() < 0.5
        return state


class LoadedMoves(Coins):
    def propose(self, state, rng):
        coin, heads = int(6 * rng.random()), rng.random() < 0.8
        old, state[coin] = state[coin], heads
        return state, np.log(4) * (old - heads)


COINS = counted_dos(enumerate_states([0, 1], (6,)).sum(axis=1).astype(float))
WEIGHTS = [
    ea.Canonical().weight([0.7]),
    ea.Tsallis().weight([1.3, 1.0, 0.0]),
    ea.Fermi().weight([2.0, 2.0]),
    ea.Step().weight([3.0, 0.3]),
    ea.Microcanonical().weight([3.5, 5]),
]


def tails(count):
    return Walkers(np.zeros((count, 6), int), np.zeros(count))


def coins_log_z(beta):
    return 6 * np.log((1 + np.exp(-beta)) / 2)


def changed(**methods):
    return type("Changed", (Coins,), methods)()


@pytest.mark.parametrize("weight", WEIGHTS)
def test_the_kernel_samples_every_ensemble(weight):
    rng = np.random.default_rng(1)
    assert sampling_discrepancy(Coins().kernel(), weight, COINS, tails(24), rng, 500) < LIMIT
    check_bookkeeping(Coins(), weight, tails(3), rng)


def test_the_hastings_ratio_corrects_a_loaded_move():
    def mismatch(model):
        rng = np.random.default_rng(2)
        return sampling_discrepancy(model.kernel(), WEIGHTS[0], COINS, tails(24), rng, 500)

    assert mismatch(LoadedMoves()) < LIMIT
    assert mismatch(changed(propose=lambda *a: LoadedMoves.propose(*a)[0])) > 2 * LIMIT


@pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")
@pytest.mark.parametrize(
    "method",
    [
        *(
            lambda model, family=family: ea.anneal(
                model, family(), divergence=0.3, sweeps=100, **QUICK
            )
            for family in (ea.Canonical, ea.Tsallis, ea.Fermi, ea.Step, ea.Microcanonical)
        ),
        lambda model: ea.nested_sampling(model, walkers=50, **QUICK),
        lambda model: ea.parallel_tempering(model, [0, 0.5, 1], exchanges=300, **QUICK),
    ],
)
def test_three_methods_are_enough_for_every_method_and_ensemble(method):
    run = method(Coins())
    assert abs(run.dos.log_z(1) - coins_log_z(1)) < 4 * run.dos.log_z_error(1) < 1
    assert run.best_energy == 0
    assert not run.best_state.any()


@cache
def contacts_of_every_walk(monomers):
    """Grown step by step, with no use of the example's code. The first step points east."""

    def grow(path):
        if len(path) == monomers:
            apart = np.abs(np.array(path)[:, None] - np.array(path)).sum(axis=-1)
            return [np.triu(apart == 1, 2).sum()]
        x, y = path[-1]
        free = {(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)} - set(path)
        return [contacts for site in free for contacts in grow([*path, site])]

    return np.array(grow([(0, 0), (1, 0)]), float)


def test_the_polymer_example_counts_its_conformations():
    assert len(EXAMPLE.read_text(encoding="utf-8").splitlines()) <= 60
    assert 4 * len(contacts_of_every_walk(8)) == 2172  # self-avoiding walks of seven steps
    exact = counted_dos(-contacts_of_every_walk(8))
    run = ea.anneal(Polymer(8), divergence=0.05, **QUICK)
    np.testing.assert_array_equal(run.dos.energies, exact.energies)
    assert (np.abs(run.dos.log_g - exact.log_g) < 4 * run.dos.log_g_error).all()
    assert run.dos.log_g_error.max() < 0.1


def test_states_may_be_lists_or_single_numbers():
    class Spring(ea.Model):
        def random_state(self, rng):
            return rng.normal()

        def energy(self, state):
            return 1.5 * state**2

        def propose(self, state, rng):
            new = float(state) + rng.normal()
            return new, (state**2 - new**2) / 2

    dos = ea.anneal(Spring(), divergence=0.1, **QUICK).dos
    assert abs(dos.log_z(1) + np.log(2)) < 4 * dos.log_z_error(1) < 0.2

    settings = {"divergence": 0.5, "sweeps": 200, **QUICK}
    listed = changed(
        random_state=lambda *a: Coins.random_state(*a).tolist(),
        propose=lambda *a: Coins.propose(*a).tolist(),
    )
    expected = ea.anneal(Coins(), **settings).dos.log_g
    np.testing.assert_array_equal(ea.anneal(listed, **settings).dos.log_g, expected)


def test_an_energy_that_scribbles_on_its_argument_does_no_harm():
    def energy(self, state):
        heads, state[:] = state.sum(), 7
        return heads

    check_bookkeeping(changed(energy=energy), WEIGHTS[0], tails(3), np.random.default_rng(1))


def test_calls_are_counted():
    calls = []
    model = changed(energy=lambda self, state: calls.append(1) or state.sum())
    assert ea.anneal(model, divergence=0.5, sweeps=200, **QUICK).calls == len(calls)


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"propose": ea.Model.propose}, r"Changed needs a method propose\("),
        ({"propose": lambda self, state, rng: None}, "propose.. must return an array.*None"),
        ({"propose": lambda self, state, rng: state[1:]}, r"shape \(6,\).*\(5,\)"),
        ({"propose": lambda self, state, rng: state + 0.5}, "does not fit the type int"),
        ({"propose": lambda self, state, rng: (state, np.nan)}, "Hastings ratio nan"),
        ({"energy": lambda self, state: np.nan}, r"returned nan for the state array\(\["),
        ({"energy": lambda self, state: -np.inf}, "returned -inf"),
        ({"energy": lambda self, state: state}, "must return one number"),
        ({"energy": lambda self, state: None}, "returned None"),
        ({"random_state": lambda self, rng: [0] * rng.integers(1, 3)}, "keep to one shape"),
        ({"random_state": lambda self, rng: {"x": 1}}, "random_state.. must return an array"),
    ],
)
def test_mistakes_are_named(methods, message):
    with pytest.raises(ValueError, match=message):
        ea.anneal(changed(**methods), **QUICK)


def test_an_energy_that_raises_shows_the_state_and_leaves_the_run_so_far():
    model = changed(
        random_state=lambda self, rng: rng.random(1),
        propose=lambda self, state, rng: (state + rng.normal() * 10 ** -rng.uniform(0, 7)) % 1,
        energy=lambda self, state: 1 / int(state[0] > 1e-6) * 0 + state[0],
    )
    with pytest.raises(ZeroDivisionError, match=r"array\(\[\d.*e-0[78]\]\)") as caught:
        ea.anneal(model, ea.Canonical(beta=(0, 1e6)), divergence=0.5, **QUICK)
    assert caught.value.run.stop_reason == "failed"


def test_the_default_repr_shows_simple_attributes():
    model = Polymer(12)
    model.table, model._secret, model.sequence = np.eye(3), 3, "HPPH"
    assert repr(model) == "Polymer(monomers=12, sequence='HPPH')"
    assert repr(Coins()) == "Coins()"
