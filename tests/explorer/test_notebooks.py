"""The example notebooks, executed, and the tour in a real JupyterLab."""

import re
import socket
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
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
PANEL_STYLES = "https://cdn.holoviz.org/panel/"
DOTS = """() => Math.max(0, ...Bokeh.documents.flatMap((document) => [...document.all_models])
    .filter((model) => model.glyph?.type == "Scatter" && model.glyph.size.value == 4.5)
    .map((model) => model.data_source.data.x.length))"""
DASHED = """() => Bokeh.documents.flatMap((document) => [...document.all_models]).some((model) =>
    model.name == "estimate" && model.glyph.line_dash?.value.length && model.data_source.length)"""
RUNS = "[thread.name for thread in __import__('threading').enumerate()].count('background-run')"


@pytest.fixture(autouse=True)
def own_jupyter_folders(tmp_path, monkeypatch):
    for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))


def execute(notebook):
    client = NotebookClient(notebook, timeout=600, extra_arguments=["--HistoryManager.enabled=0"])
    return [output for cell in client.execute().cells for output in cell.get("outputs", [])]


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)
@pytest.mark.slow
def test_the_notebooks_are_stored_bare_and_run_without_warnings(path):
    notebook = nbformat.read(path, 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    outputs = execute(notebook)
    assert outputs
    assert not [output.text for output in outputs if "warning" in output.get("text", "").lower()]


@pytest.fixture
def lab(tmp_path, until):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    (tmp_path / "tour.ipynb").write_bytes((FOLDER / "tour.ipynb").read_bytes())
    command = [sys.executable, "-m", "jupyterlab", tmp_path, "--no-browser", "--allow-root"]
    command += ["--ip=127.0.0.1", f"--port={port}", "--expose-app-in-browser", *OFFLINE]
    log = tmp_path / "lab.log"
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as server:
        try:
            token = until(lambda: re.search(r"token=(\w+)\s", log.read_text()))[1]
            yield f"http://127.0.0.1:{port}/doc/tree/tour.ipynb?token={token}"
        finally:
            server.terminate()


@pytest.mark.slow
def test_the_tour_is_live_in_jupyterlab(lab, visit, until):
    tab = visit(lab, height=1300)
    page, ask = tab.page, lambda expression: tab.page.evaluate(ASK, expression)
    # Panel fetches the stylesheets of the user's own rows and columns from its own host.
    page.route(f"{PANEL_STYLES}**", lambda route: route.fulfill(content_type="text/css"))
    tab.wait_for(IDLE)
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
    for cell in (12, 14):
        page.evaluate(RUN_CELL, cell)
    expect(page.get_by_text(re.compile(r"^ensemble \d+, beta 1$"))).to_be_attached()
    tab.wait_for(f"({DASHED})()")
    page.close()
    tab.faults[:] = [fault for fault in tab.faults if PANEL_STYLES not in fault]
