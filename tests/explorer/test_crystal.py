"""The Crystal tab: from an uploaded exchange file to its transition."""

import asyncio
import math

import numpy as np
import pytest
from playwright.sync_api import expect

from ensemble_annealing_explorer.figures.sizes import BINDER
from ensemble_annealing_explorer.state.experiment import Experiment
from ensemble_annealing_explorer.state.limits import LIMITS
from ensemble_annealing_explorer.state.settings import Settings
from ensemble_annealing_explorer.systems.exchange_file import Crystal
from ensemble_annealing_explorer.tabs import TABS
from ensemble_annealing_explorer.views.tabbed import Tabbed

ONSAGER = 200 / math.log(1 + math.sqrt(2))


def table(spin="ising", exchange=100, axes=2):
    shifts = ["1 0 0", "0 1 0", "0 0 1"][:axes]
    rows = ["unit K", f"spin {spin}", "cell 3 0 0", "cell 0 3 0", "cell 0 0 3", "site <i>X 0 0 0 2"]
    rows += [f"bond <i>X <i>X {shift} {exchange}" for shift in shifts]
    return "<b>mine.txt", "\n".join(rows).encode()


@pytest.fixture
def tab():
    tab = TABS["Crystal"](Experiment(Settings(size=4)))
    yield tab
    tab.experiment.close()


def upload(button, file):
    asyncio.run(button.deliver([file]))


def searched(tab, until, file):
    upload(tab.upload, file)
    tab.toggle()
    until(lambda: tab.experiment.study.search.ended)
    tab.draw(None)
    return tab.experiment.study.search


def test_it_opens_on_the_example_and_keeps_it_past_a_refusal(tab, until):
    study = tab.experiment.study
    example = until(lambda: study.crystal)
    upload(tab.upload, ("/etc/hostname", b"/etc/hostname"))
    tab.draw(None)
    assert "not TB2J's" in tab.problem.lines[0]
    assert (study.crystal, study.search) == (example, None)
    assert "2 magnetic atoms" in tab.notes.lines[0]
    tab.cutoff.value = 5
    until(lambda: len(study.crystal.model.exchange) == 3)


@pytest.mark.parametrize(("axes", "sites", "bonds"), [(2, 25, 40), (3, 27, 54)])
def test_the_picture_shows_an_antiferromagnet(axes, sites, bonds):
    value, keys = Crystal.read(table("heisenberg", -1, axes)).picture
    places, spins = np.array(value["sites"]), np.array(value["spins"])
    first, second, strengths = np.transpose(value["bonds"]).astype(int)
    assert (len(places), len(first), set(strengths)) == (sites, bonds, {-1})
    np.testing.assert_allclose(np.linalg.norm(places[first] - places[second], axis=1), 1, 0.01)
    np.testing.assert_allclose(spins[first], -spins[second])
    assert [key["label"] for key in keys] == ["J < 0, antiparallel", "opposed spins"]


def test_one_button_finds_the_transition_in_kelvin(tab, until):
    found = searched(tab, until, table()).result
    assert abs(found.temperature - ONSAGER) < 4 * found.temperature_error
    assert tab.verdict.heading.startswith("T_c = 22")
    (chart,) = tab.plots[BINDER].charts
    assert chart.x.label == "temperature T, K"
    assert chart.marks[-1].x[0] == found.temperature
    assert sum(bool(mark.label and len(mark.x)) for mark in chart.marks[:-1]) >= 3


def test_no_transition_is_explained(tab, until):
    assert searched(tab, until, table("heisenberg")).state == "failed"
    assert tab.verdict.heading == "No T_c was found."


def test_stop_and_a_new_upload_end_a_search(tab, until):
    for end in (tab.toggle, lambda: upload(tab.upload, table(exchange=5))):
        upload(tab.upload, table())
        tab.toggle()
        search = tab.experiment.study.search
        end()
        until(lambda search=search: search.ended)
        assert (search.state, search.error) == ("stopped", None)
    assert tab.experiment.study.state == "ready"


@pytest.mark.parametrize(
    ("limit", "words"), [({"size": 9}, "the limits are 81 "), ({"refining": 1e-3}, "0.001 s")]
)
def test_a_search_keeps_to_the_limits_of_a_room(tab, until, limit, words):
    with LIMITS.param.update(limit):
        searched(tab, until, table())
    assert words in tab.verdict.lines[0]


def test_the_files_tab_passes_an_exchange_file_on():
    tabs = Tabbed(experiment := Experiment(Settings(size=4)), TABS)
    for button in (lambda files: files.open, lambda files: files.outside.energies):
        tabs.menu.active, experiment.study.crystal = list(TABS).index("Files"), None
        upload(button(tabs.parts[-1]), table())
        assert list(TABS)[tabs.menu.active] == "Crystal"
        assert experiment.study.crystal.model.labels == ("<i>X",)


@pytest.mark.slow
def test_in_a_browser(serve, visit):
    tab = visit(f"{serve()}?size=4")
    tab.open_tab("Crystal")
    expect(tab.page.get_by_text("A made-up honeycomb sheet")).to_be_visible()
    name, content = table()
    file = {"name": name, "mimeType": "text/plain", "buffer": content}
    tab.page.locator("input[type=file]").last.set_input_files(file)
    expect(tab.page.get_by_text(name)).to_be_visible()
    tab.press("Find T_c")
    expect(tab.page.locator(".search .state")).to_have_text("Finished")
    expect(tab.page.get_by_text("T_c = 22")).to_be_visible()
