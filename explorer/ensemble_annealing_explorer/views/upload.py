"""Buttons that take files and give them. Slow work runs in a thread, and a refusal is shown."""

import asyncio
import io
import logging
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from pathlib import PureWindowsPath
from typing import Any

import panel_material_ui as pmui

from ..elements import Banner
from ..state.limits import LIMITS
from ..systems.system import File

MOST_MEGABYTES = 200  # where the server sets no lower limit
REFUSED = "That could not be read."
BUTTON: dict[str, Any] = {
    "sx": {"textTransform": "none", "py": 0.3},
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


def upload_button(
    label: str,
    explanation: str,
    banner: Banner,
    take: Callable[[list[File]], Awaitable[None]],
    multiple: bool = False,
) -> pmui.FileInput:
    """`take` gets the files, and its ValueError goes to the banner."""
    most = most_megabytes()
    button = pmui.FileInput(
        label=label,
        uploaded_label=label,
        description=f"{explanation}; at most {most:g} MB.",
        multiple=multiple,
        variant="outlined",
        max_total_file_size=max(int(1e6 * most), 1),
        **BUTTON,
    )

    async def on_upload(event: Any) -> None:
        if event.new is None or button.filename is None:
            return
        names, contents = (v if multiple else [v] for v in (button.filename, event.new))
        button.clear()  # so that the same file may come again
        with reported(banner, "Reading…", REFUSED):
            if sum(map(len, contents)) > 1e6 * most:
                raise ValueError(f"An upload may have at most {most:g} MB.")
            labels = [PureWindowsPath(name).name for name in names]
            await take(list(zip(labels, contents, strict=True)))

    button.param.watch(on_upload, "value")
    return button


def download_button(label: str, make: Callable[[], File], banner: Banner) -> pmui.FileDownload:
    async def content() -> io.BytesIO | None:
        with reported(banner, "Writing…", "There is nothing to download."):
            button.filename, made = await asyncio.to_thread(make)
            return io.BytesIO(made)
        return None

    button = pmui.FileDownload(label=label, filename="download", callback=content, **BUTTON)
    button.variant = "outlined"  # in the constructor, it would clash with a default of Panel's
    return button
