"""Crystals' exchange files: TB2J's output, Vampire's unit cell file, and a plain table of bonds.

`read_exchange` tells them apart by their content, and gives each as an `ExchangeFile`.
"""

import os
import zlib
from pathlib import Path

from ..text import Source, is_source, read_text
from .bond_table import is_bond_table, read_bond_table
from .record import ExchangeFile
from .tb2j import is_tb2j, read_tb2j
from .vampire import is_vampire, read_vampire

__all__ = ["ExchangeFile", "is_exchange_file", "read_exchange"]

_START = 2**16  # bytes that show the format


def read_exchange(source: Source) -> ExchangeFile:
    """Only if `source` is a path are the files beside a Vampire unit cell file read too."""
    text = read_text(source)
    if is_bond_table(text):
        return read_bond_table(text)
    if is_tb2j(text):
        return read_tb2j(text)
    if is_vampire(text):
        is_path = isinstance(source, str | os.PathLike)
        return read_vampire(text, Path(text.name).expanduser().absolute() if is_path else None)
    raise text.error(
        "it is not TB2J's exchange.out, a Vampire unit cell file (.ucf) or a table with rows "
        "`unit`, `cell`, `site` and `bond`, or else it is cut near its start"
    )


def is_exchange_file(source: Source) -> bool:
    """Whether a file starts like one that `Magnet.from_file` reads. It never raises.

    source: a path, bytes, or a (name, bytes) pair.
    """
    try:
        text = read_text(_start_of(source) if is_source(source) else b"")
    except (OSError, ValueError, zlib.error):
        return False
    return is_bond_table(text) or is_tb2j(text) or is_vampire(text)


def _start_of(source: Source) -> bytes:
    if isinstance(source, bytes):
        start = source[:_START]
    elif isinstance(source, tuple):
        start = source[1][:_START]
    elif os.path.isfile(path := os.path.expanduser(source)):
        with open(path, "rb") as file:
            start = file.read(_START)
    else:
        return b""  # a pipe can be read only once
    if start.startswith(b"\x1f\x8b"):
        return zlib.decompressobj(wbits=31).decompress(start, _START)
    return start
