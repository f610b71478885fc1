"""Magnets from the bonds of one cell: their energy, their exact results, and their mistakes."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from scipy.special import spherical_in

import ensemble_annealing as ea
from accuracy import assert_same_bits, quietly
from invariance import counted_dos, enumerate_states

L, B = ea.Lattice, ea.Bond
MAGNETON = 0.05788381806  # meV / T
FAMILIES = [ea.Canonical((0, 2)), ea.Tsallis(), ea.Fermi(), ea.Step(), ea.Microcanonical()]


def by_the_formula(model, state):
    size, cell = np.array(model.lattice.size), len(model.lattice.basis)
    spins = np.pad(state, [(0, 0), (0, 3 - state.shape[1])]).reshape(*size, cell, 3)
    energy = 0.0
    for place in np.ndindex(*size):
        for i, j, shift, exchange in model.exchange:
            there = np.add(place, shift)
            if (model.lattice.periodic | ((there >= 0) & (there < size))).all():
                energy -= spins[place][i] @ np.dot(exchange, spins[tuple(there % size)][j])
        for spin, k, moment in zip(spins[place], model.anisotropy, model.moments, strict=True):
            field = np.add(model.field, MAGNETON * moment * np.array(model.tesla))
            energy -= spin @ (field + np.dot(k, spin))
    return energy


@given(
    st.sampled_from(["xy", "heisenberg"]),
    st.tuples(st.integers(3, 4), st.integers(3, 4)),
    st.tuples(st.booleans(), st.booleans()),
    st.integers(0, 100),
)
def test_the_energy_is_that_of_the_formula(spin, size, periodic, seed):
    """Some of these bonds reach the same neighbour, and then add up."""
    rng, ends = np.random.default_rng(seed), [(0, 1, (0, 0)), (1, 0, (2, -1)), (0, 1, (1, 1))]
    bonds = [B(*bond, rng.normal(size=(3, 3))) for bond in [*ends, (1, 1, (0, 2))]]
    field, tesla = rng.normal(size=(2, 3)) * [1, 1, spin != "xy"]
    local = {"anisotropy": rng.normal(size=(2, 3, 3)), "moments": (1.5, 3), "tesla": 10 * tesla}
    lattice = L("honeycomb", size, periodic)
    model = ea.Magnet(lattice, spin, [*bonds, B(0, 0, (1, 0), 0.7)], field, unit="meV", **local)
    state = model.random_state(rng)
    assert model.energy(state) == pytest.approx(by_the_formula(model, state), abs=1e-7)


def test_shells_matrices_and_bonds_spell_one_magnet(rng):
    lattice, matrix = L("square", 4), np.diag([1.0, 1.0, 1.5])
    bonds = [B(0, 0, (1, 0), matrix), B(0, 0, (0, -1), matrix)]
    bonds += [B(0, 0, (1, 1), -0.25), B(0, 0, (1, -1), -0.25)]
    one = ea.Magnet(lattice, "heisenberg", bonds, (0, 0, 2), np.diag([0, 0, 0.5]))
    other = ea.Magnet(lattice, "heisenberg", (matrix, -0.25), 2, 0.5)
    states = one.random_states(3, rng)
    np.testing.assert_allclose(one.energies(states), other.energies(states))
    bare = ea.Magnet(lattice, "heisenberg", matrix)
    assert bare.exchange == ea.Magnet(lattice, "heisenberg", [matrix]).exchange


def test_unequal_discrete_sites_are_counted_exactly():
    arguments = {"anisotropy": (-1.5, 0.5), "unit": "meV", "moments": (1, 3), "tesla": 4}
    model = ea.Magnet(L("honeycomb", 2), (-1, 0, 1), -1, **arguments)
    states = enumerate_states([-1, 0, 1], (8,))
    listed, exact = counted_dos(model.energies(states)), model.exact_dos()
    np.testing.assert_allclose(
        [exact.energies, exact.log_g], [listed.energies, listed.log_g], 0, 1e-9
    )
    up = 12 + 4 * 1.0 - 4 * 4 * 4 * MAGNETON
    assert model.energy(np.ones(8, np.int8)) == pytest.approx(up)


def turned_ring(periodic, transposed=False):
    """Five spins with J = 1, each seen from a frame of its own. Bond 1 is a quarter turn."""
    angles = [[20, 50, 0], [0, 0, 0], [90, 0, 0], [10, 130, 70], [200, 30, 100]]
    turns = Rotation.from_euler("xyz", angles, degrees=True).as_matrix()
    bonds = [B(i, (i + 1) % 5, [i // 4], turns[i].T @ turns[(i + 1) % 5]) for i in range(5)]
    if transposed:
        bonds[1] = bonds[1]._replace(exchange=bonds[1].exchange.T)
    return ea.Magnet(L.from_cell([[5]], np.arange(5)[:, None], 1, periodic), "heisenberg", bonds)


def z_of_ring(model, ensemble, beta=2.0):
    terms = spherical_in(np.arange(20), beta)
    exact = (2 * np.arange(20) + 1) @ terms**5 if all(model.lattice.periodic) else terms[0] ** 4
    dos = quietly(model, ensemble, divergence=0.2, sweeps=300).dos
    assert dos.log_z_error(beta) < 0.05
    return (dos.log_z(beta) - math.log(exact)) / dos.log_z_error(beta)


@pytest.mark.parametrize("ensemble", FAMILIES, ids=lambda family: type(family).__name__)
@pytest.mark.slow
def test_turned_spins_keep_their_exact_z_and_a_transposed_matrix_does_not(ensemble):
    assert abs(z_of_ring(turned_ring(False), ensemble)) < 4
    assert abs(z_of_ring(turned_ring(True), ensemble)) < 4
    assert abs(z_of_ring(turned_ring(True, transposed=True), ensemble)) > 4


def test_a_chain_with_a_dzyaloshinskii_moriya_term_is_exact():
    """It only turns each spin against the next, so that J becomes √(J² + D²)."""
    exchange = np.array([[0.6, 0.8, 0], [-0.8, 0.6, 0], [0, 0, 1]])
    run = quietly(ea.Magnet(L("chain", 12, False), "heisenberg", [exchange]), divergence=0.2)
    assert abs(run.dos.log_z(2) - 11 * math.log(math.sinh(2) / 2)) < 4 * run.dos.log_z_error(2)


@pytest.mark.parametrize("field", [0, 0.4])
def test_the_uniform_susceptibility_is_the_response_to_a_field(field):
    """And not the staggered one, which is several times as large."""
    moments, beta = np.tile([1.0, 2.0], 4), 0.5
    model = ea.Magnet(L("honeycomb", 2), "ising", -1, field, moments=(1, 2))
    states, run = enumerate_states([-1, 1], (8,)), quietly(model, divergence=0.1, sweeps=300)
    p, moment = np.exp(-beta * model.energies(states)), states @ moments / 8
    exact = 8 * beta * np.cov(moment, aweights=p, ddof=0)
    found, error = run.uniform_susceptibility(beta), run.uniform_susceptibility_error(beta)
    assert abs(found - exact) < 4 * error < 0.1 * exact
    by_site = np.abs(states.reshape(-1, 4, 2).mean(axis=1)) * [1, 2]
    errors = run.average_error(model.sublattice_moments, beta)
    misses = run.average(model.sublattice_moments, beta) - np.average(by_site, 0, p)
    assert (np.abs(misses) < 4 * errors).all()


@pytest.mark.parametrize(
    ("values", "exchange", "order"),
    [((-1, 2), -1, None), ((-1, 1), 1, ea.Ordering(signs=(1, 0.2)))],
)
def test_the_uniform_susceptibility_owes_nothing_to_the_order_parameter(values, exchange, order):
    model = ea.Magnet(L.from_cell([[1]], [[0], [0.5]], 4), values, exchange, order=order)
    states, run = enumerate_states(values, (8,)), quietly(model, divergence=0.1, sweeps=300)
    exact = 4 * np.cov(states.mean(axis=1), aweights=np.exp(-model.energies(states) / 2), ddof=0)
    found, error = run.uniform_susceptibility(0.5), run.uniform_susceptibility_error(0.5)
    assert abs(found - exact) < 4 * error < 0.1 * exact


@pytest.mark.parametrize(("up", "field"), [(4, 0), (3, 0), (4, 0.1)])
def test_an_alloy_with_unequal_moments_answers_a_field(up, field):
    model = ea.Magnet(L("honeycomb", 2), "ising", -1, field, 0, (8 - up, up), moments=(1, 3))
    states, run = enumerate_states([-1, 1], (8,)), quietly(model, divergence=0.1, sweeps=300)
    states, betas = states[(states > 0).sum(axis=1) == up], np.array([0.3, 0.6])
    moment, energies = states @ np.tile([1, 3], 4) / 8, model.energies(states)
    exact = [8 * b * np.cov(moment, aweights=np.exp(-b * energies), ddof=0) for b in betas]
    found, errors = run.uniform_susceptibility(betas), run.uniform_susceptibility_error(betas)
    assert (np.abs(found - exact) < 4 * errors).all() and (errors < 0.1 * found).all()
    assert run.uniform_susceptibility(0.3) == pytest.approx(found[0])


@pytest.mark.parametrize("exchange", [1, -1])
def test_a_curie_weiss_fit_has_the_sign_of_the_exchange(exchange):
    """For an open chain, χ follows from the correlation u of neighbours."""
    model, betas = ea.Magnet(L("chain", 20, False), "heisenberg", exchange), np.array([0.2, 0.6])
    run = quietly(model, ea.Canonical((0, 0.7)), divergence=0.1, sweeps=400)
    u, apart = (
        exchange * (1 / np.tanh(betas) - 1 / betas),
        np.abs(np.subtract.outer(*[range(20)] * 2)),
    )
    exact = betas / 3 * (u[:, None, None] ** apart).sum(axis=(1, 2)) / 20
    found, errors = run.uniform_susceptibility(betas), run.uniform_susceptibility_error(betas)
    assert (np.abs(found - exact) < 4 * errors).all()
    assert np.sign(np.polynomial.Polynomial.fit(1 / betas, 1 / found, 1).roots()[0]) == exchange


def test_a_magnet_with_everything_is_stored_and_resumed(tmp_path):
    rng, more = np.random.default_rng(0), {"unit": "meV", "moments": (1, 2), "tesla": (1, 0, 2)}
    bonds = [B(0, 1, shift, rng.normal(size=(3, 3))) for shift in [(0, 0), (-1, 0), (0, -1)]]
    order = ea.Ordering((0.5, 0), axes=(0, 0, 1))
    model = ea.Magnet(
        L("honeycomb", 2), "heisenberg", bonds, 0, (0.1, np.eye(3)), order=order, **more
    )
    brief = {"divergence": 1, "sweeps": 20, "walkers": 8}
    whole, annealer = quietly(model, **brief), ea.Annealer(model, seed=1, **brief)
    next(annealer), next(annealer)
    annealer.result(quiet=True).save(tmp_path / "run.nc")
    with pytest.warns(ea.AnnealingWarning) if whole.warnings else np.errstate():
        resumed = ea.resume(tmp_path / "run.nc", progress=False)
    assert_same_bits(resumed, whole)
    again = resumed.model
    assert (repr(again), again.exchange, again.order) == (repr(model), model.exchange, model.order)


def test_another_size_keeps_the_magnet():
    film = ea.Magnet(L("cubic", (6, 6, 3), (True, True, False)), "xy", (1, 0.2), 0.1)
    assert (film.dimension, film.resized(9).lattice.size) == (2, (9, 9, 3))
    assert (
        film.resized((5, 6, 4)).hamiltonian
        == ea.Magnet(L("cubic", (5, 6, 4), (True, True, False)), "xy", (1, 0.2), 0.1).hamiltonian
    )
    assert ea.Magnet(L("square", 4), composition=(5, 11)).resized(6).composition == (11, 25)
    small, large = (ea.Magnet(L("kagome", size), exchange=(1, -0.5)) for size in (3, 5))
    as_matrix = ea.Magnet(small.lattice, exchange=small._terms.matrix * small._terms.unit)
    states = large.random_states(3, np.random.default_rng(0))
    np.testing.assert_allclose(as_matrix.resized(5).energies(states), large.energies(states))


def test_a_matrix_prints_its_sum_and_its_mean_field_temperature():
    lattice, matrix = L("bcc", 3), np.zeros((54, 54))
    matrix[tuple(lattice.bonds().T)] = 20
    model = ea.Magnet(lattice, "heisenberg", matrix, unit="meV")
    assert "Σ J = 160 meV for a site, mean-field T_c = 618.9 K" in repr(model)


def test_the_mean_field_temperature_knows_the_anisotropy():
    """A strong easy axis makes Ising spins, and a strong easy plane XY spins."""
    for anisotropy, expected in [(0, 2), (200, 6), (-400, 3)]:
        model = ea.Magnet(L("cubic", 4), "heisenberg", -1, anisotropy=anisotropy)
        assert model.mean_field_temperature == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"exchange": [B(0, 0, (1, 0), 1), B(0, 0, (-1, 0), 1)]}, "one bond, given twice. Give"),
        ({"exchange": [B(0, 0, (1, 0), 1), B(0, 0, (-1, 0), 2)]}, "twice, and they disagree"),
        ({"exchange": [B(0, 0, (3, 0), 1)]}, r"too small for its bonds.*\(7, 1\)"),
        ({"exchange": [B(0, 0, (0, 0), 1)]}, "joins site 0 to itself"),
        ({"exchange": [B(0, 1, (1, 0), 1)]}, "each site of Bond.* from 0 to 0"),
        ({"exchange": [B(0, 0, (1, 0, 0), 1)]}, "must have 2 numbers"),
        ({"exchange": [B(0, 0, (0.5, 0), 1)]}, "whole number"),
        ({"exchange": [B(0, 0, (1, 0), np.eye(2))]}, "3 × 3 matrix, not of shape"),
        ({"exchange": [B(0, 0, (1, 0), np.nan)]}, "finite"),
        ({"exchange": [B(0, 0, (1, 0), 1), 2]}, "all must be"),
        ({"exchange": [np.eye(3)], "spin": "ising"}, "spins that turn"),
        ({"anisotropy": (1, 2)}, "each of the 1 sites"),
        ({"field": (1, 2)}, "a vector"),
        ({"field": (0, 0, 1), "spin": "xy"}, "can have no z"),
        ({"tesla": 1, "unit": "meV"}, "needs the moments"),
        ({"tesla": 1, "moments": 2}, "the unit"),
        ({"moments": -1}, "none below 0"),
        ({"order": "stripes"}, "a wave vector or an Ordering"),
        ({"order": (0.5, 0, 0)}, "wave must have 2 numbers"),
        ({"order": ea.Ordering(axes=(0, 0, 0))}, "not all of them 0"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        ea.Magnet(**{"lattice": L("square", 3), "spin": "heisenberg"} | arguments)


def test_too_many_bonds_are_refused_before_they_are_made():
    shifts = [shift for shift in itertools.product(range(-2, 3), repeat=3) if shift > (0, 0, 0)]
    for exchange, size in [(1.0, 100), (np.diag([1, 2, 3]), 50)]:
        with pytest.raises(ValueError, match="would have more than"):
            ea.Magnet(L("cubic", size), "heisenberg", [B(0, 0, n, exchange) for n in shifts])
