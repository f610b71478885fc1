"""Links and scripts that repeat a run."""

import re
from urllib.parse import parse_qsl

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from playwright.sync_api import expect

import ensemble_annealing as ea
from ensemble_annealing_explorer import Explorer
from ensemble_annealing_explorer.sharing import address, copies
from ensemble_annealing_explorer.sharing.script import script_of
from ensemble_annealing_explorer.state.ensembles import FAMILIES
from ensemble_annealing_explorer.state.experiment import Experiment
from ensemble_annealing_explorer.state.settings import Settings
from ensemble_annealing_explorer.state.stored_run import StoredRun
from ensemble_annealing_explorer.systems import SYSTEMS
from ensemble_annealing_explorer.views.status import with_error

pytestmark = pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")

HASTY = {"walkers": 4, "divergence": 2.0, "sweeps": 12, "seed": 7}
SMALL = {"size": 4, "protein": "hairpin"}
AWKWARD = "x'''\"\"\"\nraise SystemExit('ran')\n# \\ {0} <b>é</b>"


def executed(script):
    exec(script, names := {})
    return names["run"]


def query_of(settings):
    return address.query_of(Experiment(settings))


def follow(settings, query):
    address.follow(experiment := Experiment(settings), query)
    return experiment.notice


def assert_repeated(explorer):
    shown, again = explorer.wait(), executed(script_of(explorer.experiment.description))
    assert np.array_equal(shown.dos.energies, again.dos.energies)
    assert np.array_equal(shown.dos.log_g, again.dos.log_g)


@pytest.mark.parametrize("system", SYSTEMS, ids=lambda system: system.title)
@pytest.mark.slow
def test_the_script_repeats_the_run_of_every_system(system):
    small = {name: value for name, value in SMALL.items() if name in system.param}
    assert_repeated(Explorer(system=system.title, **small, **HASTY))


@pytest.mark.parametrize("ensemble", [*(f.kind.__name__ for f in FAMILIES), ea.Step((np.inf, -20))])
def test_the_script_repeats_the_run_in_every_ensemble(ensemble):
    assert_repeated(Explorer(ea.Ising((4, 6)), ensemble, **HASTY))


def test_the_script_carries_a_users_data_and_keeps_their_text_inert():
    rng = np.random.default_rng(1)
    glass = ea.SpinGlass(np.triu(rng.normal(size=(9, 9)), 1), rng.normal(size=9))
    assert_repeated(Explorer(glass, **HASTY))
    data = ea.GoProtein("hairpin").to_data() | {"name": AWKWARD, "notes": [AWKWARD]}
    assert_repeated(Explorer(ea.GoProtein.from_data(data), **HASTY))


def test_the_script_of_a_stored_run_has_the_settings_that_no_control_shows():
    run = ea.anneal(ea.Ising(4), ea.Tsallis(), overlap="hellinger", divergence=0.3, seed=5)
    assert_repeated(Explorer(run=ea.load(run.to_bytes())))


@pytest.mark.parametrize("system", SYSTEMS, ids=lambda system: system.title)
@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.kind.__name__)
def test_a_link_holds_every_setting(system, family):
    odd = {"divergence": 0.1 / 3, "seed": 2**53 - 1, "sweeps": None}
    sent, received = Settings(system=system.title, ensemble=family.kind.__name__, **odd), Settings()
    assert follow(received, dict(parse_qsl(query_of(sent)))) == ""
    assert received.values() == sent.values()


def test_a_link_names_the_model_that_it_cannot_hold():
    found = copies.link(Experiment(Settings(ea.Ising((4, 6)))))
    assert found["query"] is None and "“Ising, as given”" in found["notes"][0]


@pytest.mark.parametrize("family", [None, *FAMILIES], ids=lambda family: family and family.name)
def test_a_link_holds_a_plain_run_from_a_file(family):
    run = ea.anneal(ea.Ising(4), family and family.kind(), divergence=0.5, sweeps=20, seed=3)
    opened = Explorer(run=ea.load(run.to_bytes())).experiment
    assert type(opened.settings.ensemble) in FAMILIES
    received = Explorer()
    address.follow(received.experiment, dict(parse_qsl(copies.link(opened)["query"])))
    assert np.array_equal(received.wait().dos.log_g, run.dos.log_g)


def test_the_script_of_a_run_that_settings_do_not_repeat_loads_its_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ea.nested_sampling(ea.Ising(4), seed=1).save(name := 'it\'s "mine".nc')
    explorer = Explorer()
    explorer.experiment.show(StoredRun(ea.load(name)), name)
    explorer.experiment.refine()
    assert_repeated(explorer)
    assert copies.link(explorer.experiment)["query"] is None


@pytest.mark.parametrize(
    "query",
    [
        *("size=1e9", "size=-3", "walkers=2.5", "beta_end=nan", "beta_end=inf", "seed=auto"),
        *(
            "system=/etc/passwd",
            "ensemble=",
            "q=3",
            "changed=true",
            "refine=0",
            "refine=1:x",
            "refine=nan",
            "pace=3",
            "probe=x",
            "name=x",
            "seed=" + "9" * 5000,
        ),
    ],
    ids=lambda query: query[:20],
)
def test_nonsense_gives_way_to_defaults_and_the_rest_is_kept(query):
    received = Settings()
    notice = follow(received, dict(parse_qsl(f"{query}&sweeps=50", keep_blank_values=True)))
    assert query.split("=")[0] in notice and len(notice) < 300
    assert received.values() == Settings(sweeps=50).values()


def test_an_address_cannot_name_a_structure_to_fetch():
    received = Settings()
    assert "protein must be one of" in follow(received, {"system": "protein", "protein": "1UBQ"})
    assert received.values() == Settings(system="Protein").values()


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.dictionaries(st.sampled_from(list(Settings().values())) | st.text(), st.text("01.-e9n ")))
def test_any_address_leaves_settings_that_a_link_can_hold(query):
    follow(first := Settings(), query)
    assert follow(second := Settings(), dict(parse_qsl(query_of(first)))) == ""
    assert second.values() == first.values()


@pytest.mark.slow
def test_the_page_follows_its_address_and_copies_without_the_clipboard_api(serve, visit):
    tab = visit(f"{serve()}?size=6&seed=9&divergence=0.2&walkers=<img src=x>")
    page, box = tab.page, tab.page.get_by_role("textbox", name="Text to copy")
    expect(page.get_by_text("not “<img src=x>”")).to_be_visible()
    tab.expect_state("Running", "Finished")
    for size in range(50):
        tab.type("Size L", 20 - size % 14)
    tab.type("Size L", 5)
    page.wait_for_url(re.compile("size=5&.*seed=9"))
    expect(page.locator(".tiles canvas").first).to_have_attribute("width", "5")
    expect(page.get_by_text("<img src=x>")).to_be_hidden()

    page.evaluate("""() => {
        delete Navigator.prototype.clipboard
        document.addEventListener("copy", () => (window.copied = getSelection().toString()))
    }""")
    tab.press("Share link")
    expect(box).to_have_value(page.url)
    page.keyboard.press("Escape")
    tab.press("Copy as Python")
    tab.wait_for("window.copied?.includes('ea.anneal')")
    run = executed(page.evaluate("window.copied"))
    assert (run.model, run.seed) == (ea.Ising(5), 9)
    expect(tab.fact(r"ln Z\(1.00\)")).to_have_text(
        with_error(run.dos.log_z(1), run.dos.log_z_error(1))
    )
    expect(tab.fact("ensemble")).to_have_text(str(len(run.schedule) - 1))
