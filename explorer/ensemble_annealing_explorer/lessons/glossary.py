"""The entries of the manual's glossary, for a lesson to show in place."""

import re
from functools import cache
from pathlib import Path

from markdown_it import MarkdownIt

from ..elements import ASSETS

# What needs the manual: a closing "See [a page](page.md).", and any other link to a page.
REFERRAL = re.compile(r"\bSee\s\[[^\]]*\]\((?!#)[^)]*\)\.?\s*\Z")
OUTWARD = re.compile(r"\[([^\]]*)\]\((?!#)[^)]*\)")


@cache
def definitions() -> dict[str, str]:
    """Each entry as HTML, by the anchor that it has in the manual. Links are to `#anchor`."""
    markdown, found = MarkdownIt(options_update={"html": False}), {}
    for entry in re.sub(r"<!--.*?-->", "", _source(), flags=re.DOTALL).split("\n## ")[1:]:
        title, _, text = entry.partition("\n")
        alone = OUTWARD.sub(r"\1", REFERRAL.sub("", text))
        found[anchor_of(title)] = markdown.render(f"#### {title}\n{alone}")
    return found


def anchor_of(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def _source() -> str:
    """A wheel has a copy among its assets. An editable install reads the manual's own page."""
    copy = ASSETS / "glossary.md"
    page = copy if copy.is_file() else Path(__file__).parents[3] / "docs" / "glossary.md"
    return page.read_text(encoding="utf-8")
