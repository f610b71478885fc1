"""The phase diagram: its figures, its tab, and the ways in from a notebook."""

import asyncio
import io
import re
from dataclasses import replace
from types import SimpleNamespace
from urllib.parse import parse_qsl

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import ensemble_annealing as ea
from ensemble_annealing_explorer import PhaseExplorer, plots
from ensemble_annealing_explorer.figures.diagram import composition_map_of, map_of, profile_of
from ensemble_annealing_explorer.figures.marks import Shades
from ensemble_annealing_explorer.figures.sheet import Sheet
from ensemble_annealing_explorer.figures.table import as_csv
from ensemble_annealing_explorer.sharing import address, copies
from ensemble_annealing_explorer.state.experiment import Experiment
from ensemble_annealing_explorer.state.limits import LIMITS
from ensemble_annealing_explorer.state.page_map import TAB, PageMap
from ensemble_annealing_explorer.state.settings import Settings
from ensemble_annealing_explorer.tabs import TABS

SMALL = {"system": "Magnet", "lattice": "square", "size": 4}
FERROMAGNET = ea.Magnet(ea.Lattice("square", 4), "ising", 1)


@pytest.fixture(scope="module")
def sheet():
    return Sheet(ea.phase_diagram(FERROMAGNET, field=(-0.3, 0.5), beta=1, tolerance=0.1, seed=1))


@pytest.fixture
def tab():
    experiment = Experiment(Settings(**SMALL))
    experiment.tab, experiment.map.filling_seconds = TAB, 0
    yield TABS[TAB](experiment)
    experiment.close()


def mark(charts, name):
    return next(each for each in charts[0].marks if name in (each.name, each.label))


def finished(tab):
    tab.draw(None)
    plate = tab.study.wait()
    tab.draw(None)
    return plate


def test_the_map_holds_the_diagrams_numbers_for_each_site(sheet):
    charts = map_of(sheet, "heat_capacity")
    table = pd.read_csv(io.StringIO(as_csv(charts).removeprefix("\ufeff")))
    _, field, temperature, value, error = table[table.series == "map"].iloc[700]
    assert value == pytest.approx(sheet.diagram.heat_capacity(1 / temperature, field) / 16)
    assert error == pytest.approx(sheet.diagram.heat_capacity_error(1 / temperature, field) / 16)
    assert (charts[0].x.limits, charts[0].y.limits) == ((-0.3, 0.5), pytest.approx((1, 4)))
    line = mark(charts, "first order").x
    assert len(line) > 3 and np.abs(line).max() < 0.02


def test_a_band_of_colour_keeps_its_hole_and_leaves_a_gap_blank():
    x, y = np.meshgrid(np.linspace(-1, 1, 21), np.linspace(-1, 1, 21))
    bowl = Shades((x, y, np.where(x > 0.85, np.nan, np.hypot(x, y))), limits=(0, 1))
    value, _, ((outline, hole),) = list(bowl.bands())[10]
    assert value == pytest.approx(0.525)
    np.testing.assert_allclose(np.hypot(*hole.T), 0.5, atol=0.01)
    assert outline[:, 0].max() == pytest.approx(0.8)


def test_tie_lines_join_the_two_valleys_of_the_profile(sheet):
    ties = mark(composition_map_of(sheet), "two phases")
    ends, (temperature, _) = ties.x[0], ties.y[0]
    curve = mark(profile_of(sheet, 1 / temperature, 0), "estimate")
    valleys = curve.x[np.argsort(curve.y)[:2]]
    np.testing.assert_allclose(2 * ends - 1, np.sort(valleys), atol=0.05)
    of_an_alloy = profile_of(Sheet(sheet.diagram, alloy=True), 1 / temperature, 0)
    assert of_an_alloy[0].x.label == "composition x"
    np.testing.assert_allclose(2 * mark(of_an_alloy, "estimate").x - 1, curve.x, atol=1e-12)


def test_a_growing_map_is_blank_below_and_its_axes_hold_still(sheet):
    mapper = ea.PhaseMapper(FERROMAGNET, field=(-0.3, 0.5), beta=1, seed=1)
    first, later = next(mapper), next(step for step in mapper if step.beta > 0.3)
    for figure in (map_of, composition_map_of):
        (empty,), (partial,) = (figure(Sheet(s.diagram, final=False)) for s in (first, later))
        assert (empty.x, empty.y) == (partial.x, partial.y) == (partial.x, sheet.temperature_axis)
        assert not list(empty.marks[0].bands())
        assert partial.marks[0].y.min() == pytest.approx(1 / later.beta)


def test_plots_for_a_notebook(sheet):
    diagram = sheet.diagram
    for plot in (plots.phase_diagram(diagram, by_composition=True), plots.profile(diagram, 0.5, 0)):
        assert hv.render(plot, backend="bokeh").renderers
    with pytest.raises(ValueError, match="quantity must be one of"):
        plots.phase_diagram(diagram, "colour")
    with pytest.raises(ValueError, match="hottest must be above"):
        map_of(replace(sheet, hottest=0.5))
    with pytest.raises(ValueError, match="a result of phase_diagram"):
        plots.phase_diagram(FERROMAGNET)


