"""The dashboard: controls beside tabs, around one experiment."""

from typing import Any

import panel as pn
import panel_material_ui as pmui
from panel.util import edit_readonly

from ensemble_annealing import Run
from ensemble_annealing.ensembles.ensemble import Ensemble
from ensemble_annealing.models.model import Model

from .figures import FIGURES
from .figures.colours import ESTIMATE
from .state.experiment import Experiment
from .state.settings import Settings
from .tabs import TABS
from .views import notebook
from .views.animator import Animator
from .views.controls import WIDTH, Controls
from .views.figure import FigureView
from .views.status import Status
from .views.tabbed import Tabbed
from .views.walkers import Walkers

TITLE = "Ensemble annealing"
THEME = {
    "light": {"palette": {"primary": {"main": "#00767a"}}},
    "dark": {"palette": {"primary": {"main": ESTIMATE}}},
}
COMPACT_HEADER = {
    "& .MuiToolbar-root": {"minHeight": "44px"},
    "& .header": {"boxShadow": "none", "backgroundColor": "#12393d", "color": "white"},
    "& .title": {"fontSize": "1.2rem"},
}


class Explorer(pn.viewable.Viewer):
    """The live dashboard. Its run starts when it is shown.

    model, ensemble: what to anneal; by default the paper's 32 × 32 Ising run.
        A family's name, such as "Tsallis", gives that ensemble with its controls.
    run: a finished run to show instead.
    settings: starting values of the controls, such as `system="Potts"`, `size=24` or `walkers=20`.
    """

    def __init__(
        self,
        model: Model | None = None,
        ensemble: Ensemble | str | None = None,
        *,
        run: Run | None = None,
        **settings: Any,
    ) -> None:
        super().__init__()
        if run is not None:
            if not isinstance(run, Run) or model is not None or ensemble is not None:
                raise ValueError("run must be a Run, which brings its own model and ensemble")
            model, ensemble, settings = run.model, run.ensemble, Settings.of(run) | settings
        self.experiment = Experiment(Settings(model, ensemble, **settings), run)
        self._animator = Animator(self.experiment)
        notebook.load_scripts()

    @property
    def run(self) -> Run | None:
        """The result as far as it has come; None before the first ensemble."""
        return self.experiment.result()

    def view(self, name: str) -> pn.Column:
        """One part, to lay out as you like: "controls", "status", "walkers" or a figure's name."""
        if name == "controls":
            return pn.Column(Controls(self.experiment), self._animator)
        if name == "status":
            return self._animator.mount(Status(self.experiment), sizing_mode="stretch_width")
        if name == "walkers":
            return self._animator.mount(Walkers(self.experiment), height=100, width_policy="max")
        if name in FIGURES:
            return self._animator.mount(
                FigureView(self.experiment, FIGURES[name]), height=320, width_policy="max"
            )
        known = ", ".join(["controls", "status", "walkers", *FIGURES])
        raise ValueError(f"name must be one of {known}, not {name!r}")

    def page(self) -> pmui.Page:
        """The explorer as a whole browser page."""
        page = pmui.Page(
            title=TITLE,
            sidebar=[Controls(self.experiment)],
            main=[self._tabs()],
            sidebar_width=WIDTH + 1,
            sidebar_resizable=False,
            busy_indicator=None,
            theme_config=THEME,
            sx=COMPACT_HEADER,
        )
        # Left linked, this flips at every message from the browser and walks the whole page twice.
        with edit_readonly(page):
            page.busy = False
        return page

    def servable(self, *arguments: Any, **options: Any) -> pmui.Page:  # type: ignore[override]
        return self.page().servable(*arguments, **{"title": TITLE, **options})

    def close(self) -> None:
        """Stop the run and the drawing. `run` keeps what was found."""
        self._animator.stop()

    def __panel__(self) -> pmui.Row:
        controls = Controls(self.experiment)
        return pmui.Row(
            controls, self._tabs(), height=720, sizing_mode="stretch_width", theme_config=THEME
        )

    def _tabs(self) -> pn.Column:
        return self._animator.mount(Tabbed(self.experiment, TABS), sizing_mode="stretch_both")
