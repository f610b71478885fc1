"""Sphinx's settings. Formulas become MathML, which browsers draw with no script and no font."""

from typing import Any

from docutils import nodes

from ensemble_annealing_explorer.lessons.text import formula

project = html_title = "ensemble-annealing"
extensions = ["myst_parser"]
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
html_static_path, html_css_files = ["site.css"], ["site.css"]
html_math_renderer = "mathml"
html_copy_source = html_show_copyright = False
html_show_search_summary = False  # a page opened from a folder may not fetch the others


def typeset(writer: Any, node: nodes.Element) -> None:
    block = isinstance(node, nodes.math_block)
    mathml = formula(node.astext().strip(), {"display_mode": block})
    writer.body.append(f'<div class="formula">{mathml}</div>' if block else mathml)
    raise nodes.SkipNode


def setup(app: Any) -> None:
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
