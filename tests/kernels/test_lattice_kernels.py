from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ensemble_annealing.ensembles.canonical import Canonical
from ensemble_annealing.ensembles.fermi import Fermi
from ensemble_annealing.ensembles.microcanonical import Microcanonical
from ensemble_annealing.ensembles.step import Step
from ensemble_annealing.ensembles.tsallis import Tsallis
from ensemble_annealing.models.kernel import TuningInput, Walkers, draw_seeds
from ensemble_annealing.models.spins.fast.checkerboard import colourings
from ensemble_annealing.models.spins.ising import Ising
from ensemble_annealing.models.spins.potts import Potts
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

TUNED = [
    *(Ising(size) for size in (2, 3, 4, (2, 5), (5, 3), (3, 4))),
    *(Potts(size, q) for size, q in [(2, 10), (3, 3), (3, 4), ((2, 3), 6), ((4, 3), 2)]),
]
SMALL = [*TUNED, Ising(2, plain=True), Ising((3, 4), plain=True), Potts((2, 3), 6, plain=True)]
ENSEMBLES = ["canonical", "infinite", "negative", "tsallis", "fermi", "step", "microcanonical"]


def weight_for(model, name):
    """An ensemble of each family that spreads the walkers over several levels."""
    ground, gap = model.scales.ground_energy, model.scales.gap
    beta, middle = model.critical_beta, ground + gap * (model.levels.count // 2)
    return {
        "canonical": Canonical().weight([0.8 * beta]),
        "infinite": Canonical().weight([0]),
        "negative": Canonical().weight([-1.5 * beta]),
        "tsallis": Tsallis().weight([1.1, 1.5 * beta, ground]),
        "fermi": Fermi().weight([2 * beta, middle - gap]),
        "step": Step().weight([middle + 2 * gap * (model.sites < 7), 0.3]),
        "microcanonical": Microcanonical().weight([middle + 2.5 * gap, 7]),
    }[name]


@cache
def enumerated_dos(model):
    values = [-1, 1] if isinstance(model, Ising) else range(model.q)
    return counted_dos(model.energies(enumerate_states(values, model.shape)))


def ordered(model, count=64):
    states = np.ones((count, *model.shape), np.int8)
    return Walkers(states, model.energies(states))


def disordered(model, rng, count=64):
    states = model.random_states(count, rng)
    return Walkers(states, model.energies(states))


def settled(model, weight, rng, sweeps=300):
    """Walkers from near the ensemble, retuned as they approach it from the ground state."""
    walkers = ordered(model)
    for _ in range(6):
        chains = advance(model.kernel(), weight, walkers, rng, 1, sweeps)
        walkers = Walkers(chains.states, chains.energies[:, -1])
    return walkers


@pytest.mark.parametrize("name", ENSEMBLES)
@pytest.mark.parametrize("model", SMALL, ids=repr)
def test_samples_the_exact_distribution(model, name, rng):
    weight, dos = weight_for(model, name), enumerated_dos(model)
    walkers = settled(model, weight, rng, sweeps=20)
    assert sampling_discrepancy(model.kernel(), weight, dos, walkers, rng, stride=2) < LIMIT


@pytest.mark.parametrize("name", ENSEMBLES)
@pytest.mark.parametrize("model", [Ising(4), Potts(3, 3), Ising((3, 4), plain=True)], ids=repr)
def test_a_slightly_wrong_kernel_fails(model, name, rng):
    weight, dos = weight_for(model, name), enumerated_dos(model)
    walkers, wrong = settled(model, weight, rng, sweeps=20), tilted(weight, 0.05 / model.scales.gap)
    chains = advance(model.kernel(), wrong, walkers, rng, 1000, 2)
    assert discrepancy(chains.energies[:, 200:], dos, weight) > LIMIT


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("slope", [-0.3, 0.7, 8.0])
@pytest.mark.parametrize("name", ["tsallis", "step"])
@pytest.mark.parametrize("model", [Ising((3, 4)), Potts(3, 3)], ids=repr)
def test_any_proposal_is_corrected_and_none_freezes(model, name, slope, smooth, rng):
    beta = slope / model.scales.gap
    kernel = Retuned(model.kernel(), lambda tuning: replace(tuning, beta=beta, smooth=smooth))
    weight, dos = weight_for(model, name), enumerated_dos(model)
    stride = 100 if slope > 1 else 4
    assert sampling_discrepancy(kernel, weight, dos, ordered(model), rng, 400, stride) < LIMIT


@pytest.mark.parametrize("name", ["canonical", "negative", "tsallis", "step", "microcanonical"])
@pytest.mark.parametrize(
    "model", [Ising(32), Ising((9, 67)), Ising((70, 3)), Potts((13, 10), 2)], ids=repr
)
def test_lattices_of_many_vectors_sample_the_exact_distribution(model, name, rng):
    dos, gap = model.exact_dos(), model.scales.gap
    beta, ground = 0.7 * model.critical_beta, model.scales.ground_energy
    typical = gap * round(dos.mean_energy(beta) / gap - ground / gap) + ground
    weight = {
        "canonical": Canonical().weight([beta]),
        "negative": Canonical().weight([-beta]),
        "tsallis": Tsallis().weight([1 + 0.3 / model.sites, 1.5 * beta, 2 * ground]),
        "step": Step().weight([typical, 0.4]),
        "microcanonical": Microcanonical().weight([typical + model.sites / beta / 2, model.sites]),
    }[name]
    walkers = settled(model, weight, rng, sweeps=100)
    assert sampling_discrepancy(model.kernel(), weight, dos, walkers, rng, 2000) < LIMIT


@pytest.mark.parametrize("q", [10, 64])
@pytest.mark.parametrize("name", ["canonical", "negative", "microcanonical"])
def test_potts_agrees_with_its_plain_twin(q, name, rng):
    means = []
    for model in (Potts((7, 10), q), Potts((7, 10), q, plain=True)):
        weight = weight_for(model, name)
        start = settled(model, weight, rng, sweeps=200)
        means.append(advance(model.kernel(), weight, start, rng, 1000).energies.mean(axis=1))
    error = np.sqrt(sum(mean.var(ddof=1) / len(mean) for mean in means))
    assert abs(means[0].mean() - means[1].mean()) < 4 * error


@pytest.mark.parametrize("model", [Ising(4), Ising(4, plain=True), Potts(3, 3)], ids=repr)
def test_walkers_of_one_call_follow_their_own_beta(model, rng):
    kernel, walkers = model.kernel(), ordered(model, 96)
    weights = [Canonical().weight([beta]) for beta in (-0.4, 0.0, 0.3)]
    tunings = [kernel.tune(TuningInput(weight, walkers)) for weight in weights] * 32
    energies = kernel.advance(walkers, tunings, draw_seeds(rng, 96), 1000, 1).energies[:, 200:]
    for k, weight in enumerate(weights):
        assert discrepancy(energies[k::3], enumerated_dos(model), weight) < LIMIT


@pytest.mark.parametrize("beta", [30, 1e6, 1e300])
@pytest.mark.parametrize("model", [Ising(9), Potts(9), Potts(9, plain=True)], ids=repr)
def test_at_huge_beta_the_energy_moves_one_way(model, beta, rng):
    for sign in (1, -1):
        weight, walkers = Canonical().weight([sign * beta]), disordered(model, rng, 8)
        energies = sign * advance(model.kernel(), weight, walkers, rng, 50).energies
        assert (np.diff(energies) <= 0).all()
        assert (energies[:, -1] < sign * walkers.energies).all()


@pytest.mark.parametrize("model", [Ising(32), Potts(32)], ids=repr)
def test_a_misleading_survey_does_not_trap_the_ground_state(model, rng):
    ground, gap = model.scales.ground_energy, model.scales.gap
    weight, walkers = Step().weight([ground + 4 * gap, 1.0]), ordered(model, 8)
    chains = advance(model.kernel(), weight, walkers, rng, 500, sample=disordered(model, rng))
    assert (chains.energies.max(axis=1) > ground).all()


sides = st.integers(2, 70)


@given(sides, sides, st.sampled_from([None, 2, 5, 64]), st.booleans(), st.sampled_from(ENSEMBLES))
def test_bookkeeping_at_any_size(rows, columns, q, plain, name):
    model = Potts((rows, columns), q, plain=plain) if q else Ising((rows, columns), plain=plain)
    check_bookkeeping(model, weight_for(model, name), ordered(model, 3), np.random.default_rng(2))


@pytest.mark.parametrize("size", [1024, (1023, 1021), (2, 1024), (1023, 2)])
@pytest.mark.parametrize("kind", [Ising, Potts])
@pytest.mark.slow
def test_bookkeeping_at_the_limits(kind, size, rng):
    model = kind(size)
    check_bookkeeping(model, weight_for(model, "tsallis"), disordered(model, rng, 2), rng)


@given(sides, sides)
def test_colours_hold_no_neighbours_and_miss_no_site(rows, columns):
    colours = colourings((rows, columns))
    assert colours.any(axis=(0, 1)).all()
    assert not any((colours & np.roll(colours, 1, axis)).any() for axis in (2, 3))


def test_walkers_of_another_lattice_are_refused(rng):
    with pytest.raises(ValueError, match="shape"):
        advance(Ising(8).kernel(), Canonical().weight([0.3]), ordered(Ising(64)), rng, 1)
