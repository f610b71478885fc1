"""A run's progress as a bar in a terminal or a notebook, or as a line now and then in a log."""

import html
import math
import shutil
import sys
from contextlib import suppress
from typing import Any


class Log:
    delay, interval = 5.0, 30.0  # seconds until the first line, and between two

    def show(self, name: str, share: float, status: str) -> None:
        _write(f"{name}: {share:.0%}, {status}\n")

    def close(self) -> None:
        """After the last line, if there was any."""


class Terminal(Log):
    delay, interval = 1.0, 0.2

    def show(self, name: str, share: float, status: str) -> None:
        width, filled = shutil.get_terminal_size().columns - 1, int(10 * share)
        line = f"{name[: max(width - 65, 12)]} [{'#' * filled:<10}] {share:.0%}, {status}"
        _write(f"\r{line[:width]:<{width}}")

    def close(self) -> None:
        _write("\n")


class Notebook(Log):
    """Not on the stream of errors, which a notebook paints pink."""

    delay, interval = 1.0, 0.5
    _output: Any = None

    def show(self, name: str, share: float, status: str) -> None:
        text, display = f"{name}: {share:.0%}, {status}", sys.modules["IPython.display"].display
        bar = f'<progress value="{share:.3f}"></progress> {html.escape(text)}'
        content = {"text/plain": text, "text/html": bar}
        if self._output:
            self._output.update(content, raw=True)
        else:
            self._output = display(content, raw=True, display_id=True)


def display_here() -> Log:
    shell = "IPython.display" in sys.modules and sys.modules["IPython"].get_ipython()
    if hasattr(shell, "kernel"):
        return Notebook()
    with suppress(AttributeError, ValueError):
        if sys.stderr.isatty():
            return Terminal()
    return Log()


def _write(text: str) -> None:
    """The stream may be missing, closed, or any object of the user's. That must end no run."""
    with suppress(AttributeError, ValueError, OSError):
        sys.stderr.write(text)
        sys.stderr.flush()


def duration(seconds: float) -> str:
    """Rounded, in a unit that suits it."""
    if seconds < 9.95:
        return f"{seconds:.1f} s"
    units = [(1, "s", 100), (60, "min", 100), (3600, "hours", 48), (86_400, "days", 730)]
    for size, unit, most in units:
        if seconds < size * most:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds / 3.156e7:,.0f} years" if seconds < math.exp(40) else "billions of years"
