"""The figures beside a lesson's text."""

from collections.abc import Sequence

import panel as pn

from ..figures.chart import Figure
from ..state.experiment import Experiment
from ..views.figure import FigureView, figure_view
from ..views.view import PHONE_ROW, View, grid, on_a_phone
from ..views.walkers import Walkers

# Whether the system's picture is a strip or a tall one, the lesson decides its room.
STRIP = {"min-height": "62px", "flex": "0 1 62px"}
TALL = {"min-height": "170px", "flex": "1 1 0"}


class Board(View):
    """Rows of equal height, under any strips. A cell is a view, a figure or a figure's name."""

    def __init__(
        self,
        experiment: Experiment,
        *rows: Sequence[View | Figure | str],
        strips: Sequence[View] = (),
    ) -> None:
        super().__init__(experiment)
        self._strips, self._rows = strips, [[self._view(cell) for cell in row] for row in rows]
        self.parts = [*strips, *(view for row in self._rows for view in row)]

    def __panel__(self) -> pn.Column:
        rows = [grid(*row, columns=len(row), narrowest=230, lowest=150) for row in self._rows]
        for row, cells in zip(rows, self._rows, strict=True):
            figures = len(cells) * max(len(cell.parts) or 1 for cell in cells)
            stacked = figures * (PHONE_ROW + 6) - 6  # one above the other, with the grid's gaps
            row.styles = row.styles | {"flex": "1 1 0", "min-height": on_a_phone(stacked, 150)}
        styles = {"gap": "4px", "min-height": "0", "overflow": "hidden auto"}
        return pn.Column(*self._strips, *rows, sizing_mode="stretch_both", styles=styles)

    def begin(self) -> None:
        """Start the run that the settings describe."""
        self.experiment.reset()
        self.experiment.play()

    def _view(self, cell: View | Figure | str) -> View:
        if isinstance(cell, View):
            return cell
        experiment = self.experiment
        view = (
            figure_view(experiment, cell) if isinstance(cell, str) else FigureView(experiment, cell)
        )
        view.gradual = True
        return view


class LadderBoard(Board):
    def begin(self) -> None:
        super().begin()
        self.experiment.tempering.start()


def walkers(experiment: Experiment, styles: dict[str, str]) -> list[View]:
    return [Walkers(experiment, styles=styles)]
