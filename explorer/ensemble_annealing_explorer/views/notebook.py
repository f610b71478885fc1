"""Living in a notebook: loading the page's scripts, and noticing that an output has gone."""

import sys
from functools import cache
from typing import Any

import holoviews as hv
import panel as pn


def load_scripts() -> None:
    """In a notebook, put Bokeh's and Panel's scripts into this cell's output, if none has them."""
    if cells := _cells():
        cells.load_scripts()


def note_output(root: str) -> None:
    """Panel's root with this id is an output of the running cell, if there is one."""
    if cells := _cells():
        cells.outputs.setdefault(cells.running, []).append(root)


def is_on_show(root: str) -> bool:
    return root in pn.state._views


class _Cells:
    """JupyterLab tells Panel of every output that it removes, but other editors do not."""

    def __init__(self, shell: Any) -> None:
        request = shell.kernel.get_parent()
        self.running: str = request.get("metadata", {}).get("cellId") or request.get(
            "content", {}
        ).get("code", "")
        self.outputs: dict[str, list[str]] = {}
        self._with_scripts: str | None = None
        shell.events.register("pre_run_cell", self._before_cell)

    def load_scripts(self) -> None:
        if self._with_scripts is None:
            self._with_scripts = self.running
            pn.config.inline = True
            hv.extension("bokeh", inline=True, logo=False)
            pn.extension(inline=True)

    def _before_cell(self, cell: Any) -> None:
        self.running = cell.cell_id or cell.raw_cell
        if self.running == self._with_scripts:
            self._with_scripts = None
        for root in filter(is_on_show, self.outputs.pop(self.running, [])):
            viewable, model, *_ = pn.state._views.pop(root)
            viewable._cleanup(model)


@cache
def _cells() -> _Cells | None:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return _Cells(shell) if hasattr(shell, "kernel") else None
