"""In a browser: the pointer on a chart, and a finger on a phone."""

import re
from itertools import pairwise

import pytest
from playwright.sync_api import expect

import ensemble_annealing as ea
from ensemble_annealing_explorer.views.status import with_error

QUERY = "size=8&divergence=0.1&sweeps=200"
PLOT = "[...Bokeh.index.query((view) => view.model.left?.[0]?.axis_label == 'C / n')][0]"
DRAWN = f"{PLOT}.model.renderers[2].data_source.length"
X_END = f"{PLOT}.model.x_range.end"
X_RANGE = f"[{PLOT}.model.x_range.start, {X_END}]"
PLACE = """((plot, value) => {
    const {left, top} = plot.el.getBoundingClientRect()
    return [left + plot.frame.x_scale.compute(value), top + plot.frame.bbox.vcenter]
})"""


def point_at(tab, until, value, shown):
    """Where the heat capacity's chart has this value. The page may still be moving into place."""

    def arrived():
        place = tab.wait_for(f"{DRAWN} && {PLACE}({PLOT}, {value})")
        tab.page.mouse.move(*place, steps=2)
        texts = tab.page.locator(".values:visible").all_text_contents()
        return any(re.search(shown, text) for text in texts) and place

    return until(arrived)


@pytest.mark.slow
def test_the_pointer_reads_values_sets_beta_and_zooms(serve, visit, until):
    run = ea.anneal(ea.Ising(8), divergence=0.1, sweeps=200, seed=1)
    tab = visit(f"{serve()}?{QUERY}")
    page = tab.page
    tab.open_tab("Thermodynamics")
    tab.expect_state("Finished")
    tab.wait_for(DRAWN)
    undo = page.get_by_label("Undo the zoom of “Heat capacity”")
    expect(undo.locator("..")).to_have_css("opacity", "0")

    def heat_capacity(beta):
        return with_error(run.dos.heat_capacity(beta) / 64, run.dos.heat_capacity_error(beta) / 64)

    shown = rf"β\s+0\.25\s+C / n\s+estimate\s+{heat_capacity(0.25)}\s+exact"
    x, y = point_at(tab, until, 0.25, shown)
    expect(page.locator(".cursor:visible")).to_have_count(5)
    expect(undo.locator("..")).to_have_css("opacity", "1")
    whole = page.evaluate(X_RANGE)

    page.mouse.click(x, y)
    expect(tab.field("Look at β")).to_have_value(re.compile(r"^0\.2[45]"))
    page.mouse.down()
    page.mouse.move(x + 60, y + 30, steps=4)
    page.mouse.up()
    tab.wait_for(f"{X_END} < 0.6")
    tab.type("Look at β", 0.3)
    expect(tab.fact("C / n")).to_contain_text(heat_capacity(0.3))
    assert page.evaluate(X_END) < 0.6 < whole[1]
    undo.click()
    until(lambda: page.evaluate(X_RANGE) == whole)

    page.get_by_text("Temperature in place of β").click()
    expect(tab.field("Look at T")).to_have_value("3.3333")
    tab.wait_for(f"{X_END} > 5")
    page.mouse.click(*point_at(tab, until, 2, r"T\s+(2|1\.9[6-9]|2\.0\d*)\s+C / n"))
    expect(tab.field("Look at T")).to_have_value(re.compile(r"^(2|1\.9[6-9]|2\.0)"))

    slider = page.get_by_role("slider", name="Look at")
    slider.fill("0.5")
    expect(tab.field("Look at T")).to_have_value("3.16")
    expect(tab.fact("C / n")).to_contain_text(heat_capacity(1 / 3.16))
    tab.type("Look at T", 0)
    expect(page.get_by_text("It cannot be 0.")).to_be_visible()
    slider.press("Home")
    expect(tab.fact("C / n")).to_contain_text(heat_capacity(1))
    page.get_by_text("Temperature in place of β").click()
    expect(tab.field("Look at β")).to_have_value("1")
    slider.fill("0.2")
    expect(tab.fact("C / n")).to_contain_text(heat_capacity(0.2))
    slider.press("Home")
    expect(tab.fact("C / n")).to_have_text("0")
    page.get_by_text("Temperature in place of β").click()
    expect(tab.field("Look at T")).to_have_value("∞")
    for _ in range(2):
        tab.type("Look at T", "")
        expect(tab.field("Look at T")).to_have_value(re.compile(r"^2\.[34]"))


@pytest.mark.slow
def test_on_a_phone_the_run_comes_first_and_a_warning_is_whole_with_its_advice(serve, visit, until):
    tab = visit(f"{serve()}?size=8&divergence=0.2&sweeps=1", 390, 844, has_touch=True)
    page = tab.page
    tab.expect_state("Not trustworthy")
    expect(tab.field("Size L")).to_be_hidden()
    for name in ("Live", "Files"):
        expect(page.get_by_role("tab", name=name)).to_be_in_viewport(ratio=1)
    doubts = page.locator(".doubts")
    expect(doubts).to_contain_text("sweeps")
    until(lambda: doubts.evaluate("box => box.scrollHeight <= box.clientHeight"))
    assert "sweeps=" not in doubts.inner_text()
    doubts.get_by_role("button", name="sweeps").first.tap()
    tab.expect_state("Finished")
    icon = page.get_by_label("Save the data of “Schedule”").bounding_box()
    assert min(icon["width"], icon["height"]) >= 44
    tab.open_tab("Lessons")
    for part in (page.locator(".prose:has(h3)"), page.locator(".charts").first):
        expect(part).to_be_in_viewport(ratio=0.5)
    page.get_by_label("Open drawer").tap()
    expect(tab.field("Size L")).to_be_in_viewport()


@pytest.mark.slow
def test_a_short_logarithmic_axis_has_ticks_all_along(serve, visit):
    tab = visit(f"{serve()}?system=Magnet&lattice=square&spin=XY&size=6&beta_end=5&divergence=1")
    tab.expect_state("Finished", "Not trustworthy")
    axis = "[...Bokeh.index.query((view) => /^energy above/.test(view.model.axis_label))][0]"
    low, high = tab.wait_for(f"{axis}.computed_bounds")
    ticks = tab.wait_for(f"{axis}.tick_coords.major[0]")
    assert high < 100 * low and max(b / a for a, b in pairwise([low, *ticks, high])) < 2.6


@pytest.mark.slow
def test_a_figure_that_leaves_the_page_as_it_is_drawn_comes_back_with_no_error(serve, visit):
    tab = visit(f"{serve()}?{QUERY}")
    tab.expect_state("Finished")
    tab.page.evaluate("""() => {
        const {embed} = Bokeh, seen = new Set()
        async function embed_item(item, box) {
            const [parent, next] = [box.parentNode, box.nextSibling]
            if (seen.has(box)) return embed.embed_item(item, box)
            window.interrupted = seen.add(box).size
            box.remove()
            setTimeout(() => parent.insertBefore(box, next), 500)
            return embed.embed_item(item, box)
        }
        window.Bokeh = {...Bokeh, embed: {embed_item}}
    }""")
    tab.open_tab("Thermodynamics")
    tab.wait_for(DRAWN)
    assert tab.page.evaluate("window.interrupted") >= 1
