"""A page's link to its server: let in when it connects, told when it is lost, and brought back."""

from collections.abc import Callable
from typing import Any

import panel as pn
import param
from panel.io.callbacks import PeriodicCallback

from .. import hooks
from ..elements import Element, script
from ..state import visits

PAGES_PER_SECOND = 25  # that get a beat; a fuller server beats more slowly
FORGOTTEN = (
    "The server no longer had this page's run, so it starts again from the address. Any pinned "
    "runs and opened files are gone."
)


class Connection(Element):
    """The browser expects a new `beat` every `seconds`, and says goodbye when its page goes.

    It begins by naming the `token` that it had before a reload, and only then gets the new one.
    """

    token = param.String()
    beat = param.Integer(0)
    seconds = param.Integer(1)
    _esm = script("hooks") + script("connection")

    def __init__(self, visit: visits.Visit, turn_away: Callable[[], None]) -> None:
        super().__init__(width=0, height=0)
        self._visit, self._turn_away, self._refused = visit, turn_away, False
        self._callback = PeriodicCallback(
            callback=self._pulse, period=1000, background=True, log=False
        )
        self.on_msg(self._on_message)

    def admit(self) -> bool:
        if not self._visit.admit():
            self._refused = True
            self._turn_away()
            return False
        self._callback.start()
        return True

    def _on_message(self, event: Any) -> None:
        visit = self._visit
        if self._refused or not isinstance(event.data, dict):
            return visit.leave(goodbye=True)
        if (earlier := str(event.data.get("earlier", ""))) and not visit.continues(earlier):
            visit.experiment.notice = FORGOTTEN
        if visit.admit():
            self.token = visit.token
        return None

    def _pulse(self) -> None:
        if hooks.discard_if_left(pn.state.curdoc):
            self._visit.leave()
        elif not self._callback.counter % self.seconds:
            seconds = 1 + visits.connected() // PAGES_PER_SECOND
            self.param.update(beat=self.beat + 1, seconds=seconds)
