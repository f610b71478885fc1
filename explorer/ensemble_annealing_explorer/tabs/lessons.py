"""A lesson's text and buttons, beside the figures of its run."""

import asyncio
from html import escape
from typing import Any

import panel as pn
import param

from ..elements import Banner
from ..lessons.board import Board
from ..lessons.catalogue import BY_NAME, GUIDES, LESSONS
from ..lessons.elements import Choices, Prose
from ..lessons.glossary import definitions
from ..lessons.lesson import Lesson, Setup
from ..lessons.text import text_of
from ..state.experiment import Experiment
from ..views.view import View

WIDE: dict[str, Any] = {"sizing_mode": "stretch_width"}
# Where the two do not fit side by side, the figures go beneath the text and the tab scrolls.
SIDE_BY_SIDE = {
    "flex-wrap": "wrap",
    "gap": "8px 18px",
    "min-height": "0",
    "overflow": "hidden auto",
}
TEXT = {"flex": "36 1 340px", "min-width": "0", "max-height": "100%", "gap": "7px"}
FIGURES = {"flex": "64 1 480px", "min-width": "0", "height": "100%", "min-height": "440px"}
INVITATION = "This is the page's present run. Press Start for the lesson's own run and figures."


class Lessons(View):
    """Choosing a lesson leaves the page's run alone; only its buttons replace that."""

    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self.boards: dict[Lesson, Board] = {}
        self._pressed: tuple[Setup, object] | None = None  # with the run that it made
        titles = [lesson.title for lesson in LESSONS]
        self._menu = Choices(label="Lessons", options=titles, **WIDE)
        self._question = Prose(**WIDE)
        self._buttons = Choices(label="Runs", css_classes=["actions", "starts"], **WIDE)
        scrolling = {"overflow": "hidden auto", "flex": "0 1 auto"}
        self._text = Prose(words=definitions(), styles=scrolling, **WIDE)
        invitation = Banner(lines=[INVITATION], severity="note", **WIDE)
        self._present = Board(experiment, ["walker_energies"], ["density_of_states"])
        self._invitation = pn.Column(invitation, self._present, sizing_mode="stretch_both")
        self._figures = pn.Column(styles=FIGURES)
        self._menu.on_msg(lambda event: self.choose(LESSONS[event.data]))
        self._buttons.on_msg(self._on_press)
        experiment.param.watch(lambda _: self._mark(), "source")
        experiment.param.watch(self._show, ["lesson", "started"])
        self._show()
        self._linked = experiment.source is None  # then a lesson that was started is yet to begin

    @property
    def lesson(self) -> Lesson:
        return BY_NAME.get(self.experiment.lesson, LESSONS[0])

    @property
    def follows_run(self) -> bool:  # type: ignore[override]
        return self.parts[0].follows_run

    def __panel__(self) -> pn.Column:
        text = pn.Column(self._question, self._buttons, self._text, styles=TEXT)
        both = pn.Row(text, self._figures, styles=SIDE_BY_SIDE, sizing_mode="stretch_both")
        styles = {"min-height": "0", "gap": "9px"}
        return pn.Column(self._menu, both, sizing_mode="stretch_both", styles=styles)

    def choose(self, lesson: Lesson) -> None:
        self.experiment.lesson = lesson.name

    @pn.io.hold()
    def start(self, lesson: Lesson, setup: Setup) -> None:
        set_up(self.experiment, lesson, setup)
        self.boards[lesson].begin()
        self._pressed = setup, self.experiment.source
        self._mark()

    def draw(self, _: object) -> None:
        if self._linked and self.experiment.source and self.lesson in self.boards:
            self._linked = False
            self.boards[self.lesson].begin()

    def _on_press(self, event: Any) -> None:
        lesson, setup = self.lesson, self.lesson.setups[event.data]
        system = self.experiment.settings.param.system.names[setup.settings["system"]]

        async def start_when_built() -> None:
            await asyncio.to_thread(system.model)
            if lesson is self.lesson:
                self.start(lesson, setup)

        if system.slow:
            param.parameterized.async_executor(start_when_built)
        else:
            self.start(lesson, setup)

    @pn.io.hold()
    def _show(self, *_: Any) -> None:
        """The figures belong to the lesson last started, and follow any later change of setting."""
        lesson, self._linked = self.lesson, self.experiment.preparing
        question, text = text_of(lesson.name)
        self._text.html = f"{text}<p>Read more in the manual, under “{GUIDES[lesson.guide]}”.</p>"
        self._question.html = f"<h2>{escape(question)}</h2>"
        self._menu.chosen = LESSONS.index(lesson)
        self._buttons.options = [setup.label for setup in lesson.setups]
        if (started := self.experiment.started == lesson.name) and lesson not in self.boards:
            self.boards[lesson] = lesson.board(self.experiment)
        board = self.boards[lesson] if started else self._present
        if self.parts != [board]:
            self.parts, self._figures[:] = [board], [board if started else self._invitation]
        self._mark()

    def _mark(self) -> None:
        setup, source = self._pressed or (None, None)
        current = setup in self.lesson.setups and source is self.experiment.source
        self._buttons.chosen = self.lesson.setups.index(setup) if current else None


def set_up(experiment: Experiment, lesson: Lesson, setup: Setup) -> None:
    """The controls, the pace and the figures for one of a lesson's buttons."""
    if not experiment.settings.suggest(**setup.settings):
        experiment.notice = "This server allows a smaller run only, which may differ from the text."
    experiment.map.param.update(**setup.map)
    experiment.param.update(pace=setup.pace, lesson=lesson.name, started=lesson.name)
