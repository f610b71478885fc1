"""Notebooks in a real JupyterLab, whose browser can reach no other host."""

import os
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect

FOLDER = Path(__file__).parents[2] / "apps" / "notebooks"
OFFLINE = [
    "--LabApp.news_url=None",
    "--LabApp.extension_manager=readonly",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
]
IDLE = "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus == 'idle'"
RUN_CELL = """(index) => {
    jupyterapp.shell.currentWidget.content.activeCellIndex = index
    return jupyterapp.commands.execute("notebook:run-cell")
}"""
ASK = """async (expression) => {
    const {kernel} = jupyterapp.shell.currentWidget.sessionContext.session
    const request = {code: "", silent: true, user_expressions: {answer: expression}}
    const {answer} = (await kernel.requestExecute(request).done).content.user_expressions
    return answer.data?.["text/plain"] ?? answer.evalue
}"""
COMMAND = "(name) => jupyterapp.commands.execute(name).then(() => null)"
PAINTED = """(figure) => {
    const canvas = figure.shadowRoot.querySelector(".bk-Canvas").shadowRoot.querySelector("canvas")
    if (!canvas.checkVisibility({visibilityProperty: true}) || canvas.height < 50) return false
    const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height)
    const coloured = (red, at) => at % 4 == 0 && Math.abs(red - data[at + 2]) > 20
    return data.filter(coloured).length > 50
}"""
DOTS = """() => Math.max(0, ...Bokeh.documents.flatMap((document) => [...document.all_models])
    .filter((model) => model.glyph?.type == "Scatter" && model.glyph.size.value == 4.5)
    .map((model) => model.data_source.data.x.length))"""
DASHED = """() => Bokeh.documents.flatMap((document) => [...document.all_models]).some((model) =>
    model.name == "estimate" && model.glyph.line_dash?.value.length && model.data_source.length)"""
RUNS = "[thread.name for thread in __import__('threading').enumerate()].count('job')"
FIGURES = {"tour": 10, "compare-models": 8, "tempering-ladder": 1, "your-own-model": 6}
FIGURES |= {"phase-diagram": 6}
IMPORTS = """import holoviews as hv, panel as pn, ensemble_annealing as ea
from ensemble_annealing_explorer import Explorer, plots
"""
SMALL = "explorer = Explorer(size=4, divergence=0.5, sweeps=500)\n"
COMPOSED = [
    "run = explorer.wait()\nplots.heat_capacity(run) + plots.entropy(run)",
    "pn.Row(pn.widgets.Button(), plots.mean_energy(run))",
    "pn.Column('## Mine', explorer.view('controls'), explorer.view('schedule'))",
]


@pytest.fixture(scope="module")
def server(chromium, tmp_path_factory, until):
    """Its folder, which has the examples, and a notebook's address, with {} for the name."""
    folder, own = tmp_path_factory.mktemp("notebooks"), tmp_path_factory.mktemp("jupyter")
    shutil.copytree(FOLDER, folder, dirs_exist_ok=True)
    names = "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"
    settings = own / "lab" / "user-settings" / "@jupyterlab" / "notebook-extension"
    settings.mkdir(parents=True)
    (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "jupyterlab", folder, "--no-browser", "--allow-root"]
    command += ["--ip=127.0.0.1", f"--port={port}", "--expose-app-in-browser", *OFFLINE]
    environment, log = os.environ | dict.fromkeys(names, str(own)), own / "lab.log"
    with (
        log.open("w") as output,
        subprocess.Popen(command, stdout=output, stderr=output, env=environment) as process,
    ):
        try:
            token = until(lambda: re.search(r"token=(\w+)\s", log.read_text()))[1]
            yield folder, f"http://127.0.0.1:{port}/doc/tree/{{}}.ipynb?token={token}"
        finally:
            process.terminate()


@pytest.fixture
def lab(server, visit):
    """lab(name) opens an example, and lab(name, *cells) a new notebook."""
    (folder, address), tabs = server, []

    def lab(name, *cells):
        if cells:
            notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
            notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
            nbformat.write(notebook, folder / f"{name}.ipynb")
        tabs.append(tab := visit(address.format(name), height=1300))
        tab.page.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), lambda route: route.abort())
        tab.wait_for(IDLE)
        return tab

    yield lab
    for tab in tabs:
        faults = list(tab.faults)  # JupyterLab complains of a kernel that goes
        tab.page.evaluate("jupyterapp.serviceManager.sessions.shutdownAll()")
        tab.page.close()
        tab.faults[:] = faults


@pytest.fixture
def expect_painted(until):
    def expect_painted(within, count):
        expect(figures := within.locator(".bk-Figure")).to_have_count(count)
        for figure in figures.all():
            figure.scroll_into_view_if_needed()
            until(lambda figure=figure: figure.evaluate(PAINTED))

    return expect_painted


def notices(page):
    return page.locator(".jp-OutputArea p[role=status]").filter(visible=True)


def expect_no_warning(page):
    expect(page.locator(".state").filter(has_not_text="Finished")).to_have_count(0)
    expect(page.locator(".jp-OutputArea [data-mime-type$=stderr]")).to_have_count(0)
    expect(page.locator(".jp-OutputArea").get_by_text("warning")).to_have_count(0)
    expect(notices(page)).to_have_count(0)


