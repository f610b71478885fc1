import math
from dataclasses import replace

import holoviews as hv
import numpy as np
import pytest

import ensemble_annealing as ea
from ensemble_annealing_explorer import Explorer, plots
from ensemble_annealing_explorer.figures import FIGURES
from ensemble_annealing_explorer.figures.as_bokeh import rendered, stacked
from ensemble_annealing_explorer.figures.as_data import SteadyRange
from ensemble_annealing_explorer.figures.as_holoviews import Styling
from ensemble_annealing_explorer.figures.chart import Axis
from ensemble_annealing_explorer.figures.levels import mean_error
from ensemble_annealing_explorer.state.stored_run import StoredRun
from ensemble_annealing_explorer.views.status import facts

pytestmark = pytest.mark.filterwarnings("error:.*outside the sampled range")


@pytest.fixture(scope="module")
def run():
    return ea.anneal(ea.Ising(8), divergence=0.05, seed=1)


@pytest.fixture(scope="module")
def scene(run):
    return StoredRun(run).scene()


def marks(name, scene):
    return {mark.label: mark for chart in FIGURES[name].charts(scene) for mark in chart.marks}


@pytest.mark.parametrize("name", FIGURES)
def test_every_plot_renders_with_labelled_axes(name, run):
    plot = getattr(plots, name)(run)
    for overlay in plot.traverse(specs=[hv.Overlay]):
        figure = hv.render(overlay, backend="bokeh")
        assert figure.renderers
        assert {figure.xaxis.axis_label, figure.yaxis.axis_label}.isdisjoint({"x", "y", ""})


@pytest.mark.parametrize(
    "settings",
    [
        *({"ensemble": name} for name in ("Tsallis", "Fermi", "Step", "Microcanonical")),
        {"beta_end": -1, "size": 5},
        {"beta_start": 0.6, "beta_end": 0.2},
        {"beta_end": 0},
        {"size": 2, "walkers": 1, "divergence": 5},
        {"system": "Potts", "size": 5},
        {"system": "Potts", "q": 2},
    ],
    ids=str,
)
def test_every_figure_can_be_drawn_at_any_moment(settings, settle):
    experiment = Explorer().experiment
    experiment.settings.apply(**{"size": 6, "divergence": 0.2, "sweeps": 100, **settings})
    experiment.pace = math.inf
    experiment.start()
    assert settle(experiment) != "failed"
    kinds = set()
    for share in (0, 0.1, 0.5, 1):
        experiment.seek(share)
        for scene in (experiment.scene(), replace(experiment.scene(), run=None, exact=None)):
            charts = [chart for figure in FIGURES.values() for chart in figure.charts(scene)]
            kinds.add(tuple(mark.style for chart in charts for mark in chart.marks))
            assert all(-1e9 < a.low < a.high < 1e9 for c in charts for a in (c.x, c.y))
            assert "nan" not in str([value for _, value, _ in facts(scene)])
    assert len(kinds) == 1  # so a live view never has to render again


def test_the_error_is_the_mean_distance_from_beale_at_and_below_zero(run, scene):
    exact = run.model.exact_dos()
    truth = dict(zip(exact.energies, exact.log_g, strict=True))
    levels = zip(run.dos.energies, run.dos.log_g, strict=True)
    expected = np.mean([abs(log_g - truth[energy]) for energy, log_g in levels if energy <= 0])
    assert mean_error(scene) == pytest.approx(expected)


def test_the_heat_capacity_band_holds_the_exact_curve(run, scene):
    drawn = marks("heat_capacity", scene)
    band, estimate = drawn["± 2 errors"], drawn["estimate"]
    exact = run.model.exact_dos().heat_capacity(band.x) / 64
    assert (np.abs(estimate.y - exact) <= band.top - band.y + 1e-12).all()
    assert 0 < (band.top - band.y).max() < 0.2 * exact.max()


def test_the_slope_is_beta_at_the_mean_energy(run, scene):
    estimate = FIGURES["microcanonical_beta"].charts(scene)[0].marks[2]
    slope = np.interp(run.dos.mean_energy(0.2), estimate.x, estimate.y)
    assert slope == pytest.approx(0.2, abs=0.02)


def test_the_probe_opens_on_the_peak_and_refuses_what_was_not_sampled(run, scene):
    betas = np.linspace(0.3, 0.6, 3001)
    peak = betas[run.dos.heat_capacity(betas).argmax()]
    assert scene.probed_beta == pytest.approx(peak, abs=1e-3)
    assert replace(scene, probe=1.5).probed_beta is None


@pytest.mark.parametrize("render", [rendered, Styling([], {"color": "red"}).rendered])
def test_a_live_view_writes_the_columns_that_its_glyphs_read(scene, render):
    for name in ("walker_energies", "density_of_states"):
        charts = FIGURES[name].charts(scene)
        for plot, chart in zip(stacked(charts, render).children, charts, strict=True):
            for renderer, mark in zip(plot.renderers, chart.marks, strict=True):
                values = renderer.glyph.properties_with_values().values()
                read = {value.field for value in values if hasattr(value, "field")}
                assert {"x", "y"} <= read or {"xs", "ys"} <= read
                assert read <= set(mark.columns())


def test_an_axis_holds_still_until_the_data_outgrow_it():
    axis = SteadyRange()
    shown = [axis.limits(Axis("", *ends)) for ends in [(0, 10), (1, 9), (0, 20), (0, 5)]]
    assert shown == [(0, 10), (0, 10), (0, 20), (0, 5)]


@pytest.mark.parametrize(("overlap", "step"), [("swap_rate", 0.7), ("hellinger", 0.2), ("kl", 0.1)])
def test_the_exact_plan_of_a_stored_run_follows_its_rule(overlap, step):
    model = ea.Ising(8)
    run = ea.anneal(model, divergence=step, overlap=overlap, sweeps=200, seed=1, threads=1)
    scene = StoredRun(ea.load(run.to_bytes())).scene()
    assert scene.plan.equals(ea.plan(model.exact_dos(), run.ensemble, step, overlap=overlap))
    same_steps = ea.plan(model.exact_dos(), run.ensemble, scene.divergence)
    assert len(same_steps) == pytest.approx(len(run.schedule), abs=2)
