"""In a browser: uploads at the limit, and connections that are lost behind a proxy."""

import socket
import threading
import time
from contextlib import suppress
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.slow

ROOM = """
import bokeh.settings
from ensemble_annealing_explorer import Explorer
from ensemble_annealing_explorer.state.limits import LIMITS

bokeh.settings.settings.allowed_ws_origin.set_value("*")  # the proxy has a port of its own
LIMITS.upload = 5
Explorer().servable()
"""


def test_uploads_just_under_and_just_over_the_limit(serve, visit):
    tab = visit(f"{serve(ROOM)}?system=Spin glass&size=4&divergence=1")
    sent = []
    tab.page.expose_function("noted", sent.append)
    tab.page.evaluate(COUNT_SENT)

    def upload(size):
        comment = b"#" + b"x" * 98 + b"\n"
        content = (b"2 1\n1 2 1\n" + comment * 60_000)[:size]
        file = {"name": "pair.txt", "mimeType": "text/plain", "buffer": content}
        tab.page.locator("input[type=file]").set_input_files(file)

    upload(5_000_001)
    expect(
        tab.page.get_by_text("An upload may have at most 5 MB. This has 5.01 MB.")
    ).to_be_visible()
    assert sum(sent) < 100_000
    upload(5_000_000)
    expect(tab.page.get_by_role("combobox").first).to_have_text("pair.txt, uploaded")
    assert sum(sent) >= 5_000_000


COUNT_SENT = """() => {
    const send = WebSocket.prototype.send
    WebSocket.prototype.send = function (part) {
        noted(part.length ?? part.byteLength)
        send.call(this, part)
    }
}"""


def test_a_page_that_outlives_its_first_session_asks_no_other_host(serve, visit):
    dawdle = "for (const end = Date.now() + 5000; Date.now() < end; );"
    visit(f"{serve(ROOM)}?size=4&divergence=1&sweeps=50", script=dawdle).expect_state("Finished")


class Proxy:
    """Passes a loopback port on to the test's own server, until it is cut or stalled."""

    def __init__(self, port):
        self._listener, self._sockets = socket.create_server(("127.0.0.1", 0)), []
        self.port, self._target = self._listener.getsockname()[1], port
        self.refusing, self.flowing = False, threading.Event()
        self.flowing.set()
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        self.refusing = True
        for each in self._sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def mend(self):
        self.refusing = False
        self.flowing.set()

    def close(self):
        self.cut()
        for each in (self._listener, *self._sockets):
            each.close()

    def _accept(self):
        with suppress(OSError):
            while near := self._listener.accept()[0]:
                if self.refusing:
                    near.close()
                    continue
                self._sockets += (
                    pair := [near, socket.create_connection(("127.0.0.1", self._target))]
                )
                for ends in (pair, pair[::-1]):
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, sink):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                self.flowing.wait()
                sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)


@pytest.mark.parametrize("seconds", [3, 60])
@pytest.mark.parametrize("how", ["cut", "stall"])
def test_a_lost_connection_is_announced_and_the_same_run_comes_back(serve, visit, how, seconds):
    address = urlsplit(serve(ROOM))
    proxy = Proxy(address.port)
    tab = visit(f"http://127.0.0.1:{proxy.port}{address.path}?size=8&seed={seconds}")
    page, ensemble = tab.page, tab.fact("ensemble")
    expect(ensemble).to_be_visible()
    tab.press("Reset")
    for index in (1, 2):
        tab.press("Step")
        expect(ensemble).to_have_text(str(index))

    proxy.cut() if how == "cut" else proxy.flowing.clear()
    mended = time.monotonic() + seconds
    notice = page.get_by_text("Reconnecting…")
    expect(notice).to_be_visible()
    page.wait_for_timeout(max(1000 * (mended - time.monotonic()), 0))
    proxy.mend()
    expect(notice).to_be_hidden()
    tab.expect_state("Paused")
    expect(ensemble).to_have_text("2")
    tab.press("Step")
    expect(ensemble).to_have_text("3")
    page.close()
    proxy.close()
    tab.faults[:] = [f for f in tab.faults if "net::ERR" not in f and "not connected" not in f]
