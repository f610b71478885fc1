"""The plain table of bonds, in which the first word of each row says what the row is.

unit  meV
cell  3 0 0                  three rows: the edges, in ångström
site  Fe  0 0 0  2.2  0.1    label, position, and if wanted a moment, K and its axis
bond  Fe Fe  1 0 0  5.0      two labels, a shift, and J, or J and D, or nine numbers
"""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ...arrays import Floats
from ..table import Row, Table, parse_number
from ..text import Text
from ..units import BOLTZMANN
from .bonds import MOST_BONDS, BondList, Bonds, check_count, matrix_of, reverses
from .crystal import Atoms, assembled, check_cell, check_sites, uniaxial
from .fields import LARGEST, listed, short
from .record import ExchangeFile

UNITS = {"meV": 1.0, "eV": 1e3, "mRy": 13.605693123, "K": BOLTZMANN["meV"]}  # in meV

_CHOICES = {
    "unit": tuple(UNITS),
    "spin": ("heisenberg", "xy", "ising"),
    "positions": ("angstrom", "fractional"),
}
_SYNONYMS = {"kelvin": "k", "å": "angstrom", "ångström": "angstrom", "cartesian": "angstrom"}
_KEYWORDS = {word.removesuffix("s"): word for word in (*_CHOICES, "cell", "site", "bond")}
_GAP = re.compile(r'[\s,;|":=]+')
_BOND = re.compile(rb'^[ \t,;|"]*bond', re.IGNORECASE | re.MULTILINE)


def is_bond_table(text: Text) -> bool:
    for content in text.start.split("\n"):
        keyword, *words = [word for word in _GAP.split(content.partition("#")[0]) if word] or [""]
        if _keyword(keyword) == "cell" and 3 <= len(words) <= 6 and _are_numbers(words):
            return True
        if _keyword(keyword) == "bond" and len(words) >= 6 and _are_shift(words[2:5]):
            return True
    return False


def read_bond_table(text: Text) -> ExchangeFile:
    if text.length > MOST_BONDS:
        check_count(text, sum(1 for _ in islice(_BOND.finditer(text.content), MOST_BONDS + 1)))
    table = Table(text)
    settings: dict[str, str] = {}
    edges: list[Row] = []
    sites: list[Row] = []
    for keyword, row in _rows(table):
        if keyword == "cell":
            edges.append(row)
            if len(edges) > 3:
                raise text.error("the cell has three edges, and this is a fourth", row.line)
        elif keyword == "site":
            sites.append(row)
            check_sites(text, len(sites))
        elif keyword != "bond":
            _set(text, settings, keyword, row)
    if "unit" not in settings:
        raise text.error(f"it names no unit. Add a row such as `unit meV`, for {_either('unit')}.")
    unit = UNITS[settings["unit"]]
    cell = _cell(table, edges)
    atoms = _atoms(table, sites, cell, unit, settings.get("positions"))
    bonds = _bonds(table, sites, unit)

    spin = settings.get("spin", "heisenberg")
    notes = [
        f"Energies were given in {settings['unit']}. Each row is a whole bond, which adds −J s·s′ "
        f"for {'XY' if spin == 'xy' else spin.capitalize()} spins of length 1, so no factor is "
        "applied."
    ]
    doubts = []
    if alone := np.setdiff1d(range(len(sites)), [bonds.first, bonds.second]).tolist():
        labels = listed([short(atoms.labels[site]) for site in alone])
        doubts.append(f"No row gives a bond to {labels}, so the table may be cut.")
    return assembled(text, "a table of bonds", cell, atoms, bonds, notes, doubts, spin)


def _keyword(cell: str) -> str | None:
    return _KEYWORDS.get(cell.lower().rstrip(":= ").removesuffix("s"))


def _are_numbers(words: list[str]) -> bool:
    return all(parse_number(word, ".") is not None for word in words)


def _are_shift(words: list[str]) -> bool:
    return all(re.fullmatch(r"[-+−]?\d+", word) for word in words)


def _either(keyword: str) -> str:
    return f"{', '.join(_CHOICES[keyword][:-1])} or {_CHOICES[keyword][-1]}"


def _choice(keyword: str, cells: list[str]) -> str | None:
    word = "".join(cells[1:2]).lower()
    word = _SYNONYMS.get(word, word)
    return next((each for each in _CHOICES.get(keyword, ()) if each.lower() == word), None)


def _rows(table: Table) -> Iterator[tuple[str, Row]]:
    """Those below any title, with their keywords."""
    started = False
    for line, cells in table:
        cells = cells[next((i for i, cell in enumerate(cells) if cell), len(cells)) :]
        if len(cells) == 1:  # typed with blanks, among rows from a spreadsheet
            cells = cells[0].split()
        if not cells:
            continue
        keyword = _keyword(cells[0])
        if keyword in _CHOICES:
            cells = [word for cell in cells for word in re.findall(r"[^\s:=]+", cell)]
        if not started:
            is_setting = keyword in _CHOICES and (len(cells) == 2 or _choice(keyword, cells))
            if not is_setting and sum(table.number(cell) is not None for cell in cells) < 3:
                continue
            started = True
        if keyword is None:
            raise table.text.error(
                f"a row starts with unit, spin, positions, cell, site or bond, not "
                f"{short(cells[0])!r}. Put # before a heading or a comment.",
                line,
            )
        yield keyword, Row(line, cells)


