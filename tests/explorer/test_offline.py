"""Lessons that play with no server. `test_site.py` plays all those of the built site."""

import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

import ensemble_annealing as ea
from ensemble_annealing_explorer import Explorer, export_lesson, export_lessons
from ensemble_annealing_explorer.lessons.catalogue import BY_NAME, LESSONS, STEPS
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


def test_your_own_text_may_link_to_the_glossary_and_elsewhere(run, visit, tmp_path):
    text = "# Why?\n\n[Go](glossary.md#gō-model), [mine](glossary.md#mine), [notes](a.html#walker)"
    export_lesson(run, tmp_path / "own.html", text, ["schedule"])
    page = visit((tmp_path / "own.html").as_uri(), reduced_motion="reduce").page
    expect(page.get_by_role("link", name="mine")).to_have_attribute("href", "glossary.md#mine")
    page.get_by_role("link", name="Go").click()
    expect(page.get_by_role("dialog").get_by_role("heading")).to_have_text("Gō model")
    (tmp_path / "a.html").write_text("<p>My notes</p>", encoding="utf-8")
    page.get_by_role("link", name="notes").press("Enter")
    expect(page.get_by_text("My notes")).to_be_visible()


@pytest.mark.slow
@pytest.mark.parametrize("manual", [None, "../"])
def test_words_are_defined_in_place_and_only_a_manual_is_linked(
    manual, visit, tmp_path, monkeypatch
):
    small = replace(BY_NAME["steps"], setups=[STEPS.but("Start", size=4, sweeps=100)])
    monkeypatch.setitem(BY_NAME, "steps", small)
    export_lessons(tmp_path, ["steps"], manual=manual)
    address = f"{(tmp_path / 'index.html').as_uri()}#steps"
    page = visit(address, width=390, offline=True).page
    word, box = page.get_by_role("link", name="walkers"), page.get_by_role("dialog")
    word.click()
    expect(box.get_by_role("heading")).to_have_text("Walker")
    expect(box).to_be_in_viewport(ratio=1)
    box.get_by_role("link", name="ensemble").click()
    expect(box.get_by_role("heading")).to_have_text("Ensemble")
    assert page.url == address

    links = [link.get_attribute("href") for link in page.locator("a").all()]
    pages = {link.partition("#")[0] for link in links if not link.startswith("blob:")}
    if manual:
        assert pages == {"../index.html", "../glossary.html", "../method.html"}
        expect(word).to_have_attribute("href", "../glossary.html#walker")
        onward = box.get_by_role("link", name="Open the glossary")
        expect(onward).to_have_attribute("href", "../glossary.html#ensemble")
    else:
        assert pages == set()
        page.goto(word.get_attribute("href"))
        expect(page.locator(":target h4")).to_have_text("Walker")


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
    with pytest.raises(ValueError, match="manual must be the address of a folder"):
        export_lessons("course", manual="")
    assert list(tmp_path.iterdir()) == []
