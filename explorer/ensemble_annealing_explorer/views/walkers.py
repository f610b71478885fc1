"""States as pictures, in whichever way their system draws them."""

from typing import Any

import panel as pn

from ensemble_annealing import Model
from ensemble_annealing.analysis import as_csv
from ensemble_annealing.typing import States

from ..elements import Caption
from ..figures.scene import Scene
from ..state.experiment import Experiment
from ..systems import picture_for
from ..systems.system import Picture
from .download import File, Tools
from .view import View

Prepared = tuple[type[Picture], Any, tuple[Model, States]]  # its kind, its content, what it shows
TALL = "clamp(130px, 23vh, 280px)"


class Walkers(View):
    """The walkers as they ended the ensemble shown."""

    title = "Walkers"

    def __init__(self, experiment: Experiment, **layout: Any) -> None:
        super().__init__(experiment)
        self._picture = Picture()
        self.kind = type(self) if type(self) in (Walkers, Sample) else None
        self._shown: tuple[Model, States] | None = None
        self._holder = pn.Column(sizing_mode="stretch_both", styles={"min-width": "0"})
        self._tools = Tools(
            self._table, title=self.title, stem=self.title.lower(), css_classes=["stacked"]
        )
        self._tools.param.update(align="end", visible=False)
        self._layout = pn.Row(self._holder, self._tools, sizing_mode="stretch_both", **layout)
        self._styles = dict(self._layout.styles)

    def __panel__(self) -> pn.layout.ListPanel:
        if type(self._picture) is Picture:  # a later change of layout costs the server more
            self._use(self.experiment.settings.system.picture)
        return self._layout

    def prepare(self, scene: Scene) -> Prepared:
        kind, states = self._chosen(scene)
        states = kind.thinned(states)
        return kind, kind.prepare(scene, states), (scene.model, states)

    def draw(self, prepared: Prepared | None) -> None:
        kind, content, self._shown = prepared or (Picture, None, None)
        coming = self.experiment.source and self.experiment.settings.system.picture
        if prepared is None and coming and type(self._picture) in (coming, coming.of_samples()):
            return  # the old picture stays until the new run has one
        if type(self._picture) is not kind:
            self._use(kind)
        self._picture.draw(content)

    def clear(self) -> None:
        self._use(Picture)

    def _use(self, kind: type[Picture]) -> None:
        self._picture = kind()
        self._holder[:], self._tools.visible = [self._picture], kind is not Picture
        self._introduce(kind)

    def _chosen(self, scene: Scene) -> tuple[type[Picture], States]:
        return picture_for(scene.model), scene.states

    def _table(self) -> File:
        if self._shown is None or not len(self._shown[1]):
            raise ValueError("There are no states to save.")
        return f"{self._tools.stem}.csv", as_csv(self._picture.table(*self._shown))

    def _introduce(self, kind: type[Picture]) -> None:
        if "height" in self._styles and kind is not Picture:
            self._layout.styles = self._styles | ({"height": TALL} if kind.tall else {})


class Sample(Walkers):
    """States drawn at the β that is being looked at."""

    title = "Samples"

    def __init__(self, experiment: Experiment, **layout: Any) -> None:
        super().__init__(experiment, **layout)
        self._heading = pn.Column(sizing_mode="stretch_width")

    def __panel__(self) -> pn.Column:
        return pn.Column(self._heading, self._layout, sizing_mode="stretch_both")

    def _chosen(self, scene: Scene) -> tuple[type[Picture], States]:
        kind = picture_for(scene.model).of_samples()
        return kind, samples(scene, kind.samples)

    def _introduce(self, kind: type[Picture]) -> None:
        explanation = "From the run's stored states, drawn with their canonical probabilities."
        self._heading[:] = [Caption(title=kind.title, explanation=explanation)]


def samples(scene: Scene, count: int) -> States:
    if scene.run is None or (beta := scene.probed_beta) is None:
        return scene.states[:0]
    return scene.run.sample(beta, count, seed=len(scene.run.schedule))
