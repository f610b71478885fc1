"""What TB2J's `exchange.out` says before its bonds: the calculation, the cell and the atoms."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ..text import Text
from .crystal import Atoms, check_atoms, check_cell, uniaxial
from .fields import numbers, short, words_in

Lines = list[tuple[int, str]]

MOST_LINES = 200_000
_CELL, _ATOMS, _BONDS = "cell (angstrom):", "atoms:", "exchange:"
_AXES, _TENSORS = "single ion anisotropy (mev):", "single ion anisotropy:"
_TITLES = (_CELL, _ATOMS, _AXES, _TENSORS, "orbitals used in decomposition:")
_CAPTION = re.compile(r"\(|(?:atom|symbol)[ _]number|a_[yz]x|total\b", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    information: str  # in small letters
    cell: Floats
    atoms: Atoms
    places: dict[str, int]  # of the atoms, by their labels
    collinear: bool


def read_header(text: Text, lines: Iterator[tuple[int, str]]) -> Header:
    """It takes the lines up to the title of the bonds."""
    sections = _sections(text, lines)
    information = "\n".join(content for _, content in sections[""]).lower()
    if len(edges := sections[_CELL]) != 3:
        problem = f"the cell needs 3 edges, but has {len(edges)}"
        raise text.error(problem, edges[0][0] if edges else None)
    cell = np.array([numbers(text, *edge, 3, "an edge of the cell") for edge in edges])
    check_cell(text, cell, edges[0][0])

    check_atoms(text, len(sections[_ATOMS]))
    places: dict[str, int] = {}
    rows: list[list[float]] = []
    for line, content in sections[_ATOMS]:
        label, rest = _labelled(content)
        if label in places:
            raise text.error(f"the atom {short(label)!r} is repeated", line)
        # A position, a charge, and a moment that is a number or a vector.
        width = len(rows[0]) if rows else 5 if len(words_in(rest)) <= 5 else 7
        places[label] = len(rows)
        rows.append(numbers(text, line, rest, width, "an atom"))
    if not rows:
        raise text.error("it lists no atom")
    table = np.array(rows)
    anisotropy = _anisotropy(text, sections, places)
    atoms = Atoms(list(places), table[:, :3], np.linalg.norm(table[:, 4:], axis=1), anisotropy)

    stated = re.search(r"input from (non-?)?coll?inear", information)
    collinear = not stated[1] if stated else table.shape[1] == 5
    return Header(information, cell, atoms, places, collinear)


def place_of(text: Text, line: int, places: dict[str, int], label: str) -> int:
    if label not in places:
        raise text.error(f"the atom {short(label)!r} is not in the list of atoms", line)
    return places[label]


def _sections(text: Text, lines: Iterator[tuple[int, str]]) -> dict[str, Lines]:
    """The lines under each title, without rules and captions."""
    current: Lines = []
    sections = {"": current}
    for count, (line, content) in enumerate(lines):
        content = " ".join(content.split())
        if count > MOST_LINES:
            raise text.error(f"its bonds do not start within the limit of {MOST_LINES:,} lines")
        if (title := content.lower()) == _BONDS:
            sections[title] = []
            break
        if title in _TITLES:
            current = sections.setdefault(title, [])
        elif content.strip("=-") and not content.startswith("#") and not _CAPTION.match(content):
            current.append((line, content))
    for title in (_CELL, _ATOMS, _BONDS):
        if title not in sections:
            raise text.error(f"it has no section {title.title()!r}, so it is cut or altered")
    return sections


def _labelled(content: str) -> tuple[str, str]:
    label, _, rest = content.partition(" ")
    return label, rest


def _anisotropy(text: Text, sections: dict[str, Lines], places: dict[str, int]) -> Floats:
    """As in TB2J, an atom's tensor takes the place of its constant and axis."""
    anisotropy = np.zeros((len(places), 3, 3))
    for line, content in sections.get(_AXES, []):
        label, rest = _labelled(content)
        constant, *axis = numbers(text, line, rest, 4, "an anisotropy")
        anisotropy[place_of(text, line, places, label)] = uniaxial(text, line, constant, axis)
    rows = sections.get(_TENSORS, [])
    for start in range(0, len(rows), 3):
        line = rows[start][0]
        label, rest = _labelled(" ".join(content for _, content in rows[start : start + 3]))
        tensor = np.reshape(numbers(text, line, rest, 9, "the anisotropy's tensor"), (3, 3))
        anisotropy[place_of(text, line, places, label)] = (tensor + tensor.T) / 2
    return anisotropy
