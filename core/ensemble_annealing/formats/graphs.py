"""Files of graphs, spin models and QUBOs: which format it is, and what its entries mean."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, dropwhile, islice

import numpy as np
from scipy import sparse

from ..arrays import Floats
from .edge_list import MOST_ENTRIES, EdgeList, Entries, read_entries, read_matrix
from .edge_table import EdgeTable, find_header
from .table import Row
from .text import Source, Text, read_text

KINDS = ("spin", "qubo", "symmetric-qubo")


@dataclass
class Problem:
    """For spins, the matrix has the fields on its diagonal. For a QUBO, E = xᵀ matrix x."""

    format: str
    matrix: sparse.coo_array
    kind: str | None = None  # as the format states it
    entries: Entries | None = None  # of a list, in which only a QUBO may give a pair both ways
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    nodes: tuple[str, ...] | None = None  # if they have names
    mirrored: bool = False  # whether the format lists half of a symmetric matrix


def read_problem(source: Source, kind: str | None, most_nodes: int) -> Problem:
    if kind is not None and (kind := str(kind).strip().lower()) not in KINDS:
        raise ValueError(f"kind must be 'spin', 'qubo' or 'symmetric-qubo', not {kind!r:.80}")
    text = read_text(source)
    text.check_length(MOST_ENTRIES)
    if re.match(r"\s*(\{|\[\s*[\[{])", text.start):
        raise text.error("JSON is not read. Write the model with dimod.serialization.coo.dump.")
    problem = _Reader(EdgeList(text), kind, most_nodes).read()
    if kind and problem.kind and (kind == "spin") != (problem.kind == "spin"):
        what = "spins of ±1" if problem.kind == "spin" else "a QUBO, whose variables are 0 and 1"
        raise text.error(f"this {problem.format} holds {what}, and not the kind {kind!r}")
    if problem.entries and kind == "qubo" and not problem.kind:
        problem.notes.append(
            "Each line counts once. Biq Mac's QUBOs are of the kind 'symmetric-qubo'."
        )
    problem.kind = kind or problem.kind or _spin_unless_in_doubt(text, problem)
    if problem.entries:
        problem.entries.refuse_repeats(either_way=problem.kind != "qubo")
    if problem.kind == "symmetric-qubo" and not problem.mirrored:
        _complete_the_half(text, problem)
    return problem


def _spin_unless_in_doubt(text: Text, problem: Problem) -> str:
    matrix = problem.matrix
    if not len(loops := np.flatnonzero((matrix.row == matrix.col) & (matrix.data != 0))):
        return "spin"
    raise text.error(
        "an entry joins a node to itself, so this may be a spin model or a QUBO. Say which: "
        "kind='spin' takes the diagonal as fields=, for spins of ±1; kind='qubo' is for variables "
        "of 0 and 1; kind='symmetric-qubo' also counts each listed pair twice, as Biq Mac does.",
        problem.entries.line(loops[0]) if problem.entries else None,
    )


def _complete_the_half(text: Text, problem: Problem) -> None:
    """Of a symmetric Q, whichever format holds it."""
    upper, lower = (sparse.triu(half, 1, "csr") for half in (problem.matrix, problem.matrix.T))
    if not upper.astype(bool).multiply(lower.astype(bool)).count_nonzero():
        problem.matrix = _mirrored(problem.matrix)
        problem.notes.append("It gives half of a symmetric Q, so each pair counts twice.")
    elif not (upper != lower).nnz:
        problem.notes.append("It gives both halves of the symmetric Q, so each entry counts once.")
    else:
        raise text.error(
            "kind='symmetric-qubo' is for half of a symmetric Q, but this has entries on both "
            "sides of the diagonal, and they differ. With kind='qubo', each is one term."
        )


def _mirrored(matrix: sparse.coo_array) -> sparse.coo_array:
    return sparse.coo_array(matrix + matrix.T - sparse.diags_array(matrix.diagonal()))


class _Reader:
    def __init__(self, table: EdgeList, kind: str | None, most_nodes: int) -> None:
        self.table, self.kind, self.most_nodes = table, kind, most_nodes
        self.error = table.text.error

    def read(self) -> Problem:
        start = self.table.text.start
        if banner := re.search(r"%%\s*matrixmarket\W+matrix\W+(\w+)\W+(\w+)\W+([\w-]+)", start):
            return self._matrix_market(*banner.groups())
        if vartype := re.search(r"#.{0,200}?vartype\s*[:=]\s*(?:vartype\.)?(\w+)", start):
            return self._dimod(vartype[1])
        rows = iter(self.table)
        for row in islice(rows, 100):
            if row.cells[0].lower() == "p" and len(row.cells) > 3:
                return self._after_problem_line(row, rows)
            if self.table.number(row.cells[0]) is not None:
                break
        if header := find_header(self.table):
            return self._by_names(EdgeTable(self.table, header))
        return self._plain()

    def _by_names(self, table: EdgeTable) -> Problem:
        entries = table.entries()
        if table.sizes and not entries.names:
            problem = self._with_sizes(table.sizes, entries)
        else:
            problem = self._without_sizes(entries)
        problem.notes[:0], problem.doubts = table.notes, table.doubts
        could_be_sizes = entries.ends[:, 0].tolist() == [entries.ends.max(), len(entries) - 1]
        if could_be_sizes and len(table.labels) == 2 and not (table.sizes or entries.names):
            problem.doubts.append(
                f"Line {entries.first.line} is read as an edge. If it gives the numbers of nodes "
                "and edges, put it above the header."
            )
        return problem

    def _dimod(self, vartype: str) -> Problem:
        """dimod adds up all the lines for one pair, in either direction."""
        if vartype not in ("spin", "binary"):
            raise self.error(f"its vartype must be SPIN or BINARY, not {vartype.upper():.40}")
        if header := find_header(self.table):
            entries = EdgeTable(self.table, header).entries()
        else:
            entries = self._entries(self._numeric_rows())
        listed = self._without_sizes(entries, from_zero=True)
        matrix = listed.matrix
        if vartype == "spin":
            matrix = sparse.coo_array(sparse.triu(matrix) + sparse.tril(matrix, -1).T)
        kind = "spin" if vartype == "spin" else "qubo"
        return Problem("dimod COO file", matrix, kind, None, listed.notes, nodes=listed.nodes)

    def _numeric_rows(self) -> Iterator[Row]:
        """Without a title, and the names of the columns."""
        top = islice(self.table, 1000)
        first = next((row for row in top if self.table.number(row.cells[0]) is not None), None)
        if first is None:
            raise self.error("an edge list has lines of numbers, `i j w`, and this has none")
        rows = dropwhile(lambda row: row.line <= first.line, self.table)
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
        return read_entries(self.table, first[0] if first else None, width)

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
            return self._under_two_numbers(first, chain(others, rows))
        problem = self._without_sizes(self._entries(chain(start, rows)))
        if self.table.text.content.startswith(b"0,1,2\n"):
            problem.doubts.append(
                "The first line, 0,1,2, is read as an edge, but pandas heads columns so if they "
                "have no names. Start the file with the line source,target,weight."
            )
        return problem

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

    def _under_two_numbers(self, header: Row, rows: Iterator[Row]) -> Problem:
        """As Gset and Biq Mac have it; unless the first line is itself an edge with no weight."""
        second = list(islice(rows, 1))
        nodes, promised = self.table.numbers(header, [0, 1])
        unweighted = bool(second) and len(second[0].cells) == 2
        if not unweighted:
            self._sizes(header, header.cells)
        entries = self._entries(chain(second, rows))
        highest = entries.ends.max(initial=0)
        if unweighted and highest > nodes and (promised != len(entries) or nodes < 2):
            return self._without_sizes(self._entries(chain([header], second)))
        advice = ". If this line is an edge, put the line `n m` before it." * unweighted
        return self._with_sizes(header, entries, advice)

    def _with_sizes(self, header: Row, entries: Entries, advice: str = "") -> Problem:
        size, promised = self._sizes(header, header.cells)
        advice = advice or ". If this line is an edge, it has no weight."
        first_node = 0 if (entries.ends == 0).any() and entries.ends.max() < size else 1
        self._check_count(header, promised, len(entries), advice)
        matrix = entries.matrix(size, first_node)
        return Problem("edge list", matrix, None, entries, [f"Nodes count from {first_node}."])

    def _without_sizes(self, entries: Entries, from_zero: bool = False) -> Problem:
        if len(entries.names) > self.most_nodes:
            raise self.error(f"it has more nodes than the limit of {self.most_nodes:,}")
        first_node = 0 if from_zero or (entries.ends == 0).any() else 1
        size = int(np.clip(entries.ends.max() + 1 - first_node, 1, self.most_nodes))
        note = f"It does not state its size. Nodes count from {first_node}, up to the highest."
        if entries.names:
            note = "The nodes have names, and are in the order in which they first appear."
        matrix = entries.matrix(size, first_node)
        return Problem("edge list", matrix, None, entries, [note], nodes=entries.names or None)

    def _after_problem_line(self, header: Row, rows: Iterator[Row]) -> Problem:
        _, name, *cells = (cell.lower() for cell in header.cells)
        if name == "qubo" and len(cells) == 4:  # qbsolv's: topology, nodes, diagonal, couplers
            size, diagonal, couplers = self._sizes(header, cells[1:])
            entries = self._entries(rows)
            self._check_count(header, diagonal + couplers, len(entries))
            return Problem("qbsolv file", entries.matrix(size, 0), "qubo", entries)
        if name not in ("edge", "edges", "col", "sp", "mc", "max-cut") or len(cells) != 2:
            problem = "the problem line must be `p edge n m` or `p qubo 0 n diagonal couplers`"
            raise self.error(problem, header.line)
        return self._dimacs(header, cells, rows)

    def _dimacs(self, header: Row, sizes: list[str], rows: Iterator[Row]) -> Problem:
        size, promised = self._sizes(header, sizes)
        self.table.marks, self.table.skipped = ("e", "E", "a", "A"), ("c", "C", "n", "N")
        entries = self._entries(rows)
        problem = Problem("DIMACS graph", matrix := entries.matrix(size, 1), None, entries)
        # Many files list each edge in both directions, and count it once or twice.
        both_ways = not (sparse.csr_array(matrix) != sparse.csr_array(matrix.T)).nnz
        if not (both_ways and 2 * promised == len(entries)):
            self._check_count(header, promised, len(entries))
        if both_ways and (matrix.row != matrix.col).any():
            entries.refuse_repeats(either_way=False)
            problem.matrix, problem.entries = sparse.triu(matrix, format="coo"), None
            problem.notes.append("Each edge is listed both ways, and is taken once.")
        if not (weights := self._node_weights(header, size)).any():
            return problem
        if self.kind:
            problem.matrix = sparse.coo_array(problem.matrix + sparse.diags_array(weights))
            problem.notes.append("The weights of the nodes are taken as the diagonal.")
        else:
            problem.doubts.append(
                "The weights of the nodes, in the lines `n i w`, are left out, as for a maximum "
                "cut. If they are fields, say that the kind is spin."
            )
        return problem

    def _node_weights(self, header: Row, size: int) -> Floats:
        weights, text = np.zeros(size), self.table.text
        if not re.search(rb'\n[ \t"]*[nN]\b', text.content):
            return weights
        seen: dict[float, int] = {}
        for row in EdgeList(text):
            if row.line > header.line and row.cells[0] in ("n", "N"):
                node, weight = self.table.numbers(row, [1, 2]) if len(row.cells) == 3 else (0, 0)
                if node % 1 or not 1 <= node <= size:
                    raise self.error(f"it must be `n i w`, with i from 1 to {size:,}", row.line)
                if seen.setdefault(node, row.line) != row.line:
                    raise self.error(f"the node {node:.0f} is on line {seen[node]} too", row.line)
                weights[int(node) - 1] = weight
        return weights

    def _matrix_market(self, layout: str, numbers: str, symmetry: str) -> Problem:
        if numbers == "complex" or symmetry not in ("general", "symmetric"):
            raise self.error("a Matrix Market file must be real, and general or symmetric", 1)
        header = next(rows := self._numeric_rows())
        size, *others = self._sizes(header, header.cells)
        if others[:1] != [size] or len(others) != (2 if layout == "coordinate" else 1):
            raise self.error("its first line of numbers must give a square's size", header.line)
        if layout == "coordinate":
            entries = read_entries(self.table, next(rows, None), 2 if numbers == "pattern" else 3)
            self._check_count(header, others[1], len(entries))
            matrix = entries.matrix(size, 1)
            entries.refuse_repeats(either_way=symmetry == "symmetric")
        else:  # column after column, and only from the diagonal down if it is symmetric
            values = np.fromiter((self.table.numbers(row, [0])[0] for row in rows), float)
            count = size**2 if symmetry == "general" else size * (size + 1) // 2
            self._check_count(header, count, len(values))
            places = np.triu_indices(size, 0 if symmetry == "symmetric" else -size)[::-1]
            matrix = sparse.coo_array((values, places), shape=(size, size))
        if symmetry == "symmetric":
            return Problem("Matrix Market file", _mirrored(matrix), mirrored=True)
        return Problem("Matrix Market file", matrix)

    def _or_library(self, count: Row, header: Row, rows: Iterator[Row]) -> Problem:
        """The number of problems; then `n m`, and half of a symmetric Q whose xᵀQx is maximised."""
        about = "it looks like a QUBO of OR-Library, whose variables are 0 and 1"
        if self.table.number(count.cells[0]) != 1:
            raise self.error(f"{about}. Keep one of its problems, under a line `1`.", count.line)
        if self.kind in (None, "spin"):
            raise self.error(f"{about}. To maximise its xᵀQx, as E = −xᵀQx, say kind='qubo'.")
        size, promised = self._sizes(header, header.cells)
        entries = read_entries(self.table, next(rows, None), 3)
        self._check_count(header, promised, len(entries))
        matrix = -_mirrored(entries.matrix(size, 1))
        entries.refuse_repeats(either_way=True)
        note = "OR-Library's problems are maximised, so the energy is minus the objective."
        return Problem("OR-Library file", matrix, "qubo", None, [note], mirrored=True)
