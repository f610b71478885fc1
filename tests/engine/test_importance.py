"""Annealing by importance sampling, with which a default run of a `Posterior` starts."""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np
import pytest
from scipy import special, stats

import _hard_problems
import _problems
import ensemble_annealing as ea
from accuracy import assert_right, posterior_of
from ensemble_annealing.checks.importance import pareto_shape

BELL = ea.Posterior(
    lambda p: -(p["a"] ** 2 + p["b"] ** 2) / 2, {"a": (-10, 10), "b": stats.norm(0, 5)}
)


def exact(beta):
    box = math.sqrt(2 * math.pi / beta) * math.erf(10 * math.sqrt(beta / 2)) / 20
    return math.log(box / math.sqrt(1 + 25 * beta))


@pytest.mark.slow
def test_the_light_corners_of_the_egg_box_are_seldom_lost():
    problem = _problems.egg_box()
    runs = [ea.anneal(posterior_of(problem), seed=seed, progress=False) for seed in range(20)]
    assert sum(run.calls > 60_000 for run in runs) <= 2
    for run in runs:
        assert_right(run, problem.log_z)


@pytest.fixture(scope="module")
def runs():
    return [ea.anneal(BELL, seed=seed) for seed in range(20)]


def test_few_calls_give_the_whole_density_of_states_with_errors_that_hold(runs):
    assert max(run.calls for run in runs) <= 10_000
    for beta in (0.01, 0.2, 1):
        misses = np.array([run.dos.log_z(beta) - exact(beta) for run in runs])
        errors = np.array([run.dos.log_z_error(beta) for run in runs])
        assert 0.5 < np.sqrt(np.mean((misses / errors) ** 2)) < 1.5
        assert errors.max() < 0.03
    assert runs[0].dos.log_z(0) == pytest.approx(0, abs=1e-9)
    assert runs[0].schedule.divergence[1:-1].to_numpy() == pytest.approx(0.4, rel=0.3)


def test_weighted_samples_and_more_of_them(runs, tmp_path):
    runs[0].save(tmp_path / "run.nc")
    more = ea.refine(ea.load(tmp_path / "run.nc"), BELL, effective_samples=12_000)
    assert_right(more, exact(1))
    assert more.calls < runs[0].calls + 20_000
    for run, least in [(runs[0], 2500), (more, 12_000)]:
        samples = run.weighted_samples()
        assert samples.effective_size >= least
        assert samples.weights @ samples["a"] ** 2 == pytest.approx(1, abs=4 * (2 / least) ** 0.5)


def test_more_samples_from_walkers():
    run = ea.anneal(BELL, walkers=32, seed=1)
    wanted = round(2 * run.weighted_samples().effective_size)
    more = ea.refine(run, effective_samples=wanted, seed=2)
    assert more.weighted_samples().effective_size >= wanted


def test_refining_and_merging_lower_the_error(runs):
    error = runs[0].dos.log_z_error(1)
    walked = ea.anneal(BELL, sweeps=20, seed=99)
    for better in (ea.refine(runs[0]), ea.merge(runs[:8])):
        assert_right(better, exact(1))
        assert better.dos.log_z_error(1) <= error / 2
    assert_right(ea.merge([runs[0], walked]), exact(1))


def test_the_same_bits_after_a_stop_on_an_executor_and_from_the_settings(runs, tmp_path):
    annealer = ea.Annealer(BELL, seed=0)
    events = list(islice(annealer, 3))
    assert [event.controls["beta"] for event in events] == list(runs[0].schedule.beta[:3])
    annealer.result(quiet=True).save(tmp_path / "run.nc")
    with ThreadPoolExecutor(3) as executor:
        spread = ea.anneal(BELL, **runs[0].settings, seed=0, executor=executor)
    for run in (ea.resume(tmp_path / "run.nc", BELL), spread):
        np.testing.assert_array_equal(run.dos.log_g, runs[0].dos.log_g)
        assert run.calls == runs[0].calls


@pytest.mark.parametrize("budget", [5000, 30_000])
def test_a_budget_is_planned_for(budget):
    run = ea.anneal(BELL, max_calls=budget, seed=1)
    assert_right(run, exact(1))
    assert 0.9 * budget < run.calls <= budget


def test_four_skewed_peaks_in_ten_dimensions():
    run = ea.anneal(posterior_of(_problems.log_gamma()), seed=1)
    assert_right(run, 0)
    assert run.calls < 100_000


@pytest.mark.parametrize(
    ("problem", "finding"),
    [
        (_hard_problems.rosenbrock(), "valley|weights|weight that it may have missed"),
        (_hard_problems.funnel(), "neck|weights|narrow peak"),
    ],
    ids=["valley", "funnel"],
)
def test_what_the_samples_miss_is_named_where_walkers_cost_too_much(problem, finding):
    with pytest.warns(ea.AnnealingWarning, match=finding):
        ea.anneal(posterior_of(problem), max_calls=100_000, seed=1)


@pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")
@pytest.mark.parametrize(
    ("dim", "width", "offset"), [(2, 0.03, 4.0), (4, 0.25, 2.5), (3, 0.05, 0.5)]
)
@pytest.mark.slow
def test_a_narrow_mode_that_any_call_has_entered_is_weighed_or_named(dim, width, offset):
    def log_likelihood(x):
        broad = -(x**2).sum(axis=1) / 2
        narrow = -((x - offset) ** 2).sum(axis=1) / (2 * width**2) - dim * math.log(width)
        entered.append((narrow > broad + 3).any())
        return np.logaddexp(broad, narrow)

    log_z, tried = math.log(2) + dim * math.log(math.sqrt(2 * math.pi) / 20), 0
    for seed in range(10):
        entered = []
        model = ea.Posterior(log_likelihood, [(-10, 10)] * dim, vectorised=True)
        run = ea.anneal(model, tolerance=0.05, max_calls=30_000, seed=seed)
        if any(entered) and not run.warnings:
            assert_right(run, log_z)
        tried += any(entered)
    assert tried >= 3


def test_walkers_take_over_and_the_events_go_on(tmp_path):
    model = posterior_of(_hard_problems.funnel())
    annealer, events = ea.Annealer(model, seed=1), []
    while len(events) < 2 or events[-2].sweeps == 0:
        events.append(next(annealer))
    run = annealer.result(quiet=True)
    assert [event.index for event in events] == list(run.schedule.index)
    assert [event.controls["beta"] for event in events] == list(run.schedule.beta)
    run.save(tmp_path / "run.nc")
    assert ea.Annealer._resumed(
        ea.load(tmp_path / "run.nc", model), threads=1
    ).__next__().index == len(events)


def test_angles_that_peak_at_the_wrap():
    def run(peak, periodic):
        model = ea.Posterior(
            lambda x: 20 * np.cos(x - peak).sum(axis=1),
            [(0, 2 * math.pi)] * 10,
            vectorised=True,
            periodic=periodic,
        )
        return ea.anneal(model, seed=1)

    wrapped = run(0, range(10))
    assert_right(wrapped, 10 * math.log(special.i0(20)))
    assert wrapped.calls < 2 * run(math.pi, ()).calls


@pytest.mark.parametrize("shape", [-0.3, 0.2, 0.8])
def test_the_pareto_shape(shape):
    weights = stats.genpareto(shape).rvs(100_000, random_state=0)
    assert pareto_shape(weights) == pytest.approx(shape, abs=0.2)
