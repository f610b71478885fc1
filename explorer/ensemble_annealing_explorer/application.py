"""From the words of a command line to its subcommand, which only then imports what it needs."""

import io
import os
import re
import signal
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import Annotated

from cyclopts import App, CycloptsError, Parameter, validators

from . import commands
from .commands.errors import describe

app = App(name="ensemble-annealing", version=lambda: version("ensemble-annealing"))
app.command(commands.run, sort_key=1)
app.command(commands.resume, sort_key=2)
app.command(commands.refine, sort_key=3)
app.command(commands.analyze, sort_key=4)
app.command(commands.critical, sort_key=5)
app.command(commands.phase_diagram, sort_key=6)


def _limit(**bounds: float) -> Parameter:
    return Parameter(group="Limits for visitors", validator=validators.Number(**bounds))


@app.default
def explore(
    *,
    port: Annotated[int | None, Parameter(validator=validators.Number(gte=0, lte=65535))] = None,
    browser: bool = True,
    address: str = "127.0.0.1",
    allow_origin: Annotated[Sequence[str], Parameter(negative=(), show_default=False)] = (),
    max_size: Annotated[int | None, _limit(gte=2)] = None,
    max_walkers: Annotated[int | None, _limit(gte=1)] = None,
    min_divergence: Annotated[float | None, _limit(gte=0, lte=5)] = None,
    max_sweeps: Annotated[int | None, _limit(gte=1)] = None,
    max_upload: Annotated[float | None, _limit(gte=0)] = None,
    max_refining: Annotated[float | None, _limit(gt=0)] = None,
    max_runs: Annotated[int | None, _limit(gte=1)] = None,
    max_visitors: Annotated[int | None, _limit(gte=1)] = None,
) -> None:
    """Open the explorer, by default served to this computer only. Ctrl-C stops it.

    Parameters
    ----------
    port
        By default 5006, or a free port if that is busy.
    browser
        Open the page in a browser.
    address
        Where to listen. 0.0.0.0 serves a room: anyone on the network, with no password.
    allow_origin
        Another name by which visitors reach this server, such as lab.example.org. Repeatable.
    max_size
        The largest side of a lattice; 128 for a room.
    max_walkers
        The largest N; 200 for a room.
    min_divergence
        The smallest D; 0.0001 for a room.
    max_sweeps
        The most sweeps in an ensemble; 100,000 for a room.
    max_upload
        In MB; 100 for a room, and at most 200.
    max_refining
        The most seconds for one press of Refine or of Find T_c; 120 for a room.
    max_runs
        Runs going at once, 40 by default. More wait in a queue.
    max_visitors
        Connected pages, 100 by default. More are turned away.
    """
    # Its idle threads would spin on the cores that the visitors' runs need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGINT, lambda *_: os._exit(0))  # until the server takes it over
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    from .server import serve

    serve(
        port,
        browser,
        address,
        allow_origin,
        size=max_size,
        walkers=max_walkers,
        divergence=min_divergence,
        sweeps=max_sweeps,
        upload=max_upload,
        refining=max_refining,
        runs=max_runs,
        visitors=max_visitors,
    )


def _not_an_option(word: str) -> str:
    """A matrix, a fraction or a range may start with a minus sign: -1,0,2 or -1/2 or -0.5:1."""
    return f"−{word[1:]}" if re.fullmatch(r"-[\d.][\d.eE+-]*[,/:][\d.,:eE+-]+", word) else word


def obey(arguments: Sequence[str]) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every locale has a β
    try:
        app([*map(_not_an_option, arguments)], exit_on_error=False, print_error=False)
    except Exception as error:
        if os.environ.get("ENSEMBLE_ANNEALING_TRACEBACK"):
            raise
        print(f"Error: {describe(error)}", file=sys.stderr)
        sys.exit(2 if isinstance(error, CycloptsError) else 1)
