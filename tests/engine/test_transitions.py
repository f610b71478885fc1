"""`find_transition` against known values, and the guards that it shares with `critical_point`."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import ensemble_annealing as ea
from _known_transitions import MORE, TEN, in_another_cell, rotated
from accuracy import quietly
from ensemble_annealing.models.spins.sizes import softness

L, B = ea.Lattice, ea.Bond
FILM = (True, True, False)
SQUARE = 2 / math.asinh(1)


def find(model, **settings):
    return ea.find_transition(model, **{"seed": 1, "progress": False} | settings)


def runs(models, *ensemble, **settings):
    settings = {"divergence": 1, "sweeps": 10, "walkers": 8} | settings
    return [quietly(model, *ensemble, seed=model.sites, **settings) for model in models]


def sizes(model, *sides):
    return [model.resized(side) for side in sides]


class Doubled(ea.Magnet):
    def energies(self, states):
        return 2 * super().energies(states)


def as_matrix(side, exchange, share=1.0):
    lattice, matrix = L("square", side), np.zeros((side**2, side**2))
    kept = np.random.default_rng(side).random(2 * side**2) < share
    matrix[tuple(lattice.bonds().T)] = exchange * kept
    return ea.Magnet(lattice, exchange=matrix)


def within_errors(found, known, own_error=0.0):
    return abs(found.temperature - known) < 3 * math.hypot(found.temperature_error, own_error)


@pytest.mark.parametrize(
    "name",
    [
        "triangular antiferromagnet, h = 3",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in ["Potts, q = 10", "easy-axis sheet", "Blume–Capel, Δ = 1.988"]
        ),
    ],
)
def test_a_known_transition_is_found(name):
    model, known, own_error, kind = (TEN | MORE)[name]()
    found = find(model)
    assert (found.kind, found.warnings) == (kind, ())
    assert within_errors(found, known, own_error)
    assert found.temperature_error <= 0.01 * found.temperature


def test_the_result_holds_its_runs_and_depends_on_the_seed_alone():
    with ThreadPoolExecutor(2) as pool:
        found, again = find(ea.Ising(4), threads=1), find(ea.Ising(4), threads=2, executor=pool)
    assert found == again and within_errors(found, SQUARE)
    stored = [ea.load(run.to_bytes()) for run in found.runs]
    assert ea.critical_point(stored).beta == pytest.approx(found.beta)
    for run in stored:
        miss = run.dos.log_z(found.beta) - run.model.exact_dos().log_z(found.beta)
        assert abs(miss) < 4 * run.dos.log_z_error(found.beta)


@pytest.mark.slow
def test_a_smaller_tolerance_is_reached():
    found = find(ea.Ising(4), tolerance=1.5e-3)
    assert found.temperature_error <= 1.5e-3 * found.temperature and within_errors(found, SQUARE)


def test_a_search_that_is_cut_short_says_so():
    search = ea.TransitionSearch(ea.Ising(4), tolerance=1e-6, seed=1)
    step = next(step for step in search if step.found)
    assert len(step.runs) == 3 and 0 < step.progress < 0.01
    search.end("interrupted")
    with pytest.warns(ea.UnfinishedWarning, match="stopped before it was done"):
        assert search.result().beta == step.found.beta
    with pytest.warns(ea.UnfinishedWarning, match="reached the largest lattice"):
        assert find(ea.Ising(4), tolerance=1e-3, max_sites=200).sites == (64, 144)
    with pytest.raises(ValueError, match="used up its max_seconds"):
        find(ea.Ising(4), max_seconds=1e-3)


@pytest.mark.slow
def test_one_magnet_in_another_cell_frame_or_supercell_has_one_transition():
    bonds = [B(0, 0, shift, -np.diag([0.6, 0.6, 1.0])) for shift in [(1, 0), (0, 1)]]
    model = ea.Magnet(L("square", 4), "heisenberg", bonds, anisotropy=0.3)
    turn = Rotation.random(None, np.random.default_rng(0)).as_matrix()
    cells = [[1, 0], [1, 1]], [[1, 1], [-1, 1]], [[3, 0], [0, 1]]
    first = find(model)
    for other in [rotated(model, turn), *(in_another_cell(model, edges) for edges in cells)]:
        assert within_errors(find(other), first.temperature, first.temperature_error)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (ea.Magnet(L("cubic", (8, 8, 4), FILM), "heisenberg"), "Mermin–Wagner"),
        (ea.Magnet(L("triangular", 6), "heisenberg", -1), "Mermin–Wagner"),
        (ea.Magnet(L("square", 6), "heisenberg", anisotropy=1e-5), "too large to sample"),
        (ea.Magnet(L("chain", 8)), "a chain"),
        (ea.Magnet(L("square", 4), exchange=0), "a finite cluster"),
        (ea.Magnet(L("cubic", 4), "heisenberg", field=(1, 0, 0)), "a field magnetises"),
        (ea.Magnet(L("bcc", 3), exchange=-1, unit="meV", moments=(1, 2), tesla=5), "a field"),
        (ea.Magnet(L("square", 4), exchange=np.triu(np.eye(16, k=1) * range(16))), "cell to cell"),
        (
            ea.Magnet(L("cubic", 3), exchange=[B(0, 0, n, 1e-5 ** n[2]) for n in np.eye(3)]),
            "limits",
        ),
        (ea.Oscillator(2), "must be a Magnet"),
        (Doubled(L("square", 4)), "as they are"),
    ],
)
def test_a_model_with_no_transition_to_find_is_refused_at_once(model, message):
    with pytest.raises(ValueError, match=message):
        find(model)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        ea.Magnet(L("triangular", 6), exchange=-1),
        ea.Magnet(L("kagome", 3), exchange=-1),
        ea.Magnet(L("square", 4), exchange=-1, field=5),
    ],
)
def test_no_transition_is_invented(model):
    with pytest.raises(ValueError, match="no crossing"):
        find(model)


@pytest.mark.parametrize(
    ("models", "message"),
    [
        (sizes(ea.Magnet(L("triangular", 8), exchange=-1, field=3), 8, 12, 16), "do not fit"),
        (sizes(ea.Magnet(L("square", 9), exchange=(-1, -0.1)), 9, 16), r"\(9, 9\) do not fit"),
        (sizes(ea.Magnet(L("cubic", 4, FILM), "heisenberg"), 4, 6), "Mermin–Wagner"),
        ([as_matrix(8, 1), as_matrix(16, 1.1)], "differ in size alone"),
        ([as_matrix(8, 1, 0.7), as_matrix(16, 1, 0.95)], "differ in size alone"),
        (sizes(ea.Magnet(L("square", 8)), 8, (32, 8)), "strip"),
        ([ea.Ising(8), ea.Ising((32, 8))], "strip"),
        (
            [
                ea.Magnet(L("cubic", n), exchange=[B(0, 0, s, 1) for s in np.eye(3)[:2]])
                for n in (3, 4)
            ],
            "sheets",
        ),
    ],
)
def test_runs_that_cannot_show_a_transition_are_refused(models, message):
    with pytest.raises(ValueError, match=message):
        ea.critical_point(runs(models))


@pytest.mark.parametrize(
    ("models", "known", "own_error"),
    [
        (sizes(ea.Magnet(L("triangular", 6), exchange=-1, field=3), 6, 12, 18), 1.342, 0.006),
        (sizes(ea.Magnet(L("square", 8), exchange=(-1, -0.1)), 8, 16), 1.934, 0.011),
        ([as_matrix(8, 1), ea.Magnet(L("square", 16))], SQUARE, 0),
        (sizes(ea.Magnet(L("square", 12), exchange=(0, 1)), 12, 24), SQUARE, 0),
    ],
)
def test_sizes_that_fit_give_the_transition(models, known, own_error):
    found = ea.critical_point(runs(models, ea.Canonical((0, 1)), divergence=0.3, sweeps=2000))
    assert within_errors(found, known, own_error) and found.temperature_error < 0.02 * known


@pytest.mark.slow
def test_an_xy_film_gets_the_kosterlitz_thouless_warning():
    models = sizes(ea.Magnet(L("cubic", 4, FILM), "xy"), 6, 12)
    with pytest.warns(ea.AnnealingWarning, match="Kosterlitz–Thouless"):
        ea.critical_point(runs(models, ea.Canonical((0, 0.9)), divergence=0.3, sweeps=300))


@pytest.mark.slow
def test_only_the_easy_axis_of_a_sheet_orders():
    model, known, own_error, _ = TEN["easy-axis sheet"]()
    given = runs(sizes(model, 6, 12, 24), ea.Canonical((0, 0.27)), sweeps=600)
    found = ea.critical_point(given)
    assert within_errors(found, known, own_error) and found.temperature_error < 0.03 * known


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")
def test_the_fcc_antiferromagnet_is_of_first_order():
    """Its peaks still lie at T = 1.80 to 1.84, and the error allows for the rest of the way."""
    model, known, _, kind = MORE["fcc antiferromagnet"]()
    found = ea.critical_point(runs(sizes(model, 3, 4, 5), divergence=0.3, sweeps=3000, walkers=32))
    assert found.kind == kind and within_errors(found, known) and found.temperature < 1.8


@pytest.mark.parametrize(
    ("name", "low", "high"), [("SrMnO3-wannier", 2.5, 4), ("bccFe-siesta", 1, 1)]
)
def test_competing_bonds_widen_the_drift_that_is_allowed_for(name, low, high, reference_data):
    """The crossings of SrMnO3 rise from 160 to 163 K between sides of 6 and 24."""
    model = ea.Magnet.from_file(reference_data / "tb2j" / name / "exchange.out")
    assert low <= softness(model._crystal, [0, 1, 2]) <= high
