"""The explorer's guides list what there is: every notebook, lesson, tab and figure."""

import re
from pathlib import Path

from ensemble_annealing_explorer import plots
from ensemble_annealing_explorer.lessons.catalogue import LESSONS
from ensemble_annealing_explorer.tabs import TABS

ROOT = Path(__file__).parents[2]


def section(page, heading):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return text.split(f"\n## {heading}\n")[1].split("\n## ")[0]


def test_every_notebook_is_listed():
    listed = re.findall(r"\[`(.*?\.ipynb)`\]", section("notebooks.md", "The example notebooks"))
    assert sorted(listed) == sorted(path.name for path in ROOT.glob("apps/notebooks/*.ipynb"))


def test_every_lesson_is_listed_in_order_with_its_name_for_links():
    listed = re.findall(r"\*\*(.*?)\*\* \| `(\w+)`", section("teaching.md", "Lessons"))
    assert listed == [(lesson.title, lesson.name) for lesson in LESSONS]


def test_every_tab_is_described():
    text = section("explorer.md", "Look further, in the other tabs")
    assert {"Live", *re.findall(r"^### (.*)", text, re.MULTILINE)} == set(TABS)


def test_every_figure_is_listed():
    text = section("notebooks.md", "The figures")
    assert [name for name in plots.__all__ if f"`{name}`" not in text] == []
