"""A visitor without a browser: it speaks Bokeh's protocol, and reads only the status line."""

import json
import re
import time
from collections.abc import Iterator
from typing import Any

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

READY = {"type": "event", "name": "document_ready", "values": {"type": "map"}}
PATIENT = {"connect_timeout": 600, "request_timeout": 600}  # as a browser is
ENDED = ("finished", "not trustworthy", "failed")


class Visitor:
    def __init__(self) -> None:
        self.status: dict[str, Any] = {"state": "ready", "facts": []}
        self.frames = self.bytes = 0
        self.watched: list[tuple[float, str | None]] = []  # each frame's time and ensemble

    @property
    def rate(self) -> float:
        """Frames a second that show a new ensemble, from the first such to the last."""
        firsts = {ensemble: at for at, ensemble in reversed(self.watched) if ensemble}
        return (len(firsts) - 1) / ((max(firsts.values()) - min(firsts.values())) or 1)

    async def open(self, address: str) -> None:
        page = await AsyncHTTPClient(max_clients=100).fetch(address, **PATIENT)
        token = re.search(r'"token":\s*"([^"]+)"', page.body.decode())[1]
        url = f"ws{address.partition('?')[0].removeprefix('http').rstrip('/')}/ws"
        request = HTTPRequest(url, **PATIENT)
        self._socket = await websocket_connect(request, subprotocols=["bokeh", token])
        await self._receive()  # the server's greeting
        self._send("PULL-DOC-REQ", {})
        while "doc" not in (reply := await self._receive()):
            pass
        found = {each["class_name"]: each for each in reversed(list(_components(reply["doc"])))}
        self._heartbeat, self._readout = (found[n]["data"]["id"] for n in ("Heartbeat", "Readout"))
        self._connection = found["Connection"]["id"]
        self._patch(kind="MessageSent", msg_type="bokeh_event", msg_data=READY)
        self.bytes = 0

    async def read(self, answer: bool = True) -> None:
        """Take one message, and answer a frame as a browser does once it has painted it."""
        frames = self.frames
        for event in (await self._receive()).get("events", []):
            model = event.get("model", {}).get("id")
            if model == self._readout:
                self.status[event["attr"]] = event["new"]
            elif model == self._heartbeat and event["attr"] == "sent":
                self.frames += 1
                if answer:
                    self._patch(
                        kind="ModelChanged", model={"id": model}, attr="painted", new=event["new"]
                    )
        if self.frames > frames:
            self.watched.append((time.monotonic(), self.fact("ensemble")))

    def fact(self, label: str) -> str | None:
        return next((fact[1] for fact in self.status["facts"] if fact[0] == label), None)

    def leave(self) -> None:
        values = {
            "type": "map",
            "entries": [["model", {"id": self._connection}], ["data", "goodbye"]],
        }
        goodbye = {"type": "event", "name": "data_event", "values": values}
        self._patch(kind="MessageSent", msg_type="bokeh_event", msg_data=goodbye)
        self._socket.close()

    def _patch(self, **event: Any) -> None:
        self._send("PATCH-DOC", {"events": [event]})

    def _send(self, kind: str, content: dict[str, Any]) -> None:
        for part in ({"msgid": "1", "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))

    async def _receive(self) -> dict[str, Any]:
        header, _, content = [json.loads(await self._part()) for _ in range(3)]
        for _ in range(2 * header.get("num_buffers", 0)):
            await self._part()
        return content

    async def _part(self) -> str | bytes:
        if (part := await self._socket.read_message()) is None:
            raise ConnectionError("the server closed the connection")
        self.bytes += len(part)
        return part


def _components(tree: Any) -> Iterator[dict[str, Any]]:
    """The page's own browser components, in order."""
    if isinstance(tree, dict) and "class_name" in tree.get("attributes", ()):
        yield {"id": tree["id"], **tree["attributes"]}
    if isinstance(tree, dict | list):
        for branch in tree.values() if isinstance(tree, dict) else tree:
            if isinstance(branch, dict | list):
                yield from _components(branch)
