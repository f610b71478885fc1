"""A button that saves a text file, which is made only when it is asked for."""

import asyncio
from collections.abc import Callable
from typing import Any

import param

from ..elements import Element, script

File = tuple[str, str]  # its name and its text


class Saver(Element):
    """Answers the browser's message "file" with the file that `make` returns."""

    __abstract = True

    def __init__(self, make: Callable[[], File], **options: Any) -> None:
        super().__init__(**options)
        self._make, self._busy = make, False
        self.on_msg(self._answer)

    async def _answer(self, event: Any) -> None:
        if self._busy or event.data != "file":
            return
        self._busy, answer = True, {"problem": "The file could not be made."}
        try:
            name, text = await asyncio.to_thread(self._make)
            answer = {"name": name, "text": text}
        except ValueError as error:
            answer = {"problem": str(error)}
        finally:
            self._busy = False
            self._send_msg(answer)


class Download(Saver):
    label = param.String()
    description = param.String()
    disabled = param.Boolean(False)
    _esm = script("save") + script("download")


class Tools(Saver):
    """Two buttons in a picture's layout. The browser saves whatever else is in that layout as an
    image, and `make` gives the table.
    """

    title = param.String()
    stem = param.String(doc="Of the image's file name.")
    _esm = script("save") + script("buttons") + script("tools")
