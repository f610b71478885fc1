"""Lines `i j w` or the rows of a matrix, as the entries of a square matrix."""

import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Floats, Integers
from .table import Row, Table

MOST_ENTRIES = 10_000_000


@dataclass(frozen=True)
class Entries:
    """Nodes are numbered as in the file."""

    ends: Floats  # (2, m)
    weights: Floats
    lines: Integers

    def __getitem__(self, chosen: np.ndarray) -> "Entries":
        return Entries(self.ends[:, chosen], self.weights[chosen], self.lines[chosen])

    def matrix(self, table: Table, nodes: int, first_node: int) -> sparse.coo_array:
        last = nodes - 1 + first_node
        bad = (self.ends % 1 != 0) | (self.ends < first_node) | (self.ends > last)
        if bad.any():
            entry, end = np.argwhere(bad.T)[0]
            node = self.ends[end, entry]
            problem = f"nodes are numbered from {first_node} to {last:,}, not {node:.12g}"
            raise table.text.error(problem, self.lines[entry])
        ends = (self.ends - first_node).astype(np.int32)
        return sparse.coo_array((self.weights, tuple(ends)), shape=(nodes, nodes))


def rows_of(table: Table) -> Iterator[Row]:
    """Without empty cells, DIMACS's comments, and the braces that networkx puts round a weight."""
    for line, cells in table:
        if cells and "{" in cells[-1] + "".join(cells[2:3]):
            weight = re.search(r"""['"]weight['"]: *(?:np\.\w+\()?([^ ,})]+)""", " ".join(cells))
            cells = [*cells[:2], weight[1] if weight else "1"]
        if "" in cells:
            cells = [cell for cell in cells if cell]
        if len(cells) == 1 and table.separator:  # `n m` kept its blank
            cells = cells[0].split()
        if cells and cells[0] not in ("c", "C"):
            yield Row(line, cells)


def read_entries(table: Table, rows: Iterable[Row], width: int) -> Entries:
    """Rows of `i j w`, or with a width of 2 of `i j`, which weigh 1."""
    values, lines, columns, check_at = array("d"), array("q"), range(width), 2**16

    def entries() -> Entries:
        numbers = np.array(values).reshape(-1, width).T
        weights = numbers[2] if width == 3 else np.ones(len(lines))
        return Entries(numbers[:2], weights, np.array(lines))

    for row in rows:
        if len(row.cells) != width:
            shape = "`i j w`" if width == 3 else "`i j` here"
            problem = f"an edge is {shape}, but this line has {len(row.cells)} entries"
            raise table.text.error(problem, row.line)
        values.extend(table.numbers(row, columns))
        lines.append(row.line)
        if len(lines) == check_at:  # so that a long file of repeats is refused early
            refuse_repeats(table, entries(), either_way=False)
            check_at *= 8
    refuse_repeats(table, found := entries(), either_way=False)
    return found


def refuse_repeats(table: Table, entries: Entries, either_way: bool) -> None:
    """Names the first line that repeats an entry, and the line of that entry."""
    ends = np.sort(entries.ends, axis=0) if either_way else entries.ends
    order = np.lexsort(ends)
    same = np.flatnonzero((np.diff(ends[:, order]) == 0).all(axis=0))
    if len(same):
        place = same[order[same + 1].argmin()]
        first, again = entries.lines[order[place : place + 2]]
        i, j = entries.ends[:, order[place + 1]]
        problem = f"the edge {i:.0f} {j:.0f} is on line {first} too. List each edge once."
        raise table.text.error(problem, again)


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
