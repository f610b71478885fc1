"""The search for the peaks of a posterior, and the modes that a run lists."""

import copy
import math

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import _fits
import _hard_problems
import _more_fits
import _problems
import ensemble_annealing as ea
from accuracy import assert_right, assert_same_bits, posterior_of
from ensemble_annealing.methods.importance import searching
from ensemble_annealing.methods.importance.scouts import Found
from ensemble_annealing.methods.search import climbs, scans
from ensemble_annealing.models.kernel import Walkers
from ensemble_annealing.samples.named import places_of
from ensemble_annealing.samples.peaks import Peaks

SEEDED = settings(max_examples=20, deadline=None, derandomize=True)


def bell():
    return ea.Posterior(lambda x: -(x**2).sum(axis=1) / 2, [(-10, 10)] * 2, vectorised=True)


@pytest.fixture(scope="module")
def two_lines():
    return _fits.two_lines()


@pytest.fixture(scope="module")
def fitted(two_lines):
    return ea.anneal(posterior_of(two_lines), seed=0, progress=False)


def test_a_narrow_line_beside_a_broad_one_is_found_and_listed(fitted, two_lines):
    assert_right(fitted, two_lines.log_z)
    narrow, broad = fitted.modes.iloc[0], fitted.modes.iloc[1]
    assert (narrow.x0, broad.x0) == (pytest.approx(1234.3, abs=0.3), pytest.approx(600, abs=10))
    assert math.log(broad.share / narrow.share) == pytest.approx(-12.1, abs=0.5)
    search = fitted.search
    assert search["peaks"]["x0"] > 100 > search["peaks"]["x3"]
    assert search["points"]["x0"] < search["calls"] < fitted.calls < 200_000
    assert search["gave_way"] == ""


def test_modes_outlive_the_model_and_merge(fitted, two_lines):
    loaded = ea.load(fitted.to_bytes())
    assert loaded.modes.equals(fitted.modes)
    assert loaded.search == fitted.search
    merged = ea.merge([fitted, ea.anneal(posterior_of(two_lines), seed=1, progress=False)])
    assert (abs(merged.modes.x0 - 1234.3) < 1).sum() == 1
    assert merged.search["calls"] > fitted.search["calls"]


def test_a_search_that_a_budget_cuts_short_says_so(two_lines):
    with pytest.warns(ea.MissedWeightWarning, match="cut short.* along x0"):
        run = ea.anneal(posterior_of(two_lines), max_calls=30_000, seed=0)
    assert run.calls <= 30_000
    assert_right(ea.refine(run, progress=False), two_lines.log_z)


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [_fits.planet_and_trend, _fits.line, _fits.exponentials, _fits.noise, _more_fits.point_source],
)
def test_fits_are_right_in_few_calls(make):
    problem = make()
    runs = [ea.anneal(posterior_of(problem), tolerance=0.1, seed=seed) for seed in range(3)]
    assert np.median([run.calls for run in runs]) < 300_000
    for run in runs:
        assert_right(run, problem.log_z)


@pytest.mark.parametrize("dim", [8, 16])
@pytest.mark.slow
def test_every_mode_has_its_share(dim):
    problem = _hard_problems.four_modes(dim)
    run = ea.anneal(posterior_of(problem), seed=1)
    assert_right(run, problem.log_z)
    assert (abs(run.modes.share - [0.4, 0.3, 0.2, 0.1]) < 4 * run.modes.share_error).all()
    assert run.modes.share_error.max() < 0.015  # it is 0.01 for 2,500 independent samples


def test_a_peak_at_the_wrap_or_behind_a_sorting_prior_is_one_mode():
    angle = ea.Posterior(lambda x: 30 * np.cos(x[0]), [(0, 2 * math.pi)], periodic=[0])
    ordered = ea.Posterior(lambda x: -200 * np.sum((x - [0.3, 0.7]) ** 2), np.sort, dim=2)
    for model in (angle, ordered):
        assert ea.anneal(model, seed=1).modes.share.tolist() == [pytest.approx(1)]


