"""Problems on which annealing alone is wrong, edges, and the advice of every warning.

`benchmarks/hard_systems.py` runs such problems on many seeds.
"""

import math
from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy import special, stats

import _hard_problems as hard
import ensemble_annealing as ea
from _problems import spike
from _transfer import log_z_of_values
from accuracy import quietly, z_score

pytestmark = pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")
BOX = [stats.uniform(-10, 20)] * 2


def compiled(problem):
    return ea.Posterior(numba.njit(problem.log_likelihood), problem.prior)


def assert_right(run, log_z, beta=1.0):
    assert not run.warnings
    assert abs(run.dos.log_z(beta) - log_z) < 4 * run.dos.log_z_error(beta) < 0.6


@pytest.mark.slow
@pytest.mark.parametrize("name", hard.EVIDENCE)
def test_defaults_get_a_hard_evidence(name):
    problem = hard.EVIDENCE[name]()
    assert_right(quietly(compiled(problem)), problem.log_z)


@pytest.mark.slow
def test_a_stay_in_a_funnels_neck_does_not_keep_a_tolerance_from_being_met():
    problem = hard.eight_schools()
    assert_right(quietly(compiled(problem), tolerance=0.05), problem.log_z)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 12, 30])
def test_a_rare_valley_is_named(seed):
    """These seeds have shown both faults: too long a stay in it, and only a brief visit."""
    model = hard.antiferromagnet()
    run = quietly(model, ea.Canonical((0, 4)), seed=seed)
    assert run.best_energy <= -284
    assert log_z_of_values(model, 4) == pytest.approx(1219.221, abs=1e-3)
    assert "the weight of that valley is not known" in run.warnings[-1]


@pytest.mark.slow
def test_a_step_ensemble_stops_on_an_unbounded_likelihood():
    annealer = ea.Annealer(compiled(hard.eight_schools()), ea.Step(), sweeps=60, seed=1)
    assert len(list(annealer)) < 1000
    assert annealer.stop_reason == "finished"


def normal(mean, width):
    return lambda x: -(((x[0] - mean) / width) ** 2) / 2 - math.log(width * math.sqrt(2 * math.pi))


def test_the_wall_of_the_unit_cube_is_named():
    run = quietly(ea.Posterior(normal(12, 0.1), special.ndtri, 1), sweeps=30)
    assert any("wall in x0" in message for message in run.warnings)
    assert_right(quietly(ea.Posterior(normal(12, 0.1), [stats.norm()])), -72.211)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_far_tail_of_a_prior_is_reached(sign):
    prior = stats.truncnorm(*sorted([0, sign * np.inf]), 0, 200)
    assert_right(quietly(ea.Posterior(numba.njit(normal(sign * 3000, 1)), [prior])), -118.021)


def test_a_masked_value_is_refused():
    with pytest.raises(ValueError, match="masked"):
        ea.anneal(ea.Posterior(lambda x: np.ma.masked, BOX))


def test_a_plateau_that_was_touched_gets_its_weight():
    model = ea.Posterior(numba.njit(lambda x: 15.0 * (np.abs(x).max() < 0.1)), BOX)
    touched = [run for run in (quietly(model, seed=s) for s in range(4)) if run.best_energy < 0]
    assert touched
    for run in touched:
        assert_right(run, 5.793)


@pytest.mark.parametrize("offset", [1e12, -1e12, -1e14])
def test_a_large_constant_is_harmless_or_named(offset):
    run = quietly(ea.Posterior(lambda x: offset - x @ x / 2 - math.log(2 * math.pi), BOX))
    assert run.dos.log_z(1) - offset == pytest.approx(-5.991, abs=0.2)
    assert ["precision" in message for message in run.warnings] == [True] * (offset == -1e14)


def follow(run, message):
    advice = dict(message.advice)
    if "tolerance" in advice:
        return ea.refine(run, **advice, seed=1)
    if run.method == "anneal":
        ensemble = getattr(ea, advice.pop("ensemble"))() if "ensemble" in advice else run.ensemble
        return quietly(run.model, ensemble, **run.settings | advice)
    return getattr(ea, run.method)(run.model, **run.settings | advice, seed=1)


def disagreeing():
    one, other = (quietly(ea.Ising(6), divergence=0.3, sweeps=200, seed=seed) for seed in (1, 2))
    shifted = replace(other.dos, log_g=other.dos.log_g - 0.05 * other.dos.energies)
    return ea.merge([one, replace(other, dos=shifted)])


WARNED = {
    "lag": lambda: quietly(ea.Ising(12), divergence=0.3, sweeps=3),
    "overlap poorly": lambda: quietly(ea.Ising(12), schedule=[0, 1], sweeps=200),
    "Two phases": lambda: quietly(ea.Potts(20), ea.Canonical(), divergence=0.2, sweeps=200),
    "narrow peak": lambda: quietly(compiled(spike(8, 0.003)), sweeps=100),
    "No replica": lambda: ea.parallel_tempering(ea.Ising(6), np.arange(6) / 5, exchanges=5, seed=1),
    "New walkers lag": lambda: ea.nested_sampling(ea.Schwefel(4), walkers=30, sweeps=3, seed=1),
    "budget": lambda: quietly(ea.Ising(6), divergence=0.3, tolerance=0.02, max_calls=30_000),
    "disagree": disagreeing,
}


@pytest.mark.slow
@pytest.mark.parametrize("words", WARNED)
def test_following_the_advice_ends_the_warning(words):
    run = WARNED[words]()
    better = follow(run, next(message for message in run.warnings if words in message))
    if better.warnings:  # the first remedy may lay bare a second fault
        assert (
            not any(words in message for message in better.warnings)
            or "sweeps" in better.warnings[0].advice
        )
        better = follow(better, better.warnings[0])
    assert not better.warnings
    if isinstance(run.model, ea.Ising):
        assert abs(z_score(better.dos, run.model.exact_dos())) < 4
