"""Vampire's unit cell file (.ucf).

It lists both directions of each bond, in joules, and its energy is E = −½ Σ_{i≠j} s_i·J·s_j. So a
bond's matrix is the listed one.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from ...arrays import Floats
from ..table import parse_number
from ..text import Text
from .bonds import BondList, Bonds, check_count, paired
from .crystal import Atoms, assembled, check_atoms, check_cell, check_sites
from .fields import counted, listed, number, numbers, short
from .record import ExchangeFile
from .vampire_materials import JOULE, Material
from .vampire_neighbours import Remarks, compare_with_tb2j, materials_beside

Rows = Iterator[tuple[int, str]]
Materials = dict[int, tuple[int, Material]]

STRONGEST = 1e5  # meV; a stronger bond is not in joules

_WIDTHS = {"isotropic": 1, "vectorial": 3, "tensorial": 9}
_CODES = {"0": "isotropic", "1": "vectorial", "2": "tensorial"}  # in early versions
_CONVENTION = (
    "Vampire lists both directions of a bond, in joules, and counts the bond once, so no factor is "
    "applied. Spins are unit vectors, and a positive J favours parallel spins."
)
_EARLY_EXPORT = (
    "It looks like the export of an early TB2J, whose bonds are half as strong as they should be "
    "in Vampire. That would halve the ordering temperature. Read TB2J's exchange.out instead."
)


def is_vampire(text: Text) -> bool:
    if "# unit cell size" in text.start:
        return True
    rows = [content.split() for _, content in islice(_rows(text), 6)]
    if len(rows) < 6 or any(parse_number(word, ".") is None for row in rows for word in row[:7]):
        return False
    widths = [len(row) for row in rows]
    return widths[:4] == [3] * 4 and widths[4] <= 2 and widths[5] >= 4 and rows[4][0].isdigit()


def read_vampire(text: Text, path: Path | None) -> ExchangeFile:
    """path: of the file, if its neighbours may be read."""
    rows, remarks = _rows(text), Remarks()
    cell = _cell(text, rows)
    fractions, kinds = _atoms(text, rows)
    line, content = _next(text, rows, "the count of interactions")
    count, form, normalised = _heading(text, line, content)
    bonds = _interactions(text, rows, count, _WIDTHS[form], len(kinds))
    _rest(text, rows, count, remarks)

    materials = materials_beside(path, kinds, remarks)
    if normalised:
        bonds = _scaled(text, line, bonds, kinds, materials, remarks)
    else:
        bonds = _from_joules(text, bonds)
    bonds, noise = paired(text, bonds)
    own = [materials[kind][1] if materials else Material() for kind in kinds]
    labels = _labels(own)
    magnetic = np.array([material.magnetic for material in own])
    if not magnetic.all():
        bonds = bonds[magnetic[bonds.first] & magnetic[bonds.second]]
        others = listed([labels[atom] for atom in np.flatnonzero(~magnetic)])
        remarks.notes.append(f"Any bonds of non-magnetic materials are left out: {others}.")
    moments = np.array([material.moment for material in own])
    atoms = Atoms(labels, fractions @ cell, moments, np.array([each.anisotropy for each in own]))

    origin = f"a Vampire unit cell file of {form} exchange"
    crystal = assembled(text, origin, cell, atoms, bonds, [_CONVENTION, *noise], [])
    is_early = content.split()[1] in _CODES and "# unit cell size (angstrom):" in text.start
    if not compare_with_tb2j(path, crystal, remarks) and is_early:
        remarks.doubts.append(_EARLY_EXPORT)
    return replace(crystal, notes=(*crystal.notes, *remarks.notes), doubts=tuple(remarks.doubts))


def _rows(text: Text) -> Rows:
    for line, content in text.lines():
        if content := content.partition("#")[0].strip():
            yield line, content


def _next(text: Text, rows: Rows, what: str) -> tuple[int, str]:
    if (row := next(rows, None)) is None:
        raise text.error(f"it ends before {what}, so it is cut")
    return row


def _whole(text: Text, line: int, word: str, what: str) -> int:
    if (value := number(text, line, word)) % 1 or value < 0:
        raise text.error(f"{what} must be a whole number from 0, not {short(word)}", line)
    return int(value)


def _cell(text: Text, rows: Rows) -> Floats:
    line, content = _next(text, rows, "the unit cell's size")
    size = np.array(numbers(text, line, content, 3, "the unit cell's size"))
    what = "a vector of the unit cell"
    vectors = np.array([numbers(text, *_next(text, rows, what), 3, what) for _ in range(3)])
    cell = size[:, None] * vectors
    # TB2J divides the columns by the edges' lengths, and not the rows.
    for edges in (cell, size * vectors):
        if np.allclose(np.linalg.norm(edges, axis=1), size, rtol=1e-4):
            cell = edges
            break
    check_cell(text, cell, line)
    return cell


def _atoms(text: Text, rows: Rows) -> tuple[Floats, list[int]]:
    """Their fractional positions and material ids. Like Vampire, it numbers them by their order."""
    line, content = _next(text, rows, "the count of atoms")
    count = _whole(text, line, content.split()[0], "the count of atoms")
    if len(content.split()) > 2:
        raise text.error("expected the count of atoms, and that of materials", line)
    if not count:
        raise text.error("it lists no atom", line)
    check_atoms(text, count)
    fractions, kinds = [], []
    for atom in range(count):
        line, content = _next(text, rows, f"atom {atom + 1:,} of {count:,}")
        words = content.split()
        if not 4 <= len(words) <= 7:
            problem = (
                f"atom {atom + 1:,} of {count:,} must be `id x y z [material category height]`"
            )
            raise text.error(f"{problem}. The file may be cut or altered.", line)
        fractions.append([number(text, line, word) for word in words[1:4]])
        if not all(-1e-6 <= each <= 1 + 1e-6 for each in fractions[-1]):
            raise text.error("a position must be fractions of the cell, from 0 to 1", line)
        kinds.append(_whole(text, line, words[4], "a material id") if len(words) > 4 else 0)
    return np.array(fractions), kinds


def _heading(text: Text, line: int, content: str) -> tuple[int, str, bool]:
    """The count of interactions, their form, and whether the material file scales them."""
    count, *rest = content.lower().split()
    stated = " ".join(rest)
    form = stated.removeprefix("normalised-").removeprefix("normalized-")
    if stated not in _CODES and form not in _WIDTHS:
        raise text.error(
            "expected the count of interactions and their type, which is isotropic, vectorial or "
            f"tensorial, with or without `normalised-`, but found {short(content, 40)!r}",
            line,
        )
    interactions = _whole(text, line, count, "the count of interactions")
    check_count(text, interactions)
    return interactions, _CODES.get(form, form), form != stated


def _interactions(text: Text, rows: Rows, count: int, width: int, atoms: int) -> Bonds:
    found, sites = BondList(text), set()
    for done in range(count):
        line, content = _next(text, rows, f"interaction {done + 1:,} of {count:,}")
        values = numbers(text, line, content, 6 + width, "an interaction of this type")
        for atom in values[1:3]:
            if atom % 1 or not 0 <= atom < atoms:
                raise text.error(f"atoms are numbered from 0 to {atoms - 1:,}, not {atom:g}", line)
            sites.add(atom)
        check_sites(text, len(sites))
        matrix = values[6:]
        if width < 9:
            diagonal, matrix = matrix * (3 // width), [0.0] * 9
            matrix[::4] = diagonal
        found.add(line, int(values[1]), int(values[2]), values[3:6], matrix)
    return found.bonds()


def _rest(text: Text, rows: Rows, count: int, remarks: Remarks) -> None:
    """A second list of interactions is biquadratic."""
    if (row := next(rows, None)) is None:
        return
    if len(row[1].split()) > 2:
        problem = f"there are more interactions than the {count:,} that the file announces"
        raise text.error(problem, row[0])
    if biquadratic := _heading(text, *row)[0]:
        remarks.doubts.append(
            f"The file has {counted(biquadratic, 'biquadratic interaction')}. They are left out, "
            "so the result will differ from Vampire's."
        )


def _from_joules(text: Text, bonds: Bonds) -> Bonds:
    exchange = JOULE * bonds.exchange
    if (strong := abs(exchange).max(axis=(1, 2)) > STRONGEST).any():
        problem = (
            "this exchange is too large for joules. It is in another unit, or the file is cut."
        )
        raise text.error(problem, bonds.lines[strong.argmax()])
    return replace(bonds, exchange=exchange)


def _scaled(
    text: Text, line: int, bonds: Bonds, kinds: list[int], materials: Materials, remarks: Remarks
) -> Bonds:
    """Vampire multiplies the diagonal by the materials' exchange, and drops the rest."""
    if not any(material.exchange for _, material in materials.values()):
        raise text.error(
            "normalised exchange needs the exchange-matrix of a material file (.mat). Keep that "
            f"beside this file, and give this file's path. {' '.join(remarks.doubts)}".strip(),
            line,
        )
    scales = [
        materials[kinds[first]][1].exchange.get(materials[kinds[second]][0], [0.0] * 3)
        for first, second in zip(bonds.first.tolist(), bonds.second.tolist(), strict=True)
    ]
    remarks.notes.append(
        "The exchange is normalised, so its diagonal is multiplied by the material file's "
        "exchange-matrix. As in Vampire, any other entries are left out."
    )
    return replace(bonds, exchange=bonds.exchange * np.eye(3) * np.array(scales)[:, None])


def _labels(materials: list[Material]) -> list[str]:
    counts: Counter[str] = Counter()
    labels = []
    for material in materials:
        counts[element := material.element or "atom"] += 1
        labels.append(f"{element}{counts[element]}")
    return labels
