"""What `search.js` needs to show excerpts: the text of every section, as a script.

Sphinx would fetch the pages for that, which a page that is opened from a folder may not do.
"""

import html
import json
import re
from pathlib import Path
from typing import Any

from docutils import nodes

from ensemble_annealing_explorer.lessons.catalogue import LESSONS
from ensemble_annealing_explorer.lessons.text import formula, text_of

SECTIONS: dict[str, list[dict[str, str]]] = {}
STAND_INS = {f"lessons/{lesson.name}": lesson.name for lesson in LESSONS}


def plain(markup: str) -> str:
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup)).split())


def lesson_pages() -> dict[str, str]:
    """Sphinx indexes only its own pages, so each lesson has one that stands in for it."""
    pages = {}
    for page, name in STAND_INS.items():
        question, text = text_of(name, recorded=True)
        words = f"```text\n{plain(text)}\n```"
        pages[f"{page}.md"] = f"---\norphan: true\n---\n# Lesson: {question}\n\n{words}\n"
    return pages


def words_in(node: nodes.Node) -> str:
    if isinstance(node, nodes.section | nodes.title | nodes.raw | nodes.image):
        return ""
    if isinstance(node, nodes.math | nodes.math_block):
        return plain(formula(node.astext(), {"display_mode": False}))
    if isinstance(node, nodes.Text):
        return node.astext()
    if isinstance(node, nodes.row):
        return " · ".join(map(words_in, node.children)) + ";"
    return ("" if isinstance(node, nodes.TextElement) else " ").join(map(words_in, node.children))


def note_sections(_: Any, tree: nodes.document, page: str) -> None:
    SECTIONS[page] = []
    for section in tree.findall(nodes.section):
        # Code comes last, so that an excerpt shows it only if the prose lacks the word.
        parts = sorted(section.children, key=lambda part: isinstance(part, nodes.literal_block))
        text = " ".join(" ".join(map(words_in, parts)).split())
        place = {"page": page, "anchor": f"#{section['ids'][0]}"}
        if page in STAND_INS:
            place = {"page": "lessons/index", "anchor": f"#{STAND_INS[page]}"}
        SECTIONS[page].append(place | {"heading": section[0].astext(), "text": text})


def add_scripts(app: Any, page: str, *_: Any) -> None:
    if page == "search":
        for script in ("sections.js", "search.js"):
            app.add_js_file(script, loading_method="defer")


def write_sections(app: Any, failure: Exception | None) -> None:
    if failure is None:
        script = f"const SECTIONS = {json.dumps(SECTIONS)};"
        Path(app.outdir, "_static", "sections.js").write_text(script, encoding="utf-8")
        for page in STAND_INS:
            Path(app.outdir, f"{page}.html").unlink()


def setup(app: Any) -> None:
    app.connect("doctree-resolved", note_sections, priority=400)
    app.connect("html-page-context", add_scripts)
    app.connect("build-finished", write_sections)
