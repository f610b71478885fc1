"""The page's phase diagram, in the room that a lesson's text leaves for it."""

import panel as pn

from ..state.experiment import Experiment
from ..views.controls import WIDE
from ..views.diagram import WRAPPED, MapView
from ..views.view import NATURAL, on_a_phone
from .board import Board

GROWING = NATURAL | {"max-height": "none"}  # on a phone the board scrolls
NO_MAGNET = "The page's system is no magnet, so this is an example. Press Start for the lesson's."


class LessonMap(MapView):
    """The map of the Phase diagram tab, so it follows the settings and outlasts a reload."""

    def __init__(self, experiment: Experiment, offers_composition: bool) -> None:
        super().__init__(experiment, experiment.map)
        self.offers_composition = offers_composition
        self.notes.param.update(severity="note", lines=[], css_classes=[])
        self.readout.param.update(styles={"flex": "none"}, **WIDE)
        self._against.styles = {"flex": "none"}

    def __panel__(self) -> pn.Column:
        mapped = [self._against, self.map] if self.offers_composition else [self.map]
        state = pn.Column(self._heading, self._holder, sizing_mode="stretch_both")
        room = NATURAL | {"min-height": on_a_phone(400, 360), "min-width": "0"}
        sides = [
            pn.Column(*parts, styles=room | {"flex": flex}, sizing_mode="stretch_both")
            for flex, parts in (("3 1 320px", mapped), ("2 1 210px", [state, self.profile]))
        ]
        return pn.Column(
            self.readout,
            self.notes,
            self.problem,
            self.doubts,
            pn.Row(*sides, styles=WRAPPED | GROWING, sizing_mode="stretch_both"),
            pn.Row(self.temperature, self.value, styles=WRAPPED, **WIDE),
            sizing_mode="stretch_both",
            styles=GROWING | {"gap": "2px"},
        )

    def draw(self, prepared: object) -> None:
        experiment = self.experiment
        if not experiment.preparing:
            experiment.map.follow()
        super().draw(prepared)
        # The run's status, which would show the notice, is hidden beside a map.
        self.notes.lines = list(
            filter(None, [experiment.notice, NO_MAGNET * experiment.map.example])
        )


class MapBoard(Board):
    follows_run = False

    def __init__(self, experiment: Experiment, offers_composition: bool = False) -> None:
        self.view = LessonMap(experiment, offers_composition)
        super().__init__(experiment, strips=[self.view])

    def begin(self) -> None:
        """The page's own run stays paused, which leaves the cores to the map."""
        self.experiment.reset()
        study = self.experiment.map
        before, cross = study.job, {"temperature": study.temperature, "value": study.value}
        study.follow()
        study.param.update(cross)  # which the map of another magnet would forget
        if study.job is before and study.request:
            study.start(study.request)
