"""The `ensemble-annealing` command. Each subcommand imports what it needs when it is called."""

import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib.metadata import version
from typing import Annotated

from cyclopts import App, CycloptsError, Parameter, validators

from . import commands
from .commands.errors import describe

app = App(name="ensemble-annealing", version=lambda: version("ensemble-annealing"))
app.command(commands.run, sort_key=1)
app.command(commands.resume, sort_key=2)
app.command(commands.analyze, sort_key=3)


@app.default
def explore(
    *,
    port: Annotated[int | None, Parameter(validator=validators.Number(gte=0, lte=65535))] = None,
    browser: bool = True,
) -> None:
    """Open the explorer, served to this computer only. Ctrl-C stops it.

    Parameters
    ----------
    port
        By default 5006, or a free port if that is busy.
    browser
        Open the page in a browser.
    """
    with suppress(KeyboardInterrupt):
        from .server import serve

        serve(port, browser)


def main(arguments: Sequence[str] | None = None) -> None:
    """Exits with 0, with 1 after an error, 2 for bad usage, or 128 + the signal that stopped it."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every locale has a β
    try:
        app(arguments, exit_on_error=False, print_error=False)
    except Exception as error:
        if os.environ.get("ENSEMBLE_ANNEALING_TRACEBACK"):
            raise
        print(f"Error: {describe(error)}", file=sys.stderr)
        sys.exit(2 if isinstance(error, CycloptsError) else 1)
