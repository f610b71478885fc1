"""A map as a run: its budgets, files, threads and warnings, and the parts that it is made of."""

import io
import itertools
import json
import lzma
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ensemble_annealing as ea
from ensemble_annealing.checks import diagram as checks
from ensemble_annealing.estimation.joint_wham import solve
from ensemble_annealing.estimation.moments import M
from ensemble_annealing.methods.diagram import cooling
from ensemble_annealing.methods.diagram.verdict import Verdict
from ensemble_annealing.samples.joint import JointStage

MAGNET = ea.Magnet(ea.Lattice("square", 4), exchange=-1)
SETTINGS = {"field": (0, 5), "beta": 1.5, "seed": 1}
POINTS = np.array([[0.2], [0.7], [1.5]]), [0.3, 2.2, 4.9]


def second_shell(exchange):
    return ea.Magnet(ea.Lattice("square", 4), exchange=(1, exchange))


def numbers(diagram):
    return diagram.table(*POINTS).to_numpy()


@pytest.fixture(scope="module")
def whole():
    return ea.phase_diagram(MAGNET, **SETTINGS, tolerance=0.03, threads=1)


def test_threads_and_executors_change_no_bit(whole):
    with ThreadPoolExecutor(2) as executor:
        for where in ({"threads": 2}, {"executor": executor}):
            again = ea.phase_diagram(MAGNET, **SETTINGS, tolerance=0.03, **where)
            assert np.array_equal(numbers(again), numbers(whole))


@pytest.mark.slow
def test_a_function_travels_to_other_processes():
    settings = {"control": (-0.4, 0), "beta": 1.5, "seed": 1}
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        far = ea.phase_diagram(lambda x: second_shell(x), **settings, executor=executor)
    here = ea.phase_diagram(second_shell, **settings)
    assert far.log_z(1, -0.1) == here.log_z(1, -0.1)


def test_a_stored_map_opens_whole(whole, tmp_path):
    whole.save(path := tmp_path / "map.nc")
    for opened in (ea.load(path), ea.load(ea.load(path).to_bytes()), ea.resume(path)):
        assert np.array_equal(numbers(opened), numbers(whole))
        assert opened.ensembles.equals(whole.ensembles)
        assert repr(opened) == repr(whole)
        assert np.array_equal(opened.state(1, 1), whole.state(1, 1))


@pytest.mark.parametrize(
    "left", [40, 5, *(pytest.param(n, marks=pytest.mark.slow) for n in (20, 11, 1))]
)
def test_resuming_gives_the_uninterrupted_map(whole, tmp_path, left):
    steps = list(ea.PhaseMapper(MAGNET, **SETTINGS, tolerance=0.03))
    steps[max(len(steps) - 1 - left, 0)].diagram.save(path := tmp_path / "map.nc")
    assert np.array_equal(numbers(ea.resume(path)), numbers(whole))
    assert ea.load(path).stop_reason == "finished"


@pytest.mark.slow
def test_ctrl_c_leaves_the_map_so_far_in_its_checkpoint(tmp_path):
    made = itertools.count()

    def interrupted(exchange):
        if next(made) == 8:
            raise KeyboardInterrupt
        return second_shell(exchange)

    settings, path = {"control": (-1, 0), "beta": 3, "seed": 1}, tmp_path / "map.nc"
    with pytest.warns(ea.UnfinishedWarning, match="interrupted at β"):
        early = ea.phase_diagram(interrupted, **settings, checkpoint=path)
    assert 0 < ea.load(path).cold_beta == early.cold_beta < 3
    with pytest.raises(ValueError, match="give that again"):
        ea.resume(path)
    with pytest.raises(ValueError, match="another model"):
        ea.resume(path, lambda x: second_shell(2 * x))
    finished = ea.resume(path, second_shell)
    assert finished.log_z(3, -0.3) == ea.phase_diagram(second_shell, **settings).log_z(3, -0.3)


