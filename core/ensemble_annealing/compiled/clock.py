"""The time that goes into compiling, which is no part of a run's budget or of its pace."""

import gc
import time
from collections.abc import Callable
from typing import Any

from numba.core import event


class _Compiling(event.Listener):
    """numba compiles one function at a time, and those that it calls within that time.

    Meanwhile garbage is left lying, since to search it again and again takes a tenth of the time.
    """

    def __init__(self) -> None:
        self.seconds = self.latest_reading = 0.0
        self.watchers: list[Callable[[], object]] = []  # called as each function starts
        self._before: dict[int, tuple[float, bool]] = {}

    def on_start(self, start: Any) -> None:
        for watcher in self.watchers[:]:
            watcher()
        self._before[id(start.data)] = time.monotonic() - self.seconds, gc.isenabled()
        gc.disable()

    def on_end(self, end: Any) -> None:
        unknown = time.monotonic() - self.seconds, True
        before, collecting = self._before.pop(id(end.data), unknown)
        if collecting:
            gc.enable()
        self.seconds = time.monotonic() - before


compiling = _Compiling()
event.register("numba:compile", compiling)


def working_time() -> float:
    """In seconds, less those of compiling.

    It never runs backwards: if it was read while another thread compiled, it stands still after.
    """
    now = max(time.monotonic() - compiling.seconds, compiling.latest_reading)
    compiling.latest_reading = now
    return now
