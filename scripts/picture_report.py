"""Take the manual's picture of the report that the first command of docs/command-line.md writes.

It needs the `test` extra, and Chromium on PATH or its path in $CHROMIUM.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from picture_explorer import settled
from PIL import Image
from playwright.sync_api import sync_playwright
from run_examples import BLOCK, ROOT

if __name__ == "__main__":
    first = next(BLOCK.finditer((ROOT / "docs" / "command-line.md").read_text("utf-8")))
    command = [sys.executable, "-m", "ensemble_annealing_explorer", *first["content"].split()[1:]]
    chromium = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        subprocess.run(command, cwd=folder, check=True)
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": 1100, "height": 760})
        page.goto(next(Path(folder).glob("*/report.html")).as_uri())
        page.locator("canvas").first.wait_for()
        picture = settled(page).quantize(256, Image.Quantize.FASTOCTREE)
        picture.save(ROOT / "assets" / "manual" / "command-report.png", optimize=True)
