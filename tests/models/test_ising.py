import pickle

import numpy as np
import pytest

from ensemble_annealing.models.spins.ising import Ising


def test_energies_and_magnetisation_of_known_states():
    model = Ising((4, 6))
    up = np.ones(model.shape, np.int8)
    one_down, stripes = up.copy(), up.copy()
    one_down[0, 0], stripes[::2] = -1, -1
    states = np.stack([-up, one_down, stripes, stripes * np.int8([1, -1] * 3)])
    assert list(model.energies(states)) == [-48, -40, 0, 48]
    assert model.energy(one_down) == -40
    assert list(model.observables["magnetisation"](states)) == [1, 22 / 24, 0, 0]


def test_a_side_of_two_has_double_bonds():
    assert Ising(2).energy(np.ones((2, 2), np.int8)) == Ising(2).scales.ground_energy == -8


def test_random_states_are_fair_coins():
    states = Ising((3, 5)).random_states(4000, np.random.default_rng(1))
    assert (states.dtype, states.shape, set(states.flat)) == (np.int8, (4000, 3, 5), {-1, 1})
    assert abs(states.mean()) < 4 / np.sqrt(states.size)


def test_models_are_values():
    assert Ising(8) == Ising((8, 8)) == Ising(np.array([8, 8])) != Ising(8, plain=True)
    assert pickle.loads(pickle.dumps(Ising(8))) == Ising(8)
    assert repr(Ising(32)) == "Ising(32)"
    assert repr(Ising([3, 4], plain=True)) == "Ising((3, 4), plain=True)"


@pytest.mark.parametrize(
    "size", [1, 0, -4, 1025, 2.5, np.nan, True, "8", None, (4,), (4, 1), (2, 3, 4), (4, (4, 4))]
)
def test_bad_sizes_are_refused(size):
    with pytest.raises(ValueError, match="size"):
        Ising(size)


def test_a_state_of_another_shape_is_refused():
    with pytest.raises(ValueError, match="shape"):
        Ising(4).energy(np.ones((4, 5)))


def test_the_magnetisation_of_one_state_is_one_number():
    magnetisation = Ising((2, 3)).observables["magnetisation"]
    state = np.array([[1, 1, -1], [1, 1, 1]], np.int8)
    assert f"{magnetisation(state):.3f}" == "0.667"
    assert magnetisation(np.stack([state, -state])) == pytest.approx([2 / 3, 2 / 3])
