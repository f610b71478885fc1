"""A table of edges under a header, whose names say which column is which."""

import re
from array import array
from collections.abc import Iterator
from itertools import islice
from statistics import mode
from typing import NamedTuple

import numpy as np

from .columns import read_columns
from .edge_list import EdgeList, Entries, read_entries
from .edge_names import is_counter, is_field, is_remark, is_weight, node_pairs, weights_among
from .reading import listed
from .table import Row, Table, has_content
from .text import Text

TOP = 1000  # lines, within which the header must stand


class Header(NamedTuple):
    line: int
    labels: list[str]
    is_comment: bool


class EdgeTable(Table):
    """
    ends, weight: the columns of the two nodes, and a list with that of the weight, if any.
    sizes: the line `n m`, if there is one.
    """

    def __init__(self, plain: EdgeList, header: Header) -> None:
        self._aligned = _is_aligned(plain, header.labels)
        self._plain, self.header, self.labels = plain, header, header.labels
        super().__init__(plain.text)
        self.notes: list[str] = []
        self.doubts: list[str] = []
        top = list(islice(super().rows(self.text), TOP + 100))
        self._below = [row for row in top if row.line > header.line and not _is_rule(row)]
        if not self._below:
            raise self.text.error("there are no edges under this header", header.line)
        self.ends, self.weight = self._choose()
        self._named_nodes = not all(map(self._holds_numbers, self.ends))
        if not self._named_nodes:  # a row of units may come first
            while not any(self.number(cell) is not None for cell in self._below[0].cells):
                del self._below[0]
        self.sizes = self._line_of_sizes()

    def entries(self) -> Entries:
        chosen, width = [*self.ends, *self.weight], len(self.labels)
        first = next(row for row in self._below if not self.sizes or row.line > self.sizes.line)
        if self._named_nodes:
            return self._with_named_nodes(first)
        if chosen == list(range(width)) and self.separator in (None, "\t"):
            return read_entries(self._plain, first, width)  # which allows DIMACS's comments too
        return Entries.of(self, first, read_columns(self, first, width, chosen))

    def head(self) -> Iterator[Row]:
        """The decimal mark is told from these. With its words, a row would pass for a title."""
        for line, cells in super().head():
            if line > self.header.line:
                yield Row(line, [c for c in cells if re.fullmatch(r"[\d\W]+([eEdD].\d+)?", c)])

    def split(self, line: str) -> list[str]:
        return [cell for cell in super().split(line) if cell or not self._aligned]

    def rows(self, part: Text) -> Iterator[Row]:
        """With any empty cells at their end."""
        for line, cells in super().rows(part):
            missing = len(self.labels) - len(cells) if self.separator and not self._aligned else 0
            yield Row(line, cells + [""] * missing)

    def check_width(self, row: Row, width: int) -> None:
        if len(row.cells) != width:
            problem = f"this row has {len(row.cells)} columns, but the header names {width}"
            raise self.text.error(problem, row.line)
        for column in (*self.ends, *self.weight):
            if not row.cells[column]:
                what = "node" if column in self.ends else "weight"
                problem = f"it has no {what} in the column {self._called(column)}"
                raise self.text.error(problem, row.line)

    def _choose(self) -> tuple[list[int], list[int]]:
        labels, pairs = self.labels, node_pairs(self.labels)
        if len(pairs) > 1:
            raise self._unclear("the two nodes", sorted({c for pair in pairs for c in pair}))
        ends = list(pairs[0]) if pairs else []
        others = [c for c in range(len(labels)) if c not in ends]
        if fields := [c for c in others if is_field(labels[c]) and self._holds_numbers(c)]:
            raise self.text.error(
                f"the column {self._called(fields[0])} seems to hold fields. Give each as a row "
                "that joins a node to itself, with kind='spin', and remove the column.",
                self.header.line,
            )
        weight = [others[k] for k in weights_among([labels[c] for c in others])]
        unknown = [c for c in others if c not in weight and not is_remark(labels[c])]
        if not ends:
            if len(unknown) != 2:
                raise self._unclear("the two nodes", unknown or others)
            ends, unknown = unknown, []
        if not weight:
            nameless = [c for c in others if c > max(ends) and not (labels[c] or self._counts(c))]
            weight = [c for c in unknown + nameless if self._holds_numbers(c, share=0)]
            if len(weight) == 1:
                self.doubts.append(
                    f"No column is called weight, so {self._called(weight[0])} is taken for it. "
                    "Rename that column, or remove it if each edge weighs 1."
                )
        if not weight:
            self.doubts += [
                f"Each edge weighs 1. If {self._called(c)} holds the weights, call it weight."
                for c in others
                if c not in ends and not is_counter(labels[c]) and self._holds_numbers(c)
            ]
        if len(weight) > 1:
            raise self._unclear("the weight", weight)
        nodes = f"The nodes are in the columns {' and '.join(map(self._called, ends))}"
        weights = f"the weights in {self._called(weight[0])}" if weight else "each edge weighs 1"
        self.notes.append(f"{nodes}, and {weights}.")
        if left := [c for c in others if c not in ends + weight and labels[c]]:
            self.notes.append(f"Left out: {listed([self._called(c) for c in left])}.")
        return ends, weight

    def _unclear(self, what: str, columns: list[int]) -> ValueError:
        return self.text.error(
            f"cannot tell {what} of an edge among the columns "
            f"{listed([self._called(c) for c in columns])}. Call the right columns source, target "
            "and weight, and no others so.",
            self.header.line,
        )

    def _called(self, column: int) -> str:
        return f"{self.labels[column]!r:.60}" if self.labels[column] else f"number {column + 1}"

    def _holds_numbers(self, column: int, share: float = 0.49) -> bool:
        cells = [row.cells[column] for row in self._below if any(row.cells[column : column + 1])]
        return sum(self.number(cell) is not None for cell in cells[:100]) > share * len(cells[:100])

    def _counts(self, column: int) -> bool:
        cells = ["".join(row.cells[column : column + 1]) for row in self._below]
        return cells == [str(count) for count in range(len(cells))]

    def _line_of_sizes(self) -> Row | None:
        """Above the header, or below it where it cannot be an edge that lacks its weight."""
        for row in islice(self._plain, TOP):
            if row.line < self.header.line and _is_pair_of_numbers(self, row.cells):
                return row
        first, *others = self._below
        if not (others and self.weight and _is_pair_of_numbers(self, first.cells)):
            return None
        first = Row(first.line, " ".join(first.cells).split())
        nodes, edges = self.numbers(first, [0, 1])
        written = next(line for number, line in self.text.lines() if number == first.line)
        has_gap = written.count(self.separator or "\n") > 1 and not self.header.is_comment
        ends = [self.number(cell) or 0 for c in self.ends for cell in others[0].cells[c : c + 1]]
        could_be = edges >= 1 and nodes >= max(ends, default=0)
        return first if could_be and not has_gap else None

    def _with_named_nodes(self, first: Row) -> Entries:
        for number, line in self.text.lines():
            if number > self.header.line and line.lstrip('" ')[:1] in tuple("@%!&"):
                problem = "it may be a comment or an edge. Put # before it, or rename the node."
                raise self.text.error(problem, number)
        places: dict[str, int] = {}
        values, chosen = array("d"), len(self.ends + self.weight)
        for row in self:
            if row.line >= first.line:
                self.check_width(row, len(self.labels))
                if row.cells == self.labels:
                    raise self.text.error("the header is here again. Remove it.", row.line)
                values.extend(places.setdefault(row.cells[c], len(places)) for c in self.ends)
                values.extend(self.numbers(row, self.weight))
        return Entries.of(self, first, np.array(values).reshape(-1, chosen).T, tuple(places))


