import numpy as np
import pytest

from ensemble_annealing.ensembles.canonical import Canonical
from ensemble_annealing.ensembles.microcanonical import Microcanonical
from ensemble_annealing.models.spins.potts import Potts
from invariance import counted_dos, enumerate_states


def test_the_lowest_levels_have_the_known_counts():
    model = Potts((3, 4), q=3)
    dos = counted_dos(model.energies(enumerate_states(range(3), model.shape)))
    assert list(dos.energies[:2]) == [model.scales.ground_energy, -20]
    np.testing.assert_allclose(np.exp(dos.log_g[:2]), [3, 12 * 3 * 2])
    assert dos.log_z(0) == pytest.approx(model.log_volume)


@pytest.mark.parametrize("size", [2, 3, (4, 3)])
def test_two_colours_have_an_exact_density(size):
    model = Potts(size, q=2)
    counted = counted_dos(model.energies(enumerate_states(range(2), model.shape)))
    np.testing.assert_array_equal(model.exact_dos().energies, counted.energies)
    np.testing.assert_allclose(model.exact_dos().log_g, counted.log_g, rtol=0, atol=1e-9)


def test_more_colours_have_none():
    with pytest.raises(ValueError, match="q = 2"):
        Potts(4, q=3).exact_dos()


def test_the_order_parameter():
    states = np.int8([[[3, 3], [3, 3]], [[0, 1], [2, 3]], [[2, 2], [2, 0]]])
    np.testing.assert_allclose(Potts(2, q=4).observables["order_parameter"](states), [1, 0, 2 / 3])


def test_random_states_use_every_colour():
    states = Potts(8, q=64).random_states(50, np.random.default_rng(1))
    assert (states.dtype, set(states.flat)) == (np.int8, set(range(64)))


def test_a_first_order_transition_is_annealed_microcanonically():
    assert Potts(8, q=4).default_ensemble() == Canonical()
    assert Potts(8, q=5).default_ensemble() == Microcanonical()
    assert Potts(8).critical_beta == pytest.approx(1.42606, abs=1e-5)


def test_models_are_values():
    assert Potts(8) == Potts((8, 8), 10) != Potts(8, 3)
    assert repr(Potts(32)) == "Potts(32, q=10)"


@pytest.mark.parametrize("q", [1, 65, 2.5, np.nan, "3", None])
def test_bad_numbers_of_colours_are_refused(q):
    with pytest.raises(ValueError, match="q must"):
        Potts(4, q)
