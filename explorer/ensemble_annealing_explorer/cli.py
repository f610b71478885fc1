"""The way into the `ensemble-annealing` command. It sees to Ctrl-C before it imports anything."""

import os
import sys

TYPE_CHECKING = False  # to import it from `typing` would take a hundredth of a second
if TYPE_CHECKING:
    from collections.abc import Sequence


def main(arguments: "Sequence[str] | None" = None) -> None:
    """Exits with 0, with 1 after an error, 2 for bad usage, or 128 + the signal that stopped it."""
    try:
        import signal

        before = {each: signal.signal(each, _leave) for each in (signal.SIGINT, signal.SIGTERM)}
    except KeyboardInterrupt:
        sys.exit(130)
    try:
        from .application import obey

        obey(sys.argv[1:] if arguments is None else arguments)
    finally:
        for number, handler in before.items():
            # With no arguments we are the whole program, and Python has yet to wind it up.
            signal.signal(number, _leave if arguments is None else handler)


def _leave(number: int, frame: object) -> None:
    """Before and after a command's work there is nothing to save."""
    os._exit(128 + number)
