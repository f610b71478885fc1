"""Running a method in the caller's own thread, with its progress on show, and Ctrl-C."""

import math
import threading
import time
from contextlib import nullcontext
from typing import Any

from ..compiled.clock import compiling, working_time
from ..interrupts import interruptible, raise_if_interrupted
from .displays import display_here, duration
from .runner import carry_on


def run_to_end(method: Any, progress: bool | None) -> Any:
    """Iterate a method such as an `Annealer`, and return its result."""
    with getattr(method, "_checkpoints", None) or nullcontext():  # which reserves their file
        _iterate(method, progress)
    return method.result()


def _iterate(method: Any, progress: bool | None) -> None:
    bar = _Bar(method, progress)
    method.between_slices(bar.update)
    compiling.watchers.append(bar.compiling)
    try:
        with interruptible():
            for _ in method:
                bar.update()
    except KeyboardInterrupt:
        method.end("interrupted")
        if not method.begun:
            raise
    except Exception as error:
        if method.begun:
            method.end("failed")
            error.run = method.result(quiet=True)  # type: ignore[attr-defined]
            error.add_note("The run so far is this exception's `run` attribute.")
        raise
    finally:  # the bar holds the method, whose samples would then wait for the garbage collector
        compiling.watchers.remove(bar.compiling)
        method.between_slices(carry_on)
        bar.close()


class _Bar:
    """One for the whole run. It shows the share of the time, and so falls back if that grows."""

    def __init__(self, method: Any, wanted: bool | None) -> None:
        self.method, self.display, self.wanted = method, display_here(), wanted
        self.name = str(method.model).partition(":")[0][:50].rstrip(" ,(")
        self.name = "".join(filter(str.isprintable, self.name))  # a terminal would act on others
        self.name += ")" * (self.name.count("(") - self.name.count(")"))
        self.thread, self.start, self.share = threading.get_ident(), working_time(), 0.0
        self.end = math.inf  # seconds after the start
        self.shown = self.said_compiling = False
        silent = wanted is not None and not wanted
        self.due = math.inf if silent else time.monotonic() + self.display.delay

    def update(self) -> None:
        raise_if_interrupted()
        if time.monotonic() < self.due:
            return
        outlook, spent = self.method.outlook(), working_time() - self.start
        status = [outlook.phase]
        if outlook.seconds_left < math.inf:
            self.end = spent + outlook.seconds_left
        if spent < self.end < math.inf:  # a phase that has only begun leaves the last forecast
            left = self.end - spent
            self.share = min(spent / self.end, 0.99)
            status.append(f"about {duration(max(left, 1))} left".replace(".0 s", " s"))
        if latest := outlook.latest:
            status.append(str(latest).removeprefix(f"{outlook.phase}, "))
        self._show(", ".join(status))
        self.due = time.monotonic() + self.display.interval

    def compiling(self) -> None:
        """Once it has taken a second. Another thread may be compiling for another run."""
        raise_if_interrupted()
        waited = time.monotonic() + self.display.delay - 1 > self.due
        if waited and not self.said_compiling and threading.get_ident() == self.thread:
            self._show("compiling, which takes some seconds on first use")
            self.said_compiling = True

    def close(self) -> None:
        if self.shown or self.wanted:
            ending = self.method.stop_reason or "stopped"
            self.share = 1.0 if ending in ("finished", "budget") else self.share
            spent = [f"{name} {duration(s['seconds'])}" for name, s in self.method.spent.items()]
            self._show(", ".join(spent if self.share == 1 else [ending, *spent]))
            self.display.close()

    def _show(self, status: str) -> None:
        self.display.show(self.name, self.share, status)
        self.shown = True
