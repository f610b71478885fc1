"""Link each page's first use of a word to the glossary, in the pages that are named or in all.

python scripts/link_words.py [docs/page.md ...]

A first use that is a link already, or is in bold because the page explains it there, is left alone.
"""

import os
import re
import sys
from pathlib import Path

from run_examples import PAGES as MANUAL
from run_examples import ROOT

from ensemble_annealing_explorer.lessons.glossary import anchor_of

GLOSSARY = ROOT / "docs" / "glossary.md"
LESSONS = sorted(ROOT.glob("assets/*/lessons/*.md"))
PAGES = [page for page in MANUAL + LESSONS if page != GLOSSARY]

# Code, formulas, headings, pictures, comments, signatures, a lesson's controls, and our own name.
NO_PROSE = r"^```.*?^```|`[^`]*`|\$\$.*?\$\$|\$[^$]*\$|^#[^\n]*|!\[[^\]]*\]\([^)]*\)|<!--.*?-->"
NO_PROSE += r"|^:::[^\n]*|\[\[.*?\]\]|ensemble[\s-]annealing"
EXPLAINED = r"\[[^\]]*\](?=\()|\*\*.*?\*\*"
ADDRESS = r"(?<=\])\([^)]*\)"


def plain(word: str) -> str:
    return " ".join(word.lower().replace("-", " ").split())


def spellings() -> dict[str, tuple[str, str]]:
    """For each spelling, the name that it is a form of, and the anchor of its entry.

    A comment under a heading lists other forms of that word. Its other names count by themselves.
    """
    found = {}
    for entry in GLOSSARY.read_text("utf-8").split("\n## ")[1:]:
        title = entry.partition("\n")[0]
        anchor = anchor_of(title)
        forms = "".join(re.findall(r"<!-- (.*?) -->", entry)).split(",")
        names = "".join(re.findall(r"Also called: ([^.]*)\.", entry)).split(",")
        found |= {plain(form): (title, anchor) for form in [title, *forms] if form}
        found |= {plain(name): (plain(name), anchor) for name in names if name}
    return found


def linked(text: str, glossary: str) -> str:
    """The text with the missing links, which lead to the address `glossary`."""
    known, seen = spellings(), set()
    longest_first = sorted(known, key=len, reverse=True)
    words = "|".join(re.escape(word).replace(r"\ ", r"[\s-]") for word in longest_first)
    word = rf"(?<![\w/–-])(?P<word>{words})(?:e?s)?(?![\w/–])"
    flags = re.DOTALL | re.MULTILINE | re.IGNORECASE

    def link(match: re.Match[str]) -> str:
        if match["explained"]:
            inside = re.finditer(f"{NO_PROSE}|{word}", match[0], flags)
            seen.update(known[plain(use["word"])][0] for use in inside if use["word"])
        elif match["word"]:
            name, anchor = known[plain(match["word"])]
            if name not in seen:
                seen.add(name)
                return f"[{match[0]}]({glossary}#{anchor})"
        return match[0]

    return re.sub(
        f"{NO_PROSE}|{ADDRESS}|(?P<explained>{EXPLAINED})|{word}", link, text, flags=flags
    )


def with_links(page: Path) -> str:
    way = Path(os.path.relpath(GLOSSARY, page.parent)).as_posix()
    return linked(page.read_text("utf-8"), GLOSSARY.name if page in LESSONS else way)


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        if page != GLOSSARY:  # as in `docs/*.md`
            page.write_text(with_links(page), encoding="utf-8")
