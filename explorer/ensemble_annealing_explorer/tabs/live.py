"""The algorithm at work."""

import panel as pn

from ..figures import FIGURES, LIVE_FIGURES
from ..state.experiment import Experiment
from ..views.figure import FigureView
from ..views.view import View, grid, on_a_phone
from ..views.walkers import Walkers


class Live(View):
    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        strip = {
            "height": f"clamp({on_a_phone(72, 48)}, min(11.5vh, 6.5vw), 150px)",
            "flex": "none",
        }
        walkers = Walkers(experiment, styles=strip, margin=(2, 0, 8, 0))
        figures = [FigureView(experiment, FIGURES[name]) for name in LIVE_FIGURES]
        for figure in figures[1:]:
            figure.gradual = True
        self.parts = [walkers, *figures]

    def __panel__(self) -> pn.Column:
        walkers, *figures = self.parts
        cells = grid(*figures, columns=2, narrowest=330, lowest=180)
        return pn.Column(walkers, cells, sizing_mode="stretch_both", styles={"min-height": "0"})
