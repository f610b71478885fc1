"""The temperature switch, advice, and the explorer as a Panel object."""

import asyncio
import subprocess
import sys

import holoviews as hv
import panel as pn
import pytest

import ensemble_annealing as ea
from ensemble_annealing_explorer import Explorer, plots
from ensemble_annealing_explorer.figures import FIGURES
from ensemble_annealing_explorer.figures.as_bokeh import stacked
from ensemble_annealing_explorer.figures.tables import HEAT_CAPACITY, Tables
from ensemble_annealing_explorer.figures.temperature import in_temperature
from ensemble_annealing_explorer.state.advice import changes_for
from ensemble_annealing_explorer.state.limits import LIMITS
from ensemble_annealing_explorer.state.settings import Settings
from ensemble_annealing_explorer.state.stored_run import StoredRun
from ensemble_annealing_explorer.views.status import Status, in_words, with_error

SMALL = {"size": 8, "divergence": 0.1, "sweeps": 200}


@pytest.fixture(scope="module")
def run():
    return ea.anneal(ea.Ising(8), divergence=0.1, sweeps=200, seed=1)


@pytest.mark.parametrize("end", [1.0, -1.0])
def test_temperature_keeps_every_value_at_its_own_beta(end):
    run = ea.anneal(ea.Ising(4), ea.Canonical((0, end)), sweeps=50, seed=1)
    scene = StoredRun(run).scene()
    (chart,) = (in_temperature(c, 0.5) for c in FIGURES["mean_energy"].charts(scene))
    line = chart.marks[2]
    assert chart.x.label == "temperature T, K" and chart.x.low < 2 * end < chart.x.high
    assert line.y == pytest.approx(run.dos.mean_energy(2 / line.x) / 16)
    for figure in FIGURES.values():
        stacked([in_temperature(each, 1.0) for each in figure.charts(scene)])


@pytest.mark.parametrize(
    ("advice", "label"),
    [
        ({"sweeps": 400}, "Try 400 sweeps"),
        ({"sweeps": None}, "Try automatic sweeps"),
        ({"walkers": 5000, "divergence": 1e-9}, "Try N = 200 and D = 1e-05"),
        ({"ensemble": "Step"}, "Try the Step ensemble"),
        ({"ensemble": "Canonical", "sweeps": 200, "unheard_of": 1}, ""),
        ({"tolerance": 0.05}, "Refine to ± 0.05"),
    ],
)
def test_advice_is_put_into_words_within_the_limits(advice, label):
    doubt = ea.AnnealingWarning.doubt("Seen.", "Do(this).", **advice)
    with LIMITS.param.update(walkers=200):
        assert in_words(changes_for(doubt, Settings(**SMALL))) == label


def test_finished_is_shown_only_with_the_final_numbers(run):
    explorer = Explorer(**SMALL)
    status = Status(explorer.experiment)
    explorer._animator.mount(status).get_root()
    readout = status.__panel__()[0]

    async def watch():
        while readout.state != "finished":
            await explorer._animator.tick()
            await asyncio.sleep(0.01)
            explorer._animator._heartbeat.painted = explorer._animator._heartbeat.sent

    explorer.wait()
    assert readout.state != "finished"
    asyncio.run(watch())
    assert readout.facts[2][1] == with_error(run.dos.log_z(1), run.dos.log_z_error(1))


def test_a_widget_sets_n_and_a_figure_of_ones_own_follows_the_events():
    explorer, seen = Explorer(**SMALL), []
    slider = pn.widgets.IntSlider.from_param(explorer.settings.param.walkers)
    pn.bind(seen.append, explorer.param.event, watch=True)
    slider.value = 7

    async def watch():
        explorer.start()
        explorer.experiment.pace = 60
        while not (explorer.event and explorer.event.next_weight is None):
            await asyncio.sleep(0.01)
        explorer.close()

    asyncio.run(asyncio.wait_for(watch(), 120))
    indices = [event.index for event in seen]
    assert len(seen) > 1 and indices == sorted(set(indices))
    assert seen[-1].states.shape == (7, 8, 8)


def test_a_view_takes_holoviews_options(run):
    explorer = Explorer(run=run)
    options = {"color": "red", "ylim": (0.1, None), "logy": True, "height": 200}
    layout = explorer.view("heat_capacity", hv.Options("Curve", line_width=9), **options)
    view = explorer._animator._mounted[-1][1]
    charts = view.prepare(explorer.experiment.scene())
    view.draw(charts)
    (plot,) = stacked(charts, view.plots.styling.rendered).children
    glyph = plot.renderers[2].glyph
    assert (glyph.line_color, glyph.line_width, layout.height) == ("red", 9, 200)
    assert (type(plot.y_scale).__name__, view.plots.axes[1][1]) == ("LogScale", 0.1)
    with pytest.raises(ValueError, match="'colour' is not an option"):
        explorer.view("schedule", colour="red")


def test_a_plot_has_a_hover_with_errors_and_the_report_the_same_band(run):
    figure = hv.render(plots.heat_capacity(run), backend="bokeh")
    assert any("± @{error}" in str(getattr(tool, "tooltips", "")) for tool in figure.tools)
    table = ea.analysis.thermodynamics_table(run)
    band, _ = HEAT_CAPACITY.charts(Tables({"thermodynamics": table}, "reduced", False))[0].marks
    assert band.top - band.y == pytest.approx(4 * run.dos.heat_capacity_error(band.x))


WITHOUT_HOOKS = """
import sys, panel as pn, panel.io.notebook, panel.util, panel_material_ui
before = pn.config.param.values()
del panel.util.edit_readonly, panel.io.notebook.patch_inline_stylesheets
from ensemble_annealing_explorer import Explorer, server
from ensemble_annealing_explorer.hooks import notebook
del sys.modules["panel_material_ui.base"].DIST_PATH
assert notebook.material() is None
Explorer().view("schedule").get_root()
assert pn.config.param.values() == before
Explorer().page()
"""


QUICKENED = """
from bokeh.document import Document
from bokeh.models import Column, Div, Row
from bokeh.themes import Theme
from ensemble_annealing_explorer import hooks
def defaults():
    return [kind().properties_with_values() for kind in (Column, Div, Row)]
before = defaults()
hooks.quicken_new_pages()
assert defaults() == defaults() == before
Document(theme=Theme(json={"attrs": {"Div": {"text": "themed"}}})).add_root(themed := Div())
Row().children.append(Div(text="own"))
assert (themed.text, Div().text, Row().children) == ("themed", "", [])
"""


@pytest.mark.slow
def test_remembered_defaults_are_bokehs_own():
    subprocess.run([sys.executable, "-c", QUICKENED], check=True)


@pytest.mark.slow
def test_the_explorer_starts_without_private_hooks_and_changes_no_setting():
    subprocess.run([sys.executable, "-c", WITHOUT_HOOKS], check=True)