def test_a_click_shows_the_state_there_and_the_link_and_script_lead_back(tab):
    tab.study.param.update(low=-0.5, coldest=1.5)
    diagram = finished(tab).sheet.diagram
    assert (tab.readout.state, diagram.values) == ("finished", (-0.5, 0.4))
    for field in (-0.4, 0.4):
        asyncio.run(tab._on_click(SimpleNamespace(data=[field, 1.6])))
        assert finished(tab).states.mean() * field > 0.3
    assert (tab.temperature.value, tab.value.value) == (1.6, 0.4)

    other = Experiment(Settings())
    other.param.tab.objects = list(TABS)
    address.follow(other, dict(parse_qsl(copies.link(tab.experiment)["query"])))
    assert (other.notice, other.tab, other.map.value) == ("", TAB, 0.4)
    assert other.map.requested() == tab.study.request
    exec(copies.script(tab.experiment)["text"], names := {})
    assert names["diagram"].log_z(0.5, 0.1) == pytest.approx(diagram.log_z(0.5, 0.1), abs=1e-6)

    other.take_over(tab.experiment, moving=False)
    other.map.follow()
    assert other.map.wait().sheet.diagram is diagram


@pytest.mark.parametrize(
    ("choices", "words"),
    [({"control": "anisotropy"}, "does nothing to spins of ±1"), ({"low": 3}, "must be below To")],
)
def test_settings_that_give_no_map_say_why(tab, choices, words):
    tab.study.param.update(choices)
    tab.draw(None)
    assert (tab.readout.state, tab.study.job) == ("failed", None)
    assert words in tab.problem.lines[0]
    assert copies.script(tab.experiment)["text"] is None


def test_a_room_limits_the_lattice_and_the_time(tab, until):
    with LIMITS.param.update(size=7):
        assert PageMap(Settings()).requested().model.sites == 36
        with pytest.raises(ValueError, match="at most 49 spins"):
            PageMap(Settings(**SMALL | {"lattice": "cubic"})).requested()
    with LIMITS.param.update(refining=0.001):
        tab.draw(None)
        until(lambda: tab.study.state == "stopped")
        tab.draw(None)
        assert "allows a map 0.001 s" in tab.problem.lines[0]


def test_a_stopped_map_stays_and_says_that_it_is_unfinished(tab, until):
    tab.study.filling_seconds = 60
    tab.draw(None)
    until(lambda: tab.study.plate and len(tab.study.plate.sheet.temperatures))
    tab.toggle()
    assert finished(tab).sheet.diagram.cold_beta < 1
    assert tab.readout.state == "stopped" and tab.doubts.lines


def test_a_stored_diagram_opens_in_the_tab_until_a_setting_changes(tab, sheet):
    experiment = tab.experiment
    experiment.tab = "Files"
    asyncio.run(TABS["Files"](experiment).open.deliver([("mine.nc", sheet.diagram.to_bytes())]))
    assert (experiment.tab, finished(tab).sheet.diagram.values) == (TAB, (-0.3, 0.5))
    assert "ea.load('mine.nc')" in copies.script(experiment)["text"]
    assert "the opened phase diagram" in copies.link(experiment)["notes"][0]
    tab.clear()
    assert "ea.anneal(" in copies.script(experiment)["text"]
    experiment.settings.size = 3
    tab.draw(None)
    assert (tab.study.file, tab.study.request.model.sites) == ("", 9)


@pytest.mark.slow
def test_a_notebooks_map_takes_a_control_of_ones_own():
    def competing(second):
        return ea.Magnet(ea.Lattice("square", 4), "ising", (1, second))

    explorer = PhaseExplorer(competing, control=(-0.2, 0.2), beta=0.5, tolerance=0.1, seed=1)
    assert explorer.diagram is None
    diagram = explorer.wait()
    assert (diagram.control, diagram.stop_reason) == ("control", "finished")
    assert PhaseExplorer(diagram).wait() is diagram
    with pytest.raises(ValueError):
        PhaseExplorer(FERROMAGNET)


@pytest.mark.slow
def test_the_default_map_ends_well_and_answers_pointer_and_keyboard(serve, visit):
    tab = visit(f"{serve()}?size=8&divergence=0.2&tab=Phase+diagram")
    page = tab.page
    expect(page.locator(".map .state")).to_have_text(re.compile("Finished|Not trust|Failed"))
    assert page.locator(".map .state").text_content() == "Finished"
    expect(page.locator(".caption", has_text="continuous")).to_be_in_viewport()
    expect(page.get_by_text("find_transition")).to_be_in_viewport(ratio=1)
    page.mouse.click(800, 600)
    expect(page.locator(".values:popover-open")).to_contain_text(re.compile(r"⟩  0\.\d+ ± 0\.\d+"))
    expect(page).to_have_url(re.compile(r"map_temperature=1\.\d+&map_value=[23]"))
    page.get_by_role("slider", name="field h").press("Home")
    expect(page).to_have_url(re.compile("map_value=-5"))
    with page.expect_download() as download:
        tab.press("Download")
    assert ea.load(download.value.path().read_bytes()).sites == 144
