"""A run spends what its answer needs, and says on what."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import ensemble_annealing as ea
from _slow_magnets import MAGNETS, chain, tube
from _transfer import thermodynamics
from accuracy import quietly, z_score
from ensemble_annealing.estimation import knots, wham
from ensemble_annealing.methods.refinement.verdict import ENOUGH_ROUND_TRIPS
from ensemble_annealing.samples.histograms import Histograms

pytestmark = pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")


def sweeps(run):
    return sum(each["sweeps"] for each in run.spent.values())


def assert_exact(run, betas):
    names = "log_z", "mean_energy", "heat_capacity"
    for beta in betas:
        for name, exact in zip(names, thermodynamics(run.model, beta), strict=True):
            found, error = (getattr(run.dos, name + end)(beta) for end in ("", "_error"))
            assert abs(found - exact) < 4 * error


@pytest.mark.parametrize(
    "model", [ea.Ising(12), ea.Magnet(ea.Lattice("square", 4), exchange=-1, field=1)], ids=str
)
def test_a_loose_tolerance_is_cheaper_than_the_default(model):
    usual, loose = quietly(model, divergence=0.1), quietly(model, divergence=0.1, tolerance=0.2)
    assert sweeps(loose) < sweeps(usual) / 3
    assert not loose.warnings and loose.dos.log_z_error(loose.cold_beta) <= 0.2
    assert abs(z_score(loose.dos, model.exact_dos(), loose.cold_beta)) < 4


def test_a_check_ends_soon_after_its_round_trips_are_enough():
    run = quietly(MAGNETS["alloy"]())
    assert not run.warnings and run.dos.log_z_error(run.cold_beta) < 0.1
    assert ENOUGH_ROUND_TRIPS <= run.refinement["round_trips"] < 8 * ENOUGH_ROUND_TRIPS
    assert abs(run.dos.log_z(3.3) - 634.27) < 0.3  # by runs with 30 times the sweeps


def test_a_pilot_hands_over_to_a_tempering_that_is_right():
    run = quietly(tube(10, 6, (0, 1), 4, -7.8))
    assert not run.warnings and run.refinement["replaced"]
    assert_exact(run, [0.3, 1, 3])


def test_clusters_are_used_where_the_domains_are_slow():
    run = quietly(chain(30, 1, 0.01, 3))
    work = run.schedule.set_index("beta").work
    assert work.loc[:0.5].max() == 1 and work.loc[2:4].median() > 2
    table = run.schedule
    assert (table.walkers * table.sweeps / table.effective_samples).max() < 40  # hundreds without
    assert not run.warnings
    assert_exact(run, [0.5, 2, 7])


def test_an_ensemble_that_proves_too_slow_is_sampled_again():
    model, betas = ea.Ising(24), [0.1, 0.2, 0.3, 0.35, 0.43]
    annealer = ea.Annealer(model, schedule=betas, tolerance=50, seed=1)
    kept = sum(10 * event.sweeps for _, event in zip(betas, annealer, strict=False))
    run = annealer.result(quiet=True)
    assert run.spent["annealing"]["sweeps"] > kept + run.lead_in.sweeps @ run.lead_in.walkers
    assert not any("lag" in message for message in run.warnings)


def test_the_control_variate_sharpens_ln_z_and_leaves_it_right():
    model, path = chain(40, 1), ea.Canonical((0, 3))
    model.effort = replace(model.effort, checking=0, precision=None, sweeps=100, walkers=32)
    sharp = quietly(model, path)
    plain = quietly(model, path, sweeps=int(sharp.schedule.sweeps.mean()))
    assert sharp.dos.log_z_error(3) < 0.7 * plain.dos.log_z_error(3)
    assert abs(sharp.dos.log_z(3) - 39 * np.log(np.sinh(3) / 3)) < 4 * sharp.dos.log_z_error(3)
    merged = ea.merge([ea.load(sharp.to_bytes())])
    assert merged.dos.log_z(3) == pytest.approx(sharp.dos.log_z(3), abs=1e-3)


@pytest.mark.parametrize("ensemble", [ea.Canonical(), ea.Tsallis(), ea.Fermi()], ids=str)
def test_reweighting_on_knots_is_that_of_every_sample(ensemble):
    run = quietly(ea.Oscillator(4), ensemble, divergence=0.5, sweeps=400)
    stages, dos = run._samples.stages, run.dos
    histograms = Histograms([stage.histogram for stage in stages], dos.energies)
    given = histograms, [stage.weight for stage in stages], dos.log_g, run._samples.multipliers
    quick, exact = knots.solve(*given), wham.solve(*given, histograms.rows(False))
    assert len(knots._knots(*given[:2])) < len(dos.energies) / 2
    assert np.abs(quick.log_c - exact.log_c).max() < 1e-3
    assert np.abs(quick.log_g - exact.log_g).max() < 0.01
    errors = [
        ea.DensityOfStates(dos.energies, each.log_g, each.fluctuations, rows=each.rows)
        for each in (quick, exact)
    ]
    assert errors[0].log_z_error(5) == pytest.approx(errors[1].log_z_error(5), rel=0.03)


def test_knots_follow_energies_that_span_many_decades(monkeypatch):
    """The draws from the prior lie far apart just where the cold ensemble's share of them ends."""
    prior = [stats.uniform(-1, 2)] * 2
    model = ea.Potential(lambda x: np.exp(100 * (x**2).sum(-1)), prior, vectorised=True)
    quick = quietly(model, sweeps=400, schedule=[1.0], seed=2).dos
    monkeypatch.setattr(knots, "_knots", lambda histograms, _: np.arange(len(histograms.energies)))
    exact = quietly(model, sweeps=400, schedule=[1.0], seed=2).dos
    assert quick.rows[-1] < exact.rows[-1] and quick.log_z_error(0) < 1e-6
    assert quick.log_z(1) == pytest.approx(exact.log_z(1), abs=1e-3)


def test_a_run_says_what_it_spent_through_files_refining_and_merging():
    run = quietly(ea.Ising(6), divergence=0.3)
    assert run.spent["annealing"]["sweeps"] == run.schedule.walkers @ run.schedule.sweeps
    assert run.spent["tempering"]["sweeps"] == run.refinement["sweeps"]
    assert sum(each["calls"] for each in run.spent.values()) == run.calls
    assert ea.load(run.to_bytes()).spent == run.spent
    better, other = ea.refine(run, seed=1, progress=False), quietly(ea.Ising(6), seed=2, sweeps=9)
    assert sweeps(better) == sweeps(run) + better.refinement["sweeps"]
    assert sweeps(ea.merge([run, other])) == sweeps(run) + sweeps(other)
