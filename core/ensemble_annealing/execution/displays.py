"""A run's progress as a bar in a terminal or a notebook, or as a line now and then in a log."""

import html
import math
import shutil
import sys
from typing import Any


class Log:
    delay, interval = 5.0, 30.0  # seconds until the first line, and between two

    def show(self, name: str, share: float, status: str) -> None:
        print(f"{name}: {share:.0%}, {status}", file=sys.stderr, flush=True)

    def close(self) -> None:
        """After the last line, if there was any."""


class Terminal(Log):
    delay, interval = 1.0, 0.2

    def show(self, name: str, share: float, status: str) -> None:
        width, filled = shutil.get_terminal_size().columns - 1, int(10 * share)
        line = f"{name[: max(width - 65, 12)]} [{'#' * filled:<10}] {share:.0%}, {status}"
        print(f"\r{line[:width]:<{width}}", end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        print(file=sys.stderr)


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
    return Terminal() if sys.stderr and sys.stderr.isatty() else Log()


def duration(seconds: float) -> str:
    """Rounded, in a unit that suits it."""
    if seconds < 9.95:
        return f"{seconds:.1f} s"
    units = [(1, "s", 100), (60, "min", 100), (3600, "hours", 48), (86_400, "days", 730)]
    for size, unit, most in units:
        if seconds < size * most:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds / 3.156e7:,.0f} years" if seconds < math.exp(40) else "billions of years"
