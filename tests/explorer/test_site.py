"""The site that `make docs` has built, opened from its folder with the network cut off."""

import os
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

import ensemble_annealing as ea
from ensemble_annealing_explorer.lessons.catalogue import LESSONS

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


def test_the_search_finds_a_page_whose_formulas_are_typeset(visit):
    page = visit((SITE / "index.html").as_uri(), offline=True).page
    page.locator(".sidebar-search").fill("honeycomb cumulant")
    page.keyboard.press("Enter")
    page.locator("#search-results a[href*=critical-temperature]").first.click()
    expect(page.locator("math mfrac").first).to_be_visible()


def test_no_page_loads_from_another_host():
    loading = r"""<(?:script|link|img|iframe)\b[^>]*(?:src|href)=["']?(?:https?:)?//"""
    pages = {path.name: path.read_text("utf-8") for path in SITE.rglob("*.html")}
    assert [name for name, text in pages.items() if re.search(loading, text)] == []


def test_the_reference_has_every_public_name():
    text = "".join(path.read_text("utf-8") for path in (SITE / "reference").glob("*.html"))
    names = set(ea.__all__) - {"analysis", "typing"}
    assert [name for name in names if f'id="{name}"' not in text] == []
