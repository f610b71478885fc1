"""The button that refines a finished run."""

from typing import Any

from ..state.experiment import Experiment
from .transport import button
from .view import View

ABOUT = "Let the walkers go back and forth by tempering, until the error of ln Z is halved."


class Refine(View):
    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self._button = button("Refine", "compress", self._press, ABOUT)
        experiment.param.watch(self._follow, ["state", "source"])
        self._follow()

    def __panel__(self) -> Any:
        return self._button

    def _press(self) -> None:
        experiment = self.experiment
        experiment.stop_refining() if experiment.refining else experiment.refine()

    def _follow(self, *_: Any) -> None:
        experiment = self.experiment
        label = "Stop refining" if experiment.refining else "Refine"
        self._button.param.update(
            label=label, disabled=not (experiment.refining or experiment.can_refine)
        )
