from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import ensemble_annealing as ea
from ensemble_annealing.models.kernel import TuningInput, Walkers, draw_seeds
from invariance import (
    LIMIT,
    check_bookkeeping,
    counted_dos,
    discrepancy,
    enumerate_states,
    sampling_discrepancy,
)

pytestmark = pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")


def problem(kind, sites=10):
    """Couplings above the diagonal, and fields."""
    rng = np.random.default_rng(5)
    present = np.triu(rng.random((sites, sites)) < 0.5, 1)
    if kind == "gaussian":
        return present * rng.normal(size=present.shape), rng.normal(0, 0.5, sites)
    if kind == "ring":  # where a flip often costs nothing, which can trap a sweep in a cycle
        return np.eye(sites, k=1) + np.eye(sites, k=sites - 1), np.zeros(sites)
    return present * rng.choice([-1.0, 1.0], present.shape), np.zeros(sites)


@cache
def solved(kind):
    couplings, fields = problem(kind)
    states = enumerate_states([-1, 1], (len(fields),))
    energies = np.einsum("ki,ij,kj->k", states, couplings, states) + states @ fields
    model = ea.SpinGlass(couplings, fields)
    np.testing.assert_allclose(model.energies(states), energies, rtol=0, atol=1e-11)
    ground = np.repeat(states[None, energies.argmin()], 40, axis=0)
    return model, counted_dos(model.energies(states)), Walkers(ground, model.energies(ground))


def weight_for(dos, name):
    ground, low = dos.energies[0], dos.energies[len(dos.energies) * 4 // 9]
    return {
        "canonical": ea.Canonical().weight([0.5]),
        "infinite": ea.Canonical().weight([0]),
        "negative": ea.Canonical().weight([-0.3]),
        "tsallis": ea.Tsallis().weight([1.1, 0.7, ground]),
        "fermi": ea.Fermi().weight([1.0, low]),
        "step": ea.Step().weight([low + 4, 0.3]),
        "microcanonical": ea.Microcanonical().weight([low + 5, 7]),
    }[name]


@pytest.mark.parametrize("kind", ["gaussian", "signs", "ring"])
@pytest.mark.parametrize(
    "name", ["canonical", "infinite", "negative", "tsallis", "fermi", "step", "microcanonical"]
)
def test_the_kernel_samples_every_ensemble(kind, name):
    model, dos, walkers = solved(kind)
    weight, rng = weight_for(dos, name), np.random.default_rng(1)
    assert sampling_discrepancy(model.kernel(), weight, dos, walkers, rng, 4000) < LIMIT
    check_bookkeeping(model, weight, walkers, rng)  # energies must agree to the last bit


def test_each_walker_may_have_its_own_beta():
    model, dos, walkers = solved("gaussian")
    weights = [ea.Canonical().weight([beta]) for beta in (0.1, 0.8)]
    kernel, seeds = model.kernel(), draw_seeds(np.random.default_rng(1), 40)
    tunings = [kernel.tune(TuningInput(weight, walkers)) for weight in weights]
    energies = kernel.advance(walkers, tunings * 20, seeds, 4000, 1).energies[:, 500:]
    assert discrepancy(energies[::2], dos, weights[0]) < LIMIT
    assert discrepancy(energies[1::2], dos, weights[1]) < LIMIT


@pytest.mark.parametrize(
    ("kind", "unit", "ensemble"),
    [
        ("gaussian", 1e-12, None),
        ("gaussian", 1e12, None),
        ("signs", 0.1, None),
        ("signs", 1.0, ea.Step()),
        ("gaussian", 1.0, ea.Microcanonical()),
    ],
)
def test_ln_z_matches_enumeration_in_any_unit(kind, unit, ensemble):
    exact, (couplings, fields) = solved(kind)[1], problem(kind)
    run = ea.anneal(ea.SpinGlass(couplings * unit, fields * unit), ensemble, seed=1)
    betas = np.array([0.3, 1.0, 3.0])
    errors = run.dos.log_z_error(betas / unit)
    assert (np.abs(run.dos.log_z(betas / unit) - exact.log_z(betas)) < 4 * errors).all()
    assert errors.max() < 0.1
    assert run.best_energy / unit == pytest.approx(exact.energies[0])
    assert len(run.dos.energies) <= len(exact.energies)  # rounding splits no level


@given(st.lists(st.integers(-30, 30), min_size=10, max_size=10), st.floats(1e-9, 1e9))
def test_the_gap_divides_every_difference_of_energies(numbers, unit):
    couplings = np.zeros((4, 4))
    couplings[np.triu_indices(4, 1)] = numbers[:6]
    model = ea.SpinGlass(couplings * unit, np.array(numbers[6:]) * unit)
    energies = model.energies(enumerate_states([-1, 1], (4,)))
    steps = (energies - energies[0]) / model.scales.gap
    np.testing.assert_allclose(steps, steps.round(), atol=1e-9)


def test_every_unambiguous_matrix_means_the_same():
    upper, _ = problem("gaussian")
    scattered = np.where(np.arange(10) % 2, upper, 0) + np.where(np.arange(10) % 2, 0, upper).T
    forms = [upper.T, upper + upper.T, upper + upper.T * (1 + 1e-15), scattered, upper.tolist()]
    for form in [*forms, sparse.coo_matrix(upper), sparse.csc_array(upper + upper.T)]:
        np.testing.assert_allclose(ea.SpinGlass(form).couplings.toarray(), upper, atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[0, 1], [2, 0]],), r"couplings\[0, 1\] is 1 but couplings\[1, 0\] is 2"),
        (([[0, 1, 1], [1, 0, 0], [0, 0, 0]],), r"couplings\[2, 0\] is 0"),
        (([[0, 1], [1, 3]],), "diagonal must be zero"),
        (([[0, 1, 2]],), "square"),
        (([[0, np.nan], [0, 0]],), "finite"),
        ((sparse.csr_array([[0, np.inf], [0, 0]]),), "finite"),
        ((np.array([[0, 1j], [0, 0]]),), "real"),
        ((np.zeros((0, 0)),), "1 to 100,000 spins"),
        ((sparse.coo_array((10**9, 10**9)),), "1 to 100,000 spins"),
        (([[0, 1e200], [0, 0]],), "1e100"),
        (([[0, 1], [0, 0]], [1, 2, 3]), "fields"),
        (("graph.txt",), "from_file"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        ea.SpinGlass(*arguments)


def test_graphs_without_edges():
    assert ea.anneal(ea.SpinGlass(np.zeros((3, 3))), seed=1).dos.log_z(1) == pytest.approx(
        np.log(8)
    )
    dos = ea.anneal(ea.SpinGlass([[0]], fields=2), seed=1).dos
    assert abs(dos.log_z(1) - np.log(2 * np.cosh(2))) < 4 * dos.log_z_error(1) < 0.1


@pytest.mark.parametrize(
    ("name", "cut"),
    [("t2g10", 6049461), ("t2g15", 15051133), ("t3g5", 10933215), ("t3g7", 28302918)],
)
def test_defaults_find_the_maximum_cut(reference_data, name, cut):
    model = ea.SpinGlass.from_file(reference_data / "maxcut" / f"{name}_5555.txt")
    if model.sites > 100:  # annealing alone is enough, and far quicker
        model.effort = replace(model.effort, checking=0)
    run = ea.anneal(model, seed=1, progress=False)
    assert model.cut(run.best_state) == cut
    assert run.best_energy == model.couplings.sum() - 2 * cut
