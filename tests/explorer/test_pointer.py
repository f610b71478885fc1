"""In a browser: the pointer on a chart, and a finger on a phone."""

import re

from playwright.sync_api import expect

import ensemble_annealing as ea
from ensemble_annealing_explorer.views.status import with_error

QUERY = "size=8&divergence=0.1&sweeps=200"
PLACE = """([label, value]) => {
    const [plot] = Bokeh.index.query((view) => view.model.left?.[0]?.axis_label == label)
    const {left, top} = plot.el.getBoundingClientRect()
    return [left + plot.frame.x_scale.compute(value), top + plot.frame.bbox.vcenter]
}"""
X_RANGE = """(label) => {
    const [plot] = Bokeh.index.query((view) => view.model.left?.[0]?.axis_label == label)
    const {renderers, x_range} = plot?.model ?? {}
    return renderers?.[2].data_source.length && [x_range.start, x_range.end]
}"""


def test_the_pointer_reads_values_sets_beta_and_zooms(serve, visit):
    run = ea.anneal(ea.Ising(8), divergence=0.1, sweeps=200, seed=1)
    tab = visit(f"{serve()}?{QUERY}")
    page = tab.page
    tab.open_tab("Thermodynamics")
    tab.expect_state("Finished")
    whole = page.wait_for_function(X_RANGE, arg="C / n").json_value()
    undo = page.get_by_label("Undo the zoom of “Heat capacity”")
    expect(undo.locator("..")).to_have_css("opacity", "0")
    x, y = page.evaluate(PLACE, ["C / n", 0.25])
    page.mouse.move(x, y)
    readout = page.locator(".values:visible")
    value = with_error(
        *(f(0.25) / 64 for f in (run.dos.heat_capacity, run.dos.heat_capacity_error))
    )
    expect(readout).to_contain_text(re.compile(rf"β\s+0\.25\s+C / n\s+estimate\s+{value}\s+exact"))
    expect(page.locator(".cursor:visible")).to_have_count(5)
    expect(undo.locator("..")).to_have_css("opacity", "1")

    page.mouse.click(x, y)
    expect(tab.field("Look at β")).to_have_value(re.compile(r"^0\.2[45]"))
    page.mouse.down()
    page.mouse.move(x + 60, y + 30, steps=4)
    page.mouse.up()
    page.wait_for_function(f"({X_RANGE})('C / n')[1] < 0.6")
    tab.type("Look at β", 0.3)
    value = with_error(*(f(0.3) / 64 for f in (run.dos.heat_capacity, run.dos.heat_capacity_error)))
    expect(tab.fact("C / n")).to_contain_text(value)
    assert page.evaluate(X_RANGE, "C / n")[1] < 0.6
    undo.click()
    assert page.evaluate(X_RANGE, "C / n") == whole

    page.get_by_text("Temperature in place of β").click()
    expect(tab.field("Look at T")).to_have_value("3.3333")
    page.wait_for_function(f"({X_RANGE})('C / n')[1] > 5")
    page.mouse.click(*page.evaluate(PLACE, ["C / n", 2]))
    expect(tab.field("Look at T")).to_have_value(re.compile(r"^(2|1\.9[6-9]|2\.0)"))


def test_on_a_phone_the_run_comes_first_and_a_warning_is_whole_with_its_advice(serve, visit):
    tab = visit(f"{serve()}?size=8&divergence=0.2&sweeps=1", 390, 844, has_touch=True)
    page = tab.page
    tab.expect_state("Not trustworthy")
    expect(tab.field("Size L")).to_be_hidden()
    for name in ("Live", "Files"):
        expect(page.get_by_role("tab", name=name)).to_be_in_viewport(ratio=1)
    doubts = page.locator(".doubts")
    assert doubts.evaluate("box => box.scrollHeight <= box.clientHeight")
    assert "sweeps=" not in doubts.inner_text()
    doubts.get_by_role("button", name="sweeps").first.tap()
    tab.expect_state("Finished")
    page.get_by_label("Open drawer").tap()
    expect(tab.field("Size L")).to_be_in_viewport()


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
    tab.page.wait_for_function(X_RANGE, arg="C / n")
    assert tab.page.evaluate("window.interrupted") >= 1
