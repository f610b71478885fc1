"""A command's dealings with the terminal or the job's log: steps, warnings and signals."""

import _thread
import signal
import sys
import threading
import warnings
from contextlib import ExitStack
from typing import Any, Self


class Console:
    """While it is open, each warning shows once, and SIGTERM stops the work as Ctrl-C does."""

    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet
        self.warnings: list[str] = []
        self.advice = ""  # how to go on, should the command be stopped now
        self._signal: signal.Signals | None = None
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        self._stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("always", category=UserWarning)
        warnings.showwarning = lambda message, *_, **__: self.warn(str(message))
        for number in (signal.SIGINT, signal.SIGTERM):
            self._stack.callback(signal.signal, number, signal.signal(number, self._stop))
        self._usual_hook, sys.unraisablehook = sys.unraisablehook, self._stop_again
        self._stack.callback(setattr, sys, "unraisablehook", self._usual_hook)
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._stack.close()
        # An import or a worker that a signal cuts short fails in its own way.
        if isinstance(error, KeyboardInterrupt) or (error and self._signal):
            cause = self._signal or signal.SIGINT
            print(one_line(f"Stopped by {cause.name}. {self.advice}"), file=sys.stderr)
            raise SystemExit(128 + cause) from None

    @property
    def stopped(self) -> bool:
        """Whether a signal has come, even if the work has caught it."""
        return self._signal is not None

    def step(self, doing: str) -> None:
        if not self.quiet:
            print(one_line(doing), file=sys.stderr, flush=True)

    def warn(self, message: str) -> None:
        if (message := one_line(message)) not in self.warnings:
            self.warnings.append(message)
            over_the_bar = "\r\x1b[K" if sys.stderr.isatty() else ""
            print(f"{over_the_bar}Warning: {message}", file=sys.stderr, flush=True)

    def _stop(self, number: int, frame: object) -> None:
        self._signal = signal.Signals(number)
        raise KeyboardInterrupt

    def _stop_again(self, lost: Any) -> None:
        """Python drops an exception raised in a finaliser, or in a callback of the compiler."""
        if self._signal and lost.exc_type is KeyboardInterrupt:
            threading.Timer(0.05, _thread.interrupt_main, [self._signal]).start()
        else:
            self._usual_hook(lost)


def one_line(text: str) -> str:
    """Without line breaks, and with no character that a terminal would act on."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in " ".join(text.split()))
