"""Living in a notebook with no outside host and no set-up call, and leaving other plots alone.

An output is ours if it holds a view of an explorer or one of our plots. It gets its styles written
into it, the scripts before it unless the browser's page has them, and a notice for when it is dead.
"""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import bokeh
import holoviews as hv
import panel as pn

from .. import hooks
from ..elements import script
from ..figures.as_holoviews import OurDimension
from ..hooks import notebook as notebook_hooks

NOT_DRAWN = "This figure has not been drawn. Run its cell again."
NOT_CONNECTED = (
    "This output is not connected to the kernel, as happens when the page is reloaded. "
    "Unless the kernel is busy, run this cell again."
)
# Left to itself, Panel writes in black on JupyterLab's dark theme too.
FRAME = """<div style="--design-background-text-color: var(--jp-ui-font-color1)">
<p role="status" style="padding: 6px 10px; border-left: 4px solid #e69f00">{words}</p>
<script>{{
{code}
watchOutput(document.currentScript.previousElementSibling, {live})
}}</script>
{html}
</div>"""


@contextmanager
def design_kept() -> Iterator[None]:
    """Importing the Material widgets would restyle all that a notebook shows with Panel."""
    design = pn.config.design
    yield
    if _cells():
        pn.config.design = design


def load_scripts() -> None:
    """In a notebook, put the scripts and fonts into this cell's output, if the page lacks them."""
    if cells := _cells():
        cells.load_scripts()


def new_output(root: str, comm: Any) -> hooks.HeldComm | None:
    """For the running cell. Its updates wait until they are released."""
    if not (cells := _cells()):
        return None
    cells.outputs.setdefault(cells.running, []).append(root)
    # Only the first showing is answered: a later one starts from a state that is long gone.
    return hooks.HeldComm(comm, partial(notebook_hooks.add_class, root, "answered"))


class _Cells:
    """Knows which cell has the scripts, and which outputs go when a cell runs again."""

    def __init__(self, shell: Any) -> None:
        request = shell.kernel.get_parent()
        name = request.get("metadata", {}).get("cellId")
        self.running: str = name or request.get("content", {}).get("code", "")
        self.outputs: dict[str, list[str]] = {}  # the roots that show an explorer, by cell
        self._shell = shell
        self._plots: set[str] = set()  # the roots that show one of our plots
        self._with_scripts: dict[str, str] = {}  # the cell, by page
        self._displaying = False  # as opposed to saving or serving, from the same kernel
        shell.events.register("pre_run_cell", self._before_cell)
        notebook_hooks.keep_local(self._is_ours)
        for kind in (hv.core.Dimensioned, pn.viewable.Viewable, pn.viewable.Viewer):
            shell.display_formatter.mimebundle_formatter.for_type(kind, self._output)

    def load_scripts(self) -> None:
        if self._page in self._with_scripts:
            return
        self._with_scripts[self._page] = self.running
        libraries, publisher = notebook_hooks.libraries(), self._shell.display_pub

        def without_loader(message: dict[str, Any]) -> dict[str, Any] | None:
            replaced = libraries and notebook_hooks.is_loader(message["content"].get("data", {}))
            return None if replaced else message

        publisher.register_hook(without_loader)
        try:
            pn.extension()
        finally:
            publisher.unregister_hook(without_loader)
        publisher.publish({"application/javascript": _loader(libraries)})

    @property
    def _page(self) -> str:
        """A page that is reloaded signs its requests with a new name."""
        return self._shell.kernel.get_parent().get("header", {}).get("session", "")

    def _before_cell(self, cell: Any) -> None:
        self.running = cell.cell_id or cell.raw_cell
        self._with_scripts = {p: c for p, c in self._with_scripts.items() if c != self.running}
        for root in self.outputs.pop(self.running, []):
            notebook_hooks.remove_output(root)

    def _is_live(self, root: str | None) -> bool:
        return any(root in roots for roots in self.outputs.values())

    def _is_ours(self, viewable: Any, root: str) -> bool:
        panes = viewable.select(pn.pane.HoloViews) if self._displaying else []
        if any(_has_ours(pane.object) for pane in panes):
            self._plots.add(root)
        return root in self._plots or self._is_live(root)

    def _output(self, shown: Any) -> Any:
        """Whatever is not ours is shown as it would be without this."""
        if _has_ours(shown) and not notebook_hooks.holoviews_displays_itself():
            shown = pn.pane.HoloViews(shown)
        before, self._displaying = self._displaying, True
        try:
            output = shown._repr_mimebundle_(include=None, exclude=None)
        finally:
            self._displaying = before
        data, metadata = output if isinstance(output, tuple) else (output, {})
        root = notebook_hooks.root_of(metadata)
        if (live := self._is_live(root)) or root in self._plots:
            self.load_scripts()
            data["text/html"] = FRAME.format(
                words=NOT_CONNECTED if live else NOT_DRAWN,
                code=script("notice"),
                live=json.dumps(root if live else None),
                html=data["text/html"],
            )
        return output


def _has_ours(plot: Any) -> bool:
    return isinstance(plot, hv.core.Dimensioned) and any(
        plot.traverse(lambda part: OurDimension in map(type, part.kdims))
    )


def _loader(libraries: list[str]) -> str:
    functions = ",".join(f"function () {{\n{code}\n}}" for code in libraries)
    return f"""{script("notebook")}
        loadBokeh({json.dumps(bokeh.__version__)}, [{functions}])
        loadMaterial({json.dumps(notebook_hooks.material())})
    """


@cache
def _cells() -> _Cells | None:
    shell: Any = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return _Cells(shell) if hasattr(shell, "kernel") else None
