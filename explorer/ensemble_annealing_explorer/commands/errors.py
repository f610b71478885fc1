"""Any failure as one line."""

from cyclopts import CycloptsError, UnusedCliTokensError

from .console import one_line

LONGEST = 700  # characters; a message may quote a whole state


def describe(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    elif isinstance(error, UnusedCliTokensError):
        text = f"{' '.join(error.unused_tokens or ())!r} is no command or option: see --help"
        if "phase-diagram" in (error.command_chain or ()):
            text += ". A range is given as in --field-range 0 4 or --anisotropy-range -2 0"
    elif type(error) is ValueError or isinstance(error, CycloptsError):
        text = str(error)
    else:
        text = f"{type(error).__name__}: {error}".removesuffix(": ")
    text = one_line(text)
    return text if len(text) <= LONGEST else f"{text[: LONGEST - 250]} … {text[-240:]}"
