"""Lines `i j w` or the rows of a matrix, as the entries of a square matrix."""

import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import dropwhile, islice
from typing import Self

import numpy as np
from scipy import sparse

from ..arrays import Floats
from .columns import read_columns
from .edge_names import weight_attribute
from .table import Row, Table
from .text import Text

MOST_ENTRIES = 10_000_000

# As Python prints a dict's entry that is a number.
_ATTRIBUTE = re.compile(r"""['"]([^'"]+)['"]: *(?:np\.\w+\()?([-+.\d][^ ,})]*|nan|inf)""")
_weight_attribute = lru_cache(maxsize=64)(weight_attribute)


class EdgeList(Table):
    """A table whose columns are known by their places.

    marks: letters that may stand before an edge. skipped: those before any other line.
    """

    marks: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ("c", "C")  # DIMACS's comments

    def rows(self, part: Text) -> Iterator[Row]:
        """Without empty cells, and the braces that networkx puts round a weight."""
        for line, cells in super().rows(part):
            if "" in cells:
                cells = [cell for cell in cells if cell]
            if len(cells) == 1 and self.separator:  # `n m` kept its blank
                cells = cells[0].split()
            if not cells or cells[0] in self.skipped:
                continue
            if len(cells) > 2 and cells[2][0] == "{":
                cells = [*cells[:2], self._weight_in(" ".join(cells[2:]), line)]
            yield Row(line, cells[1:] if cells[0] in self.marks else cells)

    def check_width(self, row: Row, width: int) -> None:
        if len(row.cells) != width:
            shape = "`i j w`" if width == 3 else "`i j` here"
            problem = f"an edge is {shape}, but this line has {len(row.cells)} entries"
            lacking = " and no weight" if len(row.cells) == 2 else ""
            raise self.text.error(problem + lacking, row.line)

    def _weight_in(self, braces: str, line: int) -> str:
        numbers = dict(_ATTRIBUTE.findall(braces))
        if "weight" in numbers:
            return numbers["weight"]
        if re.search(r"""['"]weight['"]:""", braces):
            raise self.text.error(f"the weight in {braces:.60} is not a number", line)
        try:
            return numbers.get(_weight_attribute(tuple(numbers)), "1")
        except ValueError as error:
            raise self.text.error(str(error), line) from None


@dataclass(frozen=True)
class Entries:
    """One for each row of a table, from the row `first` on.

    Nodes are numbered as in the file, or else by their places among its `names`.
    """

    table: Table
    first: Row
    ends: Floats  # (2, m)
    weights: Floats
    names: tuple[str, ...] = ()

    @classmethod
    def of(cls, table: Table, first: Row, columns: Floats, names: tuple[str, ...] = ()) -> Self:
        """Without a third column, each weighs 1."""
        weights = columns[2] if len(columns) == 3 else np.ones(columns.shape[1])
        return cls(table, first, columns[:2], weights, names)

    def __len__(self) -> int:
        return len(self.weights)

    def line(self, entry: int) -> int:
        """It is looked up only for a message, which saves time and memory."""
        rows = dropwhile(lambda row: row.line < self.first.line, self.table)
        return next(islice(rows, entry, None)).line

    def matrix(self, nodes: int, first_node: int) -> sparse.coo_array:
        last = nodes - 1 + first_node
        bad = (self.ends % 1 != 0) | (self.ends < first_node) | (self.ends > last)
        if bad.any():
            entry = bad.any(axis=0).argmax()
            node = self.ends[bad[:, entry].argmax(), entry]
            problem = f"nodes are numbered from {first_node} to {last:,}, not {node:.12g}"
            raise self.table.text.error(problem, self.line(entry))
        ends = self.ends.astype(np.int32) - np.int32(first_node)
        return sparse.coo_array((self.weights, tuple(ends)), shape=(nodes, nodes))

    def refuse_repeats(self, either_way: bool) -> None:
        """Names the first line that repeats an entry, and the line of that entry."""
        for count in (2**16, len(self)):  # so that a long file of repeats is refused early
            ends = np.sort(self.ends[:, :count], axis=0) if either_way else self.ends[:, :count]
            keys = ends[0] * (ends.max(initial=0) + 1) + ends[1]
            order = np.argsort(keys, kind="stable")
            if len(same := np.flatnonzero(np.diff(keys[order]) == 0)):
                place = same[order[same + 1].argmin()]
                first, again = order[place : place + 2]
                i, j = (self.names[k] if self.names else k for k in self.ends[:, again].astype(int))
                raise self.table.text.error(
                    f"the edge {i} {j} is on line {self.line(first)} too. List each edge once.",
                    self.line(again),
                )


def read_entries(table: EdgeList, first: Row | None, width: int) -> Entries:
    """Rows of `i j w`, or with a width of 2 of `i j`, from the row `first` on, if there is one."""
    if first is None:
        return Entries.of(table, Row(0, []), np.empty((width, 0)))
    return Entries.of(table, first, read_columns(table, first, width, range(width)))


def read_matrix(table: Table, rows: Iterable[Row], size: int) -> sparse.coo_array:
    if size**2 > MOST_ENTRIES:
        raise table.text.error(f"its matrix has more entries than the limit of {MOST_ENTRIES:,}")
    not_square = (
        f"it is neither a list of `i j w` nor a matrix of {size:,} rows with {size:,} numbers "
        "each, without a header or an index"
    )
    values = array("d")
    for count, row in enumerate(rows):
        if len(row.cells) != size or count == size:
            raise table.text.error(not_square, row.line)
        values.extend(table.numbers(row, range(size)))
    if len(values) != size**2:
        raise table.text.error(not_square)
    return sparse.coo_array(np.frombuffer(values).reshape(size, size))
