"""A lesson's text: Markdown with TeX, turned into HTML with MathML, which browsers draw alone."""

import re
from functools import cache
from typing import Any

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from ..elements import ASSETS


@cache
def text_of(name: str, recorded: bool = False) -> tuple[str, str]:
    """A recording lacks the page's controls, so a text names one as `[[live words|recorded]]`."""
    source = (ASSETS / "lessons" / f"{name}.md").read_text(encoding="utf-8")
    return rendered(re.sub(r"\[\[(.*?)\|(.*?)]]", r"\2" if recorded else r"\1", source))


def rendered(source: str) -> tuple[str, str]:
    """The question, which is the first line, and the rest as HTML. Raw HTML stays text."""
    question, _, rest = source.lstrip("\ufeff \r\n").partition("\n")
    markdown = (
        MarkdownIt(options_update={"html": False})
        .enable("table")
        .use(dollarmath_plugin, renderer=formula)
    )
    return question.removeprefix("# ").strip(), markdown.render(rest)


def formula(tex: str, options: dict[str, Any]) -> str:
    spaced = re.sub(
        r"\\(ln|sin) (?!\()", r"\\\1\\, ", tex
    )  # Chromium leaves no gap after a function
    return convert(spaced, display="block" if options["display_mode"] else "inline")
