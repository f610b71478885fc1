"""Living in a notebook with no outside host: what Panel leaves to a CDN, a set-up call or luck."""

import base64
import json
import sys
import textwrap
from functools import cache
from typing import Any

import holoviews as hv
import panel as pn
from bokeh.models import InlineStyleSheet
from bokeh.models.ui.ui_element import UIElement
from panel.io.notebook import patch_inline_stylesheets
from panel_material_ui.base import BUNDLE_PATH, DIST_PATH

# Each Material widget would otherwise bring its own copy of the bundle, of 1.4 MB.
SHARED_BUNDLE = "export default (await importShim(window.materialBundle)).default"
ICONS = """.material-icons, .material-icons-outlined {
  font-family: "Material Icons"; font-style: normal; line-height: 1; letter-spacing: normal;
  text-transform: none; white-space: nowrap; font-feature-settings: "liga";
}"""


def load_scripts() -> None:
    """In a notebook, put the scripts and fonts into this cell's output, unless another has them."""
    if cells := _cells():
        cells.load_scripts()


def is_on_show(root: str) -> bool:
    return root in pn.state._views


class Output:
    """A cell's output. Panel drops updates that come before it is rendered, so they wait here."""

    def __init__(self, root: str, comm: Any) -> None:
        self._comm, self._waiting = comm, list[Any]()
        self.rendered = not (cells := _cells()) or comm._comm is not None
        if cells and not self.rendered:
            cells.outputs.setdefault(cells.running, []).append(root)
            comm._comm = self

    def send(self, *message: Any, **options: Any) -> None:
        self._waiting.append((message, options))

    def close(self) -> None:
        self._waiting.clear()

    def on_rendered(self) -> None:
        if self.rendered:
            return
        self.rendered, self._comm._comm = True, None
        self._comm.init()
        for message, options in self._waiting:
            self._comm._comm.send(*message, **options)
        self.close()


class _Cells:
    """JupyterLab tells Panel of every output that it removes, but other editors do not."""

    def __init__(self, shell: Any) -> None:
        request = shell.kernel.get_parent()
        name = request.get("metadata", {}).get("cellId")
        self.running: str = name or request.get("content", {}).get("code", "")
        self.outputs: dict[str, list[str]] = {}
        self._shell = shell
        self._with_scripts: str | None = None
        shell.events.register("pre_run_cell", self._before_cell)
        pn.viewable.Viewable._preprocessing_hooks.append(self._on_new_models)
        shell.display_formatter.mimebundle_formatter.for_type(hv.core.Dimensioned, _plot_output)

    def load_scripts(self) -> None:
        if self._with_scripts is None:
            self._with_scripts = self.running
            pn.extension(inline=True)
            self._shell.display_pub.publish({"application/javascript": _material_script()})

    def _before_cell(self, cell: Any) -> None:
        self.running = cell.cell_id or cell.raw_cell
        if self.running == self._with_scripts:
            self._with_scripts = None
        for root in filter(is_on_show, self.outputs.pop(self.running, [])):
            viewable, model, *_ = pn.state._views.pop(root)
            viewable._cleanup(model)

    def _on_new_models(self, viewable: Any, root: Any) -> None:
        if not any(root.ref["id"] in roots for roots in self.outputs.values()):
            return
        for model in root.select({"type": UIElement}):
            if getattr(model, "bundle", None) and model.esm == _bundle():
                model.esm = SHARED_BUNDLE
                model.stylesheets = [*model.stylesheets, InlineStyleSheet(css=ICONS)]
        # The design adds its stylesheets in a later hook, so this one must come last.
        if _inline_stylesheets not in viewable._hooks:
            viewable._hooks.append(_inline_stylesheets)


def _plot_output(plot: Any) -> Any:
    """HoloViews' own display needs `hv.extension`, and fetches stylesheets from a CDN."""
    return (plot if hv.extension._loaded else pn.pane.HoloViews(plot))._repr_mimebundle_()


def _inline_stylesheets(_: object, root: Any) -> None:
    """Panel does this only for what is there at first, and not for a chart that comes later."""
    for model in root.select({"type": UIElement}):
        patch_inline_stylesheets(model)


@cache
def _bundle() -> str:
    return textwrap.dedent(BUNDLE_PATH.read_text(encoding="utf-8"))


def _material_script() -> str:
    font = next(DIST_PATH.glob("material-icons-[A-Z0-9]*.woff2")).read_bytes()
    source = f"url(data:font/woff2;base64,{base64.b64encode(font).decode()})"
    return f"""
        const bundle = new Blob([{json.dumps(_bundle())}], {{type: "text/javascript"}})
        window.materialBundle ??= URL.createObjectURL(bundle)
        document.fonts.add(new FontFace("Material Icons", "{source}"))
    """


@cache
def _cells() -> _Cells | None:
    shell: Any = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return _Cells(shell) if hasattr(shell, "kernel") else None
