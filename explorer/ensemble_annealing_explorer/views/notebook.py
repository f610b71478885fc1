"""Living in a notebook with no outside host and no set-up call, and leaving other plots alone."""

import sys
from functools import cache
from typing import Any

import holoviews as hv
import panel as pn

from .. import hooks
from ..figures.as_holoviews import OurDimension


def load_scripts() -> None:
    """In a notebook, put the scripts and fonts into this cell's output, unless another has them."""
    if cells := _cells():
        cells.load_scripts()


def new_output(root: str, comm: Any) -> hooks.HeldComm | None:
    """For the running cell. Its updates wait until they are released."""
    if not (cells := _cells()):
        return None
    cells.outputs.setdefault(cells.running, []).append(root)
    return hooks.HeldComm(comm)


class _Cells:
    """Knows which cell has the scripts, and which outputs go when a cell runs again."""

    def __init__(self, shell: Any) -> None:
        request = shell.kernel.get_parent()
        name = request.get("metadata", {}).get("cellId")
        self.running: str = name or request.get("content", {}).get("code", "")
        self.outputs: dict[str, list[str]] = {}
        self._shell = shell
        self._with_scripts: str | None = None
        shell.events.register("pre_run_cell", self._before_cell)
        hooks.slim_outputs(lambda root: any(root in roots for roots in self.outputs.values()))
        shell.display_formatter.mimebundle_formatter.for_type(hv.core.Dimensioned, _plot_output)

    def load_scripts(self) -> None:
        if self._with_scripts is None:
            self._with_scripts, inline = self.running, pn.config.inline
            pn.extension(inline=True)
            pn.config.inline = inline  # type: ignore[misc]
            self._shell.display_pub.publish({"application/javascript": hooks.material_script()})

    def _before_cell(self, cell: Any) -> None:
        self.running = cell.cell_id or cell.raw_cell
        if self.running == self._with_scripts:
            self._with_scripts = None
        for root in self.outputs.pop(self.running, []):
            hooks.remove_output(root)


def _plot_output(plot: Any) -> Any:
    """A user's other plots are shown as they would be without this."""
    ours = any(plot.traverse(lambda part: OurDimension in map(type, part.kdims)))
    through_panel = ours and not hooks.holoviews_displays_itself()
    return (pn.pane.HoloViews(plot) if through_panel else plot)._repr_mimebundle_()


@cache
def _cells() -> _Cells | None:
    shell: Any = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return _Cells(shell) if hasattr(shell, "kernel") else None
