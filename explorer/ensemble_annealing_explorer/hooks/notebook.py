"""What it takes for a notebook's outputs to ask no other host for anything."""

import base64
import textwrap
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any
from weakref import WeakSet

import holoviews as hv
import panel as pn
from bokeh.models import InlineStyleSheet
from bokeh.models.ui.ui_element import UIElement

from . import VANISHED

LOADER_TYPE = "application/vnd.holoviews_load.v0+json"
OUTPUT_TYPE = "application/vnd.holoviews_exec.v0+json"
SHARED_BUNDLE = "export default (await importShim(window.materialBundle)).default"
ICONS = """.material-icons, .material-icons-outlined {
  font-family: "Material Icons"; font-style: normal; line-height: 1; letter-spacing: normal;
  text-transform: none; white-space: nowrap; font-feature-settings: "liga";
}"""


def holoviews_displays_itself() -> bool:
    """It does so only after `hv.extension`."""
    return getattr(hv.extension, "_loaded", False)


def is_loader(output: dict[str, Any]) -> bool:
    """Whether this output of `pn.extension` is the one that loads Bokeh and Panel.

    It waits for every earlier one, which with no network never ends, and after `hv.extension` it
    takes Bokeh to be there already.
    """
    return "_bokeh_is_initializing" in output.get(LOADER_TYPE, "")


def libraries() -> list[str]:
    """The code of Bokeh and Panel, in the order in which it must run."""
    with suppress(*VANISHED):
        resources = import_module("panel.io.resources")
        with resources.set_resource_mode("inline"):
            inline = resources.Resources(mode="inline", notebook=True)
            return resources.bundle_resources(None, inline, notebook=True).js_raw
    return []


@cache
def material() -> dict[str, str] | None:
    """The code of the Material widgets, and the font of their icons in base 64."""
    with suppress(*VANISHED):
        base = import_module("panel_material_ui.base")
        font = next(base.DIST_PATH.glob("material-icons-[A-Z0-9]*.woff2")).read_bytes()
        code = textwrap.dedent(base.BUNDLE_PATH.read_text(encoding="utf-8"))
        return {"code": code, "font": base64.b64encode(font).decode()}
    return None


def keep_local(is_ours: Callable[[Any, str], bool]) -> None:
    """Have the models of our outputs, at first and later, use only what the page has.

    is_ours: gets what is shown, and the id of its root.
    """

    def on_new_models(viewable: Any, root: Any) -> None:
        if is_ours(viewable, root.ref["id"]):
            ours.add(root)
            for model in root.select({"type": UIElement}):
                _share_bundle(model)
                _inline_stylesheets(model)

    def changes(document: Any, *arguments: Any, **options: Any) -> Any:
        """A pane that is updated in place, as by `pn.bind`, gets its stylesheets anew."""
        with suppress(*VANISHED):
            for event in list(document.callbacks._held_events):
                if getattr(event, "attr", "") == "stylesheets" and document.roots[0] in ours:
                    _inline_stylesheets(event.model)
        return panels_changes(document, *arguments, **options)

    ours = WeakSet[Any]()
    with suppress(*VANISHED):
        pn.viewable.Viewable._preprocessing_hooks.append(on_new_models)
        sender: Any = import_module("panel.io.notebook")
        panels_changes, sender.diff = sender.diff, changes


def root_of(metadata: dict[str, Any]) -> str | None:
    """The id of an output's root. Editors that show Panel as ipywidgets get none."""
    return metadata.get(OUTPUT_TYPE, {}).get("id")


def add_class(root: str, name: str) -> None:
    """To the root's element in the browser, and to no other output of the same layout."""
    with suppress(*VANISHED, KeyError):
        model: Any = pn.state._views[root][1]
        model.css_classes = [*model.css_classes, name]
        import_module("panel.io.notebook").push_on_root(root)


def remove_output(root: str) -> None:
    """Editors do not tell Panel of the outputs that they remove."""
    with suppress(*VANISHED, KeyError):
        viewable, model, *_ = pn.state._views.pop(root)
        viewable._cleanup(model)


def _share_bundle(model: Any) -> None:
    """Each Material widget would bring its own copy of 1.4 MB, or fetch one from a CDN."""
    with suppress(*VANISHED):
        address = import_module("panel_material_ui.base").CDN_DIST
        if model.bundle and (files := material()) and model.esm in (files["code"], address):
            model.update(esm=SHARED_BUNDLE, bundle="material", css_bundle=None)
            model.stylesheets = [*model.stylesheets, InlineStyleSheet(css=ICONS)]


def _inline_stylesheets(model: Any) -> None:
    with suppress(*VANISHED):
        import_module("panel.io.notebook").patch_inline_stylesheets(model)
