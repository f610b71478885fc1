"""Whole columns of a table, block by block.

pandas reads a block if it finds nothing odd there. Any other block is read row by row, which
allows for more ways to write a number, and names the line of a fault.
"""

import io
import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ..arrays import Floats
from .table import Row, Table
from .text import BLOCK, Text, most_numbers

SMALL = 2**13  # bytes, below which it does not pay to call pandas

_COMMENT_MARKS = b"#@%/!&`"
# Each starts with a fixed character, which lets the search skip ahead.
_EMPTY_OR_COMMENT = re.compile(rb'\n[ \t,;|"]*+(?:(?:#(?![A-Z]+[/!])|[@%!&]|//|```).*+)?(?=\n)')
_REMARK = re.compile(rb"#(?<=[ \t]#)(?![A-Z]+[/!]).*")
_FORTRAN = bytes.maketrans(b"dD", b"ee")


def read_columns(
    table: Table, first: Row, width: int, chosen: Sequence[int], headers: Collection[str] = ()
) -> Floats:
    """(chosen, rows) finite numbers, from the row `first` on. Other columns may hold anything.

    headers: lines to skip, which a restarted program writes again.
    """
    text = table.text
    most_rows = min(text.length, len(text.content) // width + 1)
    if (most_rows - first.line + text.first_line - 1) * len(chosen) > most_numbers():
        raise text.error(f"it holds more numbers than the limit of {most_numbers():,}")
    # A first column of numbers is read in any case, since a row of totals shows there.
    read = [*chosen, 0] if table.number(first.cells[0]) is not None else list(chosen)
    repeated = {tuple(table.split(line.lower())) for line in headers}
    values, filled = np.empty((len(chosen), most_rows)), 0
    for block in text.blocks(BLOCK, first.line):
        part = _at_once(table, block.content, width, read, headers)
        if part is None:
            part = _row_by_row(table, block, width, read, repeated)
        values[:, filled : filled + len(part)] = part.T[: len(chosen)]
        filled += len(part)
    return values[:, :filled]


def _row_by_row(
    table: Table, block: Text, width: int, read: list[int], repeated: set[tuple[str, ...]]
) -> Floats:
    values: list[float] = []
    for row in table.rows(block):
        if repeated and tuple(map(str.lower, row.cells)) in repeated:
            continue
        table.check_width(row, width)
        values += table.numbers(row, read)
    return np.array(values).reshape(-1, len(read))


def _at_once(
    table: Table, content: bytes, width: int, read: list[int], headers: Collection[str]
) -> Floats | None:
    if len(content) < SMALL:
        return None
    content = b"\n" + content + b"\n"
    for line in headers:
        if (pattern := f"\n{line}\n".encode()) in content:
            content = content.replace(pattern, b"\n")
    if not any(mark in content for mark in _COMMENT_MARKS):
        values = _by_pandas(table, content, width, read)
        if values is not None:
            return values
    content = _REMARK.sub(b"", _EMPTY_OR_COMMENT.sub(b"", content))
    if content.isspace():
        return np.empty((0, len(read)))
    return _by_pandas(table, content.replace("−".encode(), b"-").translate(_FORTRAN), width, read)


def _by_pandas(table: Table, content: bytes, width: int, read: list[int]) -> Floats | None:
    import pandas as pd  # which takes a second, and small files do without

    options: dict[str, Any] = {"sep": table.separator or r"\s+", "decimal": table.decimal}
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1):
        options["float_precision"] = "round_trip"  # later versions always round correctly
    # pandas fills each row up to the length of the first, which could take much memory.
    first_row = re.search(rb"\S.*", content)
    if not first_row or table.separator == table.decimal:
        return None
    cells = first_row[0].split(table.separator.encode() if table.separator else None)
    if not width <= len(cells) <= 2 * width + 10:
        return None
    if content.count(b"\n") * width > 2 * len(content):
        content = re.sub(rb"\n\n+", b"\n", content)
        if content.count(b"\n") * width > 2 * len(content):
            return None
    try:
        frame = pd.read_csv(
            io.BytesIO(content), header=None, encoding="latin-1", low_memory=False, **options
        )
    except (ValueError, OverflowError):
        return None
    # A short row shows as a gap in the last column, and a long one as a further column.
    if frame.shape[1] < width or frame[width - 1].hasnans:
        return None
    if frame.shape[1] > width and frame.iloc[:, width:].notna().any(axis=None):
        return None
    if b'"' in content and len(frame) < len(re.findall(rb"\n *[^\s]", content)):
        return None  # an open quotation mark has swallowed lines
    if any(kind.kind not in "fiu" for kind in frame.dtypes.to_numpy()[read]):
        return None
    values = frame.take(read, axis=1).to_numpy(float)
    return values if np.isfinite(values).all() else None
