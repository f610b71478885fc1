"""Buttons that take files and give them. Slow work runs in a thread, and a refusal is shown."""

import asyncio
import io
import logging
import math
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from pathlib import PureWindowsPath
from typing import Any

import panel_material_ui as pmui
import param

from ..elements import Banner, Element, script
from ..state.limits import LIMITS
from ..systems.system import File

MOST_MEGABYTES = 200  # where the server sets no lower limit
MOST_FILES = 10_000
PART_BYTES = 2_000_000
REFUSED = "That could not be read."
BUTTON: dict[str, Any] = {
    "sx": {"textTransform": "none", "py": 0.3, "px": 0.5, "whiteSpace": "nowrap"},
    "margin": (4, 0),
    "sizing_mode": "stretch_width",
}

logger = logging.getLogger(__name__)


def most_megabytes() -> float:
    return MOST_MEGABYTES if LIMITS.upload is None else min(LIMITS.upload, MOST_MEGABYTES)


@contextmanager
def reported(banner: Banner, working: str, refused: str) -> Iterator[None]:
    """Says that work is under way, and then nothing, or why it failed."""
    banner.param.update(heading="", lines=[working], severity="plain")
    try:
        yield
    except Exception as error:
        if not isinstance(error, ValueError):
            logger.exception(refused)
        banner.param.update(heading=refused, lines=[str(error) or repr(error)], severity="error")
    else:
        banner.lines = []


class Upload(Element):
    """Panel's own file inputs count a file twice against their limit, or have none, and say
    nothing that a page could show. This one is told the sizes first, and then asks for each part.
    """

    label = param.String()
    description = param.String()
    multiple = param.Boolean(False)
    _esm = script("upload")

    def __init__(
        self, banner: Banner, take: Callable[[list[File]], Awaitable[None]], **options: Any
    ) -> None:
        super().__init__(sizing_mode="stretch_width", margin=(4, 0), align="center", **options)
        self._banner, self._take, self._most = banner, take, most_megabytes()
        self._coming: list[tuple[str, int, io.BytesIO]] = []  # name, size and what has come
        self.on_msg(self._on_message)

    async def deliver(self, files: list[File]) -> None:
        with reported(self._banner, "Reading…", REFUSED):
            self._check([len(content) for _, content in files])
            await self._take([(PureWindowsPath(name).name, content) for name, content in files])

    def _check(self, sizes: list[int]) -> None:
        if len(sizes) > (most := MOST_FILES if self.multiple else 1):
            raise ValueError(f"An upload may have at most {most:,} files, not {len(sizes):,}.")
        if sum(sizes) > 1e6 * self._most:
            size = math.ceil(sum(sizes) / 1e4) / 100
            raise ValueError(f"An upload may have at most {self._most:g} MB. This has {size:g} MB.")

    async def _on_message(self, event: Any) -> None:
        try:
            self._receive(event.data)
        except ValueError as error:
            self._coming = []
            self._banner.param.update(heading=REFUSED, lines=[str(error)], severity="error")
        for number, (_, size, content) in enumerate(self._coming):
            if (start := content.tell()) < size:
                self._send_msg({"file": number, "start": start, "end": start + PART_BYTES})
                return
        files, self._coming = [(name, got.getvalue()) for name, _, got in self._coming], []
        self._send_msg({})
        if files:
            await self.deliver(files)

    def _receive(self, message: dict[str, Any]) -> None:
        if "sizes" in message:
            sizes = [abs(int(size)) for size in message["sizes"]]
            self._check(sizes)
            pairs = zip(message["names"], sizes, strict=True)
            self._coming = [(str(name), size, io.BytesIO()) for name, size in pairs]
            return
        part = message.get("part") or b""
        _, size, content = next(
            (f for f in self._coming if f[2].tell() < f[1]), ("", 0, io.BytesIO())
        )
        if not 0 < len(part) <= size - content.tell():
            raise ValueError("The file changed or vanished while it was sent. Choose it again.")
        content.write(part)


def upload_button(
    label: str,
    explanation: str,
    banner: Banner,
    take: Callable[[list[File]], Awaitable[None]],
    multiple: bool = False,
) -> Upload:
    """`take` gets the files, and its ValueError goes to the banner."""
    description = f"{explanation}; at most {most_megabytes():g} MB."
    return Upload(banner, take, label=label, description=description, multiple=multiple)


def download_button(label: str, make: Callable[[], File], banner: Banner) -> pmui.FileDownload:
    async def content() -> io.BytesIO | None:
        with reported(banner, "Writing…", "There is nothing to download."):
            button.filename, made = await asyncio.to_thread(make)
            return io.BytesIO(made)
        return None

    button = pmui.FileDownload(label=label, filename="download", callback=content, **BUTTON)
    button.variant = "outlined"  # in the constructor, it would clash with a default of Panel's
    return button