@pytest.mark.slow
def test_tolerances_are_met_and_refining_halves_the_error(whole):
    assert whole.largest_error <= 0.03
    better = ea.refine(ea.load(whole.to_bytes()))
    assert better.largest_error <= whole.largest_error / 2
    assert not better.warnings
    with pytest.raises(ValueError, match="tolerance or max_seconds"):
        ea.refine(whole, max_calls=10)


def test_a_budget_that_is_too_short_names_the_region_in_doubt(whole):
    with pytest.warns(ea.UnfinishedWarning, match=r"above 0.0001, .* at field = .*, T = .*β = "):
        diagram = ea.refine(whole, tolerance=1e-4, max_seconds=0.3)
    assert diagram.stop_reason == "budget"
    assert diagram.ensembles.in_doubt.any()


def test_past_the_limit_of_ensembles_it_keeps_the_hot_part(monkeypatch):
    monkeypatch.setattr(cooling, "MOST_ENSEMBLES", 20)
    with pytest.warns(ea.UnfinishedWarning, match="narrower range"):
        diagram = ea.phase_diagram(MAGNET, **SETTINGS)
    assert diagram.stop_reason == "limit"
    assert 0 < diagram.cold_beta < diagram.end_beta


def test_a_lattice_that_does_not_fit_the_order_is_warned_of():
    odd = ea.Magnet(ea.Lattice("square", 5), exchange=-1)
    with pytest.warns(ea.OrderWarning):
        ea.phase_diagram(odd, field=(0, 1), beta=0.3, seed=1)


def test_a_map_is_no_run(whole):
    for function in (ea.merge, ea.critical_point):
        with pytest.raises(ValueError, match=r"(?i)runs?"):
            function([whole, whole])


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("sampled_batches", lambda numbers: numbers + 200),
        ("sampled_size", lambda numbers: numbers + 1),
        ("sampled_jumps", lambda numbers: numbers * 0),
        ("sampled_beta", lambda numbers: numbers * np.nan),
    ],
)
def test_a_damaged_file_is_refused(whole, name, change):
    with h5py.File(content := io.BytesIO(whole.to_bytes()), "r+") as file:
        file[name][...] = change(file[name][...])
    with pytest.raises(ValueError, match="damaged"):
        ea.load(content.getvalue())


def test_format_7_keeps_opening_and_resuming(tmp_path):
    folder, path = Path(__file__).parent / "stored" / "maps" / "7", tmp_path / "map.nc"
    for name, known in json.loads((folder / "results.json").read_text()).items():
        path.write_bytes(lzma.decompress((folder / f"{name}.nc.xz").read_bytes()))
        table = ea.load(path).table(known["beta"], 2.0).iloc[0]
        assert table[list(known)].tolist() == pytest.approx(list(known.values()), rel=1e-5)
        finished = ea.resume(path)
        exact = ea.Magnet(MAGNET.lattice, exchange=-1, field=2).exact_dos().log_z(1.5)
        assert abs(finished.log_z(1.5, 2) - exact) < 4 * finished.log_z_error(1.5, 2)


def stage_of(rng, beta, energies, value=0.0):
    """With M independent of E₀, in 32 batches."""
    count = len(energies)
    points = np.column_stack([energies, rng.normal(size=count), np.zeros((count, 2))])
    batches = (np.arange(count) % 32).astype(np.uint8)
    return JointStage(beta, value, points, np.ones(count, np.uint32), batches, np.full(2, 4.0))


def test_a_gap_longer_than_a_jump_parts_two_phases(rng):
    energies = rng.normal(size=2000) + 30 * (np.arange(2000) < 600)
    energies[-1] = 15
    phases = (stage := stage_of(rng, 1.0, energies)).phases()
    assert [set(phases[:600]), set(phases[600:-1]), phases[-1]] == [{1}, {0}, -1]
    assert not replace(stage, jumps=np.full(2, 40.0)).phases().any()


