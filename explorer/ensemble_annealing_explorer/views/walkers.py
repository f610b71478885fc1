"""States as pictures, in whichever way their system draws them."""

from typing import Any

import panel as pn

from ensemble_annealing.arrays import States

from ..figures.scene import Scene
from ..state.experiment import Experiment
from ..systems import picture_for
from ..systems.system import Picture
from .elements import Caption
from .view import View

TALL = "clamp(130px, 23vh, 280px)"


class Walkers(View):
    """The walkers as they ended the ensemble shown."""

    def __init__(self, experiment: Experiment, **layout: Any) -> None:
        super().__init__(experiment)
        self._picture = Picture()
        self._layout = pn.Column(sizing_mode="stretch_both", **layout)
        self._styles = dict(self._layout.styles)

    def __panel__(self) -> pn.Column:
        return self._layout

    def prepare(self, scene: Scene) -> tuple[type[Picture], Any]:
        kind = picture_for(scene.model)
        return kind, kind.prepare(scene, kind.thinned(scene.states))

    def draw(self, prepared: tuple[type[Picture], Any] | None) -> None:
        kind, content = prepared or (Picture, None)
        coming = self.experiment.source and self.experiment.settings.system.picture
        if prepared is None and coming and type(self._picture) in (coming, coming.of_samples()):
            return  # the old picture stays until the new run has one
        if type(self._picture) is not kind:
            self._picture = kind()
            self._layout[:] = [self._picture]
            self._introduce(kind)
        self._picture.draw(content)

    def _introduce(self, kind: type[Picture]) -> None:
        if "height" in self._styles and kind is not Picture:
            self._layout.styles = self._styles | ({"height": TALL} if kind.tall else {})


class Sample(Walkers):
    """States drawn at the β that is being looked at."""

    def __init__(self, experiment: Experiment, **layout: Any) -> None:
        super().__init__(experiment, **layout)
        self._heading = pn.Column(sizing_mode="stretch_width")

    def __panel__(self) -> pn.Column:
        return pn.Column(self._heading, self._layout, sizing_mode="stretch_both")

    def prepare(self, scene: Scene) -> tuple[type[Picture], Any]:
        kind = picture_for(scene.model).of_samples()
        return kind, kind.prepare(scene, kind.thinned(samples(scene, kind.samples)))

    def _introduce(self, kind: type[Picture]) -> None:
        explanation = "From the run's stored states, drawn with their canonical probabilities."
        self._heading[:] = [Caption(title=kind.title, explanation=explanation)]


def samples(scene: Scene, count: int) -> States:
    if scene.run is None or (beta := scene.probed_beta) is None:
        return scene.states[:0]
    return scene.run.sample(beta, count, seed=len(scene.run.schedule))