def _set(text: Text, settings: dict[str, str], keyword: str, row: Row) -> None:
    choice = _choice(keyword, row.cells)
    if choice is None or len(row.cells) != 2:
        found = short(" ".join(row.cells[1:]))
        raise text.error(f"`{keyword}` takes {_either(keyword)}, not {found!r}", row.line)
    if settings.setdefault(keyword, choice) != choice:
        raise text.error(f"an earlier row says `{keyword} {settings[keyword]}`", row.line)


def _numbers(table: Table, row: Row, start: int, counts: tuple[int, ...], form: str) -> list[float]:
    """The cells from `start` on."""
    if len(row.cells) - start not in counts:
        problem = f"this row must be `{form}`, but has {len(row.cells)} entries"
        raise table.text.error(problem, row.line)
    # Otherwise 6.800 beside 3,5 would be read as 6800.
    for cell in row.cells[start:]:
        if ("," if table.decimal == "." else ".") in cell:
            problem = f"{short(cell)!r} does not fit the file's decimal mark, {table.decimal!r}"
            raise table.text.error(problem, row.line)
    values = table.numbers(row, range(start, len(row.cells)))
    if max(map(abs, values)) > LARGEST:
        raise table.text.error(f"a number is beyond the limit of ±{LARGEST:.0e}", row.line)
    return values


def _cell(table: Table, edges: list[Row]) -> Floats:
    cell = np.array([_numbers(table, row, 1, (3,), "cell x y z") for row in edges])
    if len(edges) < 3:
        raise table.text.error(f"it needs three rows `cell x y z`, but has {len(edges)}")
    check_cell(table.text, cell, edges[0].line)
    return cell


def _atoms(table: Table, sites: list[Row], cell: Floats, unit: float, frame: str | None) -> Atoms:
    text = table.text
    if not sites:
        raise text.error("it has no row `site label x y z`, so no atom is magnetic")
    positions, moments = np.zeros((len(sites), 3)), np.zeros(len(sites))
    anisotropy = np.zeros((len(sites), 3, 3))
    for site, (line, cells) in enumerate(sites):
        # K may come with no moment, but two tabs may be there only to align the moment.
        if cells[5:6] == [""] and table.separator != "\t":
            cells = [*cells[:5], "0", *cells[6:]]
        form = "site label x y z [moment [K [axis x y z]]]"
        values = _numbers(table, Row(line, cells), 2, (3, 4, 5, 8), form)
        moment, constant = [*values[3:5], 0.0, 0.0][:2]
        positions[site], moments[site] = values[:3], abs(moment)
        anisotropy[site] = uniaxial(text, line, unit * constant, values[5:] or (0, 0, 1))
    if frame is None and np.ptp(positions, axis=0).any() and abs(positions).max() <= 1:
        raise text.error(
            "the positions may be fractions of the cell's edges. Add the row "
            "`positions fractional` or `positions angstrom`.",
            sites[0].line,
        )
    if frame == "fractional":
        positions = positions @ cell
    return Atoms([row.cells[1] for row in sites], positions, moments, anisotropy)


def _bonds(table: Table, sites: list[Row], unit: float) -> Bonds:
    text, found = table.text, BondList(table.text)
    places: dict[str, int] = {}
    for site, (line, cells) in enumerate(sites):
        if (earlier := places.setdefault(cells[1].lower(), site)) != site:
            problem = f"the label {short(cells[1])!r} is on line {sites[earlier].line} too"
            raise text.error(problem, line)
    form = "bond label label a b c J [Dx Dy Dz]`, or have nine numbers for `J"
    for keyword, row in _rows(table):
        if keyword != "bond":
            continue
        values = _numbers(table, row, 3, (4, 7, 12), form)
        for label in row.cells[1:3]:
            if label.lower() not in places:
                raise text.error(f"no site has the label {short(label)!r}", row.line)
        first, second = (places[label.lower()] for label in row.cells[1:3])
        matrix = [unit * value for value in values[3:]]
        if len(matrix) < 9:
            matrix = matrix_of(matrix[0], matrix[1:] or (0.0, 0.0, 0.0))
        found.add(row.line, first, second, values[:3], matrix)
    bonds = found.bonds()
    other = reverses(text, bonds)
    if (twice := (other >= 0) & (other < np.arange(len(bonds)))).any():
        bond = twice.argmax()
        raise text.error(
            f"this is the bond of line {bonds.lines[other[bond]]} in the other direction. List "
            "each bond once. If your energy sums over both directions, keep one and double it.",
            bonds.lines[bond],
        )
    return bonds
