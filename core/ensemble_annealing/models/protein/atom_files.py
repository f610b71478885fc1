"""The atoms of a PDB, mmCIF or .gro file, and its periodic box. The content decides the format."""

import re
from itertools import pairwise
from typing import NamedTuple

import gemmi
import numpy as np

from ...arrays import Floats
from ...formats.text import BLOCK, Text, decode
from .periodic import SMALLEST_BOX

MOST_ATOMS = 500_000  # of the first model
MOST_LINES = 5_000_000
MOST_WORDS = 12_000_000  # of mmCIF, each of which costs gemmi 32 bytes or more

_COORDINATE = re.compile(r" *[-+]?\d*\.\d+")
_GRO_ATOM = re.compile(r"([ \d-]{4}\d)(.{5})(.{5})[ \d]{4}\d( *-?\d+\.\d+ *-?\d+\.\d.*)")


class Atoms(NamedTuple):
    structure: gemmi.Structure
    models: int
    box: Floats | None  # its edges as rows, in Å


def read_atoms(text: Text) -> Atoms:
    text.check_length(MOST_LINES)
    block = re.search(rb"(?im)^[ \t]*+data_", text.content)
    if block and re.search(rb"_(?i:atom_site\.)", text.content):
        atoms = _read_mmcif(text, block.start())
    elif start := _gro_start(text):
        atoms = _read_gro(text, *start)
    else:
        atoms = _read_pdb(text)
    if len(atoms.structure):
        _check_count(text, atoms.structure[0].count_atom_sites())
    box = atoms.box
    real = box is not None and np.isfinite(box).all() and np.diag(box).min() >= SMALLEST_BOX
    return atoms if real else atoms._replace(box=None)


def _check_count(text: Text, atoms: int) -> None:
    if atoms > MOST_ATOMS:
        raise text.error(
            f"it has more atoms than the limit of {MOST_ATOMS:,}. Save only the protein's chain."
        )


def _ascii(content: str) -> bytes:
    return content.replace("\xa0", " ").encode("ascii", "replace")


def _invalid(text: Text, error: Exception) -> ValueError:
    return text.error(f"this is not a valid PDB or mmCIF file ({error!s:.200})")


def _edges(cell: gemmi.UnitCell) -> Floats:
    return np.array(cell.orth.mat.tolist()).T


def _read_mmcif(text: Text, start: int) -> Atoms:
    text.check_words(MOST_WORDS, "Save only the protein's chain.")
    pieces = [b"\n" * text.content.count(b"\n", 0, start)]  # which keep gemmi's line numbers right
    rest = Text(text.name, text.content[start:])
    pieces += [_ascii(decode(block.content)) for block in rest.blocks(BLOCK)]
    try:
        first = gemmi.cif.read_string(b"".join([*pieces, b"\n"]))[0]
        structure = gemmi.make_structure_from_block(first)
    except (RuntimeError, IndexError, ValueError) as error:
        raise _invalid(text, error) from None
    return Atoms(structure, len(structure), _edges(structure.cell))


def _read_pdb(text: Text) -> Atoms:
    kept: list[str] = []
    atoms, models, ended = 0, 0, False
    for number, line in text.lines():
        line = line.replace("\xa0", " ")
        record = line[:6].upper()
        models += record.startswith("MODEL")
        if ended:
            continue
        if record.startswith(("ATOM ", "HETATM")):
            # gemmi would read a shifted or damaged coordinate as some other number.
            if not all(_COORDINATE.fullmatch(line[start : start + 8]) for start in (30, 38, 46)):
                raise text.error("a PDB file has three coordinates in columns 31 to 54", number)
            _check_count(text, atoms := atoms + 1)
        elif record.rstrip() not in ("CRYST1", "MODRES", "MODEL", "TER", "END", "ENDMDL"):
            continue
        if len(kept) < 2 * MOST_ATOMS:
            # Old files and force fields keep other things in the columns of element and charge.
            kept.append(line[:66])
        ended = record == "ENDMDL" and atoms > 0
    try:
        structure = gemmi.read_pdb_string(_ascii("\n".join([*kept, ""])))
    except (RuntimeError, IndexError, ValueError) as error:
        raise _invalid(text, error) from None
    return Atoms(structure, max(models, len(structure)), _edges(structure.cell))


def _gro_start(text: Text) -> tuple[int, int] | None:
    """The line that counts the atoms of a .gro file, and that count."""
    lines = [
        (i, line)
        for i, line in enumerate(text.start.replace("\xa0", " ").split("\n")[:20], 1)
        if line.strip()
    ]
    for (number, count), (_, atom) in pairwise(lines):
        if re.fullmatch(r"\s*[0-9]{1,12}\s*", count) and _GRO_ATOM.match(atom):
            return number, int(count)
    return None


def _read_gro(text: Text, count_line: int, count: int) -> Atoms:
    """Fixed columns, in nm; a coordinate is as wide as two decimal points are apart."""
    _check_count(text, count)
    lines = ((i, line.replace("\xa0", " ")) for i, line in text.lines() if i > count_line)
    chain, label, width = gemmi.Chain(""), None, 0
    for _, (number, line) in zip(range(count), lines, strict=False):
        try:
            width = width or line.index(".", line.index(".", 20) + 1) - line.index(".", 20)
            cells = [line[20 + k * width : 20 + (k + 1) * width] for k in range(3)]
            if len(cells[2]) < width or not all(map(_COORDINATE.fullmatch, cells)):
                raise ValueError
            if line[:10] != label:
                residue, label = gemmi.Residue(), line[:10]
                residue.name, residue.seqid = line[5:10].strip(), gemmi.SeqId(int(line[:5]), " ")
                residue = chain.add_residue(residue)
        except ValueError:
            problem = f"a .gro file has {count:,} atoms, with three coordinates from column 21"
            raise text.error(problem, number) from None
        atom = gemmi.Atom()
        atom.name, atom.pos = line[10:15].strip(), gemmi.Position(*(10 * float(c) for c in cells))
        residue.add_atom(atom)
    if chain.count_atom_sites() < count:
        raise text.error(f"it announces {count:,} atoms, but {chain.count_atom_sites():,} follow")
    structure, model = gemmi.Structure(), gemmi.Model(1)
    model.add_chain(chain)
    structure.add_model(model)
    box = _gro_box(next(lines, (0, ""))[1])
    return Atoms(structure, 1 + sum(1 for _ in lines) // (count + 2), box)


def _gro_box(line: str) -> Floats | None:
    """v1(x) v2(y) v3(z), and for a triclinic box v1(y) v1(z) v2(x) v2(z) v3(x) v3(y)."""
    cells = re.findall(r"-?\d+\.?\d{0,5}", line[:200])
    if len(cells) not in (3, 9):
        return None
    box = np.zeros(9)
    box[[0, 4, 8, 1, 2, 3, 5, 6, 7][: len(cells)]] = [float(cell) for cell in cells]
    return 10 * np.tril(box.reshape(3, 3))  # GROMACS keeps the other three at zero
