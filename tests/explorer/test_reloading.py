"""In a browser: what a link and a reload keep of the page."""

import re

import pytest
from playwright.sync_api import expect

import ensemble_annealing as ea

pytestmark = pytest.mark.slow

QUICK = "size=6&divergence=0.3&sweeps=100"


def copied(tab, button="Share link"):
    """The text, and what the page says of it."""
    tab.press(button)
    expect(said := tab.page.locator(".sheet p")).to_contain_text(re.compile("Copied|copy this"))
    found = tab.page.get_by_role("textbox", name="Text to copy").input_value(), said.inner_text()
    tab.page.keyboard.press("Escape")
    return found


def test_a_refined_run_is_shared_pinned_opened_and_reloaded(serve, visit, tmp_path):
    tab = visit(f"{serve()}?{QUICK}&tab=compare")
    page, log_z, rows = tab.page, tab.fact(r"ln Z\("), tab.page.locator(".pin-table tbody tr")
    tab.expect_state("Finished")
    tab.press("Pin this run")
    expect(rows).to_have_count(2)
    tab.press("Refine")
    expect(rows.first).to_contain_text("refined to")
    tab.expect_state("Finished")
    tab.press("Pin this run")
    expect(rows).to_have_count(3)
    refined, (link, said) = log_z.inner_text(), copied(tab)
    assert "leaves out the pinned runs" in said

    other = visit(link)
    expect(other.page.locator(".pin-table tbody tr")).to_contain_text(["refined to"])
    other.expect_state("Finished")
    expect(other.fact(r"ln Z\(")).to_have_text(refined)
    other.page.close()

    tab.open_tab("Files")
    ea.nested_sampling(ea.Potts(4, 3), seed=1).save(path := tmp_path / "mine.nc")
    page.locator("input[type=file]").first.set_input_files(path)
    expect(log_z).not_to_have_text(refined)
    tab.open_tab("Compare")
    expect(rows.first).to_contain_text("from mine.nc")
    opened = log_z.inner_text()
    page.wait_for_url(re.compile(r"\?tab=Compare$"))
    page.reload()
    expect(rows).to_contain_text(["from mine.nc", "seed 1", "refined to"])
    expect(log_z).to_have_text(opened)
    expect(page.get_by_role("combobox").first).to_have_text("Potts")
    assert "ea.load('mine.nc')" in copied(tab, "Copy as Python")[0]


def test_a_link_starts_a_lesson_and_a_reload_keeps_its_place(serve, visit):
    tab = visit(f"{serve()}?lesson=steps")
    expect(tab.fact("ensemble")).to_have_text("1")
    tab.press("2 Equilibrate")
    tab.page.locator("button", has_text=re.compile("Step$")).click()
    expect(tab.fact("ensemble")).to_have_text("2")
    tab.page.reload()
    expect(tab.fact("ensemble")).to_have_text("2")
    expect(tab.page.locator("button", has_text="1 Draw")).to_be_visible()
    tab.expect_state("Paused")


def test_a_tab_never_opens_on_the_former_runs_numbers(serve, visit):
    tab = visit(f"{serve()}?{QUICK}&tab=Thermodynamics")
    tab.expect_state("Finished")
    former = tab.fact("⟨E⟩").inner_text()
    tab.open_tab("Live")
    tab.type("Size L", 3)
    expect(tab.page.locator(".tiles canvas").first).to_have_attribute("width", "3")
    tab.expect_state("Finished")
    tab.open_tab("Thermodynamics")
    assert tab.fact("⟨E⟩").inner_text() != former


ONE_PLACE = """
from ensemble_annealing_explorer import Explorer
from ensemble_annealing_explorer.state.limits import LIMITS

LIMITS.visitors = 1
Explorer().servable()
"""


def test_a_reload_keeps_its_place_in_a_full_room(serve, visit):
    tab = visit(f"{serve(ONE_PLACE)}?{QUICK}&tab=Compare")
    tab.press("Pin this run")
    expect(rows := tab.page.locator(".pin-table tbody tr")).to_have_count(2)
    expect(visit(serve(ONE_PLACE)).page.get_by_text("The server is full.")).to_be_visible()
    tab.page.reload()
    expect(rows).to_have_count(2)
