"""A table of numbers under an optional title and header."""

import re
from array import array
from collections.abc import Sequence
from itertools import islice
from statistics import mode

import numpy as np

from ..arrays import Floats
from .labels import kind_of, temperature_in, unit_in
from .table import Row, Table, parse_number
from .text import Source, read_text

_MISSING = re.compile(r"[-+]?(nan|inf(inity)?)|n/?a|null|none|#.*|\*+", re.IGNORECASE)


class Sheet:
    """
    first: the first row of data. Its `width` is that of every row.
    labels: one for each column, from a header, a comment or GROMACS's legends; or none.
    unit: the energy unit, if the lines above the data name one.
    """

    def __init__(self, source: Source, decimal: str | None) -> None:
        self._table = table = Table(read_text(source), decimal)
        self.name, self.error = table.text.name, table.text.error
        sample = [table.split(line) for line in table.sample]
        self.width = mode(map(len, sample))
        numbers = max(mode(map(self._count_numbers, sample)), 1)
        first = next((row for row in table if self._is_data(row.cells, numbers)), None)
        if first is None:
            raise self.error("there are no rows of numbers in it")
        self.first: Row = first
        above = table.text.lines[: first.line - 1]
        self.unit = unit_in("\n".join(above))
        self.gromacs = any(line.startswith("@") for line in above)
        self.labels = self._legends(above) if self.gromacs else self._header(above)
        one_number = all(re.fullmatch(r"\s*[-+−]?\d+,\d+([eE].\d+)?\s*", s) for s in table.sample)
        if one_number and not (decimal or self.labels):
            raise self.error(
                f"{','.join(first.cells)!r} may be two columns, or one number with a decimal "
                "comma. Say which the decimal mark is, or name the columns.",
                first.line,
            )

    def columns(self, chosen: Sequence[int], rows: int | None = None) -> Floats:
        """(chosen, rows) finite numbers. Other columns may hold anything."""
        values = array("d")
        # A first column of numbers is read in any case, since a row of totals shows there.
        read = [*chosen, 0] if self._table.number(self.first.cells[0]) is not None else chosen
        for row in islice((row for row in self._table if row.line >= self.first.line), rows):
            if len(row.cells) != self.width:
                problem = f"this row has {len(row.cells)} columns, but others have {self.width}"
                raise self.error(problem, row.line)
            values.extend(self._table.numbers(row, read))
        return np.frombuffer(values).reshape(-1, len(read)).T[: len(chosen)]

    def named(self, *kinds: str) -> list[int]:
        return [column for column, label in enumerate(self.labels) if kind_of(label) in kinds]

    def remarks(self) -> list[int]:
        """The columns of words beside those that a header gives a temperature."""
        others = [c for c, label in enumerate(self.labels) if not temperature_in(label, bare=True)]
        if len(others) == len(self.labels):
            return []
        return [c for c in others if not self._count_numbers([self.first.cells[c]])]

    def without_counters(self) -> list[int]:
        """The columns that count neither steps nor time, by their names or their even rise."""
        counters = set(self.named("counter"))
        numbered = self._table.number(self.first.cells[0]) is not None
        if self.width > 1 and numbered and 0 not in counters:
            steps = np.diff(self.columns([0], 100)[0, 1:])  # the first row may be a header
            if len(steps) > 1 and steps[0] > 0 and np.allclose(steps, steps[0], 0.02, 0):
                counters.add(0)
        return [column for column in range(self.width) if column not in counters]

    def _count_numbers(self, cells: list[str]) -> int:
        """Faulty numbers count too, so that they are reported and not skipped as a title."""
        readings = (
            [parse_number(c, "."), parse_number(c, ","), _MISSING.fullmatch(c)] for c in cells
        )
        return sum(reading != [None] * 3 for reading in readings)

    def _is_data(self, cells: list[str], usual_numbers: int) -> bool:
        numbers = self._count_numbers(cells)
        if numbers and numbers == len(cells):
            return True
        if len(cells) != self.width:
            return False
        corner, *others = cells  # of a header such as `step 300 310`
        heads = not self._count_numbers([corner]) and all(
            temperature_in(cell, bare=True) or kind_of(cell) for cell in others
        )
        return not heads and 2 * numbers >= usual_numbers

    def _legends(self, above: list[str]) -> list[str]:
        legends = dict(re.findall(r'^@\s*s(\d+)\s+legend\s+"(.*)"', "\n".join(above), re.MULTILINE))
        return ["time", *(legends.get(str(column), "?") for column in range(self.width - 1))]

    def _header(self, above: list[str]) -> list[str]:
        """Of the lines with a label for each column, the one that says the most."""
        headers = []
        for line in reversed(above[-100:]):
            line = line.lstrip("#%! ")
            if not self._table.separator:  # keep `T = 300 K` and `E (kJ/mol)` in one piece
                line = re.sub(r"\s*=\s*", "=", re.sub(r"\s+(?=[(\[]|K\b)", "", line))
            cells = self._table.split(line)
            if len(cells) == self.width and any(cells):
                headers.append(cells)
        return max(headers, key=_meaningful, default=[])


def _meaningful(labels: list[str]) -> int:
    return sum(bool(kind_of(label) or temperature_in(label, bare=True)) for label in labels)
