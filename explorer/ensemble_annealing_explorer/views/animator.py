"""The one callback that carries a run to the page."""

import asyncio
import logging
import time
from typing import Any

import panel as pn
from panel.io.callbacks import PeriodicCallback

from ..state.experiment import Experiment
from .elements import Heartbeat
from .view import View

PERIOD_MILLISECONDS = 25
FRAMES_IN_FLIGHT = 2  # more would queue in a slow browser, and Pause would wait behind them
PATIENCE_SECONDS = 3.0  # a hidden page paints nothing, and gets a frame this often
LOADING_SECONDS = 10.0

logger = logging.getLogger(__name__)


class Animator(pn.viewable.Viewer):
    """Draws the newest scene on the visible views, as fast as the browser paints them.

    It shows nothing, but must be on the page, to start the run and to hear from the browser.
    """

    def __init__(self, experiment: Experiment) -> None:
        super().__init__()
        self.experiment = experiment
        self.views: list[View] = []
        self._heartbeat = Heartbeat(width=0, height=0)
        self._callback = PeriodicCallback(
            callback=self.tick, period=PERIOD_MILLISECONDS, background=True
        )
        self._preparing: asyncio.Future[list[tuple[View, Any]]] | None = None
        self._version: tuple[object, ...] = ()
        self._source: object = None
        self._sent_at = 0.0
        self._shown = False
        self._first_frame: int | None = None  # with a scene in it
        self._heartbeat.param.watch(self._on_painted, "painted")

    def __panel__(self) -> Heartbeat:
        if not self._shown:
            self._shown = True
            pn.state.onload(self._start)
            if pn.state.curdoc and pn.state.curdoc.session_context:
                pn.state.on_session_destroyed(lambda _: self.experiment.close())
        return self._heartbeat

    def stop(self) -> None:
        self._callback.stop()
        self.experiment.close()

    async def tick(self) -> None:
        with pn.io.hold():
            self.experiment.poll()
        if self._preparing is None:
            self._begin_frame()
        if self._preparing is not None:
            # A click waits while this callback runs, so a slow frame is left for a later tick.
            await asyncio.wait([self._preparing], timeout=PERIOD_MILLISECONDS / 1000)
            if self._preparing.done():
                preparing, self._preparing = self._preparing, None
                self._finish_frame(preparing)

    def _start(self) -> None:
        # Figures take a moment to appear, and the visitor must not miss the start meanwhile.
        self.experiment.start(hold=LOADING_SECONDS)
        self._callback.start()

    def _on_painted(self, event: Any) -> None:
        if self._first_frame and event.old < self._first_frame <= event.new:
            self.experiment.release()

    def _begin_frame(self) -> None:
        behind = self._heartbeat.sent - self._heartbeat.painted >= FRAMES_IN_FLIGHT
        if behind and time.monotonic() < self._sent_at + PATIENCE_SECONDS:
            return
        views = [view for top in self.views for view in top.visible()]
        version = (self.experiment.version, views)
        if version != self._version:
            self._version, self._source = version, self.experiment.source
            self._preparing = asyncio.get_running_loop().run_in_executor(None, self._prepare, views)

    def _prepare(self, views: list[View]) -> list[tuple[View, Any]]:
        scene = self.experiment.scene()
        return [(view, scene and view.prepare(scene)) for view in views]

    def _finish_frame(self, preparing: asyncio.Future[list[tuple[View, Any]]]) -> None:
        if self._source is not self.experiment.source:
            preparing.exception()  # of a run that has been replaced, so of no interest
            return
        with pn.io.hold():
            try:
                for view, prepared in preparing.result():
                    view.draw(prepared)
                    if prepared is not None and not self._first_frame:
                        self._first_frame = self._heartbeat.sent + 1
            except Exception as error:
                logger.exception("A frame could not be drawn")
                self.experiment.fail(error)
            self._heartbeat.sent += 1
        self._sent_at = time.monotonic()
