"""Sphinx's settings. Formulas become MathML, which browsers draw with no script and no font."""

import re
from typing import Any

from docutils import nodes

from ensemble_annealing_explorer.lessons.text import formula

project = html_title = "ensemble-annealing"
extensions = ["myst_parser", "sphinx_copybutton", "search"]
myst_enable_extensions = ["colon_fence", "deflist", "dollarmath"]
myst_heading_anchors = 3
highlight_language = "text"
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_theme_options = {
    f"{scheme}_css_variables": {
        f"color-brand-{use}": teal for use in ("primary", "content", "visited")
    }
    for scheme, teal in {"light": "#00767a", "dark": "#3cc7cc"}.items()
}
html_static_path, html_css_files = ["site.css", "search.js"], ["site.css"]
html_math_renderer = "mathml"
html_copy_source = html_show_copyright = False
html_show_search_summary = False  # search.py makes them


def typeset(writer: Any, node: nodes.Element) -> None:
    block = isinstance(node, nodes.math_block)
    mathml = formula(node.astext().strip(), {"display_mode": block})
    writer.body.append(f'<div class="formula">{mathml}</div>' if block else mathml)
    raise nodes.SkipNode


def mark_wordy_tables(_: Any, page: nodes.document, __: str) -> None:
    """`site.css` stacks their cells on a phone, where each then needs its column's heading."""
    for table in page.findall(nodes.table):
        headings, *rows = table.findall(nodes.row)
        if max(len(row.astext()) for row in rows) < 90 and len(headings) < 5:
            continue
        table["classes"].append("wordy")
        for row in rows:
            for heading, cell in zip(headings, row, strict=True):
                if heading.astext() and cell.astext():
                    cell[0].insert(
                        0, nodes.inline(text=f"{heading.astext()}: ", classes=["heading"])
                    )


def lower_indices(_: Any, __: str, ___: str, context: dict[str, Any], ____: Any) -> None:
    """The pages write T_c, which reads well as plain text and is what people search for."""
    literal = r"<(pre|code|math)\b.*?</\1>|<[^>]*>"
    context["body"] = re.sub(
        rf"{literal}|\b(?P<symbol>[A-Za-zα-ω])_(?P<index>[A-Za-z0-9]{{1,3}})(?![A-Za-z0-9_])",
        lambda m: f"{m['symbol']}<sub>{m['index']}</sub>" if m["symbol"] else m[0],
        context.get("body", ""),
        flags=re.DOTALL,
    )


def setup(app: Any) -> None:
    app.connect("html-page-context", lower_indices)
    app.connect("doctree-resolved", mark_wordy_tables)
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
