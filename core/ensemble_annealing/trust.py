"""The Python warning for a result that may be wrong."""

import inspect
import warnings


class AnnealingWarning(UserWarning):
    """A result may be further from the truth than its stated error."""


def warn(message: str) -> None:
    """Warn at the line of the user's code that led here."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, AnnealingWarning, stacklevel=level)
