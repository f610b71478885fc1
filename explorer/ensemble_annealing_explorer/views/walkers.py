"""States as pictures, in whichever way their system draws them."""

from typing import Any

import panel as pn

from ensemble_annealing.arrays import States

from ..figures.scene import Scene
from ..state.experiment import Experiment
from ..systems import system_for
from ..systems.system import Picture
from .view import View


class Walkers(View):
    """The walkers as they ended the ensemble shown."""

    def __init__(self, experiment: Experiment, **layout: Any) -> None:
        super().__init__(experiment)
        self._picture = Picture()
        self._layout = pn.Column(sizing_mode="stretch_both", **layout)

    def __panel__(self) -> pn.Column:
        return self._layout

    def states(self, scene: Scene) -> States:
        return scene.states

    def prepare(self, scene: Scene) -> tuple[type[Picture], Any]:
        kind = system_for(scene.model).picture
        return kind, kind.prepare(scene, kind.thinned(self.states(scene)))

    def draw(self, prepared: tuple[type[Picture], Any] | None) -> None:
        if prepared is None:
            if self.experiment.source is None:
                self._picture, self._layout[:] = Picture(), []
            return
        kind, content = prepared
        if type(self._picture) is not kind:
            self._picture = kind()
            self._layout[:] = [self._picture]
        self._layout.visible = kind is not Picture
        self._picture.draw(content)


class Sample(Walkers):
    """One state drawn at the β that is being looked at."""

    def states(self, scene: Scene) -> States:
        if scene.run is None or (beta := scene.probed_beta) is None:
            return scene.states[:0]
        return scene.run.sample(beta, seed=len(scene.run.schedule))
