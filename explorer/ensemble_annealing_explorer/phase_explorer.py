"""A live phase diagram of any model, for a notebook or a page of one's own."""

from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as pmui

import ensemble_annealing as ea

from .explorer import THEME
from .figures.sheet import QUANTITIES
from .state.diagram import MapRequest, MapStudy
from .state.experiment import Experiment
from .state.settings import Settings
from .views import notebook
from .views.animator import Animator
from .views.diagram import MapView


class PhaseExplorer(pn.viewable.Viewer):
    """A map that fills in from hot to cold once it is shown. A click shows a state and the profile.

    model: as for `phase_diagram`; or a `PhaseDiagram`, to show without sampling.
    quantity: the first to colour the map, such as "conjugate" or "heat_capacity".
    hottest: the temperature at the top of the map; in kelvin if the model has a unit.
    arguments: those of `phase_diagram`, such as `field=(-1, 1)` or `control=(0, 2)`, and `beta`.
    """

    def __init__(
        self,
        model: ea.Model | Callable[[float], ea.Model] | ea.PhaseDiagram,
        *,
        quantity: str | None = None,
        hottest: float | None = None,
        **arguments: Any,
    ) -> None:
        if quantity not in (None, *QUANTITIES):
            raise ValueError(f"quantity must be one of {', '.join(QUANTITIES)}, not {quantity!r}")
        super().__init__()
        self._study = MapStudy(quantity=quantity)
        if not isinstance(model, ea.PhaseDiagram):
            ea.PhaseMapper(model, **arguments)  # so that bad input is refused in its own cell
            self._study.request = MapRequest(model, arguments, hottest)
        elif arguments:
            raise ValueError(f"a PhaseDiagram is made already, and takes no {', '.join(arguments)}")
        else:
            self._study.show(model, hottest=hottest)
        self._experiment = _MapAlone(self._study)
        self._animator = Animator(self._experiment)
        notebook.load_scripts()

    @property
    def diagram(self) -> ea.PhaseDiagram | None:
        """The result as far as it is shown; None at first."""
        return self._study.diagram

    def wait(self) -> ea.PhaseDiagram:
        """Let the map go to its end at full speed, and return it."""
        self._study.filling_seconds = 0
        self._experiment.start()
        return self._study.wait().sheet.diagram

    def close(self) -> None:
        """Stop the sampling and the drawing. `diagram` keeps what was found."""
        self._animator.stop()

    def __panel__(self) -> pmui.Column:
        view = self._animator.mount(
            MapView(self._experiment, self._study), sizing_mode="stretch_both"
        )
        return pmui.Column(view, height=620, sizing_mode="stretch_width", theme_config=THEME)


class _MapAlone(Experiment):
    """Has a map in place of a run."""

    def __init__(self, study: MapStudy) -> None:
        super().__init__(Settings())
        self.companions = [study]

    def start(self, hold: float = 0.0) -> None:
        study = self.companions[0]
        if study.request and not study.job:
            study.start(study.request)
