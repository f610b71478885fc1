from dataclasses import replace

import numpy as np
import pytest

import ensemble_annealing as ea
from ensemble_annealing.models.continuous import moves
from ensemble_annealing.models.continuous.kernel import ContinuousKernel
from ensemble_annealing.models.continuous.mixture import fit_gaussian, fit_mixture
from ensemble_annealing.models.kernel import TuningInput, Walkers, draw_seeds
from invariance import LIMIT, check_bookkeeping, discrepancy, sampling_discrepancy

MODELS = {"oscillator": ea.Oscillator(3), "schwefel": ea.Schwefel(2)}
WEIGHTS = {
    "oscillator": [
        ea.Canonical().weight([0.02]),
        ea.Tsallis().weight([1.2, 0.05, -10]),
        ea.Fermi().weight([0.05, 100]),
        ea.Step().weight([200, 1]),
        ea.Microcanonical().weight([300, 6]),
    ],
    "schwefel": [
        ea.Canonical().weight([0.006]),
        ea.Tsallis().weight([1.1, 0.01, -900]),
        ea.Fermi().weight([0.02, -300]),
        ea.Step().weight([-200, 1]),
        ea.Microcanonical().weight([0, 6]),
    ],
}
KINDS = ["WALK", "DRIFT", "JUMP", "DIFFERENCE", "COORDINATE", "STRETCH", "HMC"]


@pytest.fixture(scope="module")
def systems():
    """Each model's exact density, and many draws of its reference measure."""
    found = {}
    for name, model in MODELS.items():
        states = model.random_states(100_000, np.random.default_rng(0))
        found[name] = model.exact_dos(), states, model.energies(states)
    return found


def draw(system, weight, count, rng):
    _, states, energies = system
    p = np.exp(weight(energies) - weight(energies).max())
    chosen = rng.choice(len(p), count, p=p / p.sum())
    return Walkers(states[chosen], energies[chosen])


def kernel_of(name, kind):
    if kind == "default":
        return MODELS[name].kernel()
    return ContinuousKernel(MODELS[name]._problem, [getattr(moves, kind)])


@pytest.mark.parametrize("kind", [*KINDS, "default"])
@pytest.mark.parametrize("family", range(5))
@pytest.mark.parametrize("name", MODELS)
def test_every_move_samples_every_ensemble(systems, name, family, kind):
    rng, weight = np.random.default_rng(family), WEIGHTS[name][family]
    walkers, sample = (draw(systems[name], weight, count, rng) for count in (200, 400))
    kernel, dos = kernel_of(name, kind), systems[name][0]
    assert sampling_discrepancy(kernel, weight, dos, walkers, rng, 200, sample=sample) < LIMIT


@pytest.mark.parametrize("kind", KINDS)
def test_a_kernel_that_forgets_the_prior_fails(systems, kind):
    rng, weight = np.random.default_rng(1), WEIGHTS["schwefel"][0]
    walkers, kernel = draw(systems["schwefel"], weight, 200, rng), kernel_of("schwefel", kind)
    tuning = kernel.tune(TuningInput(weight, walkers))
    tuning = tuning._replace(dynamics=tuning.dynamics._replace(stiffness=0.0, step=0.1))
    chains = kernel.advance(walkers, [tuning] * 200, draw_seeds(rng, 200), 200, 1)
    assert discrepancy(chains.energies[:, 40:], systems["schwefel"][0], weight) > LIMIT


@pytest.mark.parametrize("family", range(5))
def test_hybrid_monte_carlo_travels_in_every_ensemble(systems, family):
    rng, weight = np.random.default_rng(2), WEIGHTS["oscillator"][family]
    walkers, kernel = (
        draw(systems["oscillator"], weight, 200, rng),
        kernel_of("oscillator", "HMC"),
    )
    tuning = kernel.tune(TuningInput(weight, walkers))
    chains = kernel.advance(walkers, [tuning] * 200, draw_seeds(rng, 200), 5, 1)
    assert chains.accepted.sum() / chains.proposed.sum() > 0.5
    assert abs(np.corrcoef(walkers.states[:, 0], chains.states[:, 0])[0, 1]) < 0.4


@pytest.mark.parametrize("name", MODELS)
def test_bookkeeping(systems, name):
    rng, weight = np.random.default_rng(3), WEIGHTS[name][1]
    check_bookkeeping(MODELS[name], weight, draw(systems[name], weight, 30, rng), rng, 1e-9)


@pytest.mark.parametrize("kind", ["default", "DRIFT"])
def test_walkers_in_one_call_follow_their_own_temperatures(systems, kind):
    rng, kernel = np.random.default_rng(4), kernel_of("oscillator", kind)
    survey = TuningInput(
        WEIGHTS["oscillator"][0], draw(systems["oscillator"], WEIGHTS["oscillator"][0], 100, rng)
    )
    weights = [ea.Canonical().weight([beta]) for beta in (0.01, 0.04)]
    tunings = [kernel.tune(replace(survey, weight=weight)) for weight in weights] * 50
    chains = kernel.advance(survey.sample, tunings, draw_seeds(rng, 100), 400, 1)
    for index, weight in enumerate(weights):
        assert discrepancy(chains.energies[index::2, 80:], systems["oscillator"][0], weight) < LIMIT


@pytest.mark.parametrize("clusters", [1, 2, 9])
def test_the_mixture_finds_the_clusters(clusters):
    rng = np.random.default_rng(5)
    centres = np.column_stack(np.divmod(rng.integers(clusters, size=450), 3))
    points = centres + 0.01 * rng.standard_normal((450, 2))
    mixture = fit_mixture(points, fit_gaussian(points, np.eye(2), 450))
    assert len(mixture.shares) == clusters + 1  # and the safety net
