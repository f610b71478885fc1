"""Lessons that play with no server. `test_site.py` plays all those of the built site."""

import re

import pytest
from playwright.sync_api import expect

import ensemble_annealing as ea
from ensemble_annealing_explorer import Explorer, export_lesson, export_lessons
from ensemble_annealing_explorer.lessons.catalogue import LESSONS
from ensemble_annealing_explorer.lessons.text import text_of

TEXT = "# Is <b>this</b> $5 well spent?\n\nSee $\\beta^2$. <img src=x onerror=alert(1)> </script>"


@pytest.fixture(scope="module")
def run():
    return ea.anneal(ea.Ising(6), divergence=0.5, sweeps=200, seed=1)


@pytest.mark.slow
def test_a_lesson_on_your_own_runs_plays_from_one_file(run, visit, tmp_path):
    explorer = Explorer(size=4, divergence=0.5, sweeps=200)
    smaller = explorer.wait()
    export_lesson({"Six": run, "Try: four": explorer}, tmp_path / "own.html", TEXT, ["schedule"])
    assert explorer.run is smaller
    tab = visit((tmp_path / "own.html").as_uri(), width=390, reduced_motion="reduce")
    page = tab.page
    expect(page.locator("#question")).to_have_text("Is <b>this</b> $5 well spent?")
    expect(page.locator("#text math")).to_have_count(1)
    expect(page.locator("#text")).to_contain_text("<img src=x")

    tab.press("Step")
    expect(tab.fact("ensemble")).to_have_text("1")
    tab.press("Try: four")
    expect(tab.fact("ensemble")).to_have_text("0")
    page.locator("#play").click()
    expect(tab.fact("ensemble")).to_have_text(str(len(smaller.schedule) - 1))
    shown = float(tab.fact("ln Z").inner_text().split()[0])
    assert shown == pytest.approx(smaller.dos.log_z(1), abs=0.01)

    page.locator("#temperature").fill("0")
    expect(page.locator("#probe .fact").first).to_have_text("β 1.0000")
    assert page.evaluate("document.documentElement.scrollWidth") == 390


@pytest.mark.filterwarnings("ignore:Fewer than")
def test_a_runs_warnings_stand_beside_its_numbers_at_one_temperature(run, visit, tmp_path):
    with pytest.warns(ea.AnnealingWarning):
        hasty = ea.anneal(ea.Ising(12), divergence=2, sweeps=3, seed=1)
    export_lesson({"Hasty": hasty, "Sound": run}, tmp_path / "own.html", "# Why?", ["schedule"])
    tab = visit((tmp_path / "own.html").as_uri(), reduced_motion="reduce")
    warning = tab.page.locator("#probe").get_by_text(hasty.warnings[0].finding)
    expect(warning).to_be_visible()
    tab.page.locator("#temperature").fill("0")
    expect(warning).to_be_visible()
    tab.press("Sound")
    expect(tab.page.locator("#probe").get_by_text("not trustworthy")).to_be_hidden()


def test_only_a_live_text_names_the_pages_controls():
    def controls(recorded):
        texts = "".join(text_of(lesson.name, recorded)[1] for lesson in LESSONS)
        return set(re.findall(r"Refine|Structure|\[\[", texts))

    assert controls(recorded=False) == {"Refine", "Structure"}
    assert controls(recorded=True) == set()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"runs": {}}, "at least one run"),
        ({"runs": "run.nc"}, "must be a Run or an Explorer"),
        ({"text": " "}, "first line is the heading"),
        ({"figures": ["ladder"]}, "figures must be some of"),
        ({"path": "nowhere/own.html"}, "folder that exists"),
    ],
)
def test_bad_arguments_are_named_and_write_nothing(changes, message, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=message):
        export_lesson(**{"runs": run, "path": "own.html", "text": "# Why?"} | changes)
    with pytest.raises(ValueError, match="names must be some of steps, "):
        export_lessons("course", ["quantum"])
    assert list(tmp_path.iterdir()) == []
