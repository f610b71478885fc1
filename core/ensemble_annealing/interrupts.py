"""Ctrl-C that is never lost, and that waits while a file is written.

Python raises `KeyboardInterrupt` wherever it happens to be. In a finaliser, a callback from C or a
bare `except:` it is dropped, and in an import or the compiler it leaves things half done. So the
exception is kept here until it has really stopped the work, and raised again at each safe point.
The same goes for SIGTERM, if the program has given it a handler that raises.
"""

import os
import signal
import sys
import threading
import time
from contextlib import ContextDecorator
from types import FrameType
from typing import Any

PATIENCE = 2.0  # seconds, after which a second signal no longer counts as part of the first
# An exception in the middle of these can break them for good, or leave a lock taken.
DELICATE = {"importlib", "numba", "llvmlite", "threading", "concurrent", "multiprocessing"}


class _Listener:
    """Stands in for the program's handlers. Only the main thread has any."""

    def __init__(self) -> None:
        self.callers: list[FrameType] = []  # of the blocks that are open
        self.holds = 0  # how many of those are `uninterrupted`
        self.owed: BaseException | None = None  # has come, but has not yet stopped the work
        self.first: float | None = None  # the time of the first signal
        self.handlers: dict[int, Any] = {}
        self.usual_hook = sys.__unraisablehook__

    def open(self, caller: FrameType) -> None:
        self.callers.append(caller)
        if len(self.callers) > 1:
            return
        self.holds, self.owed, self.first = 0, None, None
        for number in (signal.SIGINT, signal.SIGTERM):
            if callable(handler := signal.getsignal(number)) and handler != self.hear:
                self.handlers[number] = handler
                signal.signal(number, self.hear)
        if sys.unraisablehook != self.dropped:
            self.usual_hook, sys.unraisablehook = sys.unraisablehook, self.dropped

    def close(self) -> None:
        self.callers.pop()
        if self.callers:
            return
        if sys.unraisablehook == self.dropped:
            sys.unraisablehook = self.usual_hook
        for number, handler in self.handlers.items():
            if signal.getsignal(number) == self.hear:
                signal.signal(number, handler)

    def hear(self, number: int, frame: FrameType | None) -> None:
        try:
            self.handlers[number](number, frame)
        except BaseException as stop:
            if not self.callers:
                raise
            if self.first is None:
                self.first, self.owed = time.monotonic(), stop
                if not self.holds and not self.is_delicate(frame):
                    raise
                stop.__traceback__ = None  # it would keep the interrupted code's objects alive
            elif time.monotonic() > self.first + PATIENCE:
                self.owed = stop
                if not self.holds:
                    raise

    def dropped(self, report: Any) -> None:
        """Python prints what it drops, which is no news if it will be raised again."""
        if self.owed is None or report.exc_value is not self.owed:
            self.usual_hook(report)

    def is_delicate(self, frame: FrameType | None) -> bool:
        if frame and _is_waiting(frame):
            return False
        while frame and frame is not self.callers[-1]:
            module = str(frame.f_globals.get("__name__"))
            if module == __name__ or module.partition(".")[0] in DELICATE:
                return True
            frame = frame.f_back
        return False


def _is_waiting(frame: FrameType) -> bool:
    """For another thread to end its work or its compiling, which may take long."""
    if frame.f_code.co_qualname == "_CompilerLock.acquire":
        return not frame.f_locals["self"].is_locked()  # by this thread
    return frame.f_code is threading.Condition.wait.__code__


_listener = _Listener()
if hasattr(os, "register_at_fork"):  # a child never leaves its parent's blocks
    os.register_at_fork(after_in_child=_listener.callers.clear)


def _listening() -> bool:
    return bool(_listener.callers) and threading.current_thread() is threading.main_thread()


def raise_if_interrupted() -> None:
    """A safe point, at which a Ctrl-C that had to wait, or that was dropped, is raised."""
    owed = _listener.owed
    if owed is not None and _listening() and not _listener.holds and sys.exception() is not owed:
        raise owed


class interruptible(ContextDecorator):
    """A block or a function that Ctrl-C ends for certain, even if the code within drops it.

    A second Ctrl-C within two seconds counts as the same one, so that the work can save itself.
    """

    def __enter__(self) -> None:
        if threading.current_thread() is threading.main_thread():
            _listener.open(sys._getframe(1))

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if not _listening():
            return
        _listener.close()
        if not _listener.holds and (owed := _listener.owed) is not None:
            _listener.owed = None
            if error is not owed:  # an error that came after it is most likely its doing
                raise owed from None


class uninterrupted(ContextDecorator):
    """A block or a function that is done whole or not at all: Ctrl-C waits for its end."""

    def __enter__(self) -> None:
        raise_if_interrupted()
        if threading.current_thread() is threading.main_thread():
            _listener.open(sys._getframe(1))
            _listener.holds += 1

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if not _listening():
            return
        _listener.holds -= 1
        _listener.close()
        raise_if_interrupted()
        if not _listener.callers and (owed := _listener.owed) is not None:
            _listener.owed = None
            raise owed from None
