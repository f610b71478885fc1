"""The one callback that carries a run to the page."""

import asyncio
import logging
import time
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar
from weakref import WeakSet

import panel as pn
from panel.io.callbacks import PeriodicCallback
from tornado.ioloop import IOLoop

from ..elements import Heartbeat
from ..state.experiment import Experiment
from . import notebook
from .connection import answer_early, discard_if_left
from .view import View

PERIOD_MILLISECONDS = 25  # for a page that has the server to itself
LONGEST_PERIOD_MILLISECONDS = 1500
FRAMES_IN_FLIGHT = 2  # more would queue in a slow browser, and Pause would wait behind them
PATIENCE_SECONDS = 3.0  # for an answer that may have been lost; it doubles with each frame
LOADING_SECONDS = 10.0
BRISK_PACE = 15  # from here on, the gradual views take turns
CATCH_UP_SECONDS = 0.2
IDLE_SECONDS = 5.0
FRAME_SECONDS = 0.3  # views that take longer, as new charts do, are spread over several frames

logger = logging.getLogger(__name__)


class Animator(pn.viewable.Viewer):
    """Draws the newest scene on the visible views, as fast as the browser paints them.

    It shows nothing, but must be on the page: the run lasts for as long as it is there.
    """

    running: ClassVar[WeakSet["Animator"]] = WeakSet()

    def __init__(self, experiment: Experiment) -> None:
        super().__init__()
        self.experiment = experiment
        self._mounted: list[tuple[pn.Column, View]] = []
        self._roots: list[str] = []  # the pages or notebook outputs that it was put on
        self._outputs: dict[str, notebook.Output] = {}
        self._heartbeat = Heartbeat(self._on_shown, width=0, height=0)
        self._callback = PeriodicCallback(
            callback=self.tick, period=PERIOD_MILLISECONDS, background=True, log=False
        )
        self._preparing: asyncio.Future[list[tuple[View, Any]]] | None = None
        self._drawn: dict[View, tuple[object, ...]] = {}  # each one's version, the oldest first
        self._source: object = None
        self._frame: tuple[tuple[object, ...], list[View]] = (), []  # the one being prepared
        self._sent_at = 0.0
        self._first_frame: int | None = None  # that leaves every view with a scene in it
        self._heartbeat.param.watch(self._on_painted, "painted")

    def __panel__(self) -> Heartbeat:
        return self._heartbeat

    def mount(self, view: View, **layout: Any) -> pn.Column:
        """The view in a layout, where it follows the run."""
        self._mounted.append((pn.Column(view, self, **layout), view))
        return self._mounted[-1][0]

    def stop(self) -> None:
        self.running.discard(self)
        self._callback.stop()
        self.experiment.close()

    async def tick(self) -> None:
        if not any(map(notebook.is_on_show, self._roots)):
            return self.stop()
        discard_if_left(pn.state.curdoc)
        with pn.io.hold():
            self.experiment.poll()
        if self._preparing is None:
            self._begin_frame()
        if self._preparing is not None:
            # A click waits while this callback runs, so a slow frame is left for a later tick.
            await asyncio.wait([self._preparing], timeout=min(self._callback.period / 1000, 0.1))
            if self._preparing.done():
                preparing, self._preparing = self._preparing, None
                self._finish_frame(preparing)
        return self._share_the_server()

    def _on_shown(self, root: str, model: Any, comm: Any) -> None:
        if comm and root not in self._roots:
            self._outputs[root] = output = notebook.Output(root, comm)
            model.on_event("data_event", lambda _: output.on_rendered())
        self._roots.append(root)
        if self in self.running:
            return
        self.running.add(self)
        # A root that is still being built would miss the first changes of state.
        IOLoop.current().add_callback(self._start) if comm else pn.state.onload(self._start)
        if pn.state.curdoc and pn.state.curdoc.session_context:
            pn.state.on_session_destroyed(self._on_tab_closed)
            answer_early(pn.state.curdoc)

    def _on_tab_closed(self, _: object) -> None:
        self.running.discard(self)
        self.experiment.close()

    def _start(self) -> None:
        # Figures take a moment to appear, and the visitor must not miss the start meanwhile.
        if self in self.running and not self._callback.running:
            self.experiment.start(hold=LOADING_SECONDS)
            self._callback.start()

    def _share_the_server(self) -> None:
        """Many pages together get half the ticks of one, so that the runs still have time."""
        recently = time.monotonic() - IDLE_SECONDS
        load = sum(1.0 if other._sent_at > recently else 0.2 for other in self.running)
        period = min(
            PERIOD_MILLISECONDS * max(2 * round(load) - 2, round(load), 1),
            LONGEST_PERIOD_MILLISECONDS,
        )
        if not 0.8 < period / self._callback.period < 1.25:
            self._callback.period = period

    def _on_painted(self, event: Any) -> None:
        if self._first_frame and event.old < self._first_frame <= event.new:
            self.experiment.release()

    def _begin_frame(self) -> None:
        excess = self._heartbeat.sent - self._heartbeat.painted - FRAMES_IN_FLIGHT
        waited = time.monotonic() - self._sent_at
        if excess >= 0 and waited < PATIENCE_SECONDS * 2**excess:
            return
        version = self.experiment.version
        if views := self._due(version, waited):
            self._source, self._frame = self.experiment.source, (version, views)
            self._preparing = asyncio.get_running_loop().run_in_executor(None, self._prepare, views)

    def _due(self, version: tuple[object, ...], waited: float) -> list[View]:
        """The views that are out of date. In a brisk run, only one of the gradual ones."""
        tops = [top for layout, top in self._mounted if any(map(self._is_rendered, layout._models))]
        visible = [view for top in tops for view in top.visible()]
        kept = {view: drawn for view, drawn in self._drawn.items() if view in visible}
        self._drawn = {view: () for view in visible if view not in kept} | kept
        outdated = [view for view, drawn in self._drawn.items() if drawn != version]
        experiment = self.experiment
        paused = experiment.state == "paused"
        moving = experiment.state in ("running", "replaying")
        brisk = (moving or paused) and experiment.pace >= BRISK_PACE
        afresh = len(kept) < len(self._drawn) or self._source is not experiment.source
        quick = [view for view in outdated if not view.gradual]
        lull = not quick and waited > CATCH_UP_SECONDS
        if afresh or lull or not brisk or not self._first_frame:
            return outdated
        if paused:
            return quick  # so that Pause shows at once; the others catch up in the lull
        waiting = [view for view in outdated if view.gradual][1:]
        return quick and [view for view in outdated if view not in waiting]

    def _is_rendered(self, root: str) -> bool:
        return root not in self._outputs or self._outputs[root].rendered

    def _prepare(self, views: list[View]) -> list[tuple[View, Any]]:
        scene = self.experiment.scene()
        return [(view, scene and view.prepare(scene)) for view in _in_time(views)]

    def _finish_frame(self, preparing: asyncio.Future[list[tuple[View, Any]]]) -> None:
        if self._source is not self.experiment.source:
            preparing.exception()  # of a run that has been replaced, so of no interest
            return
        version, views = self._frame
        with pn.io.hold():
            try:
                shown = any(prepared is not None for _, prepared in preparing.result())
                for view, prepared in _in_time(preparing.result()):
                    view.draw(prepared)
                    del self._drawn[view]
                    self._drawn[view] = version
                    if view is views[-1] and shown and not self._first_frame:
                        self._first_frame = self._heartbeat.sent + 1
            except Exception as error:
                self._drawn |= dict.fromkeys(views, version)
                logger.exception("A frame could not be drawn")
                self.experiment.fail(error)
            self._heartbeat.sent += 1
        self._sent_at = time.monotonic()


def _in_time(items: Iterable[Any]) -> Iterator[Any]:
    """As many as one frame has time for, and at least one."""
    deadline = time.monotonic() + FRAME_SECONDS
    for item in items:
        yield item
        if time.monotonic() > deadline:
            return
