"""Serving the explorer: to this computer alone, or to a room."""

import asyncio
import ctypes
import gc
import os
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Sequence
from functools import cache
from typing import Any

import psutil
from bokeh.settings import settings as bokeh_settings
from panel.io.server import get_server
from threadpoolctl import threadpool_limits
from tornado.ioloop import PeriodicCallback
from tornado.websocket import WebSocketClosedError

from . import hooks
from .explorer import TITLE, Explorer
from .state.limits import FOR_A_ROOM, LIMITS
from .state.queues import CORES
from .state.visits import VISITS

LOOPBACK, EVERY_INTERFACE = "127.0.0.1", "0.0.0.0"
USUAL_PORT = 5006
LOADING_SECONDS = 120  # that a page may take to connect, as when a whole class opens it at once
SILENT_SECONDS = 60  # after which a page that has vanished without closing loses its connection


def serve(
    port: int | None = None,
    browser: bool = True,
    address: str = LOOPBACK,
    origins: Sequence[str] = (),
    **limits: float | None,
) -> None:
    """Serve until Ctrl-C. A server that others can reach starts from the limits for a room."""
    shared = address not in (LOOPBACK, "localhost") or bool(origins)
    given = {name: value for name, value in limits.items() if value is not None}
    LIMITS.param.update({**FOR_A_ROOM, **given} if shared else given)
    port, hosts = _free_port(port, address), _hosts(address)
    lines = [f"The explorer is at http://{host}:{port}/" for host in hosts]
    lines += [f"Limits: {LIMITS}."] if shared or given else []
    allowed = _origins([*hosts, "localhost", *origins], port)
    opened = f"http://{hosts[0]}:{port}/" if browser and _has_screen() else None
    asyncio.run(_serve(address, port, allowed, "\n".join(lines), opened))


async def _serve(
    address: str, port: int, origins: list[str], greeting: str, opened: str | None
) -> None:
    server = get_server(
        lambda: Explorer().page(),
        title=TITLE,
        address=address,
        port=port,
        websocket_origin=origins,
        unused_session_lifetime_milliseconds=1000 * LOADING_SECONDS,
        check_unused_sessions_milliseconds=1000,
        websocket_ping_interval=SILENT_SECONDS,
        websocket_ping_timeout=SILENT_SECONDS,
    )
    loop, interrupted = asyncio.get_running_loop(), asyncio.Event()
    loop.set_exception_handler(_unless_tab_closed)
    # Panel's own handler would stop the loop under our feet.
    signal.signal(signal.SIGINT, lambda *_: loop.call_soon_threadsafe(interrupted.set))
    dedicate()
    server.start()
    print(greeting, flush=True)
    if opened:
        threading.Thread(target=webbrowser.open, args=[opened], daemon=True).start()
    await interrupted.wait()


@cache
def dedicate() -> None:
    """Tune this whole process, once, for serving the explorer and nothing else."""
    gc.freeze()  # or every full collection would walk through all the libraries again
    gc.set_threshold(50_000)  # a new page makes that many objects, and none of them is garbage
    bokeh_settings.perform_document_validation.set_value(False)
    if "OPENBLAS_NUM_THREADS" not in os.environ:  # its threads would spin on the walkers' cores
        threadpool_limits(1, "blas")
    hooks.quicken_new_pages()
    _give_back_memory()


def _give_back_memory() -> None:
    """An idle server collects no garbage, and glibc keeps what each thread has freed."""
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
    seen = set[str]()

    def tidy() -> None:
        if CORES.served:  # runs at work would only take it again, which is slow
            seen.update(VISITS)
            return
        if seen - (now := set(VISITS)):
            gc.collect()
        seen.clear()
        seen.update(now)
        if trim:
            trim(0)

    PeriodicCallback(tidy, 3000).start()


def _hosts(address: str) -> list[str]:
    """What a visitor may type to reach this address."""
    if address != EVERY_INTERFACE:
        return [address]
    found = [entry for entries in psutil.net_if_addrs().values() for entry in entries]
    numbers = [entry.address for entry in found if entry.family == socket.AF_INET]
    return list(dict.fromkeys([LOOPBACK, *numbers, socket.gethostname().lower()]))


def _origins(names: Sequence[str], port: int) -> list[str]:
    """A name without a port may be reached on ours, or through a proxy on the usual one."""
    origins = []
    for name in names:
        host = name.split("://")[-1].split("/")[0].lower()
        direct = host in (LOOPBACK, "localhost")
        origins += [host] if ":" in host else [f"{host}:{port}", *[host] * (not direct)]
    return origins


def _unless_tab_closed(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """A frame on its way to a tab that has just closed is no reason for a traceback."""
    if not isinstance(context.get("exception"), WebSocketClosedError):
        loop.default_exception_handler(context)


def _free_port(wanted: int | None, address: str = LOOPBACK) -> int:
    if not address or ":" in address:
        raise ValueError(f"address must be an IPv4 address or a name, with no port: {address!r}")
    try:
        return _probe(address, USUAL_PORT if wanted is None else wanted)
    except OSError as error:
        if wanted is None:
            return _free_port(0, address)
        place = f"port {wanted} of {address}" if wanted else address
        raise ValueError(f"cannot serve on {place}: {error.strerror}") from None


def _probe(address: str, port: int) -> int:
    with socket.create_server((address, port)) as listener:
        return listener.getsockname()[1]


def _has_screen() -> bool:
    """Without one, `webbrowser` would start a text browser in the terminal."""
    return sys.platform != "linux" or any(
        os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    )