def find_header(table: EdgeList) -> Header | None:
    """The line above the edges that names their columns, even in a comment. A title does not."""
    width = _width(table)
    headers, seen_sizes = [], False
    for number, line in islice(table.text.lines(), TOP):
        cells = [cell for cell in table.split(line) if cell] if has_content(line) else []
        if _is_pair_of_numbers(table, cells[:2]):
            if seen_sizes or len(cells) > 2:
                break
            seen_sizes = True
        elif labels := _labels(table, number, line, width):
            headers.append(Header(number, labels, not has_content(line)))
    header = max(
        headers, key=lambda h: (bool(node_pairs(h.labels)), not h.is_comment), default=None
    )
    if header and header.is_comment and len(header.labels) == 2:
        return None  # it says nothing new, and a line `n m` may follow
    return header


def _labels(table: Table, number: int, line: str, width: int) -> list[str]:
    """One for each column, or none if the line is not a header."""
    is_comment = not has_content(line)
    bare = re.sub(r"^\W*?[#%!/]+ *", "", line) if is_comment else line
    bare = re.sub(r"^\w+: +", "", bare)  # as in `Columns: i j w`
    labels = table.split(bare)
    separated = bool(table.separator) and len(labels) > 1
    if not separated:  # keep `node 1`, `edge weight` and `J (meV)` in one piece
        bare = re.sub(r"(?i) (?=[(\[])|(?<=node) (?=\w\b)|(?<=edge) (?=weight)", "", bare)
        labels = re.findall(r'[^\s,;"]+', bare)
    elif bare.count(str(table.separator)) == width - 1:  # the last may have no name
        labels += [""] * (width - len(labels))
    if any(table.number(label) is not None for label in labels):
        return []
    if _is_aligned(table, filled := [label for label in labels if label]) and len(labels) != width:
        labels, width = filled, len(filled)
    fits = len(labels) == width or (separated and len(labels) > width and not is_comment)
    if not (pairs := node_pairs(labels)):
        usable = fits and len(filled) > 1 and bool(labels[-1]) and not is_comment
        return labels if usable and _names_other_columns(labels, separated) else []
    if fits or is_comment:
        return labels if fits else []
    first, second = sorted(pairs[0])
    weights = [c for c, label in enumerate(labels) if is_weight(label) and c not in pairs[0]]
    all_known = len(labels) == 2 + len(weights)
    weight_first = second == first + 1 and any(column < first for column in weights)
    if separated or all_known or weight_first or len(labels) == width - 1:
        return _with_nameless_column(table, Row(number, labels), line, width)
    return []


