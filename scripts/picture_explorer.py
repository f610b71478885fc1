"""Take the manual's pictures of the explorer: the README's animation, and one of each tab.

With the names of tabs as arguments, it takes only theirs.
It needs the `test` extra, and Chromium on PATH or its path in $CHROMIUM.
"""

import io
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

ASSETS = Path(__file__).resolve().parents[1] / "assets"
FRAMES, WIDTH = 20, 900  # of the animation


@contextmanager
def served() -> Iterator[str]:
    main = "from ensemble_annealing_explorer.cli import main; main()"
    command = [sys.executable, "-u", "-c", main, "--port", "0", "--no-browser"]
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, text=True, **output) as server:
        try:
            yield next(found[0] for line in server.stdout if (found := re.search(r"http\S+", line)))
        finally:
            server.kill()


def settled(page: Page) -> Image.Image:
    """The page, once it has stopped changing."""
    page.mouse.move(0, 0)
    before, now = None, page.screenshot()
    while now != before:
        page.wait_for_timeout(1000)
        before, now = now, page.screenshot()
    return Image.open(io.BytesIO(now)).convert("RGB")


def wait_for_the_end(page: Page, readout: str = ".state") -> None:
    page.locator(readout, has_text=re.compile("Finished|Not trustworthy")).first.wait_for()


def animate(page: Page) -> None:
    """By the Replay slider, so that the frames do not depend on this computer's speed."""
    slider, frames = page.get_by_role("slider", name="Replay"), []
    end = int(slider.get_attribute("max"))
    for frame in range(1, FRAMES + 1):
        slider.fill(str(end * frame // FRAMES))
        picture = settled(page)
        frames.append(picture.resize((WIDTH, WIDTH * picture.height // picture.width)))
    palette = frames[-4].quantize(96, Image.Quantize.FASTOCTREE)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in frames)
    milliseconds = [300] * (FRAMES - 1) + [2000]
    target = ASSETS / "explorer.gif"
    first.save(target, save_all=True, append_images=rest, duration=milliseconds, loop=0)


def picture_tabs(page: Page, names: list[str]) -> None:
    for name in names or page.get_by_role("tab").all_text_contents():
        page.get_by_role("tab", name=name).click()
        if name == "Tempering":
            page.get_by_role("button", name="Try ladder").click()
            wait_for_the_end(page, ".tempering .state")
        if name == "Compare":
            page.get_by_role("button", name="Pin this run").click()
        if name == "Phase diagram":
            wait_for_the_end(page, ".map .state")
        if name == "Crystal":
            page.get_by_text("A made-up").wait_for()
            page.get_by_role("button", name="Find T_c").click()
            wait_for_the_end(page, ".search .state")
        if name == "Lessons":
            page.get_by_role("button", name="Start", exact=True).click()
        page.wait_for_timeout(8000)  # a tab's figures come one by one
        picture = settled(page).quantize(256, Image.Quantize.FASTOCTREE)
        picture.save(ASSETS / "manual" / f"tab-{name.lower().split()[-1]}.png", optimize=True)


if __name__ == "__main__":
    chromium = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    with served() as address, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        page.set_default_timeout(300_000)
        page.goto(address)
        wait_for_the_end(page)
        if not sys.argv[1:]:
            animate(page)
        picture_tabs(page, sys.argv[1:])