def test_a_mode_at_the_wrap_leaves_its_neighbours_their_shares():
    def three(x):
        return np.logaddexp.reduce(200 * np.cos(x - [0, 1.5, -1.5]) + np.log([3, 1, 1]), axis=1)

    run = ea.anneal(ea.Posterior(three, [(0, 2 * math.pi)], vectorised=True, periodic=[0]), seed=1)
    assert run.modes.share.tolist() == pytest.approx([0.6, 0.2, 0.2], abs=0.04)


def test_a_bent_ridge_is_one_mode():
    def banana(x):
        return -(x[:, 0] ** 2 + ((x[:, 1] - x[:, 0] ** 2) / 0.05) ** 2) / 2

    run = ea.anneal(ea.Posterior(banana, [(-5, 5), (-2, 20)], vectorised=True), seed=1)
    assert run.modes.share[0] > 0.9


def test_a_ridge_as_thin_as_rounding_allows():
    def ridge(x):
        return -(((x[:, 0] - x[:, 1]) / 1e-11) ** 2 + ((x[:, 0] + x[:, 1]) / 0.2) ** 2) / 2

    run = ea.anneal(ea.Posterior(ridge, [(-1, 1)] * 2, vectorised=True), seed=1, progress=False)
    assert_right(run, math.log(2 * math.pi * 1e-11 * 0.2 / 8))


def test_a_run_by_walkers_alone_has_no_search():
    run = ea.anneal(bell(), walkers=64, sweeps=30, seed=1)
    assert (run.search, len(run.modes)) == ({}, 0)


def test_the_search_grows_with_what_is_asked():
    run = ea.anneal(bell(), seed=1)
    longer = [ea.refine(run), ea.anneal(bell(), tolerance=0.01, seed=1)]
    assert min(each.search["calls"] for each in longer) > 1.5 * run.search["calls"]
    for more in (ea.anneal(bell(), max_calls=60_000, seed=1), ea.refine(run, max_calls=60_000)):
        assert 20_000 < more.search["calls"] < 40_000


@pytest.mark.slow
def test_a_late_find_starts_the_path_again_and_resumes_to_the_same_bits(tmp_path):
    problem = _problems.spike(3, 1e-5)
    annealer, betas = ea.Annealer(model := posterior_of(problem), seed=1), []
    for event in annealer:
        betas.append(event.controls["beta"])
        if betas.count(0) == 2 and betas[-2] == 0:
            annealer.result(quiet=True).save(tmp_path / "run.nc")
    assert_right(run := annealer.result(), problem.log_z)
    assert betas == list(run.schedule.beta)
    assert_same_bits(resumed := ea.resume(tmp_path / "run.nc", model), run)
    assert resumed.search == run.search


@pytest.mark.slow
def test_walkers_that_take_over_say_why_and_keep_the_peaks(two_lines, monkeypatch):
    def objection(state, *_):
        return Found(
            "A test objects.", Walkers(state.batches[-1].states, state.batches[-1].energies)
        )

    monkeypatch.setattr(searching, "beyond_the_draws", objection)
    for seed in range(2):
        run = ea.anneal(posterior_of(two_lines), seed=seed)
        assert_right(run, two_lines.log_z)
        assert "tempering" in run.spent
        assert "Walkers took over. A test objects." in repr(ea.load(run.to_bytes()))
        assert run.modes.x0[0] == pytest.approx(1234.3, abs=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 11, 23])
def test_no_walker_starts_in_a_neck_that_the_search_has_climbed(seed):
    problem = _hard_problems.eight_schools()
    model = ea.Posterior(numba.njit(problem.log_likelihood), problem.prior)
    assert_right(ea.anneal(model, seed=seed, progress=False), problem.log_z)


def scanned(energy, most, seed):
    rng, calls = np.random.default_rng(seed), []
    places = (np.arange(32) + rng.uniform(0.2, 0.8, 32)) / 32

    def counted(_, places):
        calls.append(len(places))
        return energy(places[:, 0])

    return scans.resolved(scans.Line(0, places, energy(places), 32), counted, most, rng), sum(calls)


