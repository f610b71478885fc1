import re

import pytest
from playwright.sync_api import expect

SCROLLING = """(element) => {
    const scrolling = []
    for (; element; element = element.parentNode ?? element.host) {
        const spare = [element.scrollHeight - element.clientHeight,
                       element.scrollWidth - element.clientWidth]
        const clips = element.clientHeight && getComputedStyle(element).overflow != "visible"
        if (clips && Math.max(...spare) > 2) scrolling.push(element.className)
    }
    return scrolling
}"""
LONGEST_DOTS = """() => Math.max(...Bokeh.documents.flatMap((each) => [...each.all_models])
    .filter((model) => model.glyph?.type == "Scatter")
    .map((model) => model.data_source.data.x.length))"""
WATCHED = """
import pathlib, threading, time
from ensemble_annealing_explorer import Explorer

explorer = Explorer(size=64, sweeps=20, divergence=1e-4)
explorer.experiment.pace = 1
explorer.servable()

def watch(experiment=explorer.experiment, sleep=time.sleep, note=pathlib.Path({note!r})):
    while experiment.source is None or experiment.source.state not in ("stopped", "paused"):
        sleep(0.1)
    note.touch()

threading.Thread(target=watch, daemon=True).start()
"""


def test_the_papers_run_starts_by_itself_and_obeys_the_transport(serve, visit, until):
    tab = visit(serve())
    page, ensemble = tab.page, tab.fact("ensemble")
    expect(tab.fact("error in ln g")).to_be_visible()
    expect(page.locator(".tiles canvas")).to_have_count(10)
    expect(page.locator(".bk-Figure")).to_have_count(6)
    until(lambda: page.locator(".caption").last.evaluate(SCROLLING) == [])
    until(lambda: page.locator(".field").first.evaluate(SCROLLING) == [])

    tab.press("Reset")
    tab.expect_state("Paused")
    expect(ensemble).to_have_text("0")
    for index in range(1, 13):
        tab.press("Step")
        expect(ensemble).to_have_text(str(index))
    tab.wait_for(f"({LONGEST_DOTS})() == 13")  # the schedule's
    page.get_by_role("slider", name="Replay").fill("250")
    expect(ensemble).to_have_text("3")

    page.get_by_role("slider", name="Pace").press("End")
    tab.press("Run")
    tab.expect_state("Finished")
    assert abs(int(ensemble.inner_text()) + 1 - 273) <= 5
    expect(tab.fact(r"ln Z\(1.00\)")).to_have_text(re.compile(r"204[89]\.\d+ ± 0\.\d+"))
    assert float(tab.fact("error in ln g").inner_text()) < 0.15

    page.get_by_role("slider", name="Replay").fill("250")
    tab.expect_state("Replay paused")
    page.get_by_role("slider", name="Replay").press("End")
    tab.expect_state("Finished")


@pytest.mark.slow
def test_settings_restart_the_run_and_problems_are_shown(serve, visit, until):
    tab = visit(serve())
    page, banner = tab.page, tab.page.locator(".banner:visible")
    tab.type("Size L", 999)
    expect(page.get_by_text("Size L must be a whole number from 2 to 256.")).to_be_visible()
    tab.choose("Ensemble", "Tsallis")
    tab.type("E min", 5)
    tab.expect_state("Failed")
    expect(banner).to_contain_text("e_min must not lie above the ground state")

    tab.choose("System", "Potts")
    expect(tab.field("Gas d.o.f.")).to_be_visible()
    expect(tab.field("Colours q")).to_be_visible()  # until then, "Size L" is still Ising's
    tab.type("Size L", 8)
    tab.type("Step D", "0,2")
    tab.open_tab("Thermodynamics")
    tab.expect_state("Finished")
    expect(banner).to_be_hidden()
    expect(page.locator(".bk-Figure")).to_have_count(7)
    expect(tab.field("Look at β")).to_have_value(re.compile(r"^1\.3[6-9]|^1\.40"))
    until(lambda: page.locator(".caption").last.evaluate(SCROLLING) == [])
    tab.type("Look at β", 0)
    expect(tab.fact("S / n")).to_have_text(re.compile(r"^2\.302[56]"))  # ln 10

    tab.type("Step D", 5)
    page.get_by_text("More settings").click()
    tab.type("Sweeps", 1)
    tab.expect_state("Not trustworthy")
    expect(banner).to_contain_text("not trustworthy")


EMPTIED_AND_PAINTED_AT_ONCE = """() => {
    const outlines = [...Bokeh.index.query((view) => view.glyph?.xs?.length > 0)]
    for (const {model, plot_view} of outlines) {
        model.data_source.setv({data: {xs: [], ys: [], color: []}}, {sync: false})
        plot_view.invalidate_painters()
        plot_view.paint()
    }
    return outlines.map((view) => view.model.glyph.type)
}"""


@pytest.mark.slow
def test_a_figure_can_be_painted_in_the_moment_that_it_is_cleared(serve, visit):
    tab = visit(serve() + "?size=8&divergence=1")
    tab.expect_state("Finished")
    tab.wait_for("[...Bokeh.index.query((view) => view.glyph?.xs?.length)][1]")
    assert "MultiPolygons" in tab.page.evaluate(EMPTIED_AND_PAINTED_AT_ONCE)


@pytest.mark.slow
def test_closing_the_tab_stops_its_run(serve, visit, until, tmp_path):
    note = tmp_path / "stopped"
    tab = visit(serve(WATCHED.format(note=str(note))))
    tab.expect_state("Running")
    assert not note.exists()
    tab.page.close()  # a busy tab gets no time for its goodbye, and its run is then kept paused
    until(note.exists)


NEVER_READY = """
    const send = WebSocket.prototype.send
    WebSocket.prototype.send = function (part) {
      send.call(this, part.includes?.("document_ready") ? '{"events": []}' : part)
    }
"""


@pytest.mark.slow
def test_a_visitor_who_acts_before_the_page_is_drawn_gets_an_answer(serve, visit):
    tab = visit(f"{serve()}?system=Spin glass", script=NEVER_READY)
    file = {"name": "pair.txt", "mimeType": "text/plain", "buffer": b"2 1\n1 2 1\n"}
    tab.page.locator("input[type=file]").set_input_files(file)
    expect(tab.page.get_by_role("combobox").first).to_have_text("pair.txt, uploaded")
    tab.expect_state("Ready")
