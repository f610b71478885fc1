from dataclasses import replace

import holoviews as hv
import numpy as np
import pytest

import ensemble_annealing as ea
from ensemble_annealing_explorer import plots
from ensemble_annealing_explorer.figures import COMPARED_FIGURES, FIGURES
from ensemble_annealing_explorer.figures.compared import summary
from ensemble_annealing_explorer.figures.levels import mean_error
from ensemble_annealing_explorer.state.pins import Pins
from ensemble_annealing_explorer.state.stored_run import StoredRun


@pytest.fixture(scope="module")
def run():
    return ea.anneal(ea.Ising(8), divergence=0.01, sweeps=300, seed=1)


def marks(name, run):
    charts = FIGURES[name].charts(StoredRun(run).scene())
    return {mark.name or mark.label: mark for chart in charts for mark in chart.marks}


def test_salamons_curve_follows_his_rule(run):
    curve = marks("schedule", run)["Salamon"]
    expected = ea.salamon_schedule(run.model.exact_dos(), (0, 1), 0.01)
    assert np.interp(expected, curve.y, curve.x) == pytest.approx(range(len(expected)), abs=2)


def test_equal_steps_dissipate_least_over_the_same_length(run):
    lengths, sums = (
        {name: float(mark.label.split()[-1]) for name, mark in marks(figure, run).items()}
        for figure in ("rival_schedules", "dissipation")
    )
    length = ea.thermodynamic_length(run.model.exact_dos(), ea.Canonical((0.1, 1)))
    assert list(lengths.values()) == pytest.approx([length] * 5, rel=0.03)
    assert sums["annealed"] == pytest.approx(length * np.sqrt(0.01 / 2), rel=0.05)
    assert sums["annealed"] < min(sums[name] for name in ("linear", "geometric", "logarithmic"))
    assert marks("dissipation", run)["annealed"].y[:-1] == pytest.approx(0.01, rel=1e-3)


def test_tsallis_from_the_ground_state_shows_two_peaks_on_its_curve(run):
    assert not len(marks("peaks", run)["two peaks"].x)
    tsallis = ea.Tsallis(beta=1, e_min=-128)
    split = ea.Annealer(run.model, tsallis, divergence=0.05, sweeps=1000, seed=1)
    list(split)
    result = split.result(quiet=True)
    name, roots = next(m for m in marks("peaks", result).items() if "roots of two" in m[0])
    alpha = result.schedule["alpha"][int(name.split()[-1])]
    exact = ea.modes(run.model.exact_dos(), ea.Tsallis(alpha, 1, -128))
    assert roots.x == pytest.approx(exact["energy"].to_numpy(), abs=12)
    assert roots.y == pytest.approx(1 / (1 + (alpha - 1) * (roots.x + 128)), rel=1e-3)


def test_a_summary_is_of_the_whole_run_wherever_the_replay_stands(run):
    found = summary(StoredRun(run).scene(3))
    assert found.betas[1].tolist() == run.schedule["beta"].tolist()
    assert found.sweeps == pytest.approx(10 * 300 * len(run.schedule), rel=0.03)
    assert found.true_error == mean_error(StoredRun(run).scene())


def test_pins_are_bounded_and_keep_their_names(run):
    pins, found = Pins(), summary(StoredRun(run).scene())
    for label in "12345":
        pins.add(replace(found, label=label))
    with pytest.raises(ValueError, match="At most 5"):
        pins.add(found)
    pins.remove("B")
    with pytest.raises(ValueError, match="pinned as C"):
        pins.add(replace(found, label="3"))
    pins.add(found)
    assert [pinned.label for pinned in pins.runs.values()] == ["1", found.label, "3", "4", "5"]


@pytest.mark.parametrize("name", COMPARED_FIGURES)
def test_plots_compare_a_list_of_runs(name, run):
    other = ea.nested_sampling(ea.Ising(4), seed=1)
    assert len(hv.render(getattr(plots, name)([run, other]), backend="bokeh").renderers) >= 2
    with pytest.raises(ValueError, match="list of 1 to 5"):
        getattr(plots, name)(run)
