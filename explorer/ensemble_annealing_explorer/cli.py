"""The `ensemble-annealing` command. Each subcommand imports what it needs when it is called."""

import sys
from contextlib import suppress
from importlib.metadata import version
from typing import Annotated

from cyclopts import App, Parameter, validators

app = App(name="ensemble-annealing", version=lambda: version("ensemble-annealing"))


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


def main() -> None:
    try:
        app()
    except ValueError as error:
        sys.exit(f"Error: {error}")
