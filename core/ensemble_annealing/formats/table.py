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
        self._lines = [i for i, line in enumerate(text.lines, 1) if _has_content(line)]
        if not self._lines:
            raise text.error("there is no data in it")
        middle = len(self._lines) // 2
        # Lines that show the layout: far from any title, and too many for one fault to matter.
        self.sample = [_without_comment(text.lines[i - 1]) for i in self._lines[middle:][:50]]
        self.separator = _separator(self.sample, decimal)
        self.decimal = decimal or self._decimal_mark()

    def __iter__(self) -> Iterator[Row]:
        return (Row(line, self.split(self.text.lines[line - 1])) for line in self._lines)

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
        for row in islice(self, 2000):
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


def _has_content(line: str) -> bool:
    bare = line.lstrip(' \t,;|"\xa0')
    spreadsheet_error = bare.startswith(("#N/A", "#NUM!", "#DIV/0!", "#VALUE!", "#REF!"))
    return spreadsheet_error or (bool(bare.strip()) and not bare.startswith(COMMENTS))


def _without_comment(line: str) -> str:
    return re.sub(r"\s#(?![A-Z]+[/!]).*", "", line) if "#" in line else line


def _separator(lines: list[str], decimal: str | None) -> str | None:
    """What parts the cells in most of these lines; None for blanks."""
    lines = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in lines]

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
