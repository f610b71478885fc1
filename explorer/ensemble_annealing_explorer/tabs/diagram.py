"""The phase diagram of the page's magnet, over a field or an anisotropy."""

from typing import Any

from ..elements import Field
from ..figures.diagram import FINITE
from ..figures.units import labelled
from ..state.experiment import Experiment
from ..state.page_map import RANGE
from ..views.controls import switch_or_menu
from ..views.diagram import MapView, in_a_row

EXAMPLE = (
    "This example is the square antiferromagnet, whose chequered order a field destroys. To map "
    "your own, choose the system Magnet."
)


class DiagramTab(MapView):
    """It maps only while it is on show, so that a visitor who never looks costs nothing."""

    def __init__(self, experiment: Experiment) -> None:
        self._page_map = study = experiment.map
        menu = in_a_row(switch_or_menu(study.param.control), 110)
        self._ends = [Field.from_param(study.param[name]) for name in RANGE[1:]]
        for field in self._ends:
            field.param.update(styles={"flex": "1 1 56px", "max-width": "100px"})
        super().__init__(experiment, study, menu, *self._ends)
        study.param.watch(self._on_range, list(RANGE))

    def draw(self, prepared: object) -> None:
        study = self._page_map
        if self.experiment.preparing:
            self.readout.state = "compiling"
            return
        study.follow()
        super().draw(prepared)
        whose = f"From {study.file[-60:]}." if study.file else EXAMPLE if study.example else ""
        # The run's status, which would show a notice about the address, is hidden here.
        self.notes.lines = list(filter(None, [self.experiment.notice, f"{whose} {FINITE}".strip()]))
        if plate := study.plate:
            units = plate.sheet.units
            names = units.energy, units.energy, units.temperature
            for field, unit in zip(self._ends, names, strict=True):
                field.label = labelled(field.parameter.label, unit)

    def _on_range(self, *_: Any) -> None:
        self._page_map.follow()
