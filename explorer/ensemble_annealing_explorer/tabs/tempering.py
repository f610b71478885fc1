"""Design a ladder for parallel tempering from the run, and try it."""

import panel as pn

from ..figures import LADDER_FIGURES
from ..state.experiment import Experiment
from ..views.figure import figure_view
from ..views.ladder_controls import LadderControls
from ..views.view import View, grid


class Tempering(View):
    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        figures = (figure_view(experiment, name) for name in LADDER_FIGURES)
        self.parts = [LadderControls(experiment), *figures]

    def __panel__(self) -> pn.Column:
        controls, rungs, rates, journeys = self.parts
        wide = pn.Column(journeys, sizing_mode="stretch_both", styles={"grid-column": "1 / -1"})
        cells = grid(rungs, rates, wide, columns=2, narrowest=330, lowest=190)
        return pn.Column(controls, cells, sizing_mode="stretch_both", styles={"min-height": "0"})
