"""Build the manual into site/, with Sphinx. Any warning, such as a broken link, is an error.

The pages' links are written for the repository. On the site, docs/ is the top folder and the README
is its index, so the sources are first gathered in build/manual/.
"""

import re
import shutil
import sys
from pathlib import Path

import reference
import search
from hatchling.builders.wheel import WheelBuilder
from sphinx.cmd.build import build_main

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
SOURCE, LESSONS, SITE = ROOT / "build" / "manual", ROOT / "build" / "lessons", ROOT / "site"
BESIDE_DOCS = "assets/*.png assets/*.gif assets/manual/* apps/examples/*.py CITATION.cff"
BESIDE_DOCS += " assets/*/crystals/* apps/notebooks/*.ipynb"
INSTALL = re.compile(r'run `pip install ("?)\.([^`]*)` in a clone of the project')
INSIDE = sorted(f"inside/{path.stem}" for path in ROOT.glob("docs/inside/*.md"))
CONTENTS = {
    "Start": "tutorials/first-run method glossary",
    "Lectures": "lessons/index teaching explorer notebooks",
    "Magnets and alloys": "tutorials/critical-temperature tutorials/from-a-file "
    "tutorials/phase-diagram magnets exchange-files transitions phase-diagrams",
    "Fits to data": "tutorials/own-likelihood your-own-problem bilby",
    "Other systems": "your-own-energy your-own-model graphs proteins outside-energies",
    "Any run": "warnings refining stored-runs tempering command-line",
    "Reference": f"benchmarks api {' '.join(f'reference/{page}' for page in reference.PAGES)}",
    "For contributors": f"contributing architecture extending kernels {' '.join(INSIDE)}",
}


def index() -> str:
    text = (ROOT / "README.md").read_text("utf-8").replace("](docs/", "](")
    text = text.replace("from `site/lessons/`", "[on this site](lessons/index.md)")
    for caption, pages in CONTENTS.items():
        entries = "\n".join(pages.split())
        text += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"
    return text


def pages() -> dict[str, str]:
    found = {"index.md": index(), **reference.pages(), **search.lesson_pages()}
    found["lessons/index.md"] = "# Lessons to play\n"  # holds their place in the menu
    for path in (ROOT / "docs").rglob("*.md"):
        place = path.relative_to(ROOT / "docs").as_posix()
        up = "](" + "../" * place.count("/")
        text = path.read_text("utf-8").replace(f"{up}../README.md", f"{up}index.md")
        found[place] = text.replace(f"{up}../", up)
    return found | {"api.md": reference.linked(found["api.md"])}


def with_wheel(text: str, place: str, wheel: str) -> str:
    """A reader of the site has no clone, so the site offers the package itself."""
    download = f"[download the package]({'../' * place.count('/')}{wheel})"
    return INSTALL.sub(rf"{download}, and run `pip install \g<1>{wheel}\2` in its folder", text)


def main() -> int:
    if not (LESSONS / "index.html").exists():
        sys.exit("Record the lessons first: python scripts/record_lessons.py build/lessons")
    for folder in (SOURCE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    wheel = Path(*WheelBuilder(str(ROOT)).build(directory=str(SOURCE), versions=["standard"])).name
    files = {place: with_wheel(text, place, wheel).encode() for place, text in pages().items()}
    files |= {f"samples/{path.name}": path.read_bytes() for path in ROOT.glob("docs/samples/*")}
    for pattern in BESIDE_DOCS.split():
        files |= {str(path.relative_to(ROOT)): path.read_bytes() for path in ROOT.glob(pattern)}
    for place, content in files.items():
        (SOURCE / place).parent.mkdir(parents=True, exist_ok=True)
        (SOURCE / place).write_bytes(content)
    options = ["--quiet", "--fail-on-warning", "--nitpicky", "--conf-dir", HERE]
    status = build_main(
        list(map(str, [*options, "--doctree-dir", SOURCE / ".trees", SOURCE, SITE]))
    )
    shutil.copytree(LESSONS, SITE / "lessons", dirs_exist_ok=True)
    return status


if __name__ == "__main__":
    sys.exit(main())
