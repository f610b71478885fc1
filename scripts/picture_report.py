"""Take the manual's picture of the report that the first command of docs/command-line.md writes.

It needs the `test` extra, and Chromium on PATH or its path in $CHROMIUM.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from picture_explorer import new_page, save
from run_examples import BLOCK, ROOT

if __name__ == "__main__":
    first = next(BLOCK.finditer((ROOT / "docs" / "command-line.md").read_text("utf-8")))
    command = [sys.executable, "-m", "ensemble_annealing_explorer", *first["content"].split()[1:]]
    with tempfile.TemporaryDirectory() as folder, new_page(1100, 760) as page:
        subprocess.run(command, cwd=folder, check=True)
        page.goto(next(Path(folder).glob("*/report.html")).as_uri())
        page.locator("canvas").first.wait_for()
        save(page, "command-report.png")
