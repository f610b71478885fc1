"""The live explorer. Panel is imported on first use, so that the command line can do without it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import plots
    from .explorer import Explorer
    from .export import export_html
    from .offline.pages import export_lesson, export_lessons

__all__ = ["Explorer", "export_html", "export_lesson", "export_lessons", "plots"]


def __getattr__(name: str) -> Any:
    if name == "Explorer":
        return import_module(".explorer", __name__).Explorer
    if name == "export_html":
        return import_module(".export", __name__).export_html
    if name in ("export_lesson", "export_lessons"):
        return getattr(import_module(".offline.pages", __name__), name)
    if name == "plots":
        return import_module(".plots", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
