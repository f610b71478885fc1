"""Serving the explorer on the loopback address."""

import asyncio
import os
import signal
import socket
import sys
import threading
import webbrowser
from typing import Any

from panel.io.server import get_server
from tornado.websocket import WebSocketClosedError

from .explorer import TITLE, Explorer

LOOPBACK = "127.0.0.1"
USUAL_PORT = 5006


def serve(port: int | None = None, browser: bool = True) -> None:
    """Serve until Ctrl-C."""
    asyncio.run(_serve(_free_port(port), browser))


async def _serve(port: int, browser: bool) -> None:
    server = get_server(
        lambda: Explorer().page(),
        title=TITLE,
        address=LOOPBACK,
        port=port,
        websocket_origin=[f"localhost:{port}", f"{LOOPBACK}:{port}"],
        # A closed tab's run stops when its state is discarded, which by default takes 30 s.
        unused_session_lifetime_milliseconds=5000,
        check_unused_sessions_milliseconds=1000,
    )
    loop, interrupted = asyncio.get_running_loop(), asyncio.Event()
    loop.set_exception_handler(_unless_tab_closed)
    # Panel's own handler would stop the loop under our feet.
    signal.signal(signal.SIGINT, lambda *_: loop.call_soon_threadsafe(interrupted.set))
    server.start()
    address = f"http://{LOOPBACK}:{port}/"
    print(f"The explorer is at {address}", flush=True)
    if browser and _has_screen():
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    await interrupted.wait()


def _unless_tab_closed(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """A frame on its way to a tab that has just closed is no reason for a traceback."""
    if not isinstance(context.get("exception"), WebSocketClosedError):
        loop.default_exception_handler(context)


def _free_port(wanted: int | None) -> int:
    try:
        return _probe(USUAL_PORT if wanted is None else wanted)
    except OSError as error:
        if wanted is None:
            return _probe(0)
        raise ValueError(f"cannot serve on port {wanted}: {error.strerror}") from None


def _probe(port: int) -> int:
    with socket.create_server((LOOPBACK, port)) as listener:
        return listener.getsockname()[1]


def _has_screen() -> bool:
    """Without one, `webbrowser` would start a text browser in the terminal."""
    return sys.platform != "linux" or any(
        os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    )
