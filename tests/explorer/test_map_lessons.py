"""The lessons on phase diagrams: what their texts promise, live and recorded."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from ensemble_annealing_explorer import export_lessons
from ensemble_annealing_explorer.lessons.catalogue import BY_NAME, UNMIXING
from ensemble_annealing_explorer.lessons.lesson import Lesson
from ensemble_annealing_explorer.sharing import copies
from ensemble_annealing_explorer.state.limits import LIMITS

EXACT_CRITICAL = 2.269


def begin(tab, name, number=0, **changes):
    lesson = BY_NAME[name]
    tab.start(lesson, lesson.setups[number].but("", **changes))
    return tab.boards[lesson].view


def mapped(tab, name, number=0):
    tab.experiment.map.filling_seconds = 0
    begin(tab, name, number)
    diagram = tab.experiment.map.wait().sheet.diagram
    assert tab.experiment.map.state == "finished"
    return diagram


def top_of(diagram):
    top = diagram.boundaries.sort_values("temperature").iloc[-1]
    assert top["kind"] == "continuous"
    return top["temperature"]


def barrier(diagram, temperature):
    profile = diagram.profile(1 / temperature, 0)
    return profile["free_energy"][profile["conjugate"].abs() < 0.1 * diagram.sites].mean()


def test_start_maps_afresh_and_leaves_the_pages_run_paused(tab, settle):
    experiment, study = tab.experiment, tab.experiment.map
    view = begin(tab, "alloy", size=4)
    first = study.job
    assert study.request.alloy and study.by_composition and not tab.follows_run
    view.draw(None)
    assert "ea.phase_diagram(" in copies.script(experiment)["text"]
    assert settle(experiment, "paused") == "paused"
    study.param.update(temperature=3.0, by_composition=False)
    begin(tab, "alloy", size=4)
    assert first.stopped and study.job is not first
    assert (study.temperature, study.by_composition) == (2, True)
    begin(tab, "field", size=6)
    assert (study.temperature, study.value) == (2, 0)
    tab.choose(BY_NAME["potts"])
    assert tab.follows_run


def test_each_button_sets_all_that_decides_the_map_and_its_look(tab):
    everything = set(tab.experiment.map.param) - {"name"}
    for name in ("field", "alloy"):
        assert all(set(setup.map) == everything for setup in BY_NAME[name].setups)


def test_the_map_follows_the_settings_and_says_when_it_is_not_the_lessons(tab):
    with LIMITS.param.update(size=4):
        view = begin(tab, "field")
        view.draw(None)
        assert "smaller run" in view.notes.lines[0]
        assert view.study.request.model.sites == 16
        tab.experiment.settings.apply(system="Potts", size=4)
        view.draw(None)
    assert view.study.request.model.exchange == (-1,)
    assert ["no magnet" in line for line in view.notes.lines] == [True]


@pytest.mark.slow
def test_the_magnet_jumps_on_a_line_that_ends_higher_on_a_smaller_lattice(tab):
    large, small = (mapped(tab, "field", number) for number in (0, 1))
    assert large.boundaries["value"].abs().max() < 0.002
    ends = large.coexistence.set_index("temperature").sort_index()
    for column, expected in (("conjugate_low", -0.91), ("conjugate_high", 0.91)):
        assert np.interp(2, ends.index, ends[column]) / 256 == pytest.approx(expected, abs=0.005)
    assert top_of(large) == pytest.approx(2.4, abs=0.05)
    assert EXACT_CRITICAL < top_of(large) < top_of(small) - 0.05
    assert barrier(large, 2.2) > 3
    for diagram in (large, small):  # the state that is shown lies in a well
        assert min(abs(diagram.state(1 / t, 0).mean()) for t in (1.8, 2.0, 2.2)) > 0.7
    assert barrier(large, top_of(large)) == pytest.approx(1, abs=0.5)


@pytest.mark.slow
def test_the_alloy_unmixes_or_orders(tab):
    unmixing, ordering = (mapped(tab, "alloy", number) for number in (0, 1))
    ends = unmixing.coexistence.set_index("temperature").sort_index()
    for column, expected in (("composition_low", 0.04), ("composition_high", 0.96)):
        assert np.interp(2, ends.index, ends[column]) == pytest.approx(expected, abs=0.006)
    assert ends["value"].abs().max() < 0.005
    assert set(ordering.boundaries["kind"]) == {"continuous"}
    assert ordering.order_parameter(0.5, 0) > 0.9
    assert [top_of(unmixing), top_of(ordering)] == pytest.approx([2.4, 2.4], abs=0.06)


def click_on_the_map(page, across, down):
    chart = page.locator(".charts").first
    box = chart.bounding_box()
    chart.click(position={"x": across * box["width"], "y": down * box["height"]})


@pytest.mark.slow
@pytest.mark.parametrize("name", ["field", "alloy"])
def test_an_address_starts_the_map_and_a_click_moves_its_cross(serve, visit, name):
    tab = visit(f"{serve()}?lesson={name}")
    page, states = tab.page, tab.page.locator(".state:visible")
    expect(states).to_have_text(["Finished"])
    expect(page.locator(".charts").last).to_be_in_viewport(ratio=1)
    click_on_the_map(page, 0.8, 0.3)
    expect(tab.field("temperature T")).to_have_value(re.compile(r"^3\."))
    expect(page.locator(".values").first).to_contain_text("temperature T  3.")
    expect(page).to_have_url(re.compile(r"map_temperature=3\."))
    page.reload()
    expect(tab.field("temperature T")).to_have_value(re.compile(r"^3\."))
    page.get_by_role("group", name="Lessons").get_by_role("button", name="Potts").click()
    expect(states).to_have_text(["Paused"])


@pytest.mark.slow
def test_a_recorded_map_fills_in_and_answers_a_click(visit, tmp_path, monkeypatch):
    small = Lesson("alloy", "Alloy", [UNMIXING.but("Start", size=6)], BY_NAME["alloy"].board)
    monkeypatch.setitem(BY_NAME, "alloy", small)
    export_lessons(tmp_path, ["alloy"])
    tab = visit((tmp_path / "index.html").as_uri(), reduced_motion="reduce")
    page, temperature, value = tab.page, tab.fact("temperature"), tab.fact("chemical potential")
    expect(page.locator("#one-temperature")).to_be_hidden()
    assert float(temperature.inner_text()) > 3
    page.locator("#time").press("End")
    expect(temperature).to_have_text("2")
    expect(value).to_have_text("0")

    page.locator("#time").press("Home")
    click_on_the_map(page, 0.75, 0.3)
    expect(temperature).to_have_text(re.compile(r"^3\."))
    chosen = value.inner_text()
    assert float(chosen) > 0
    expect(page.get_by_text("Phase diagram by composition")).to_be_visible()
    page.get_by_label("By composition", exact=True).uncheck()
    expect(page.get_by_text("Phase diagram", exact=True)).to_be_visible()
    expect(value).to_have_text(chosen)
    page.get_by_label("Cross sideways").press("Home")
    expect(value).to_have_text("−1")
