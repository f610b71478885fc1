"""The API reference, from the docstrings of the public names.

They are Markdown, with arguments as `name: meaning`, which Sphinx's autodoc does not read.
"""

import inspect
import re
from functools import cached_property
from typing import Any

import link_words

import ensemble_annealing as ea
import ensemble_annealing_explorer as explorer

# Each page, with its title and the parts of the engine whose names it holds. Results has the rest.
PAGES = {
    "models": ("Models", {"models", "scales"}),
    "ensembles": ("Ensembles", {"ensembles"}),
    "running": ("Running", {"methods", "loading"}),
    "results": ("Results and warnings", set()),
    "analysis": ("Schedules and analysis", {"schedules", "analysis", "formats", "time_series"}),
    "explorer": ("Explorer and plots", set()),
}
MODULES = {"": (ea, explorer), "analysis.": (ea.analysis,), "plots.": (explorer.plots,)}
PUBLIC = {
    prefix + name: value
    for prefix, modules in MODULES.items()
    for module in modules
    for name in module.__all__
    if not inspect.ismodule(value := getattr(module, name))
}
ARGUMENT = re.compile(r"^([a-z_0-9]+(?:, [a-z_0-9]+)*): (.*(?:\n {4}.*)*)", re.MULTILINE)


def pages() -> dict[str, str]:
    texts = {}
    for page, (title, _) in PAGES.items():
        package = (explorer if page == "explorer" else ea).__name__
        texts[page] = f"# {title}\n\nThese names are in `{package}`.\n\n"
    for name in sorted(PUBLIC, key=lambda name: ("." in name, name.lower())):
        texts[_page_of(PUBLIC[name])] += _entry(name, PUBLIC[name])
    return {
        f"reference/{page}.md": link_words.linked(text, "../glossary.md")
        for page, text in texts.items()
    }


def linked(markdown: str) -> str:
    """Code that starts with a public name leads to that name's entry."""

    def link(match: re.Match[str]) -> str:
        name = re.match(r"\w*", match[1])[0]
        return f"{{py:obj}}`{match[1]} <{name}>`" if name in PUBLIC else match[0]

    return re.sub(r"(?<!`)`([^`\n]+)`", link, markdown)


def _entry(name: str, value: Any) -> str:
    if not inspect.isclass(value):
        return _directive("function", name + _signature(value), _described(value))
    bases = [base for base in value.__mro__[1:] if base.__module__.startswith(ea.__name__)]
    public = [base for base in bases if base.__name__ in PUBLIC]
    text = _described(value)
    if public:
        text += f"\n\nIt also has all that {{py:class}}`{public[0].__name__}` has."
    for member in _members([value, *bases], public):
        found = getattr(value, member)
        if isinstance(found, property | cached_property):
            text += "\n\n" + _directive("property", member, _described(found))
        elif inspect.isroutine(found):
            text += "\n\n" + _directive("method", member + _signature(found), _described(found))
    return _directive("class", name + _signature(value), text, fence="::::")


def _members(owners: list[type], described: list[type]) -> list[str]:
    names = dict.fromkeys(name for owner in owners for name in vars(owner) if name[0] != "_")
    return [name for name in names if not any(hasattr(base, name) for base in described)]


def _directive(kind: str, signature: str, text: str, fence: str = ":::") -> str:
    return f"{fence}{{py:{kind}}} {signature}\n\n{text}\n{fence}\n\n"


def _signature(value: Any) -> str:
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:  # of a subclass of a built-in type
        return ""
    shown = [p.replace(annotation=p.empty) for p in parameters if not re.match("_|self$", p.name)]
    return re.sub(r"<[^>]*>", "...", str(inspect.Signature(shown)))


def _described(value: Any) -> str:
    text = (inspect.getdoc(value) or "").replace("](", "]\\(")
    return ARGUMENT.sub(lambda match: f"\n`{match[1]}`\n: {' '.join(match[2].split())}\n", text)


def _page_of(value: Any) -> str:
    package, part, *_ = value.__module__.split(".")
    if package == explorer.__name__:
        return "explorer"
    return next((page for page, (_, parts) in PAGES.items() if part in parts), "results")
