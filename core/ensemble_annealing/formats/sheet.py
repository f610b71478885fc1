"""A table of numbers under an optional title and header."""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import islice, takewhile
from statistics import mode

import numpy as np

from ..arrays import Floats
from .columns import read_columns
from .labels import Kind, kind_of, temperature_in
from .table import HEAD, NO_START, Row, Table, has_content, parse_number
from .text import Text, decode
from .units import unit_in, unit_of_column

_MISSING = re.compile(r"[-+]?(nan|inf(inity)?)|n/?a|null|none|#.*|\*+", re.IGNORECASE)
_ORDINARY = re.compile(r"-?\d+\.?\d*")


class Sheet:
    """
    first: the first row of data. Its `width` is that of every row.
    labels: one for each column, from a header or a comment; empty where there is none.
    unfilled: the labels of further columns, which have no cells.
    """

    def __init__(self, text: Text, decimal: str | None, labels: Sequence[str] = ()) -> None:
        """labels: from the reader of a program's format, which knows where to find them."""
        self._table = table = Table(text, decimal)
        self.error = text.error
        sample = [table.split(line) for line in table.sample]
        self.width = mode(map(len, sample))
        # The cells that a row has room for, with the empty ones at its end.
        self._room = table.sample[0].count(table.separator) + 1 if table.separator else 0
        numbers = max(mode(map(_count_numbers, sample)), 1)
        first = next((row for row in table.head() if self._is_data(row.cells, numbers)), None)
        if first is None:
            raise self.error(
                "there are no rows of numbers in it" if text.length < HEAD else NO_START
            )
        table.check_width(first, self.width)
        self.first: Row = first
        before = takewhile(lambda line: line[0] < first.line, text.lines())
        self.above = [line for _, line in before][-200:]
        self._header_line, header = ("", list(labels)) if labels else self._header()
        if labels and len(labels) != self.width:
            problem = f"its header names {len(labels)} columns, but its rows have {self.width}"
            raise self.error(problem, first.line)
        self.labels, self.unfilled = header[: self.width] or [""] * self.width, header[self.width :]
        self.has_header = bool(header)
        one_number = all(re.fullmatch(r"\s*[-+−]?\d+,\d+([eE].\d+)?\s*", s) for s in table.sample)
        if one_number and not (decimal or header):
            raise self.error(
                f"{','.join(first.cells)!r} may be two columns, or one number with a decimal "
                "comma. Say which the decimal mark is, or name the columns.",
                first.line,
            )

    def columns(self, chosen: Sequence[int]) -> Floats:
        """(chosen, rows) finite numbers. Other columns may hold anything."""
        headers = [line for line in self.above if has_content(line)][-10:]
        return read_columns(self._table, self.first, self.width, chosen, headers)

    @cached_property
    def start(self) -> list[Row]:
        """The first rows of data."""
        rows = (row for row in self._table.head() if row.line >= self.first.line)
        return [row for row in islice(rows, 100) if len(row.cells) == self.width]

    def first_values(self, column: int) -> Floats:
        """In `start`, with NaN for what is not a number."""
        return np.array([self._table.number(row.cells[column]) for row in self.start], float)

    def take_first_row_as_header(self) -> None:
        self.labels, self.has_header = self.first.cells, True
        self.above.append(next(s for i, s in self._table.text.lines() if i == self.first.line))
        self.first = next(row for row in self._table if row.line > self.first.line)
        self._table.check_width(self.first, self.width)
        vars(self).pop("start", None)

    def unit(self, column: int) -> str | None:
        """From the column's label, or else from the lines above the data."""
        in_lines = (self._table.split(line) for line in self.above[-2:])
        beneath = [f"({cells[column]})" for cells in in_lines if len(cells) == self.width]
        units = map(unit_of_column, [self.labels[column], *beneath])
        return next(filter(None, units), None) or unit_in("\n".join(self.above)[-(2**16) :])

    def named(self, *kinds: Kind) -> list[int]:
        return [column for column, label in enumerate(self.labels) if kind_of(label) in kinds]

    def words(self) -> list[int]:
        """The columns that start with something other than a number."""
        return [c for c, cell in enumerate(self.first.cells) if not _count_numbers([cell])]

    def counters(self) -> list[int]:
        """The columns that count steps, time or rows, by their names or their steady rise."""
        counters = self.named("time", "index")
        if self.width == 1 or 0 in counters:
            return counters
        values = self.first_values(0)
        steps = np.diff(values[1:])  # the first row may be a header
        usual = np.median(steps) if len(steps) > 1 else 0
        even = np.isclose(steps, usual, 0.02, 0)
        # A restart or a gap breaks the rise here and there.
        rises = usual > 0 and (even.all() or (len(steps) > 5 and even.mean() > 0.8))
        # pandas leaves its index without a name.
        unnamed = self.has_header and not self.labels[0]
        index = unnamed and (not (values % 1 > 0).any() or (np.diff(values) > 0).all())
        return [0, *counters] if rises or index else counters

    def check_later_headers(self) -> None:
        """Comments are skipped, but one that heads other columns or temperatures must not be."""
        if not _meaningful(self.labels) or has_content(self._header_line):
            return
        text = self._table.text
        for found in islice(re.finditer(rb"#.*", text.content), 2000):
            cells = self._cells(line := decode(found[0]))
            differs = line not in "\n".join(self.above) and cells != self.labels
            heads = differs and len(cells) == self.width
            if heads and _meaningful(cells) >= _meaningful(self.labels):
                raise self.error(
                    f"the header changes to {line!r:.80}. Put each part in a file of its own.",
                    text.first_line + text.content.count(b"\n", 0, found.start()),
                )

    def _is_data(self, cells: list[str], usual_numbers: int) -> bool:
        numbers = _count_numbers(cells)
        if numbers and numbers == len(cells):
            return len(cells) <= self.width or not self._heads_an_empty_column(cells)
        if len(cells) != self.width:
            return False
        corner, *others = cells  # of a header such as `step 300 310`
        heads = not _count_numbers([corner]) and all(
            temperature_in(cell, bare=True) or kind_of(cell) for cell in others
        )
        return not heads and 2 * numbers >= usual_numbers

    def _heads_an_empty_column(self, cells: list[str]) -> bool:
        return len(cells) == self._room and all(temperature_in(cell, bare=True) for cell in cells)

    def _header(self) -> tuple[str, list[str]]:
        """Of the lines with a label for each column, the one that says the most."""
        headers = []
        for line in reversed(self.above[-100:]):
            cells = self._cells(line)
            if self.width <= len(cells) <= max(self._room, self.width) and any(cells):
                headers.append((line, cells))
            elif line is self.above[-1] and self._lacks_only_the_index(line, cells):
                headers.append((line, ["", *cells]))
        return max(headers, key=lambda header: _meaningful(header[1]), default=("", []))

    def _lacks_only_the_index(self, line: str, cells: list[str]) -> bool:
        """As R and pandas' `to_string` write a table."""
        indexed = self.first.cells[0].isdigit()
        if not (indexed and len(cells) == self.width - 1 and has_content(line)):
            return False
        return _meaningful(cells) == len(cells) and bool((np.diff(self.first_values(0)) > 0).all())

    def _cells(self, line: str) -> list[str]:
        line = line.lstrip("#%! ")
        if not self._table.separator:  # keep `T = 300 K` and `E (kJ/mol)` in one piece
            line = re.sub(r" ?= ?", "=", re.sub(r" (?=[(\[]|K\b)", "", " ".join(line.split())))
            line = re.sub(r"(?i)\b(potential|kinetic|total) (?=en)", r"\1_", line)
        return self._table.split(line)


def _count_numbers(cells: list[str]) -> int:
    """Faulty numbers count too, so that they are reported and not skipped as a title."""
    return sum(
        bool(_ORDINARY.fullmatch(cell) or _MISSING.fullmatch(cell))
        or (parse_number(cell, "."), parse_number(cell, ",")) != (None, None)
        for cell in cells
    )


def _meaningful(labels: list[str]) -> int:
    return sum(bool(kind_of(label) or temperature_in(label, bare=True)) for label in labels)
