"""The live explorer. Panel is imported on first use, so that the command line can do without it."""

TYPE_CHECKING = False  # nothing is imported here, since `cli` has not yet seen to Ctrl-C
if TYPE_CHECKING:
    from typing import Any

    from . import plots
    from .explorer import Explorer
    from .export import export_html
    from .offline.pages import export_lesson, export_lessons
    from .phase_explorer import PhaseExplorer

__all__ = ["Explorer", "PhaseExplorer", "export_html", "export_lesson", "export_lessons", "plots"]
_MODULES = {
    "Explorer": ".explorer",
    "PhaseExplorer": ".phase_explorer",
    "export_html": ".export",
    "export_lesson": ".offline.pages",
    "export_lessons": ".offline.pages",
    "plots": ".plots",
}


def __getattr__(name: str) -> "Any":
    from importlib import import_module

    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    with import_module(".views.notebook", __name__).design_kept():
        module = import_module(_MODULES[name], __name__)
    return module if name == "plots" else getattr(module, name)
