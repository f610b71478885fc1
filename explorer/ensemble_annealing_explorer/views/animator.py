"""The one callback that carries a run to the page."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, ClassVar
from weakref import WeakSet

import panel as pn
import param
from panel.io.callbacks import PeriodicCallback
from tornado.ioloop import IOLoop

from .. import hooks
from ..elements import script
from ..hooks.frames import one_frame, socket_free
from ..state.experiment import Experiment
from . import notebook
from .audience import Audience
from .frames import Moment
from .view import View

FRAMES_IN_FLIGHT = 2  # more would queue in a slow browser, and Pause would wait behind them
PATIENCE_SECONDS = 3.0  # for an answer that may have been lost; it doubles with each frame
LOADING_SECONDS = 10.0
BRISK_PACE = 15  # from here on, the gradual views take turns
CATCH_UP_SECONDS = 0.2
IDLE_SECONDS = 5.0
FRAME_SECONDS = 0.3  # views that take longer, as new charts do, are spread over several frames

PREPARERS = ThreadPoolExecutor(6, "frames")  # their own, since a download may keep a thread waiting

logger = logging.getLogger(__name__)


class Heartbeat(hooks.WatchedComponent):
    """The browser sets `painted` to `sent` once it has painted that frame."""

    sent = param.Integer(0)
    painted = param.Integer(0)
    _esm = script("hooks") + script("heartbeat")


class Animator(pn.viewable.Viewer):
    """Draws the newest scene on the visible views, as fast as the browser paints them.

    It shows nothing, but must be on the page: the run lasts for as long as it is there.
    """

    running: ClassVar[WeakSet["Animator"]] = WeakSet()
    audience: ClassVar[Audience] = Audience(running)

    def __init__(self, experiment: Experiment) -> None:
        super().__init__()
        self.experiment = experiment
        self.admit: Callable[[], bool] = lambda: True  # whether the run may start
        self.on_gone: Callable[[], None] = experiment.close  # when the page has been discarded
        self.on_tick: Callable[[], None] = lambda: None  # unless the browser is behind
        self._mounted: list[tuple[pn.Column, View]] = []
        self._roots: list[str] = []  # the pages or notebook outputs that it was put on
        self._outputs: dict[str, hooks.HeldComm] = {}
        self._unattended = False  # whether it goes on with none of its views on show
        self._heartbeat = Heartbeat(width=0, height=0, margin=0)
        self._heartbeat.on_shown = self._on_shown  # type: ignore[method-assign]
        self._callback = PeriodicCallback(
            callback=self.tick, period=self.audience.period, background=True, log=False
        )
        self._preparing: asyncio.Future[list[tuple[View, Any]]] | None = None
        self._drawn: dict[View, tuple[object, ...]] = {}  # each one's version, the oldest first
        self._source: object = None
        self._frame: tuple[Moment, list[View]]  # the one being prepared
        self._sent_at = self._cost = 0.0
        self._wish: object = None  # what the visitor had asked for at the last frame
        self._state: object = None  # of the run, at the last tick
        self._behind: set[View] = set()  # not drawn since that state began
        self._first_frame: int | None = None  # with a scene in every view; −1 once it is painted
        self._moment: Moment | None = None  # at the last tick
        self._seen: set[View] = set()  # those that were visible at the last tick

    def __panel__(self) -> Heartbeat:
        return self._heartbeat

    def mount(self, view: View, **layout: Any) -> pn.Column:
        """The view in a layout, where it follows the run."""
        self._mounted.append((pn.Column(view, self, **layout), view))
        return self._mounted[-1][0]

    def start(self) -> None:
        """Even if no view is on show."""
        self._unattended = True
        self._join()
        self.experiment.start()
        self._start()

    def stop(self) -> None:
        self.running.discard(self)
        self._callback.stop()
        self.experiment.close()

    async def tick(self) -> None:
        if not self._unattended and not any(map(hooks.is_on_show, self._roots)):
            self._callback.stop()
            return self._on_tab_closed(None)
        hooks.discard_if_left(pn.state.curdoc)
        if self._first_frame and 0 < self._first_frame <= self._heartbeat.painted:
            self._first_frame = -1
            self.experiment.release()
        with pn.io.hold():
            self.experiment.poll()
            if self._heartbeat.sent - self._heartbeat.painted < FRAMES_IN_FLIGHT:
                self.on_tick()
        if self._preparing is None:
            self._begin_frame()
        if self._preparing is not None:
            # A click waits while this callback runs, so a slow frame is left for a later tick.
            if not self._preparing.done():
                await asyncio.wait(
                    [self._preparing], timeout=min(self._callback.period / 1000, 0.1)
                )
            if self._preparing.done():
                preparing, self._preparing = self._preparing, None
                await socket_free()
                self._finish_frame(preparing)
        if not 0.8 < (period := self.audience.period) / self._callback.period < 1.25:
            self._callback.period = period
        return None

    def _on_shown(self, root: str, model: Any, comm: Any) -> None:
        if comm and root not in self._roots and (output := notebook.new_output(root, comm)):
            self._outputs[root] = output
            model.on_event("data_event", lambda _: output.release())
        self._roots.append(root)
        if self not in self.running:
            self._join()
            # A root that is still being built would miss the first changes of state.
            IOLoop.current().add_callback(self._start) if comm else pn.state.onload(self._start)

    def _join(self) -> None:
        if self not in self.running and pn.state.curdoc and pn.state.curdoc.session_context:
            pn.state.on_session_destroyed(self._on_tab_closed)
            hooks.answer_early(pn.state.curdoc)
        self.running.add(self)

    def _on_tab_closed(self, _: object) -> None:
        self.running.discard(self)
        self.on_gone()

    def _start(self) -> None:
        # Figures take a moment to appear, and the visitor must not miss the start meanwhile.
        if self in self.running and not self._callback.running and self.admit():
            self.experiment.start(hold=LOADING_SECONDS)
            self._callback.start()

    @property
    def load(self) -> float:
        """What the page costs the server, against one that shows a moving run."""
        active = self.experiment.moving or self._sent_at > time.monotonic() - IDLE_SECONDS
        return 1.0 if active else 0.2 * self._callback.running

    def _begin_frame(self) -> None:
        experiment, audience, visible = self.experiment, self.audience, self._visible()
        for view in self._seen.difference(visible):
            view.clear()
        self._seen = set(visible)
        if self._state != (state := (experiment.source, experiment.state)):
            self._state, self._behind = state, set(visible)
        self._moment = moment = Moment(experiment, self._moment if audience.interval else None)
        self._catch_up(moment.version)
        excess = self._heartbeat.sent - self._heartbeat.painted - FRAMES_IN_FLIGHT
        waited = time.monotonic() - self._sent_at
        if excess >= 0 and waited < PATIENCE_SECONDS * 2**excess:
            return
        # A full server answers each visitor at once, but shows a moving run less often.
        wish = state, visible, experiment.probe, experiment.temperature
        routine = experiment.moving and wish == self._wish and not self._behind
        if routine and waited < audience.interval - self._callback.period / 1000:
            return
        if views := self._due(visible, moment.version, waited, in_turns=not audience.interval):
            self._source, self._frame, self._wish = experiment.source, (moment, views), wish
            loop, self._cost = asyncio.get_running_loop(), 0.0
            if ready := moment.ready(views):
                self._preparing = loop.create_future()
                self._preparing.set_result(ready)
            else:
                self._preparing = loop.run_in_executor(PREPARERS, self._prepare, moment, views)

    def _visible(self) -> list[View]:
        shown = (
            top for layout, top in self._mounted if hooks.is_drawn_on(layout, self._is_rendered)
        )
        return [view for top in shown for view in top.visible()]

    def _catch_up(self, version: tuple[object, ...]) -> None:
        visible = self._visible()
        self._behind = {v for v in visible if v in self._behind and self._drawn.get(v) != version}
        if not self._behind and self._state == (self.experiment.source, self.experiment.state):
            for view in visible:
                view.caught_up()

    def _due(
        self, visible: list[View], version: tuple[object, ...], waited: float, in_turns: bool
    ) -> list[View]:
        """The views that are out of date. In a brisk run, only one of the gradual ones."""
        kept = {view: drawn for view, drawn in self._drawn.items() if view in visible}
        self._drawn = {view: () for view in visible if view not in kept} | kept
        outdated = [view for view, drawn in self._drawn.items() if drawn != version]
        experiment = self.experiment
        paused = experiment.state == "paused"
        moving = experiment.state in ("running", "replaying")
        brisk = in_turns and (moving or paused) and experiment.pace >= BRISK_PACE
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
        return root not in self._outputs or not self._outputs[root].holding

    def _prepare(self, moment: Moment, views: list[View]) -> list[tuple[View, Any]]:
        started = time.thread_time()
        prepared = [(view, moment.prepared(view)) for view in _in_time(views)]
        self._cost = time.thread_time() - started
        return prepared

    def _finish_frame(self, preparing: asyncio.Future[list[tuple[View, Any]]]) -> None:
        if self._source is not self.experiment.source:
            preparing.exception()  # of a run that has been replaced, so of no interest
            return
        (moment, views), started = self._frame, time.monotonic()
        version = moment.version
        with one_frame(shared=moment.shelves is not None):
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
            self._catch_up(version)
            self._heartbeat.put(sent=self._heartbeat.sent + 1)
        self._sent_at = time.monotonic()
        self.audience.note_frame(self._cost + self._sent_at - started)


def _in_time(items: Iterable[Any]) -> Iterator[Any]:
    """As many as one frame has time for, and at least one."""
    deadline = time.monotonic() + FRAME_SECONDS
    for item in items:
        yield item
        if time.monotonic() > deadline:
            return
