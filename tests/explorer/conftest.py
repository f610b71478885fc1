"""Fixtures for the explorer: a served app, and a browser page that notices what goes wrong."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from ensemble_annealing_explorer.state.experiment import Experiment
from ensemble_annealing_explorer.state.settings import Settings
from ensemble_annealing_explorer.tabs.lessons import Lessons

APP = Path(__file__).resolve().parents[2] / "apps" / "explorer.py"
PATIENCE = 120  # seconds; only a failing test waits this long, so it can allow for a loaded machine
ENDED = ("finished", "not trustworthy", "failed")


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.02)
    return result


@pytest.fixture(scope="session")
def until():
    """until(condition) waits for it to hold."""
    return wait_until


@pytest.fixture(scope="session")
def settle():
    """settle(experiment, *states) polls until it is in one of them; by default until it ends."""

    def settle(experiment, *states):
        wait_until(lambda: experiment.poll() or experiment.state in (*states, *ENDED))
        return experiment.state

    return settle


@pytest.fixture
def tab():
    """The Lessons tab of a small run, with no browser."""
    tab = Lessons(Experiment(Settings(size=4)))
    tab.experiment.start()
    yield tab
    tab.experiment.close()


@contextmanager
def served(script, log):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    host = f"127.0.0.1:{port}"
    command = [sys.executable, "-m", "panel", "serve", script, "--address", "127.0.0.1"]
    command += ["--port", str(port), "--allow-websocket-origin", host]
    command += ["--unused-session-lifetime", "3000", "--check-unused-sessions", "500"]
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as server:
        try:
            wait_until(lambda: "app running at" in log.read_text() or server.poll() is not None)
            assert server.poll() is None, log.read_text()
            yield f"http://{host}/{script.stem}"
        finally:
            server.kill()


@pytest.fixture(scope="session")
def serve(chromium, tmp_path_factory):
    """serve(source) runs that script under `panel serve` and gives its address; serve() the app."""
    addresses = {}
    with ExitStack() as servers:

        def serve(source=None):
            if source not in addresses:
                folder = tmp_path_factory.mktemp("served")
                script = folder / "app.py" if source else APP
                if source:
                    script.write_text(source, encoding="utf-8")
                addresses[source] = servers.enter_context(served(script, folder / "server.log"))
            return addresses[source]

        yield serve


@pytest.fixture(scope="session")
def chromium():
    names = (os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser")
    if path := next(filter(None, map(shutil.which, names)), None):
        return path
    reason = "browser tests need Chromium on PATH, or its path in $CHROMIUM"
    return pytest.fail(reason) if os.environ.get("CI") == "true" else pytest.skip(reason)


# Playwright holds the thread's event loop while it lives, so it must not outlast its module.
@pytest.fixture(scope="module")
def browser(chromium):
    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


class Visit:
    """The explorer in one browser tab. `page` is Playwright's."""

    def __init__(self, page, address):
        self.page, self.faults = page, []
        page.set_default_timeout(1000 * PATIENCE)
        page.on(
            "pageerror", lambda error: self.faults.append(f"page error: {error.stack or error}")
        )
        page.on("console", self._on_console)
        page.on("request", lambda request: self._on_request(request.url, address))
        page.goto(address)

    def expect_state(self, *states):
        expect(self.page.locator(".state").first).to_have_text(re.compile("|".join(states)))

    def wait_for(self, expression):
        """Its value, once that is true. While a figure is being drawn, it may well throw."""
        patient = f"() => {{ try {{ return {expression} }} catch {{ return false }} }}"
        return self.page.wait_for_function(patient).json_value()

    def fact(self, label):
        """The value after this label in the status line or a readout."""
        return self.page.locator(".fact", has_text=re.compile(f"^{label}")).first.locator("b")

    def press(self, label):
        self.page.locator("button", has_text=label).click()

    def choose(self, menu, option):
        control = self.page.locator(".MuiFormControl-root", has_text=menu)
        control.get_by_role("combobox").click()
        self.page.locator(".MuiMenuItem-root").get_by_text(option, exact=True).click()

    def field(self, label):
        return self.page.get_by_role("textbox", name=label, exact=True)

    def type(self, label, value):
        self.field(label).fill(str(value))
        self.field(label).press("Enter")

    def open_tab(self, name):
        self.page.get_by_role("tab", name=name).click()

    def _on_console(self, message):
        if message.type == "error":
            self.faults.append(f"console: {message.text}")

    def _on_request(self, url, address):
        if url.startswith("http") and urlsplit(url).netloc != urlsplit(address).netloc:
            self.faults.append(f"outside request: {url}")


@pytest.fixture
def visit(browser):
    """visit(address) opens a tab. A console error or a request to another host fails the test."""
    visits = []

    def visit(address, width=1366, height=768, script="", **options):
        page = browser.new_page(viewport={"width": width, "height": height}, **options)
        page.add_init_script(script)
        visits.append(Visit(page, address))
        return visits[-1]

    yield visit
    for opened in visits:
        opened.page.close()
    assert not [fault for opened in visits for fault in opened.faults]
