"""Files of graphs, spin models and QUBOs: which format it is, and what its entries mean."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, dropwhile, islice

import numpy as np
from scipy import sparse

from .edge_list import MOST_ENTRIES, Entries, read_entries, read_matrix, refuse_repeats, rows_of
from .table import Row, Table
from .text import Source, read_text

KINDS = ("spin", "qubo", "symmetric-qubo")


@dataclass
class Problem:
    """For spins, the matrix has the fields on its diagonal. For a QUBO, E = xᵀ matrix x."""

    format: str
    matrix: sparse.coo_array
    kind: str | None = None  # as the format states it
    entries: Entries | None = None  # of a list in which a spin model has each pair once
    notes: list[str] = field(default_factory=list)


def read_problem(source: Source, kind: str | None, most_nodes: int) -> Problem:
    if kind is not None and (kind := str(kind).strip().lower()) not in KINDS:
        raise ValueError(f"kind must be 'spin', 'qubo' or 'symmetric-qubo', not {kind!r:.80}")
    text = read_text(source)
    text.check_length(MOST_ENTRIES)
    if text.start.lstrip().startswith("{"):
        raise text.error("JSON is not read. Write the model with dimod.serialization.coo.dump.")
    table = Table(text)
    problem = _Reader(table, kind, most_nodes).read()
    if kind and problem.kind and (kind == "spin") != (problem.kind == "spin"):
        what = "spins of ±1" if problem.kind == "spin" else "a QUBO, whose variables are 0 and 1"
        raise text.error(f"this {problem.format} holds {what}, and not the kind {kind!r}")
    problem.kind = problem.kind or kind or _spin_unless_in_doubt(table, problem)
    if problem.entries and problem.kind != "qubo":
        refuse_repeats(table, problem.entries, either_way=True)
        if problem.kind == "symmetric-qubo":
            problem.matrix = _mirrored(problem.matrix)
    elif problem.entries and kind:
        problem.notes.append(
            "Each line counts once. Biq Mac's QUBOs are of the kind 'symmetric-qubo'."
        )
    return problem


def _spin_unless_in_doubt(table: Table, problem: Problem) -> str:
    matrix = problem.matrix
    if not len(loops := np.flatnonzero((matrix.row == matrix.col) & (matrix.data != 0))):
        return "spin"
    raise table.text.error(
        "an entry joins a node to itself, so this may be a spin model or a QUBO. Say which: "
        "kind='spin' takes the diagonal as fields=, for spins of ±1; kind='qubo' is for variables "
        "of 0 and 1; kind='symmetric-qubo' also counts each listed pair twice, as Biq Mac does.",
        problem.entries.lines[loops[0]] if problem.entries else None,
    )


def _mirrored(matrix: sparse.coo_array) -> sparse.coo_array:
    return sparse.coo_array(matrix + matrix.T - sparse.diags_array(matrix.diagonal()))


class _Reader:
    def __init__(self, table: Table, kind: str | None, most_nodes: int) -> None:
        self.table, self.kind, self.most_nodes = table, kind, most_nodes
        self.error = table.text.error

    def read(self) -> Problem:
        start = self.table.text.start
        if banner := re.search(r"%%\s*matrixmarket\W+matrix\W+(\w+)\W+(\w+)\W+([\w-]+)", start):
            return self._matrix_market(*banner.groups())
        if vartype := re.search(r"#.{0,200}?vartype[:=]\s*(spin|binary)", start):
            entries = self._entries(self._numeric_rows())
            problem = self._without_header(entries, "dimod COO file", from_zero=True)
            problem.kind = "spin" if vartype[1] == "spin" else "qubo"
            return problem
        rows = rows_of(self.table)
        for row in islice(rows, 100):
            if row.cells[0].lower() == "p" and len(row.cells) > 3:
                return self._after_problem_line(row, rows)
            if self.table.number(row.cells[0]) is not None:
                break
        return self._plain()

    def _numeric_rows(self) -> Iterator[Row]:
        """Without a title, and the names of the columns."""
        top = islice(rows_of(self.table), 1000)
        first = next((row for row in top if self.table.number(row.cells[0]) is not None), None)
        if first is None:
            raise self.error("an edge list has lines of numbers, `i j w`, and this has none")
        rows = dropwhile(lambda row: row.line <= first.line, rows_of(self.table))
        second = [row for row in islice(rows, 1) if not all(c[0].isalpha() for c in row.cells)]
        return chain([first], second, rows)

    def _sizes(self, row: Row, cells: list[str]) -> list[int]:
        """The number of nodes, and any that follow it."""
        sizes = [self.table.number(cell) for cell in cells]
        whole = [int(size) for size in sizes if size is not None and size.is_integer()]
        if not whole or len(whole) < len(sizes):
            found = " ".join(row.cells)[:40]
            raise self.error(
                f"it must give the numbers of nodes and edges, not {found!r}", row.line
            )
        if not 1 <= whole[0] <= self.most_nodes:
            problem = f"a graph has from 1 to {self.most_nodes:,} nodes, not {whole[0]:,}"
            raise self.error(problem, row.line)
        return whole

    def _entries(self, rows: Iterator[Row]) -> Entries:
        first = list(islice(rows, 1000))
        empty_weights = self.table.sample[-1].rstrip().endswith((",", ";"))
        width = 3 if empty_weights or any(len(row.cells) > 2 for row in first) else 2
        return read_entries(self.table, chain(first, rows), width)

    def _check_count(self, header: Row, promised: int, found: int, advice: str = "") -> None:
        if found != promised:
            problem = f"it announces {promised:,} edges, but {found:,} follow{advice}"
            raise self.error(problem, header.line)

    def _plain(self) -> Problem:
        rows = self._numeric_rows()
        start = list(islice(rows, 5))
        (first, *others), widths = start, [len(row.cells) for row in start]
        if widths[:3] == [1, 2, 3]:
            return self._or_library(first, others[0], chain(others[1:], rows))
        if widths[0] == 1:
            (size,) = self._sizes(first, first.cells)
            return Problem("matrix", read_matrix(self.table, chain(others, rows), size))
        if min(widths) > 3:
            return Problem("matrix", read_matrix(self.table, chain(start, rows), widths[0]))
        if widths in ([2, 2], [3, 3, 3]):
            self._refuse_small_matrix(start)
        if widths[0] == 2:
            return self._under_header(first, chain(others, rows))
        return self._without_header(self._entries(chain(start, rows)), "edge list")

    def _refuse_small_matrix(self, rows: list[Row]) -> None:
        matrix = np.array([self.table.numbers(row, range(len(rows))) for row in rows])
        if len(rows) == 2 and matrix[0, 1] == 1 and matrix[0, 0] > 1:
            return  # `n 1`, and its one edge
        triangular = not (np.tril(matrix, -1).any() and np.triu(matrix, 1).any())
        if triangular or (matrix == matrix.T).all():
            raise self.error(
                f"it may be a matrix or a list of edges. Put a line `{len(rows)}` before a matrix, "
                "or the numbers of nodes and edges before a list."
            )

    def _under_header(self, header: Row, rows: Iterator[Row]) -> Problem:
        """As Gset and Biq Mac have it; unless the first line is itself an edge with no weight."""
        second = list(islice(rows, 1))
        nodes, promised = self.table.numbers(header, [0, 1])
        unweighted = bool(second) and len(second[0].cells) == 2
        if not unweighted:
            self._sizes(header, header.cells)
        entries = self._entries(chain(second, rows))
        highest, count = entries.ends.max(initial=0), len(entries.weights)
        if unweighted and highest > nodes and (promised != count or nodes < 2):
            whole = Entries(
                np.c_[[nodes, promised], entries.ends],
                np.append(1, entries.weights),
                np.append(header.line, entries.lines),
            )
            return self._without_header(whole, "edge list")
        size, promised = self._sizes(header, header.cells)
        first_node = 0 if (entries.ends == 0).any() and highest < size else 1
        matrix = entries.matrix(self.table, size, first_node)
        advice = ". If this line is an edge, put the line `n m` before it." * unweighted
        self._check_count(header, promised, count, advice)
        return Problem("edge list", matrix, None, entries, [f"Nodes count from {first_node}."])

    def _without_header(self, entries: Entries, format: str, from_zero: bool = False) -> Problem:
        first_node = 0 if from_zero or (entries.ends == 0).any() else 1
        size = int(np.clip(entries.ends.max() + 1 - first_node, 1, self.most_nodes))
        notes = [f"It does not state its size. Nodes count from {first_node}, up to the highest."]
        return Problem(format, entries.matrix(self.table, size, first_node), None, entries, notes)

    def _after_problem_line(self, header: Row, rows: Iterator[Row]) -> Problem:
        _, name, *cells = (cell.lower() for cell in header.cells)
        if name == "qubo" and len(cells) == 4:  # qbsolv's: topology, nodes, diagonal, couplers
            size, diagonal, couplers = self._sizes(header, cells[1:])
            entries = self._entries(rows)
            self._check_count(header, diagonal + couplers, len(entries.weights))
            return Problem("qbsolv file", entries.matrix(self.table, size, 0), "qubo")
        if name not in ("edge", "edges", "col", "sp", "mc", "max-cut") or len(cells) != 2:
            problem = "the problem line must be `p edge n m` or `p qubo 0 n diagonal couplers`"
            raise self.error(problem, header.line)
        size, promised = self._sizes(header, cells)
        marks = ("e", "E", "a", "A")
        entries = self._entries(Row(line, row[row[0] in marks :]) for line, row in rows)
        matrix = entries.matrix(self.table, size, 1)
        # Many files list each edge in both directions, and count it once or twice.
        both_ways = not (sparse.csr_array(matrix) != sparse.csr_array(matrix.T)).nnz
        if not (both_ways and 2 * promised == len(entries.weights)):
            self._check_count(header, promised, len(entries.weights))
        if both_ways:
            entries = entries[entries.ends[0] <= entries.ends[1]]
        return Problem("DIMACS graph", entries.matrix(self.table, size, 1), None, entries)

    def _matrix_market(self, layout: str, numbers: str, symmetry: str) -> Problem:
        if numbers == "complex" or symmetry not in ("general", "symmetric"):
            raise self.error("a Matrix Market file must be real, and general or symmetric", 1)
        header = next(rows := self._numeric_rows())
        size, *others = self._sizes(header, header.cells)
        if others[:1] != [size] or len(others) != (2 if layout == "coordinate" else 1):
            raise self.error("its first line of numbers must give a square's size", header.line)
        if layout == "coordinate":
            entries = read_entries(self.table, rows, 2 if numbers == "pattern" else 3)
            self._check_count(header, others[1], len(entries.weights))
            if symmetry == "symmetric":
                refuse_repeats(self.table, entries, either_way=True)
            matrix = entries.matrix(self.table, size, 1)
        else:  # column after column, and only from the diagonal down if it is symmetric
            values = np.fromiter((self.table.numbers(row, [0])[0] for row in rows), float)
            count = size**2 if symmetry == "general" else size * (size + 1) // 2
            self._check_count(header, count, len(values))
            places = np.triu_indices(size, 0 if symmetry == "symmetric" else -size)[::-1]
            matrix = sparse.coo_array((values, places), shape=(size, size))
        return Problem(
            "Matrix Market file", _mirrored(matrix) if symmetry == "symmetric" else matrix
        )

    def _or_library(self, count: Row, header: Row, rows: Iterator[Row]) -> Problem:
        """The number of problems; then `n m`, and half of a symmetric Q whose xᵀQx is maximised."""
        about = "it looks like a QUBO of OR-Library, whose variables are 0 and 1"
        if self.table.number(count.cells[0]) != 1:
            raise self.error(f"{about}. Keep one of its problems, under a line `1`.", count.line)
        if self.kind in (None, "spin"):
            raise self.error(f"{about}. To maximise its xᵀQx, as E = −xᵀQx, say kind='qubo'.")
        size, promised = self._sizes(header, header.cells)
        entries = read_entries(self.table, rows, 3)
        self._check_count(header, promised, len(entries.weights))
        refuse_repeats(self.table, entries, either_way=True)
        matrix = -_mirrored(entries.matrix(self.table, size, 1))
        note = "OR-Library's problems are maximised, so the energy is minus the objective."
        return Problem("OR-Library file", matrix, "qubo", None, [note])
