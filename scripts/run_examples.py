"""Follow pages of the manual as a reader would. Their pictures land in the folder that is named.

python scripts/run_examples.py assets/manual [docs/page.md ...]

docs/contributing.md says which blocks of a page are run.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"(?:`(?P<file>[\w-]+\.\w+)`:\n\n)?^```(?P<language>\w*)\n(?P<content>.*?)^```",
    re.DOTALL | re.MULTILINE,
)


def program(page: Path) -> str:
    """The page's Python, its shell commands and the files that it prints, in their order."""
    steps = []
    for block in BLOCK.finditer(page.read_text("utf-8")):
        file, language, content = block.groups()
        if file:
            steps.append(f"__import__('pathlib').Path({file!r}).write_text({content!r}, 'utf-8')")
        elif language == "python":
            steps.append(content)
        elif language == "sh":
            command = ["bash", "-ec", content]
            steps.append(f"__import__('subprocess').run({command!r}, check=True)")
    return "\n".join(steps)


def downloads(page: Path) -> list[Path]:
    """The files that a page offers in its links, other than pages and pictures."""
    links = re.findall(r"\]\((?!https?:)([^)#]+)\)", page.read_text("utf-8"))
    return [page.parent / link for link in links if not link.endswith((".md", ".png", ".gif"))]


def pictures_of(page: Path) -> list[str]:
    return re.findall(r"assets/manual/([\w-]+\.png)", page.read_text("utf-8"))


def follow(page: Path, pictures: Path) -> None:
    """Run the page in an empty folder. Every picture that it says it saves must be there."""
    code = program(page)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"MPLBACKEND": "agg", "PATH": path}
    with tempfile.TemporaryDirectory() as folder:
        for file in downloads(page):
            shutil.copy(file, folder)
        Path(folder, "example.py").write_text(code, encoding="utf-8")
        subprocess.run([sys.executable, "example.py"], cwd=folder, env=environment, check=True)
        for name in pictures_of(page):
            if name in code:
                shutil.copy(Path(folder, name), pictures / name)


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[2:]] or filter(program, PAGES):
        started = time.monotonic()
        follow(page, Path(sys.argv[1]))
        print(f"{page.name} took {time.monotonic() - started:.0f} s.", flush=True)
