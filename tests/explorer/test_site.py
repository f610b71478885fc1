"""The site that `make docs` has built, opened from its folder with the network cut off."""

import os
import re
from pathlib import Path
from zipfile import ZipFile

import pytest
from playwright.sync_api import expect

import ensemble_annealing as ea
from ensemble_annealing_explorer.lessons.catalogue import LESSONS
from ensemble_annealing_explorer.lessons.text import text_of

SITE = Path(__file__).resolve().parents[2] / "site"
pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def built():
    if not (SITE / "index.html").exists():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("run `make docs` first")


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson.name)
def test_a_lesson_plays_to_its_end(lesson, visit):
    assert (SITE / "lessons" / f"{lesson.name}.js").stat().st_size < 5_000_000
    address = f"{(SITE / 'lessons' / 'index.html').as_uri()}#{lesson.name}"
    quick = "{const slow = setInterval; setInterval = (act) => slow(act, 30)}"
    tab = visit(address, width=390, script=quick, offline=True, reduced_motion="reduce")
    page = tab.page
    expect(page.locator("#runs button")).to_have_text([setup.label for setup in lesson.setups])
    for button in page.locator("#runs button").all():
        button.click()
        first = tab.fact("ensemble").inner_text()
        page.locator("#play").click()
        expect(page.locator("#time")).to_have_value(page.locator("#time").get_attribute("max"))
        expect(tab.fact("ensemble")).not_to_have_text(first)
        expect(page.locator("#board .charts canvas").first).to_be_visible()
        slider, shown = page.locator("#temperature"), page.locator("#probe .fact").first
        if lesson.setups[0].map:
            slider, shown = page.locator("#up"), tab.fact("temperature")
            expect(page.get_by_text("Take care.")).to_be_hidden()
        slider.fill("0")
        coldest = shown.inner_text()
        slider.press("End")
        expect(shown).not_to_have_text(coldest)
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def search(visit, words):
    page = visit((SITE / "index.html").as_uri(), offline=True).page
    page.locator(".sidebar-search").fill(words)
    page.keyboard.press("Enter")
    expect(page.locator(".search-summary")).to_contain_text("Search finished")
    return page, page.locator("#search-results li")


def test_the_search_finds_a_page_whose_formulas_are_typeset(visit):
    page, results = search(visit, "honeycomb cumulant")
    results.locator("a[href*=critical-temperature]").first.click()
    expect(page.locator("math mfrac").first).to_be_visible()


@pytest.mark.parametrize(
    ("words", "entry"),
    [
        ("specific heat", "heat-capacity"),
        ("Curie temperature", "critical-temperature"),
        ("marginal likelihood", "evidence"),
        ("walkers", "walker"),
    ],
)
def test_the_search_knows_other_names_and_shows_excerpts(words, entry, visit):
    _, results = search(visit, words)
    links = [link.get_attribute("href") for link in results.locator("a").all()]
    assert links[0] == f"glossary.html#{entry}"
    expect(results.first.locator(".context")).to_contain_text(words, ignore_case=True)
    assert [link for link in links if not (SITE / link.partition("#")[0]).exists()] == []


@pytest.mark.parametrize(
    "words", ["heat capacity", "critical temperature", "order parameter", "partition function"]
)
def test_a_words_own_entry_comes_before_those_that_mention_it(words, visit):
    _, results = search(visit, words)
    links = [link.get_attribute("href") for link in results.locator("a").all()]
    assert links[0] == f"glossary.html#{words.replace(' ', '-')}"
    expect(results.first).to_contain_text(words, ignore_case=True)
    expect(results.first.locator(".context")).not_to_be_empty()
    assert [link for link in links if not (SITE / link.partition("#")[0]).exists()] == []


def test_another_name_leads_on_to_the_lessons_that_use_ours(visit):
    page, results = search(visit, "Specific heat")
    page.locator(".synonym").get_by_role("link", name="Heat capacity").click()
    expect(results.locator("a[href^='lessons/index.html#']").first).to_be_visible()


def test_the_search_opens_a_lesson_that_leads_back_to_the_manual(visit):
    question, _ = text_of("frustration", recorded=True)
    page, results = search(visit, question)
    expect(results.first.locator(".context")).not_to_be_empty()
    results.first.locator("a").click()
    expect(page.get_by_role("heading", name=question)).to_be_visible()
    page.locator("a[href='../index.html']").first.click()
    expect(page.locator(".sidebar-search")).to_be_attached()


@pytest.mark.parametrize(
    "name",
    ["tutorials/from-a-file", "tutorials/phase-diagram", "tutorials/own-likelihood", "bilby"],
)
def test_a_page_offers_the_package_to_a_reader_who_has_no_clone(name):
    page = SITE / f"{name}.html"
    [wheel] = re.findall(r'href="([^"]*\.whl)"', page.read_text("utf-8"))
    assert "ensemble_annealing/__init__.py" in ZipFile(page.parent / wheel).namelist()


def test_no_page_loads_from_another_host():
    loading = r"""<(?:script|link|img|iframe)\b[^>]*(?:src|href)=["']?(?:https?:)?//"""
    pages = {path.name: path.read_text("utf-8") for path in SITE.rglob("*.html")}
    assert [name for name, text in pages.items() if re.search(loading, text)] == []


def test_the_reference_has_every_public_name():
    text = "".join(path.read_text("utf-8") for path in (SITE / "reference").glob("*.html"))
    names = set(ea.__all__) - {"analysis", "typing"}
    assert [name for name in names if f'id="{name}"' not in text] == []
