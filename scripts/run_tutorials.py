"""Run each tutorial's code as it is printed. Its pictures land in the folder that is named.

python scripts/run_tutorials.py assets/manual [name ...]
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TUTORIALS = Path(__file__).resolve().parents[1] / "docs" / "tutorials"


def follow(page: Path, pictures: Path) -> None:
    text, started = page.read_text("utf-8"), time.monotonic()
    code = "\n".join(re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "tutorial.py").write_text(code, encoding="utf-8")
        headless = os.environ | {"MPLBACKEND": "agg"}
        subprocess.run([sys.executable, "tutorial.py"], cwd=folder, env=headless, check=True)
        for name in re.findall(r"assets/manual/([\w-]+\.png)", text):
            shutil.copy(Path(folder, name), pictures / name)
    print(f"{page.name} took {time.monotonic() - started:.0f} s.", flush=True)


if __name__ == "__main__":
    for page in sorted(TUTORIALS.glob("*.md")):
        if page.stem in sys.argv[2:] or not sys.argv[2:]:
            follow(page, Path(sys.argv[1]))
