from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ive

import ensemble_annealing as ea
from ensemble_annealing.compiled import elementary
from ensemble_annealing.compiled.compilation import compiled
from ensemble_annealing.compiled.vectors import load, store
from ensemble_annealing.models.kernel import TuningInput, Walkers, draw_seeds
from invariance import (
    LIMIT,
    Retuned,
    advance,
    check_bookkeeping,
    counted_dos,
    discrepancy,
    enumerate_states,
    sampling_discrepancy,
    tilted,
)

L = ea.Lattice
OPEN = L("chain", 5, periodic=False)
TRIANGLE = L("chain", 3)
THREE = L.from_cell([[3]], [[0], [1], [2]], 1)
RING = [(0, 1, 0), (1, 2, 0), (2, 0, 1)]


def with_everything(spin, **more):
    """Another matrix on each bond and each site, and another field for each."""
    exchange, anisotropy = np.random.default_rng(5).normal(size=(2, 3, 3, 3))
    bonds = [ea.Bond(*bond, j) for bond, j in zip(RING, exchange, strict=True)]
    more |= {"unit": "meV", "moments": (1, 2, 3), "tesla": (4, -3, 0)}
    return ea.Magnet(THREE, spin, bonds, 0.4, anisotropy, **more)


def unequal_sites(**more):
    lattice, moments = L("honeycomb", 2), {"unit": "meV", "moments": (1, 3), "tesla": 4}
    return ea.Magnet(lattice, (-1, 0, 1), -1, anisotropy=(-1.5, 0.5), **moments, **more)


MODELS = {
    "xy tensors": lambda **k: with_everything("xy", **k),
    "heisenberg tensors": lambda **k: with_everything("heisenberg", **k),
    "unequal sites": unequal_sites,
    "unequal alloy": lambda **k: unequal_sites(composition=(3, 2, 3), **k),
    "ising": lambda **k: ea.Magnet(L("kagome", 2), exchange=-1, field=0.5, **k),
    "spin 1": lambda **k: ea.Magnet(L("triangular", 3), (-1, 0, 1), 1, 0.25, -1.5, **k),
    "spin 2": lambda **k: ea.Magnet(L("chain", 4), range(-2, 3), 1, -0.5, -1, **k),
    "spin 3/2": lambda **k: ea.Magnet(L("chain", 7), (1.5, 0.5, -0.5, -1.5), (1, -0.5), **k),
    "gas": lambda **k: ea.Magnet(L("square", (3, 4)), (0, 1), 2, -3, **k),
    "alloy": lambda **k: ea.Magnet(L("square", 4), exchange=(-1, 0.5), composition=(6, 10), **k),
    "ternary": lambda **k: ea.Magnet(L("square", 3), (1, 0, -1), composition=(2, 3, 4), **k),
    "potts": lambda **k: ea.Potts(L("triangular", 3, periodic=(True, False)), 4, **k),
    "xy chain": lambda **k: ea.Magnet(OPEN, "xy", **k),
    "heisenberg chain": lambda **k: ea.Magnet(OPEN, "heisenberg", -1, **k),
    "xy": lambda **k: ea.Magnet(TRIANGLE, "xy", -1, 0.7, 1.2, **k),
    "heisenberg": lambda **k: ea.Magnet(TRIANGLE, "heisenberg", 0.6, -0.7, -1.5, **k),
}
ENSEMBLES = ["canonical", "infinite", "negative", "tsallis", "fermi", "step", "microcanonical"]


@cache
def reference(name):
    """States of the reference measure, their energies, and the density of states.

    Discrete states are all listed. An open chain's bonds are independent, so their densities
    convolve. For other vectors, independent draws are far more precise than the chains tested.
    """
    model = MODELS[name]()
    if isinstance(model, ea.Potts):
        states = enumerate_states(range(model.q), model.shape)
    elif model.spin in ("xy", "heisenberg"):
        states = model.random_states(10**4 if "chain" in name else 10**6, np.random.default_rng(0))
    else:
        values = np.array((-1, 1) if model.spin == "ising" else model.spin)
        index = enumerate_states(range(len(values)), (model.sites,))
        for k, count in enumerate(model.composition or ()):
            index = index[(index == k).sum(axis=1) == count]
        states = values[index].astype(model.random_state(np.random.default_rng(0)).dtype)
    energies = model.energies(states)
    if "chain" not in name:
        return states, energies, counted_dos(energies)
    edges = np.linspace(-1, 1, 2001)
    bond = total = np.diff(np.arcsin(edges) if model.spin == "xy" else edges)
    for _ in range(3):
        total = np.convolve(total, bond)
    return states, energies, ea.DensityOfStates(np.linspace(-3.998, 3.998, 7997), np.log(total))


