"""The check of a default run, `refine`, tolerances and budgets."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ensemble_annealing as ea
from accuracy import assert_same_bits, quietly, z_score
from ensemble_annealing.methods.tempering.batches import MOST_BATCHES
from ensemble_annealing.samples.histograms import BlockHistogram

pytestmark = pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")
ISING, BOX = ea.Ising(6), [stats.uniform(-10, 20)] * 2
NORMAL, NORMAL_LOG_Z = (
    ea.Posterior(numba.njit(lambda x: -x @ x / 2), BOX),
    math.log(2 * math.pi / 400),
)


@pytest.fixture(scope="module")
def rough():
    return quietly(ISING, divergence=0.3, sweeps=100)


def test_a_default_run_checks_itself_and_a_plain_one_does_not(rough):
    annealer = ea.Annealer(ISING, divergence=0.3, seed=1)
    events, run = list(annealer), annealer.result()
    assert [event.controls["beta"] for event in events] == run.schedule.beta.tolist()
    assert run.refinement["checked"] and not run.refinement["replaced"] and not run.warnings
    assert annealer.round.log_z == run.dos.log_z(1)
    assert rough.refinement == {}


@pytest.mark.parametrize("family", [ea.Canonical, ea.Tsallis, ea.Fermi, ea.Step, ea.Microcanonical])
@pytest.mark.parametrize(
    ("model", "exact"),
    [(ISING, ISING.exact_dos().log_z(1)), (NORMAL, NORMAL_LOG_Z)],
    ids=["Ising", "normal"],
)
def test_a_tolerance_is_met_in_every_ensemble(model, exact, family):
    run = quietly(model, family(), divergence=0.4, sweeps=60, tolerance=0.04)
    assert (run.cold_beta, run.stop_reason, run.warnings) == (1, "finished", [])
    assert run.dos.log_z_error(1) <= 0.04
    assert abs(run.dos.log_z(1) - exact) < 4 * run.dos.log_z_error(1)


@pytest.mark.slow
def test_refined_errors_cover_the_truth():
    """The root mean square of 40 normal scores is known to 11%."""
    runs = [quietly(NORMAL, seed=seed, threads=1) for seed in range(40)]
    scores = [(run.dos.log_z(1) - NORMAL_LOG_Z) / run.dos.log_z_error(1) for run in runs]
    assert 0.67 < np.sqrt(np.mean(np.square(scores))) < 1.33
    assert sum(bool(run.warnings) for run in runs) <= 2
    assert runs[0].average(lambda x: x @ x, 1.0) == pytest.approx(2, abs=0.15)
    assert len(np.unique(runs[0].sample(1.0, 2000), axis=0)) > 600


@pytest.mark.slow
def test_any_run_is_refined_alike_live_or_stored(rough):
    other = quietly(ISING, ea.Step(), divergence=0.5, sweeps=50, seed=2)
    nested = ea.nested_sampling(ISING, walkers=10, seed=3)
    tempered = ea.parallel_tempering(ISING, [0.2, 0.35, 0.5, 1], exchanges=300, start=rough, seed=4)
    heated = quietly(ISING, ea.Canonical((0.3, -0.5)), divergence=0.3, sweeps=100)
    for run in (rough, nested, tempered, heated, ea.merge([other, rough])):
        refined, beta = ea.refine(run, seed=1), run.cold_beta
        assert_same_bits(refined, ea.refine(ea.load(run.to_bytes()), seed=1))
        assert refined.dos.log_z_error(beta) <= run.dos.log_z_error(beta) / 2
        assert abs(z_score(refined.dos, ISING.exact_dos(), beta)) < 4
        assert type(refined) is type(run) and refined.schedule.equals(run.schedule)
        assert ea.load(refined.to_bytes()).refinement == refined.refinement


def test_a_users_model_must_be_given_again():
    stored = ea.load(quietly(NORMAL).to_bytes())
    with pytest.raises(ValueError, match="give the model again"):
        ea.refine(stored)
    with pytest.raises(ValueError, match="another model"):
        ea.refine(stored, ISING)
    refined = ea.refine(stored, NORMAL, max_calls=100_000, seed=1)
    assert 60_000 < refined.calls - stored.calls <= 100_000
    assert refined.recorded > stored.recorded and not refined.warnings
    with pytest.raises(ValueError, match="different seeds"):
        ea.merge([stored, refined])


@pytest.mark.parametrize("model", [ISING, NORMAL], ids=["Ising", "normal"])
@pytest.mark.slow
def test_threads_executors_ctrl_c_and_files_keep_the_bits(model, tmp_path):
    settings = {"divergence": 0.4, "tolerance": 0.025 if model is NORMAL else 0.012, "seed": 1}
    settings["walkers"] = model.effort.walkers  # or a posterior would use importance sampling
    whole = quietly(model, **settings, threads=2)
    annealer, files = ea.Annealer(model, **settings, threads=1), {}

    def interrupt():
        """Once in the middle of each round."""
        rounds = getattr(annealer._state, "rounds", None)
        if (
            rounds is not None
            and rounds not in files
            and annealer._runner.sweeps > annealer._state.account.sweeps
        ):
            annealer.result().save(files.setdefault(rounds, tmp_path / f"{rounds}.nc"))
            raise KeyboardInterrupt

    annealer.between_slices(interrupt)
    while not annealer.stop_reason:
        try:
            list(annealer)
        except KeyboardInterrupt:
            continue
    assert_same_bits(annealer.result(), whole)
    assert len(files) > 1
    for path in list(files.values())[:2]:
        assert_same_bits(ea.resume(path, model), whole)
    with ThreadPoolExecutor(2) as executor:
        quick = {"divergence": 0.4, "walkers": settings["walkers"], "max_calls": 30_000}
        assert_same_bits(quietly(model, **quick, executor=executor), quietly(model, **quick))


def test_samples_out_of_equilibrium_stop_counting():
    model = ea.Ising(24)  # on which one sweep always lags far
    lagging = quietly(model, divergence=0.5, sweeps=1, walkers=50)
    assert "lag" in lagging.warnings[0]
    assert abs(lagging.dos.log_z(1) - model.exact_dos().log_z(1)) > 1
    refined = ea.refine(lagging, tolerance=0.1, seed=1)
    assert refined.refinement["replaced"] and not refined.warnings
    assert abs(z_score(refined.dos, model.exact_dos())) < 4


@pytest.mark.slow
def test_half_the_tolerance_costs_four_times_as_much_in_the_same_memory():
    runs = [
        [ea.Annealer(NORMAL, walkers=64, tolerance=t, seed=s) for s in range(2)]
        for t in (0.02, 0.005)
    ]
    calls = [sum(list(each) and each.result().calls for each in row) for row in runs]
    assert 2.5 < (calls[1] / calls[0]) ** 0.5 < 6  # for each of two halvings
    assert all(len(each._state.batches) < MOST_BATCHES for each in runs[1])
    assert max(len(each.result().dos.energies) for each in runs[1]) < 100_000


@pytest.mark.parametrize("calls", [5000, 30_000, 300_000])
def test_a_budget_of_calls_is_kept_and_the_run_says_what_it_reached(calls):
    made = []
    model = ea.Posterior(lambda x: made.append(0) or -x @ x / 2, BOX, kernel="gradient_free")
    run = quietly(model, tolerance=1e-3, max_calls=calls)
    assert len(made) == run.calls <= calls
    assert (run.stop_reason, run.dos.beta_range) == ("budget", (0, 1))
    assert f"± {run.dos.log_z_error(1):.2g}" in run.warnings[-1]
    assert abs(run.dos.log_z(1) - NORMAL_LOG_Z) < 4 * run.dos.log_z_error(1)


def test_a_run_that_its_budget_cut_short_is_finished_by_refine():
    run = quietly(ea.Ising(8), divergence=0.3, sweeps=500, max_calls=20_000)
    assert run.stop_reason == "budget" and "refine" in run.warnings[0]
    refined = ea.refine(ea.load(run.to_bytes()), tolerance=0.05)
    assert (refined.stop_reason, refined.warnings, refined.cold_beta) == ("finished", [], 1)
    assert ea.anneal(ISING, tolerance=1e-9, max_seconds=0.3).stop_reason == "budget"


def test_the_share_of_forbidden_states_is_refined_too():
    disc = ea.Posterior(numba.njit(lambda x: 0.0 if x @ x < 9 else -np.inf), BOX)
    run = quietly(disc, tolerance=0.01)
    assert run.dos.log_z_error(1) <= 0.01 and not run.warnings
    assert run.dos.log_z(1) == pytest.approx(math.log(9 * math.pi / 400), abs=0.04)


@pytest.mark.parametrize("name", ["tolerance", "max_seconds", "max_calls"])
@pytest.mark.parametrize("value", [0, -1, math.nan, "1", True])
def test_a_bad_goal_is_named(rough, name, value):
    for start in (lambda **goal: ea.anneal(ISING, **goal), lambda **goal: ea.refine(rough, **goal)):
        with pytest.raises(ValueError, match=name):
            start(**{name: value})


def test_a_budget_too_small_for_anything_is_refused():
    with pytest.raises(ValueError, match="max_calls"):
        ea.anneal(NORMAL, max_calls=50)


@pytest.mark.slow
def test_the_check_keeps_averages_about_as_precise_as_many_close_ensembles_made_them():
    runs = (quietly(ea.Schwefel(), divergence=0.001, sweeps=sweeps) for sweeps in (None, 100))
    checked, plain = (run.average_error(lambda x: x[0] > 300, 0.002) for run in runs)
    assert checked < 2 * plain


def test_the_check_can_be_turned_off():
    class Unchecked(ea.Ising):
        effort = replace(ea.Ising.effort, checking=0)

    assert quietly(Unchecked(4), divergence=0.5).refinement == {}


@given(st.integers(0, 2**32), st.integers(1, 3000), st.sampled_from([1e-9, 1.0, 1e9]))
def test_a_thinned_histogram_keeps_its_counts_and_nearly_its_mean(seed, records, unit):
    rng = np.random.default_rng(seed)
    energies = unit * rng.gamma(2, size=(3, records))
    thinned = BlockHistogram.of(energies, {"one": np.ones_like(energies)}).thinned(rng)
    for block, own in enumerate(energies):
        part = thinned.blocks(block, block + 1)
        assert part.counts.sum() == part.sums["one"][:, 0].sum() == records
        assert np.isin(part.energies, own).all() and len(part.energies) <= 60
        assert part.energies @ part.counts / records == pytest.approx(
            own.mean(), abs=2 * unit / records**0.5
        )
