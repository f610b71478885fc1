"""The dashboard: controls beside tabs, around one experiment."""

import asyncio
import logging
import time
from contextlib import suppress
from typing import Any

import panel as pn
import panel_material_ui as pmui
import param

from ensemble_annealing import Ensemble, Event, Model, Run

from . import hooks
from .elements import Banner
from .export import export_button
from .figures import ALL_FIGURES
from .figures.as_holoviews import Styling
from .figures.colours import ESTIMATE
from .lessons.catalogue import BY_NAME
from .lessons.lesson import Lesson
from .sharing import address
from .state import visits
from .state.experiment import Experiment
from .state.limits import LIMITS
from .state.settings import Settings
from .systems import SYSTEMS
from .tabs import TABS
from .tabs.compare import PinnedRuns
from .tabs.lessons import set_up
from .views import notebook
from .views.animator import Animator
from .views.connection import Connection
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
    "@media (max-width: 700px)": {
        "& .title": {"fontSize": "0.85rem"},
        "& .header .MuiToolbar-root": {"pr": 0.5},
        "& .header .MuiIconButton-edgeStart": {"mr": 0.5},
    },
}
EVENT_SHARE = 0.4  # the most of the time that a user's own callbacks are given


class Explorer(pn.viewable.Viewer):
    """The live dashboard. Its run starts when it is shown.

    model, ensemble: what to anneal; by default the paper's 32 × 32 Ising run.
        A family's name, such as "Tsallis", gives that ensemble with its controls.
    run: a finished run to show instead.
    settings: starting values of the controls, such as `system="Potts"`, `size=24` or `walkers=20`.
    """

    settings: Settings = param.ClassSelector(  # type: ignore[assignment]
        class_=Settings,
        constant=True,
        doc="Has each name that `Explorer` takes as an attribute, such as `size`, `system` or "
        "`walkers`, and refuses others. A change restarts the run.",
    )
    event: Event | None = param.ClassSelector(  # type: ignore[assignment]
        class_=Event,
        doc="The newest ensemble; None at first. Slow callbacks skip some, but never the last.",
    )

    def __init__(
        self,
        model: Model | None = None,
        ensemble: Ensemble | str | None = None,
        *,
        run: Run | None = None,
        **settings: Any,
    ) -> None:
        if run is not None and (not isinstance(run, Run) or (model, ensemble) != (None, None)):
            raise ValueError("run must be a Run, which brings its own model and ensemble")
        super().__init__(settings=Settings() if run else Settings(model, ensemble, **settings))
        self.experiment = Experiment(self.settings, run)
        if run and settings:
            self.settings.apply(**settings)
        self._animator = Animator(self.experiment)
        self._animator.on_tick, self._event_due = self._announce, 0.0
        notebook.load_scripts()

    @property
    def run(self) -> Run | None:
        """The result as far as it has come; None until the explorer has been shown."""
        if self._animator in Animator.running:
            self.experiment.start()  # in a notebook, the next cell may come before the start
        return self.experiment.result()

    def start(self) -> None:
        """Start the run for figures of your own. Any built-in view does that by being shown."""
        self._animator.start()

    def wait(self) -> Run:
        """Let the run go to its end at full speed, and return it."""
        self.experiment.finish()
        if self.experiment.problem or (run := self.run) is None:
            raise ValueError(f"the run failed: {self.experiment.problem}")
        self._event_due = 0.0
        self._announce()
        return run

    def view(self, name: str, *specs: Any, **options: Any) -> pn.Column:
        """One part, to lay out as you like: "controls", "status", "walkers" or a figure's name.

        specs, options: for a figure, HoloViews options such as `hv.opts.Curve(color="red")`,
            `logy=True` or `height=250`, in pixels.
        """
        if name in ALL_FIGURES:
            size = {key: options.pop(key) for key in ("width", "height") if key in options}
            view = figure_view(self.experiment, name)
            if specs or options:
                view.plots.styling, view.kind = Styling(specs, options), None
            policy = "fixed" if "width" in size else "max"
            return self._animator.mount(view, **{"height": 320, **size}, width_policy=policy)
        if (specs or options) and name in ("controls", "walkers", *STRIPS):
            raise ValueError(f"only a figure takes options, and {name!r} is none")
        if name == "controls":
            return pn.Column(
                self._animator, pmui.Column(Controls(self.experiment), theme_config=THEME)
            )
        if name in STRIPS:
            return self._animator.mount(STRIPS[name](self.experiment), sizing_mode="stretch_width")
        if name == "walkers":
            return self._animator.mount(Walkers(self.experiment), height=100, width_policy="max")
        known = ", ".join(["controls", *STRIPS, "walkers", *ALL_FIGURES])
        raise ValueError(f"name must be one of {known}, not {name!r}")

    def page(self) -> pmui.Page:
        """The explorer as a whole browser page, whose address describes what it shows."""
        hooks.keep_stylesheets_local(pn.state.curdoc)
        query = {n: v[-1].decode(errors="replace") for n, v in pn.state.session_args.items()}
        self.experiment.shared, visit = True, visits.Visit(self.experiment)
        # A page that is being reloaded may still hold its own place, so `admit` must decide.
        if visits.is_full() and not any(
            name.lower() == "cache-control" for name in pn.state.headers
        ):
            return pmui.Page(title=TITLE, main=[_full()], theme_config=THEME, sx=COMPACT_HEADER)
        self._follow(query)
        connection = Connection(visit, lambda: page.param.update(main=[_full()], sidebar=[]))
        self._animator.admit, self._animator.on_gone = connection.admit, visit.leave
        page = pmui.Page(
            title=TITLE,
            header=[
                Share(self.experiment, sizing_mode="stretch_width", align="center"),
                export_button(self.experiment),
                connection,
            ],
            sidebar=[Controls(self.experiment)],
            main=[self._tabs()],
            sidebar_width=WIDTH + 1,
            sidebar_resizable=False,
            busy_indicator=None,
            theme_config=THEME,
            sx=COMPACT_HEADER,
        )
        hooks.never_busy(page)
        return page

    def servable(self, *arguments: Any, **options: Any) -> pmui.Page:  # type: ignore[override]
        """For a script that `panel serve` runs: show `page` to each visitor.

        arguments, options: as for any Panel object, such as `title="My lecture"`.
        """
        return self.page().servable(*arguments, **{"title": TITLE, **options})

    def close(self) -> None:
        """Stop the run and the drawing. `run` keeps what was found."""
        self._animator.stop()

    def __panel__(self) -> pmui.Row:
        controls = Controls(self.experiment)
        return pmui.Row(
            controls, self._tabs(), height=720, sizing_mode="stretch_width", theme_config=THEME
        )

    def _follow(self, query: dict[str, str]) -> None:
        experiment = self.experiment

        async def follow_when_built() -> None:
            try:
                await asyncio.to_thread(_build, query)
                if experiment.preparing:  # and has not taken over the run from before a reload
                    _follow(experiment, query)
            finally:
                experiment.preparing = False

        lesson = _bare_lesson(query)
        title = lesson.setups[0].settings["system"] if lesson else query.get("system", "")
        if any(system.slow for system in SYSTEMS if system.title.lower() == title.lower()):
            experiment.preparing = True
            pn.state.onload(follow_when_built)
        else:
            _follow(experiment, query)

    def _announce(self) -> None:
        event = (source := self.experiment.source) and source.event
        if event is not self.event and (now := time.monotonic()) >= self._event_due:
            try:
                self.event = event
            except Exception:  # a user's own callback must not end the drawing
                logging.getLogger(__name__).exception("A callback on `event` failed")
            self._event_due = now + (time.monotonic() - now) / EVENT_SHARE

    def _tabs(self) -> pn.Column:
        return self._animator.mount(Tabbed(self.experiment, TABS), sizing_mode="stretch_both")


def _full() -> Banner:
    line = f"It allows {LIMITS.visitors:,} open tabs. Reload this page when one of them has closed."
    styles = {"padding": "20px"}
    return Banner(heading="The server is full.", lines=[line], severity="note", styles=styles)


def _bare_lesson(query: dict[str, str]) -> Lesson | None:
    """An address that names a lesson and no system starts that lesson's own run."""
    return None if "system" in query else BY_NAME.get(query.get("lesson", "").strip().lower())


def _follow(experiment: Experiment, query: dict[str, str]) -> None:
    for name, choices in {"tab": [*TABS], "lesson": [*BY_NAME], "started": [*BY_NAME]}.items():
        experiment.param[name].objects = choices
    if lesson := _bare_lesson(query):
        set_up(experiment, lesson, lesson.setups[0])
    address.follow(experiment, {"tab": "Lessons"} | query if "lesson" in query else query)


def _build(query: dict[str, str]) -> None:
    """Do the slow part of a system's first use."""
    _follow(experiment := Experiment(Settings()), query)
    with suppress(ValueError):  # starting the run will report it
        experiment.settings.system.model().kernel()
