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
    cells.stay_offline()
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
        self._borrowed = False
        shell.events.register("post_run_cell", self._after_cell)
        hooks.slim_outputs(lambda root: any(root in roots for roots in self.outputs.values()))
        shell.display_formatter.mimebundle_formatter.for_type(hv.core.Dimensioned, _plot_output)

    def load_scripts(self) -> None:
        if self._with_scripts is None:
            self._with_scripts = self.running
            self.stay_offline()
            pn.extension()
            self._shell.display_pub.publish({"application/javascript": hooks.material_script()})

    def stay_offline(self) -> None:
        """Have Panel take its files from this computer, until the running cell has ended."""
        if not pn.config.inline:
            self._borrowed = True
            pn.config.inline = True  # type: ignore[misc]

    def _after_cell(self, _: object) -> None:
        if self._borrowed:
            self._borrowed = False
            pn.config.inline = False  # type: ignore[misc]

    def _before_cell(self, cell: Any) -> None:
        self.running = cell.cell_id or cell.raw_cell
        if self.running == self._with_scripts:
            self._with_scripts = None
        for root in self.outputs.pop(self.running, []):
            hooks.remove_output(root)


def _plot_output(plot: Any) -> Any:
    """A user's other plots are shown as they would be without this."""
    ours = any(plot.traverse(lambda part: OurDimension in map(type, part.kdims)))
    if ours and not hooks.holoviews_displays_itself() and (cells := _cells()):
        cells.stay_offline()
        plot = pn.pane.HoloViews(plot)
    return plot._repr_mimebundle_()


@cache
def _cells() -> _Cells | None:
    shell: Any = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return _Cells(shell) if hasattr(shell, "kernel") else None