@given(st.integers(0, 2**32), st.integers(3000, 20_000))
def test_thinning_keeps_real_samples_and_every_batch_whole(seed, count):
    rng = np.random.default_rng(seed)
    stage, more = (stage_of(rng, 1.0, rng.normal(size=n)) for n in (64, count))
    thinned = stage.including(more.points, more.batches, rng)
    every = np.append(stage.points[:, 0], more.points[:, 0])
    assert len(thinned.counts) < count
    assert np.isin(thinned.points[:, 0], every).all()
    sizes = np.bincount(stage.batches) + np.bincount(more.batches)
    assert np.array_equal(np.bincount(thinned.batches, thinned.counts), sizes)
    mean = np.average(thinned.points[:, 0] ** 2, weights=thinned.counts)
    assert mean == pytest.approx((every**2).mean(), abs=0.1)


def normal_ladder(rng, betas):
    """g(E) is a standard normal, so that ⟨E⟩ = −β and ln Z = β²/2."""
    return [replace(stage_of(rng, b, rng.normal(-b, 1, 2048)), log_z=0.4 * b**2) for b in betas]


def test_the_reweighting_finds_log_z_from_a_poor_guess(rng):
    at = solve(normal_ladder(rng, np.arange(12.0))).moments(np.array([10.5]), np.zeros(1), True)
    assert abs(at.log_z.value[0] - 10.5**2 / 2) < 3 * at.log_z.error[0] < 0.5


def test_the_weights_of_two_phases_do_not_follow_their_stuck_walkers(rng):
    """Both have the same g(E), at M = 0 and at M = 40. From β = 3 on, one has 7 of 8 walkers."""
    stages = normal_ladder(rng, np.arange(10.0))
    for stage in stages:
        stage.points[np.arange(2048) // 32 % (2 if stage.beta < 3 else 8) == 0, 1] += 40
    mean = solve(stages).moments(np.array([9.0]), np.zeros(1), True).mean(M)
    assert abs(mean.value[0] - 20) < 3 * mean.error[0] < 9


def test_a_phase_that_nothing_ties_to_infinite_temperature_is_named(rng, whole):
    verdict = Verdict.on(normal_ladder(rng, [0.0, 1, 2, 40, 41, 42]), 42.0)
    assert verdict.untied[[0, 1, 2, 4, 5]].tolist() == [False] * 3 + [True] * 2
    assert verdict.errors[-1] > 0.5
    doubt = next(verdict.doubts(replace(whole._outline, end_beta=42.0)))
    assert doubt.category is ea.TwoPhasesWarning
    assert "to 42" in doubt


def test_drifting_batches_are_unsettled_and_independent_ones_are_not(rng):
    responses = rng.normal(size=(200, 4, 4, 8))
    responses[7, 2] = 0.2 * responses[7, 2] + np.array([[1], [-1], [1], [-1]])
    responses[9] = 1e-6 * responses[7]  # too small to matter
    assert np.flatnonzero(checks.unsettled(checks.Points(responses, np.zeros(200)))).tolist() == [7]


def test_a_region_whose_copies_disagree_is_named(rng, whole):
    stages = normal_ladder(rng, np.arange(10.0))
    for stage in stages[7:]:
        stage.points[:, 1] += np.where(stage.batches % 2, 0.7, -0.7)
    verdict = Verdict.on(stages, 9.0)
    assert verdict.unsettled[[1, 2, 8, 9]].tolist() == [False, False, True, True]
    (doubt,) = verdict.doubts(replace(whole._outline, end_beta=9.0))
    assert doubt.category is ea.EquilibrationWarning
    assert "at field = 0, T = 0.1111" in doubt


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("resume_pairs", lambda numbers: numbers + 1000),
        ("resume_inefficiencies", lambda numbers: numbers * np.nan),
        ("states", lambda states: states * np.array([1, 1, 1, -1], np.int8)[:, None]),
    ],
)
def test_a_damaged_state_is_not_gone_on_with(whole, name, change):
    with h5py.File(content := io.BytesIO(whole.to_bytes()), "r+") as file:
        file[name][...] = change(file[name][...])
    with pytest.raises(ValueError, match="damaged"):
        ea.refine(ea.load(content.getvalue()))