def _names_other_columns(labels: list[str], separated: bool) -> bool:
    """Whether a line with no usual names for the nodes is yet a header that says something."""
    if not separated:  # any title has words with blanks between them
        return len(labels) == 3 and labels[0] in ("weight", "w", "J")
    return any(map(is_weight, labels)) or (len(labels) <= 4 and any(map(is_counter, labels)))


def _with_nameless_column(table: Table, header: Row, line: str, width: int) -> list[str]:
    """R and pandas may leave their index without a place in the header."""
    if len(header.cells) == width - 1:
        rows = [row for row in map(table.split, table.sample) if row and row[0].isdigit()]
        counts = 0 < len(rows) == len({row[0] for row in rows})
        if table.sample[-1].startswith('"') or (counts and line[0] == " "):
            return ["", *header.cells]
        if width == 3 and not (counts and all(row[-1].isdigit() for row in rows)):
            return [*header.cells, "weight"]
    problem = f"its header names {len(header.cells)} columns, but its rows have {width}"
    raise table.text.error(problem, header.line)


def _width(table: Table, empty_too: bool = True) -> int:
    rows = map(table.split, reversed(table.sample))  # in a short file, the header is among them
    return mode(sum(bool(cell or empty_too) for cell in row) for row in rows)


def _is_aligned(table: Table, labels: list[str]) -> bool:
    """Whether two tabs in a row only align the columns, and have no empty cell between them."""
    return table.separator == "\t" and _width(table) > len(labels) == _width(table, False)


def _is_pair_of_numbers(table: Table, cells: list[str]) -> bool:
    cells = cells[0].split() if len(cells) == 1 else cells  # `n m` may have kept its blank
    return len(cells) == 2 and all(table.number(cell) is not None for cell in cells)


def _is_rule(row: Row) -> bool:
    """Such as Markdown draws under a header."""
    return not "".join(row.cells).strip("-=:+ ")