def test_the_notebooks_are_stored_bare():
    notebooks = {path.stem: nbformat.read(path, 4) for path in FOLDER.glob("*.ipynb")}
    assert set(notebooks) == set(FIGURES)
    assert not any(cell.get("outputs") for each in notebooks.values() for cell in each.cells)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in FIGURES if name != "tour"])
def test_an_example_draws_every_figure_and_does_not_warn(name, lab, expect_painted):
    page = lab(name).page
    page.evaluate(COMMAND, "notebook:run-all-cells")
    expect_painted(page, FIGURES[name])
    expect_no_warning(page)


@pytest.mark.slow
@pytest.mark.parametrize(
    "cells",
    [
        [
            "import holoviews; holoviews.extension('bokeh')",
            f"{IMPORTS}pn.extension()\n{SMALL}explorer",
        ],
        [f"{IMPORTS}{SMALL}hv.extension('bokeh')\nexplorer", "pn.extension()"],
    ],
    ids=["before", "after"],
)
def test_the_users_own_extensions_do_no_harm(cells, lab, expect_painted, request):
    tab = lab(request.node.callspec.id, *cells, *COMPOSED, "hv.Curve([1, 2])")
    page = tab.page
    page.evaluate(COMMAND, "notebook:run-all-cells")
    expect_painted(page.locator(".jp-Cell:not(:last-child)"), 10)
    tab.wait_for("Date.now() > window._bokeh_timeout + 500")  # their loaders have all given up
    tab.faults.clear()  # which are theirs
    for cell in (2, 3, 4):
        page.evaluate(RUN_CELL, cell)
    expect_painted(page.locator(".jp-Cell:not(:last-child)"), 10)
    assert page.evaluate(ASK, "pn.config.inline, pn.config.design") == "(False, None)"
    expect(page.locator(".jp-Cell").last.locator("p[role=status]")).to_have_count(0)


@pytest.mark.slow
def test_after_a_reload_dead_outputs_say_so_and_any_cell_works_again(lab, expect_painted):
    tab = lab("reloaded", IMPORTS + SMALL, "explorer", *COMPOSED)
    page, cells = tab.page, tab.page.locator(".jp-Cell")

    def reload():
        page.evaluate(COMMAND, "docmanager:save")
        page.reload()
        tab.wait_for(IDLE)

    page.evaluate(COMMAND, "notebook:run-all-cells")
    expect_painted(page, 10)
    reload()
    expect(notices(page)).to_have_text([re.compile("not connected.*run this cell again")] * 2)
    expect_painted(cells.nth(2), 2)

    page.evaluate("jupyterapp.shell.currentWidget.content.widgets[0].model.clearExecution()")
    reload()
    expect(notices(page)).to_have_count(4)
    page.evaluate(RUN_CELL, 1)
    expect_painted(cells.nth(1), 6)
    cells.nth(1).locator("button", has_text="Reset").click()
    tab.expect_state("Paused")
    page.evaluate(RUN_CELL, 3)
    expect_painted(cells.nth(3), 1)
    expect(notices(cells.nth(1))).to_have_count(0)
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.session.kernel.restart()")
    expect(notices(cells.nth(1))).to_have_count(1)
    tab.faults[:] = [fault for fault in tab.faults if "outside" in fault]  # dead outputs complain


@pytest.mark.slow
def test_the_tour_is_live_in_jupyterlab(lab, until, expect_painted):
    tab = lab("tour")
    page, ask = tab.page, lambda expression: tab.page.evaluate(ASK, expression)
    page.evaluate(RUN_CELL, 1)
    expect(page.locator(".bk-Figure")).to_have_count(6)
    page.set_viewport_size({"width": 1120, "height": 1300})
    expect(page.get_by_role("tab", name="Files")).to_be_in_viewport(ratio=0.99)
    tab.press("Reset")
    tab.expect_state("Paused")
    tab.wait_for(f"({DOTS})() == 1")
    page.locator("button.MuiButton-root", has_text="Run").click()
    tab.wait_for(f"({DOTS})() > 3")
    assert ask("len(explorer.run.schedule) > 3") == "True"
    tab.press("Reset")
    tab.expect_state("Paused")

    page.evaluate(RUN_CELL, 10)
    expect(page.locator(".state").last).to_have_text("Finished")
    assert ask("explorer.experiment.state, small.run.model") == "('paused', Ising(8))"

    until(lambda: ask(RUNS) == "1")
    ask("globals().update(first=explorer)")
    page.evaluate(RUN_CELL, 1)
    until(lambda: ask("first.experiment.source.state") == "'stopped'")
    for cell in (3, 6):
        page.evaluate(RUN_CELL, cell)
    tab.expect_state("Finished")
    expect(page.locator(".bk-Figure")).to_have_count(8)
    until(lambda: ask(RUNS) == "0")

    assert ask("pn.config.inline") == "False"
    for cell in (5, 8, 12, 14):
        page.evaluate(RUN_CELL, cell)
    expect(page.get_by_text(re.compile(r"^ensemble \d+, beta 1$"))).to_be_attached()
    tab.wait_for(f"({DASHED})()")
    expect_painted(page, FIGURES["tour"])
    expect_no_warning(page)