def weight_for(name, family):
    dos = reference(name)[2]
    p = dos.distribution(0.0)
    spread = np.sqrt(p @ (dos.energies - p @ dos.energies) ** 2)
    low = dos.energies[np.searchsorted(np.cumsum(p), 0.3)]
    return {
        "canonical": ea.Canonical().weight([1.2 / spread]),
        "infinite": ea.Canonical().weight([0]),
        "negative": ea.Canonical().weight([-0.8 / spread]),
        "tsallis": ea.Tsallis().weight([1.1, 1.5 / spread, dos.energies[0] - 1]),
        "fermi": ea.Fermi().weight([2 / spread, low]),
        "step": ea.Step().weight([low, 0.3]),
        "microcanonical": ea.Microcanonical().weight([low + spread, 7]),
    }[family]


def start(name, weight, rng, count=64):
    """Copies of one allowed state, so that the kernel has to find all others."""
    states, energies, _ = reference(name)
    allowed = np.flatnonzero(weight(energies) > -np.inf)
    sample = Walkers(states, energies)[rng.choice(allowed, 16)]
    return sample[np.zeros(count, int)], sample


@pytest.mark.parametrize("plain", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("family", ENSEMBLES)
@pytest.mark.parametrize("name", MODELS)
def test_samples_the_exact_distribution(name, family, plain, rng):
    model, weight = MODELS[name](plain=plain), weight_for(name, family)
    (walkers, sample), dos = start(name, weight, rng), reference(name)[2]
    assert sampling_discrepancy(model.kernel(), weight, dos, walkers, rng, 600, 2, sample) < LIMIT
    check_bookkeeping(model, weight, sample[:11], rng, 1e-12 * (sample.states.ndim == 3))


@pytest.mark.parametrize("name", ["alloy", "ternary"])
def test_single_sweeps_of_an_alloy_reach_every_state(name, rng):
    """Each call begins with the same pairs of sites."""
    kernel, weight = MODELS[name]().kernel(), weight_for(name, "canonical")
    walkers, energies = start(name, weight, rng)[0], []
    for _ in range(600):
        energies.append((walkers := advance(kernel, weight, walkers, rng, 1).ends).energies)
    assert discrepancy(np.transpose(energies[120:]), reference(name)[2], weight) < LIMIT


@given(st.sets(st.integers(-9, 9), min_size=2, max_size=2), *[st.floats(-3, 3, width=16)] * 3)
def test_any_two_values_are_swept_as_ising_spins(values, exchange, field, anisotropy):
    lattice, rng = L("square", 3, periodic=False), np.random.default_rng(0)
    model = ea.Magnet(lattice, tuple(values), exchange, field, anisotropy)
    states, kernel = model.random_states(5, rng), model.kernel()
    assert type(kernel.fast).__name__ in ("ByteSweep", "RealSweep")
    walkers = Walkers(states, model.energies(states))
    chains = advance(kernel, ea.Canonical().weight([0.01]), walkers, rng, 3)
    np.testing.assert_array_equal(model.energies(chains.states), chains.energies[:, -1])
    np.testing.assert_allclose(model.order_parameter(chains.states), chains.order[:, -1], 0, 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["canonical", "tsallis", "fermi", "step", "microcanonical"])
@pytest.mark.parametrize("name", MODELS)
def test_a_slightly_wrong_kernel_fails(name, family, rng):
    weight, dos = weight_for(name, family), reference(name)[2]
    tilt = 0.2 * weight_for(name, "canonical").beta
    walkers, sample = start(name, weight, rng)
    chains = advance(MODELS[name]().kernel(), tilted(weight, tilt), walkers, rng, 600, 2, sample)
    assert discrepancy(chains.energies[:, 120:], dos, weight) > LIMIT


@pytest.mark.parametrize(("beta", "smooth"), [(-0.2, True), (0.0, False), (0.8, True)])
@pytest.mark.parametrize("name", ["spin 1", "potts", "xy", "heisenberg"])
def test_any_proposal_is_corrected(name, beta, smooth, rng):
    kernel = Retuned(MODELS[name]().kernel(), lambda t: replace(t, beta=beta, smooth=smooth))
    weight = weight_for(name, "microcanonical")
    walkers, _ = start(name, weight, rng)
    assert sampling_discrepancy(kernel, weight, reference(name)[2], walkers, rng, 400, 8) < LIMIT


@pytest.mark.parametrize("name", MODELS)
def test_walkers_follow_their_own_beta_and_record_their_order(name, rng):
    model, top = MODELS[name](), weight_for(name, "canonical")
    kernel, (walkers, _) = model.kernel(), start(name, top, rng, 96)
    weights = [ea.Canonical().weight([share * top.beta]) for share in (-0.5, 0, 1)]
    tunings = [kernel.tune(TuningInput(weight, walkers)) for weight in weights] * 32
    chains = kernel.advance(walkers, tunings, draw_seeds(rng, 96), 600, 1)
    for k, weight in enumerate(weights):
        assert discrepancy(chains.energies[k::3, 100:], reference(name)[2], weight) < LIMIT
    for twin in (model, MODELS[name](plain=True)):
        for weight in (top, weight_for(name, "fermi")):
            chains = advance(twin.kernel(), weight, walkers, rng, 3, 2)
            expected = model.order_parameter(chains.states)
            np.testing.assert_allclose(chains.order[:, -1], expected, 0, 1e-12)
            for column in chains.columns.keys() & model.observables.keys():
                expected = model.observables[column](chains.states)
                np.testing.assert_allclose(chains.columns[column][:, -1], expected, 0, 1e-12)


@pytest.mark.parametrize("spin", ["xy", "heisenberg"])
def test_the_control_variate_has_a_mean_of_zero_with_tensors(spin, rng):
    name = f"{spin} tensors"
    weight = weight_for(name, "canonical")
    chains = advance(MODELS[name]().kernel(), weight, start(name, weight, rng)[0], rng, 4000)
    control = chains.columns["control_variate"][:, 100:]
    means = control.mean(axis=1)
    assert abs(means.mean()) < 4 * means.std() / 8 < 0.02 * control.std()


@pytest.mark.parametrize("beta", [3, 300, 3e6])
@pytest.mark.parametrize("spin", ["xy", "heisenberg"])
def test_cold_vector_chains_have_their_exact_energy(spin, beta, rng):
    model = ea.Magnet(L("chain", 21, periodic=False), spin)
    states = np.tile(model.random_state(rng)[0], (64, 21, 1))
    weight, walkers = ea.Canonical().weight([beta]), Walkers(states, model.energies(states))
    chains = advance(model.kernel(), weight, walkers, rng, 400)
    means = chains.energies[:, 100:].mean(axis=1)
    bond = ive(1, beta) / ive(0, beta) if spin == "xy" else 1 / np.tanh(beta) - 1 / beta
    assert abs(means.mean() + 20 * bond) < 4 * means.std() / 8
    np.testing.assert_allclose(np.linalg.norm(chains.states, axis=-1), 1, 0, 1e-11)


@given(
    st.sampled_from(L.names),
    st.sampled_from(["ising", (-1, 0, 1), (0.1, 0.3), "xy", "heisenberg"]),
    st.lists(st.sampled_from([-1, 0, 0.3, np.pi]), min_size=4, max_size=4),
    st.sampled_from([1e-21, 1.0, 1e6]),
    st.booleans(),
)
def test_bookkeeping_for_any_magnet(name, spin, numbers, unit, canonical):
    *exchange, field, anisotropy = unit * np.array(numbers)
    model, rng = ea.Magnet(L(name, 5), spin, exchange, field, anisotropy), np.random.default_rng(2)
    states = model.random_states(9, rng)
    walkers = Walkers(states, model.energies(states))
    weight = ea.Canonical().weight([model.scales.beta / 4])
    if not canonical:
        weight = ea.Microcanonical().weight([walkers.energies.max() + 50 * unit, 100])
    check_bookkeeping(model, weight, walkers, rng, 1e-10 * unit * (states.ndim == 3))


def test_elementary_functions():
    @compiled()
    def evaluate(x, out):
        for at in range(0, len(x), 4):
            share = load(x, at, 4)
            store(out[0], at, elementary.exp(share * 1400.0 - 700.0))
            store(out[1], at, elementary.log(share * share * share))
            cos, sin = elementary.circle(share)
            store(out[2], at, cos)
            store(out[3], at, sin)

    x, out = np.linspace(1e-9, 1, 4000), np.empty((4, 4000))
    evaluate(x, out)
    np.testing.assert_allclose(out[:2], [np.exp(1400 * x - 700), np.log(x * x * x)], 2e-13)
    angle = 2 * np.pi * (x - 0.5)
    np.testing.assert_allclose(out[2:], [np.cos(angle), np.sin(angle)], 0, 2e-13)
