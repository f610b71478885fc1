"""The dashboard: controls beside tabs, around one experiment."""

from typing import Any

import panel as pn
import panel_material_ui as pmui
from panel.util import edit_readonly

from ensemble_annealing import Ensemble, Model, Run

from .elements import Banner
from .export import export_button
from .figures import ALL_FIGURES
from .figures.colours import ESTIMATE
from .state import address
from .state.experiment import Experiment
from .state.limits import LIMITS
from .state.settings import Settings
from .tabs import TABS
from .tabs.compare import PinnedRuns
from .views import notebook
from .views.animator import Animator
from .views.controls import WIDTH, Controls
from .views.figure import figure_view
from .views.ladder_controls import LadderControls
from .views.share import Share
from .views.status import Status
from .views.tabbed import Tabbed
from .views.walkers import Walkers

TITLE = "Ensemble annealing"
STRIPS = {"status": Status, "ladder_controls": LadderControls, "pinned_runs": PinnedRuns}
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
        """The result as far as it has come; None until the explorer has been shown."""
        if self._animator in Animator.running:
            self.experiment.start()  # in a notebook, the next cell may come before the start
        return self.experiment.result()

    def wait(self) -> Run:
        """Let the run go to its end at full speed, and return it."""
        self.experiment.finish()
        if self.experiment.problem or (run := self.run) is None:
            raise ValueError(f"the run failed: {self.experiment.problem}")
        return run

    def view(self, name: str) -> pn.Column:
        """One part, to lay out as you like: "controls", "status", "walkers" or a figure's name."""
        if name == "controls":
            return pn.Column(
                self._animator, pmui.Column(Controls(self.experiment), theme_config=THEME)
            )
        if name in STRIPS:
            return self._animator.mount(STRIPS[name](self.experiment), sizing_mode="stretch_width")
        if name == "walkers":
            return self._animator.mount(Walkers(self.experiment), height=100, width_policy="max")
        if name in ALL_FIGURES:
            return self._animator.mount(
                figure_view(self.experiment, name), height=320, width_policy="max"
            )
        known = ", ".join(["controls", *STRIPS, "walkers", *ALL_FIGURES])
        raise ValueError(f"name must be one of {known}, not {name!r}")

    def page(self) -> pmui.Page:
        """The explorer as a whole browser page, whose address holds the settings."""
        if len(Animator.running) >= LIMITS.visitors:
            return _turned_away()
        query = {n: v[-1].decode(errors="replace") for n, v in pn.state.session_args.items()}
        self.experiment.notice = address.follow(self.experiment.settings, query)
        page = pmui.Page(
            title=TITLE,
            header=[
                Share(self.experiment, sizing_mode="stretch_width", align="center"),
                export_button(self.experiment),
            ],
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


def _turned_away() -> pmui.Page:
    line = f"It allows {LIMITS.visitors:,} open tabs. Reload this page when one of them has closed."
    banner = Banner(heading="The server is full.", lines=[line], severity="note")
    banner.styles = {"padding": "20px"}
    return pmui.Page(title=TITLE, main=[banner], theme_config=THEME, sx=COMPACT_HEADER)
