"""Numbers in the wrappings of NumPy and pandas, names that ArviZ refuses, and unsound states."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ensemble_annealing as ea
from ensemble_annealing.formats.inference_data import to_arviz

SQUARE = ea.Lattice("square", 4)


@pytest.mark.parametrize("wrap", [np.array, lambda number: np.array(number)[()]])
@pytest.mark.parametrize(
    "make",
    [
        lambda wrap: ea.Potts(wrap(4), wrap(3)),
        lambda wrap: ea.Lattice("square", (wrap(4), wrap(6))),
        lambda wrap: ea.Scales(beta=wrap(2.0), gap=wrap(1.0)),
        lambda wrap: ea.Effort(sweeps=wrap(5)),
        lambda wrap: ea.Annealer(ea.Ising(4), divergence=wrap(0.5), seed=wrap(7)).seed,
        lambda wrap: ea.Potential(len, {"a": (wrap(0), wrap(1)), "b": wrap(2)})._fixed,
        lambda wrap: ea.Potential(np.sum, (0, 1), wrap(2), periodic=wrap(1))._periodic,
    ],
)
def test_a_number_may_be_an_array_of_no_dimensions(make, wrap):
    assert repr(make(wrap)) == repr(make(lambda number: number))


@pytest.mark.parametrize("size", [np.array(True), np.array(4.5), np.array("4"), np.array([4])])
def test_an_array_is_no_way_round_the_checks(size):
    with pytest.raises(ValueError, match="size must be"):
        ea.Ising(size)


def test_a_series_is_read_by_its_labels_if_they_fit():
    counted = pd.Series([1] * 10 + [-1] * 6).value_counts()
    for composition in (pd.Series([6, 10]), pd.Series({"Cu": 6, "Zn": 10}), counted):
        assert ea.Magnet(SQUARE, composition=composition).composition == (6, 10)
    bounds = pd.DataFrame({"low": [0, 5], "high": [1, 6]}, index=["a", "b"])
    assert ea.Potential(len, bounds).names == ("a", "b")


def test_arviz_keeps_every_parameter_and_can_save_it(tmp_path):
    arviz = pytest.importorskip("arviz")
    states = np.arange(24.0).reshape(4, 6)
    with pytest.warns(ea.InputWarning, match="'draw' is 'draw_', 'm/s' is 'm_s_'"):
        data = to_arviz(states, ("chain", "draw", "m/s", "m_s", "", "θ [°]"))
    data.to_netcdf(tmp_path / "samples.nc")
    posterior = arviz.from_netcdf(tmp_path / "samples.nc").posterior
    kept = [posterior[name][0] for name in ("chain_", "draw_", "m_s_", "m_s", "_", "θ [°]")]
    np.testing.assert_array_equal(np.transpose(kept), states)


@pytest.mark.parametrize(
    ("model", "spin"),
    [
        (ea.Potts(4, 3), 3),
        (ea.Potts(SQUARE, 3), -1),
        (ea.Ising(4), 5),
        (ea.SpinGlass([[0, 1], [0, 0]]), 0),
        (ea.Magnet(SQUARE, (-1, 0, 1)), 2),
        (ea.Magnet(SQUARE, "xy"), np.nan),
    ],
)
def test_no_kernel_sees_a_spin_that_the_model_does_not_have(model, spin):
    states = model.random_states(2, np.random.default_rng(0))
    states.flat[-1] = spin
    with pytest.raises(ValueError, match="a state"):
        model.energies(states)
    with pytest.raises(ValueError, match="a state has"):
        model.kernel().system.spins(states, float)


@pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")
def test_a_stored_run_with_colours_out_of_range_is_not_continued():
    run = ea.load(ea.anneal(ea.Potts(4, 3), sweeps=20, seed=1).to_bytes())
    with pytest.raises(ValueError, match="a state has the spin 2"):
        ea.refine(replace(run, model=ea.Potts(4, 2)), tolerance=1e-3, max_seconds=5)
