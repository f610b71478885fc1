"""Lines of text as rows of cells, and cells as numbers, however a spreadsheet has saved them."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from .text import Text

COMMENTS = ("#", "@", "%", "//", "!", "&", "```")  # @ and & are GROMACS's
HEAD = 100_000  # lines, within which the data must start
MOST_COLUMNS = 10_000

NO_START = f"there are no rows of numbers in its first {HEAD:,} lines"

_GROUPING = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_EXPONENT = r"(?:[eEdD][-+]?\d+)?"
_PLAIN = {mark: re.compile(rf"[-+]?(?:\d+\{mark}?\d*|\{mark}\d+){_EXPONENT}") for mark in ".,"}
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{other}\d{{3}})+(?:\{mark}\d*)?")
    for mark, other in (".,", ",.")
}


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table:
    """The lines of a text that are neither empty nor comments.

    decimal: "." or ",". By default the first number that can be read in one way only settles it.
    """

    def __init__(self, text: Text, decimal: str | None = None) -> None:
        if decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
        self.text = text
        # Lines that show the layout: far from any title, and too many for one fault to matter.
        self.sample = _from_the_middle(text)
        if not self.sample:
            raise text.error("there is no data in it" if text.length <= HEAD else NO_START)
        self.separator = _separator(self.sample, decimal)
        if len(self.split(self.sample[0])) > MOST_COLUMNS:
            raise text.error(f"it has more columns than the limit of {MOST_COLUMNS:,}")
        self.decimal = decimal or self._decimal_mark()

    def __iter__(self) -> Iterator[Row]:
        return self.rows(self.text)

    def rows(self, part: Text) -> Iterator[Row]:
        return (Row(i, self.split(line)) for i, line in part.lines() if has_content(line))

    def head(self) -> Iterator[Row]:
        """The first rows: as many as can be looked at closely in a second."""
        cells = 0
        for number, line in islice(self.text.lines(), HEAD):
            if has_content(line) and cells < 2 * HEAD:
                yield (row := Row(number, self.split(line)))
                cells += len(row.cells)

    def split(self, line: str) -> list[str]:
        """The cells of a line, without empty ones at its end."""
        line = _without_comment(line)
        if '"' in line:
            try:
                reader = csv.reader([line], delimiter=self.separator or " ", skipinitialspace=True)
                cells = next(reader)
            except csv.Error:  # a cell too long to be a number or a label
                cells = [line]
        elif self.separator:
            cells = line.split(self.separator)
        else:
            return line.split()
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def check_width(self, row: Row, width: int) -> None:
        if len(row.cells) != width:
            problem = f"this row has {len(row.cells)} columns, but others have {width}"
            raise self.text.error(problem, row.line)

    def number(self, cell: str) -> float | None:
        return parse_number(cell, self.decimal)

    def numbers(self, row: Row, columns: Sequence[int]) -> list[float]:
        """The cells in these columns, as finite numbers."""
        if self.decimal == ".":
            try:  # the usual case, at a tenth of the cost
                if math.isfinite(sum(values := [float(row.cells[column]) for column in columns])):
                    return values
            except ValueError:
                pass
        return [self._finite(row.cells[column], row, column + 1) for column in columns]

    def _finite(self, cell: str, row: Row, column: int) -> float:
        value = self.number(cell)
        if value is None or not math.isfinite(value):
            found = f"holds {cell[:40]!r}, which is not a finite number" if cell else "is empty"
            if parse_number(cell, "," if self.decimal == "." else ".") not in (None, value):
                found += f" if the decimal mark is {self.decimal!r}"
            raise self.text.error(f"column {column} {found}", row.line)
        return value

    def _decimal_mark(self) -> str:
        doubtful = None
        for row in islice(self.head(), 2000):
            if not any("." in cell or "," in cell for cell in row.cells):
                continue
            readings = [(parse_number(cell, "."), parse_number(cell, ",")) for cell in row.cells]
            if 2 * readings.count((None, None)) > len(readings):
                continue  # a title
            for cell, (point, comma) in zip(row.cells, readings, strict=True):
                if (point is None) != (comma is None):
                    return "." if comma is None else ","
                if point is not None and "," in cell:
                    doubtful = doubtful or (row.line, cell, point, comma)
        if doubtful:
            line, cell, point, comma = doubtful
            raise self.text.error(
                f"{cell!r} may mean {comma:g} or {point:g}. Say which the decimal mark is, or "
                "save the numbers with a decimal point and no thousands separator.",
                line,
            )
        return "."


def parse_number(cell: str, decimal: str) -> float | None:
    """Allows for a typeset minus, separated thousands and Fortran's D exponent."""
    cell = unicodedata.normalize("NFKC", cell).strip().replace("−", "-").replace("–", "-")
    cell = _GROUPING.sub("", cell)
    if _GROUPED[decimal].fullmatch(cell):
        cell = cell.replace("," if decimal == "." else ".", "")
    if not _PLAIN[decimal].fullmatch(cell):
        return None
    return float(cell.replace(",", ".").lower().replace("d", "e"))


def _from_the_middle(text: Text) -> list[str]:
    def content(start: int) -> list[str]:
        part = Text(text.name, text.content[start : start + 2**22])
        lines = (line for _, line in islice(part.lines(), bool(start), HEAD) if has_content(line))
        return list(islice(lines, 50) if start else lines)

    lines = content(len(text.content) // 2) if len(text.content) > 2**15 else []
    if len(lines) < 3:
        lines = content(0)
        lines = lines[len(lines) // 2 :][:50]
    if not lines:
        return []
    return [_without_comment(line) for line in lines[: max(2**17 // len(lines[0]), 3)]]


def has_content(line: str) -> bool:
    bare = line.lstrip(' \t,;|"\xa0')
    spreadsheet_error = bare.startswith(("#N/A", "#NUM!", "#DIV/0!", "#VALUE!", "#REF!"))
    return spreadsheet_error or (bool(bare.strip()) and not bare.startswith(COMMENTS))


def _without_comment(line: str) -> str:
    return re.sub(r"\s#(?![A-Z]+[/!]).*", "", line) if "#" in line else line


def _separator(lines: list[str], decimal: str | None) -> str | None:
    """What parts the cells in most of these lines; None for blanks."""
    with_blanks = r'"[^"]*"|\d{4}-\d\d-\d\d \d\d:'  # within one cell: quoted text, a date and time
    lines = [re.sub(with_blanks, "0", line).strip(" ") for line in lines]

    def mostly(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in lines) > len(lines)

    for separator in ";|":
        if mostly(re.escape(separator)):
            return separator
    if mostly(r"\d +[-+−]?\d") and not mostly(r"\d \d{3}[.,]\d+\t"):
        return None
    if mostly(r"\t") and not mostly(r",\t"):
        return "\t"
    return "," if mostly(",") and decimal != "," else None
