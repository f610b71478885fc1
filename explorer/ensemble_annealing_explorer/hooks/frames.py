"""A frame's changes as one message to the browser, each value encoded once for all who get it.

Through Panel and Bokeh, every value would be checked, copied and encoded anew for each visitor.
"""

import json
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from typing import Any

import panel as pn
from bokeh.core.json_encoder import serialize_json
from bokeh.core.serialization import Serializer
from bokeh.util.serialization import make_id
from tornado.iostream import StreamClosedError
from tornado.websocket import WebSocketHandler

MOST_LETTERS = 30_000_000  # of the encoded values that are kept

Changes = dict[Any, dict[str, Any]]  # param's latest event, by component and name
COLLECTED: ContextVar[Changes | None] = ContextVar("changes", default=None)


class Encoder:
    """Knows a list by its identity, so one that is shared must not be edited."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Any, str]] = {}
        self._letters = 0

    def __call__(self, value: Any, shared: bool) -> str:
        if known := self._known.get(id(value)):
            return known[1]
        try:
            text = json.dumps(value, allow_nan=False)
        except (TypeError, ValueError):
            text = "{"
        if "{" in text:  # a mapping, NaN or an array, each of which Bokeh writes in its own way
            text = serialize_json(Serializer(deferred=False).encode(value), pretty=False)
        if shared and len(text) > 200:
            self._known[id(value)], self._letters = (value, text), self._letters + len(text)
            while self._letters > MOST_LETTERS:
                self._letters -= len(self._known.pop(next(iter(self._known)))[1])
        return text


encoded = Encoder()


@contextmanager
def one_frame(shared: bool) -> Iterator[None]:
    """Our components' changes wait until all else has been sent. `shared`: others get them too."""
    changes: Changes = {}
    token = COLLECTED.set(changes)
    try:
        with pn.io.hold():
            yield
    finally:
        COLLECTED.reset(token)
        try:
            sent = _sent_directly(changes, shared)
        except (ImportError, AttributeError):
            sent = False
        if not sent:
            with pn.io.hold():
                for component, events in changes.items():
                    component._param_change(*events.values())


def _sent_directly(changes: Changes, shared: bool) -> bool:
    if not (socket := _idle_socket(document := pn.state.curdoc)):
        return False
    entries = []
    for component, events in changes.items():
        for model, _ in component._models.values():
            if model.document is not document or not events.keys() <= model.data.properties():
                return False
            entries += [(model.data, name, getattr(component, name)) for name in events]
    patches = []
    for data, name, value in entries:
        data._property_values[name] = value
        patch = f'"kind":"ModelChanged","model":{{"id":"{data.id}"}},"attr":"{name}"'
        patches.append(f'{{{patch},"new":{encoded(value, shared)}}}')
    header = json.dumps({"msgid": make_id(), "msgtype": "PATCH-DOC"})
    parts = header, "{}", f'{{"events":[{",".join(patches)}]}}'
    with suppress(StreamClosedError):  # in one piece, since each write is a call to the system
        written = socket.ws_connection.stream.write(b"".join(map(_as_websocket_text, parts)))
        written.add_done_callback(lambda _: written.cancelled() or written.exception())
    return True


async def socket_free() -> None:
    """The receipt for the browser's last answer may be half written."""
    with suppress(AttributeError):
        if (socket := _socket_of(pn.state.curdoc)) and not socket.write_lock._block._value:
            async with socket.write_lock:
                pass


def _socket_of(document: Any) -> Any:
    connections = document.session_context.session._subscribed_connections
    sockets = [connection._socket for connection in connections]
    return sockets[0] if len(sockets) == 1 and isinstance(sockets[0], WebSocketHandler) else None


def _idle_socket(document: Any) -> Any:
    """None while an earlier message is yet to be written, which must not be overtaken."""
    socket, queues = _socket_of(document), import_module("panel.io.document")
    waiting = document in queues._WRITE_MSGS or document.session_context.session._pending_writes
    waiting = waiting or document.callbacks._held_events or document.models._new_models
    idle = socket and not waiting and socket.write_lock._block._value
    return socket if idle and not socket.ws_connection.is_closing() else None


def _as_websocket_text(text: str) -> bytes:
    """One unmasked and uncompressed frame, as in RFC 6455, section 5.2."""
    size = len(data := text.encode())
    if size < 126:
        return struct.pack("BB", 0x81, size) + data
    if size < 2**16:
        return struct.pack("!BBH", 0x81, 126, size) + data
    return struct.pack("!BBQ", 0x81, 127, size) + data
