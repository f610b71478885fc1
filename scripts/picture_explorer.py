"""Take the manual's pictures of the explorer: the README's animation, each tab, and a notebook.

With arguments, it takes only those: "Animation", "Notebook", or the names of tabs.
It needs the `test` extra, and Chromium on PATH or its path in $CHROMIUM.
"""

import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import nbformat
from PIL import Image
from playwright.sync_api import Page, sync_playwright
from run_examples import BLOCK

ASSETS = Path(__file__).resolve().parents[1] / "assets"
FRAMES, WIDTH = 20, 900  # of the animation
MAIN = "from ensemble_annealing_explorer.cli import main; main()"
EXPLORER = ["-c", MAIN, "--port", "0", "--no-browser"]
LAB = ["-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"]
LAB += ["--expose-app-in-browser", "--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
LAB += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
LAB_FOLDERS = "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"
IDLE = "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus == 'idle'"


@contextmanager
def served(arguments: list[str], **environment: str) -> Iterator[str]:
    """The address that Python prints when it is started with these arguments."""
    command = [sys.executable, "-u", *arguments]
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, text=True, env=os.environ | environment, **output) as server:
        try:
            found = (re.search(r"http://127\S+", line) for line in server.stdout)
            yield next(filter(None, found))[0]
        finally:
            server.terminate()


@contextmanager
def new_page(width: int, height: int) -> Iterator[Page]:
    chromium = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        yield browser.new_page(viewport={"width": width, "height": height})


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
    for name in names:
        page.get_by_role("tab", name=name).click()
        if name == "Tempering":
            page.get_by_role("button", name="Try ladder").click()
            wait_for_the_end(page, ".tempering .state")
        if name == "Compare":
            page.get_by_role("button", name="Pin this run").click()
            page.get_by_role("textbox", name="Step D").fill("0.1")
            page.keyboard.press("Enter")
            page.wait_for_timeout(2000)
            wait_for_the_end(page)
        if name == "Phase diagram":
            wait_for_the_end(page, ".map .state")
        if name == "Crystal":
            page.get_by_text("A made-up").wait_for()
            page.get_by_role("button", name="Find T_c").click()
            wait_for_the_end(page, ".search .state")
        if name == "Lessons":
            page.get_by_role("button", name="Start", exact=True).click()
        page.wait_for_timeout(8000)  # a tab's figures come one by one
        save(page, f"tab-{name.lower().split()[-1]}.png")


def picture_notebook(page: Page) -> None:
    """The first example of the guide to notebooks, in a JupyterLab that has no user's settings."""
    code = BLOCK.search((ASSETS.parent / "docs" / "notebooks.md").read_text("utf-8"))["content"]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code.strip())])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    with (
        tempfile.TemporaryDirectory() as folder,
        served([*LAB, folder], **dict.fromkeys(LAB_FOLDERS, folder)) as address,
    ):
        nbformat.write(notebook, Path(folder, "magnet.ipynb"))
        page.set_viewport_size({"width": 1280, "height": 1000})
        page.goto(address.replace("/lab?", "/doc/tree/magnet.ipynb?"))
        page.wait_for_function(IDLE)
        page.get_by_role("button", name="No", exact=True).click()  # to the offer of news
        page.evaluate("jupyterapp.commands.execute('notebook:run-cell').then(() => null)")
        wait_for_the_end(page)
        page.evaluate("jupyterapp.shell.collapseLeft()")
        page.wait_for_timeout(8000)
        save(page, "notebook.png")


def save(page: Page, name: str) -> None:
    picture = settled(page).quantize(256, Image.Quantize.FASTOCTREE)
    picture.save(ASSETS / "manual" / name, optimize=True)


if __name__ == "__main__":
    with served(EXPLORER) as address, new_page(1280, 720) as page:
        page.set_default_timeout(300_000)
        page.goto(address)
        wait_for_the_end(page)
        tabs = page.get_by_role("tab").all_text_contents()
        known = ["Animation", *tabs, "Notebook"]
        wanted = sys.argv[1:] or known
        if not set(wanted) <= set(known):
            sys.exit(f"The pictures are: {', '.join(known)}.")
        if "Animation" in wanted:
            animate(page)
        tabs.sort(key=lambda name: name in ("Compare", "Lessons"))  # last: they start other runs
        picture_tabs(page, [name for name in tabs if name in wanted])
        if "Notebook" in wanted:
            picture_notebook(page)
