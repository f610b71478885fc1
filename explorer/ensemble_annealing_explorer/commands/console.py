"""A command's dealings with the terminal or the job's log: steps, warnings and signals."""

import signal
import sys
import warnings
from contextlib import ExitStack, suppress
from typing import Self

import ensemble_annealing as ea

from .destination import reservations


class Console:
    """While it is open, each warning shows once, and SIGTERM stops the work as Ctrl-C does.

    A command that has had either signal ends by saying so, however far its work has come.
    """

    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet
        self.warnings: list[str] = []
        self.advice = ""  # how to go on, should the command be stopped now
        self._signal: signal.Signals | None = None
        self._working = False
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        self._stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("always", category=UserWarning)
        warnings.showwarning = lambda message, *_, **__: self.warn(str(message))
        self._usual = {n: signal.signal(n, self._stop) for n in (signal.SIGINT, signal.SIGTERM)}
        self._stack.enter_context(reservations)
        self._stack.enter_context(ea.interruptible())
        self._working = True
        if self._signal:
            self.__exit__(None, None, None)
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._working = False
        with suppress(KeyboardInterrupt):  # one that the work had dropped
            self._stack.close()
        if isinstance(error, KeyboardInterrupt):
            self._signal = self._signal or signal.SIGINT
        if self._signal:
            print(one_line(f"Stopped by {self._signal.name}. {self.advice}"), file=sys.stderr)
        for number, handler in self._usual.items():
            signal.signal(number, handler)
        if self._signal:
            raise SystemExit(128 + self._signal) from None

    @property
    def stopped(self) -> bool:
        """Whether a signal has come, even if the work has caught it."""
        return self._signal is not None

    def step(self, doing: str) -> None:
        with ea.uninterrupted():  # which also lets a Ctrl-C strike that has had to wait
            if not self.quiet:
                print(one_line(doing), file=sys.stderr, flush=True)

    def warn(self, message: str) -> None:
        if (message := one_line(message)) not in self.warnings:
            self.warnings.append(message)
            over_the_bar = "\r\x1b[K" if sys.stderr.isatty() else ""
            print(f"{over_the_bar}Warning: {message}", file=sys.stderr, flush=True)

    def _stop(self, number: int, frame: object) -> None:
        self._signal = self._signal or signal.Signals(number)
        if self._working:
            raise KeyboardInterrupt


def one_line(text: str) -> str:
    """Without line breaks, and with no character that a terminal would act on."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in " ".join(text.split()))
