import itertools
import math
import warnings

import numpy as np
import pytest

import ensemble_annealing as ea
from accuracy import deviations, quietly, z_score
from ensemble_annealing.estimation import wham


def says(run, *phrases):
    return any(all(phrase in message for phrase in phrases) for message in run.warnings)


@pytest.mark.parametrize(
    ("ensemble", "walkers"),
    [
        (ea.Canonical(), 10),
        pytest.param(ea.Tsallis(), 10, marks=pytest.mark.slow),
        pytest.param(ea.Canonical(), 2, marks=pytest.mark.slow),
    ],
    ids=repr,
)
@pytest.mark.slow
def test_errors_cover_the_truth_without_being_lavish(ensemble, walkers):
    model = ea.Ising(10)
    exact = model.exact_dos()
    runs = [quietly(model, ensemble, walkers=walkers, divergence=0.2, seed=s) for s in range(40)]
    assert sum(bool(run.warnings) for run in runs) <= 2
    # The root mean square of 40 normal scores is known to 11%.
    for name in ("log_z", "mean_energy", "heat_capacity", "entropy"):
        scores = [
            (getattr(run.dos, name)(0.45) - getattr(exact, name)(0.45))
            / getattr(run.dos, f"{name}_error")(0.45)
            for run in runs
        ]
        assert 0.67 < np.sqrt(np.mean(np.square(scores))) < 1.33, name
    off, stated = np.hstack([deviations(run.dos, exact) for run in runs])
    assert np.mean(np.abs(off) < 2 * stated) > 0.9


@pytest.mark.slow
def test_errors_allow_for_shared_ancestors():
    """With chains about one relaxation time long, independent blocks would understate them."""
    runs = [quietly(ea.Ising(12), divergence=0.1, sweeps=16, seed=seed) for seed in range(50)]
    scores = [z_score(run.dos, run.model.exact_dos()) for run in runs]
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.4


def test_averages_and_their_errors_against_enumeration():
    model, betas = ea.Ising(4), np.array([0.0, 0.3, 0.6])
    states = np.array(list(itertools.product([-1, 1], repeat=16)), np.int8).reshape(-1, 4, 4)
    weights = np.exp(-np.outer(betas, model.energies(states)))
    exact = weights @ np.abs(states.mean(axis=(1, 2))) / weights.sum(axis=1)
    runs = [quietly(model, divergence=0.1, sweeps=200, seed=seed) for seed in range(30)]
    scores = [
        (run.average("magnetisation", betas) - exact) / run.average_error("magnetisation", betas)
        for run in runs
    ]
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.3
    run = runs[0]
    by_function = run.average(lambda state: abs(state.mean()), 0.3)
    assert by_function == pytest.approx(run.average("magnetization", 0.3))
    assert run.average(model.energy, 0.3) == pytest.approx(run.dos.mean_energy(0.3))
    assert run.average(lambda state: state, 0.3).shape == (4, 4)
    with pytest.raises(ValueError, match="magnetisation"):
        run.average("colour", 0.3)


def test_samples_follow_the_canonical_distribution():
    run = quietly(ea.Ising(8))
    exact = run.model.exact_dos()
    for beta in (0.1, 0.4, 0.6):
        energies = run.model.energies(run.sample(beta, 2000))
        spread = math.sqrt(exact.heat_capacity(beta)) / beta
        assert energies.mean() == pytest.approx(exact.mean_energy(beta), abs=0.2 * spread)
    assert (run.sample(0.2, 5) != run.sample(0.2, 5)).any()
    assert (run.sample(0.2, 5, seed=1) == run.sample(0.2, 5, seed=1)).all()


@pytest.mark.parametrize("sweeps", [1, 5])
def test_lagging_walkers_warn(sweeps):
    with pytest.warns(ea.AnnealingWarning) as raised:
        run = ea.anneal(ea.Ising(32), sweeps=sweeps, seed=1, progress=False)
    assert says(run, "lag", "β = ", "more sweeps")
    assert [str(warning.message) for warning in raised] == run.warnings
    assert raised[0].category is ea.EquilibrationWarning
    assert raised[0].filename == __file__


def test_poor_overlap_warns():
    assert says(
        quietly(ea.Ising(32), schedule=[0, 0.3, 1], sweeps=2000), "overlap poorly", "β = 0.3"
    )


def test_unconverged_reweighting_warns(monkeypatch):
    monkeypatch.setattr(wham, "MOST_ROUNDS", 1)
    assert says(quietly(ea.Ising(8), divergence=0.3, sweeps=500), "did not converge")


@pytest.mark.parametrize("sweeps", [100, 1000])
@pytest.mark.slow
def test_canonical_potts_warns_and_names_the_remedy(sweeps):
    run = quietly(ea.Potts(32), ea.Canonical(), divergence=0.05, sweeps=sweeps)
    assert says(run, "Two phases", "β = 1.", "microcanonical")


@pytest.mark.slow
def test_tsallis_with_two_phases_warns():
    run = quietly(ea.Ising(32), ea.Tsallis((1.06, 1), 1, -2048), sweeps=1000)
    assert says(run, "α = 1.00")


@pytest.mark.parametrize(
    "ensemble", [ea.Canonical(beta=(0, 0.3)), ea.Step(cutoff=(0, -60))], ids=repr
)
def test_a_beta_that_was_not_sampled_warns(ensemble):
    run = quietly(ea.Ising(8), ensemble, divergence=0.3)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        run.dos.log_z([0, 0.15])
    for ask in (run.dos.heat_capacity, run.sample, lambda beta: run.average("magnetisation", beta)):
        for beta in (0.6, -0.1):
            with pytest.warns(ea.AnnealingWarning, match="outside the sampled range"):
                ask(beta)


@pytest.mark.slow
def test_potts_on_defaults_crosses_its_transition():
    run = quietly(ea.Potts(16))
    betas = np.linspace(1.39, 1.44, 501)
    assert isinstance(run.ensemble, ea.Microcanonical)
    assert not run.warnings
    assert run.dos.log_g[0] == pytest.approx(math.log(10), abs=0.3)
    assert betas[run.dos.heat_capacity(betas).argmax()] == pytest.approx(1.4145, abs=0.001)
    disordered, ordered = run.average("order_parameter", [1.3, 1.5])
    assert disordered < 0.15 < 0.85 < ordered
    assert len(ea.modes(run.dos, ea.Canonical(1.4145))) == 2
    with pytest.warns(ea.AnnealingWarning, match=r"β = 1\.41.*first-order"):
        ea.ladder(run.dos, beta=(1, 2), swap_rate=0.4)


@pytest.mark.parametrize(
    "ensemble", [ea.Canonical(), ea.Tsallis(), ea.Fermi(), ea.Step(), ea.Microcanonical()], ids=repr
)
def test_two_colour_potts_reproduces_ising(ensemble):
    run = quietly(ea.Potts(6, q=2), ensemble, divergence=0.3)
    ising = ea.Ising(6).exact_dos().log_z(0.7) + 0.7 * 72  # δ = (1 + s s′) / 2
    assert run.dos.log_z(1.4) == pytest.approx(ising, abs=4 * run.dos.log_z_error(1.4))
