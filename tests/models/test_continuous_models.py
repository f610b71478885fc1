import math
import pickle

import numpy as np
import pytest
from scipy import special

import ensemble_annealing as ea


@pytest.mark.parametrize("dim", [1, 2, 10, 100])
def test_the_oscillators_density_gives_the_incomplete_gamma_function(dim):
    model, betas = ea.Oscillator(dim), np.array([1e-3, 0.02, 1, 1e3, 1e6])
    wall, half = betas * model.radius**2 / 2, dim / 2
    exact = special.gammaln(half + 1) + np.log(special.gammainc(half, wall)) - half * np.log(wall)
    dos = model.exact_dos()
    assert dos.log_z(betas) == pytest.approx(exact, abs=1e-4)
    assert dos.heat_capacity(1) == pytest.approx(half, rel=1e-4)


@pytest.mark.parametrize("dim", [1, 10])
@pytest.mark.slow
def test_the_oscillator_cools_at_the_papers_rate(dim):
    run = ea.anneal(ea.Oscillator(dim), ea.Canonical((0, 0.1)), sweeps=400, seed=1)
    betas = run.schedule.beta.to_numpy()[:-1]
    ratios = (betas[:-1] / betas[1:])[betas[:-1] > 0.03]
    assert len(ratios) > 3
    assert np.sqrt((ratios - np.log(ratios) - 1) * dim / 0.02) == pytest.approx(1, abs=0.05)
    exact = run.model.exact_dos().log_z(0.1)
    assert abs(run.dos.log_z(0.1) - exact) < 4 * run.dos.log_z_error(0.1)


def test_step_ensembles_compress_the_oscillator_geometrically():
    run = ea.anneal(ea.Oscillator(10), ea.Step((math.inf, 700)), seed=1)
    steps = -np.diff(np.log(run.schedule.cutoff[2:-1]))
    assert len(steps) > 10
    assert steps.mean() == pytest.approx(0.02, rel=0.02)


def test_a_step_ensemble_reaches_a_cutoff_just_above_the_ground_state():
    run = ea.anneal(ea.Oscillator(1), ea.Step((math.inf, 1e-5)), divergence=1, sweeps=200, seed=1)
    assert run.stop_reason == "finished"
    assert run.schedule.cutoff.iloc[-1] == 1e-5


def test_the_shifted_mean_takes_even_steps():
    model = ea.Oscillator(1, shifted_mean=True)
    run = ea.anneal(model, sweeps=400, seed=1)
    assert np.diff(run.schedule.beta)[:-1] == pytest.approx(math.sqrt(0.02), rel=0.05)
    assert model.exact_dos().log_z(3) == pytest.approx(4.5)
    assert abs(run.dos.log_z(3) - 4.5) < 4 * run.dos.log_z_error(3)


def test_schwefels_density():
    line = ea.Schwefel().exact_dos()
    assert line.log_z(1) == pytest.approx(413.6828, abs=1e-4)
    assert len(ea.plan(line, divergence=0.001)) == 126
    betas, space = np.array([0.001, 0.02, 1, 100]), ea.Schwefel(3).exact_dos()
    assert space.log_z(betas) == pytest.approx(3 * line.log_z(betas), abs=2e-3)
    assert space.heat_capacity(betas) == pytest.approx(3 * line.heat_capacity(betas), rel=2e-3)


@pytest.mark.slow
def test_schwefels_modes_come_in_their_exact_proportions():
    model = ea.Schwefel()
    run = ea.anneal(model, walkers=100, divergence=0.001, sweeps=50, seed=1)
    assert abs(len(run.schedule) - 126) <= 6
    assert run.best_state == pytest.approx([420.97], abs=0.01)
    x, barriers = np.linspace(-500, 500, 100_001), np.array([-200, 125, 302.5])
    for beta in (0.002, 0.01, 0.025):
        p = np.exp(-beta * model.energies(x[:, None]))
        exact = p @ (x[:, None] > barriers) / p.sum()
        found = run.average(lambda state: state > barriers, beta)
        error = run.average_error(lambda state: state > barriers, beta)
        assert (np.abs(found - exact) < 4 * error).all()


def test_built_in_models_can_be_pickled():
    assert pickle.loads(pickle.dumps(ea.Schwefel(2))).energy(np.full(2, 420.9687)) < -837.96


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: ea.Oscillator(0), "dim"),
        (lambda: ea.Schwefel(1.5), "dim"),
        (lambda: ea.Oscillator(2, shifted_mean=True), "dim = 1"),
        (lambda: ea.Schwefel(kernel="gibbs"), "kernel must be one of"),
        (lambda: ea.Schwefel(3).energy(np.zeros(2)), "3 numbers"),
    ],
)
def test_bad_arguments(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