@SEEDED
@given(st.integers(20, 1000), st.floats(-20, 20), st.integers(0, 99))
def test_a_scan_resolves_a_wiggle_in_a_few_points_for_each_dip(waves, slope, seed):
    line, calls = scanned(lambda u: np.cos(2 * math.pi * waves * u) + slope * u, 10**6, seed)
    assert len(line.dips) > 0.9 * waves * np.ptp(line.places) - 1
    assert calls < 20 * waves


def test_a_scan_spares_a_smooth_line_and_knows_what_a_cut_has_spared():
    assert scanned(lambda u: 1e4 * (u - 0.3) ** 2, 10**6, 0)[1] == 0
    whole, cut = (scanned(lambda u: np.cos(50_000 * u), most, 0) for most in (10**6, 5000))
    assert cut[1] <= 5000
    assert cut[0].whole == pytest.approx(whole[1], rel=0.5)


def climbed_from_origin(energy, dim):
    none = Peaks.none(dim, (), 1.0)

    def depth(points):
        return energy(points) + (points**2).sum(axis=-1) / 2

    start = climbs.Climbers(origin := np.zeros((1, dim)), depth(origin), 0.03 * np.eye(dim)[None])
    top = climbs.climbed(start, none, depth, 1, 10**6)
    return top.points[0], climbs.spread_of(top, depth)


@SEEDED
@given(st.integers(1, 8), st.integers(0, 99))
def test_a_climb_finds_the_top_and_the_shape_of_any_gaussian(dim, seed):
    rng = np.random.default_rng(seed)
    axes = np.linalg.qr(rng.normal(size=(dim, dim)))[0] * 10 ** rng.uniform(0.5, 3, dim)
    centre, precision = rng.normal(size=dim), axes @ axes.T + np.eye(dim)
    top, spread = climbed_from_origin(lambda x: (((x - centre) @ axes) ** 2).sum(axis=-1) / 2, dim)
    offset = top - np.linalg.solve(precision, axes @ axes.T @ centre)
    assert offset @ precision @ offset < 0.2
    assert spread @ precision @ spread.T == pytest.approx(np.eye(dim), abs=0.05)


@pytest.mark.parametrize("cliff", [50, np.inf])
def test_a_top_between_cliffs_keeps_its_width(cliff):
    def energy(x):
        return np.where((abs(x - 0.04) < 0.05).all(axis=-1), x.sum(axis=-1), cliff)

    widths = np.linalg.norm(climbed_from_origin(energy, 2)[1], axis=0)
    assert ((widths > 0.02) & (widths < 0.2)).all()


def test_average_and_sample_know_the_names_of_a_dict():
    prior = {"w": stats.multivariate_normal([1, -2], np.eye(2)), "n": 3, "slope": stats.norm(4, 1)}
    run = ea.anneal(ea.Posterior(lambda p: -(p["slope"] ** 2) / 2, prior), seed=1)
    for each in (run, ea.load(run.to_bytes())):
        assert abs(each.average("slope", 1) - 2) < 4 * each.average_error("slope", 1) < 0.1
        assert each.average("w", [0.5, 1]) == pytest.approx(np.array([[1, -2]] * 2), abs=0.1)
        by_place = each.average(lambda x: 3 * x[2] + x[1], 1)
        assert each.average(lambda p: p["n"] * p["slope"] + p["w"][1], 1) == by_place
        states = each.sample(1, 5, seed=1)
        assert np.array_equal(states["w"], states[:, :2])
        assert [state["slope"] for state in states] == states[:, 2].tolist()
        assert (lambda w, n, slope: (len(w), n, slope))(**states[0]) == (2, 3, states[0, 2])
        assert each.weighted_samples()["w"].shape[1] == 2
    assert type(states.mean(axis=0)) is type(2 * states) is type(states[:, ::-1]) is np.ndarray
    assert copy.deepcopy(states)["slope"].tolist() == states["slope"].tolist()
    assert places_of(["a[0]", "b[0]", "a[1]", "b[2]"]).items() >= {"a": [0, 2], "b[2]": 3}.items()
    assert "b" not in places_of(["b[0]", "b[2]"])
    with pytest.raises(KeyError, match="w, slope, n"):
        states["slop"]
    with pytest.raises(ValueError, match="'slope'"):
        run.average("slop", 1)
