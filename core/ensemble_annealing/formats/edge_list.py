"""Weighted graphs as Gset and Biq Mac list them: a line `n m`, then m lines `i j w`, from 1."""

from scipy import sparse

from .table import Row, Table
from .text import Source, read_text


def read_edge_list(source: Source, most_nodes: int) -> sparse.coo_array:
    """The weights, above the diagonal. If no edge has a weight, each weighs 1."""
    table = Table(read_text(source))
    error = table.text.error
    header, *rows = _numeric_rows(table)
    nodes, promised = _sizes(table, header, most_nodes)
    empty_weights = bool(rows) and table.sample[-1].rstrip().endswith((",", ";"))
    width = 3 if empty_weights or any(len(row.cells) > 2 for row in rows) else 2
    lines: dict[tuple[int, int], int] = {}
    weights = []
    for row in rows:
        if len(row.cells) != width:
            raise error(f"an edge is `i j w`, but this line has {len(row.cells)} entries", row.line)
        i, j, weight = [*table.numbers(row, range(width)), 1.0][:3]
        for node in (i, j):
            if not (node.is_integer() and 1 <= node <= nodes):
                raise error(f"nodes are numbered from 1 to {nodes}, not {node:.12g}", row.line)
        if i == j:
            raise error(f"the edge joins node {i:.0f} to itself", row.line)
        first = lines.setdefault((int(min(i, j)) - 1, int(max(i, j)) - 1), row.line)
        if first != row.line:
            problem = f"the edge {i:.0f} {j:.0f} is on line {first} too. List each edge once."
            raise error(problem, row.line)
        weights.append(weight)
    if len(rows) != promised:
        raise error(f"it announces {promised:,} edges, but {len(rows):,} follow", header.line)
    ends = [pair[0] for pair in lines], [pair[1] for pair in lines]
    return sparse.coo_array((weights, ends), shape=(nodes, nodes))


def _numeric_rows(table: Table) -> list[Row]:
    """Without a title, the names of the columns, and DIMACS comments."""
    rows: list[Row] = []
    for line, cells in table:
        cells = [cell for cell in cells if cell]
        if len(cells) == 1 and len(parts := cells[0].split()) == 2:  # `n m` kept its blank
            cells = parts
        if not cells or cells[0] == "c" or (not rows and table.number(cells[0]) is None):
            continue
        if len(rows) != 1 or not all(cell[0].isalpha() for cell in cells):
            rows.append(Row(line, cells))
    if not rows:
        raise table.text.error("an edge list starts with the numbers of nodes and edges", 1)
    return rows


def _sizes(table: Table, header: Row, most_nodes: int) -> tuple[int, int]:
    sizes = [table.number(cell) for cell in header.cells]
    whole = [int(size) for size in sizes if size is not None and size.is_integer()]
    if not len(sizes) == len(whole) == 2:
        found = " ".join(header.cells)[:40]
        problem = f"an edge list starts with the numbers of nodes and edges, not {found!r}"
        raise table.text.error(problem, header.line)
    if not 1 <= whole[0] <= most_nodes:
        problem = f"a graph has from 1 to {most_nodes:,} nodes, not {whole[0]:,}"
        raise table.text.error(problem, header.line)
    return whole[0], whole[1]
