"""The residues of a PDB or mmCIF file, each as the standard amino acid that stands for it."""

import re
from dataclasses import dataclass

import gemmi
import numpy as np

from ...arrays import Floats
from ...formats.text import Text
from .topology import RESIDUE_NAMES, template

BACKBONE = ("N", "CA", "C")
LONGEST_BOND = 2.4  # Å; some programs park the atoms that they lack at 0 or at 9999

_FORCE_FIELD_NAMES = {
    "C": "CYX CYM",
    "D": "ASH",
    "E": "GLH",
    "H": "HID HIE HIP HSD HSE HSP",
    "K": "LYN LSN",
}
_LETTERS = {name: letter for letter, name in RESIDUE_NAMES.items()} | {
    name: letter for letter, names in _FORCE_FIELD_NAMES.items() for name in names.split()
}
_WATERS = {"SOL", "TIP", "T3P", "T4P", "SPC"}  # besides those that gemmi knows
# Other names under which a file may hold one of our atoms.
_SYNONYMS = {"O": ("OT1", "OC1", "O1"), "SD": ("SE",), "SG": ("SE",), "CD1": ("CD",)}
# Two atoms on one carbon, which old files sometimes name the wrong way round.
_TWINS = {"V": ("CA", "CB", "CG1", "CG2"), "L": ("CB", "CG", "CD1", "CD2")}


@dataclass(frozen=True, eq=False)
class Residue:
    chain: str
    number: int
    insertion: str
    name: str
    letter: str  # empty for all but amino acids with a whole backbone
    atoms: dict[str, Floats]  # heavy atoms, at their first location
    hydrogens: int
    alternates: bool

    @property
    def label(self) -> str:
        return f"{self.number}{self.insertion}"

    @property
    def water(self) -> bool:
        return self.name in _WATERS or gemmi.find_tabulated_residue(self.name).is_water()

    @property
    def amino_acid(self) -> bool:
        return bool(self.letter) or self.name in _LETTERS

    def __str__(self) -> str:
        return f"{self.name} {self.label}"

    def model_atoms(self) -> dict[str, Floats]:
        """Those atoms of the standard amino acid that the file has, at a believable place."""
        found = {atom: self.atoms[atom] for atom in BACKBONE}
        for atom, rule in template(self.letter).items():
            names = [name for name in (atom, *_SYNONYMS.get(atom, ())) if name in self.atoms]
            if names and _bonded(self.atoms[names[0]], found.get(rule.anchors[2])):
                found[atom] = self.atoms[names[0]]
        if (twins := _TWINS.get(self.letter)) and _handedness(found, *twins) > 0:
            found[twins[2]], found[twins[3]] = found[twins[3]], found[twins[2]]
        return found


def read_residues(text: Text) -> tuple[list[Residue], int]:
    """Those of the first model, in the order of the file, and the number of models."""
    structure = _parse(text)
    parents = {modified.res_id.name: modified.parent_comp_id for modified in structure.mod_residues}
    residues: list[Residue] = []
    for chain in structure[0] if len(structure) else ():
        for found in chain:
            residue = _residue(chain.name, found, parents.get(found.name, found.name))
            if not all(np.isfinite(position).all() for position in residue.atoms.values()):
                raise text.error(f"{residue} has a coordinate that is not a number")
            if not (residues and _is_alternative(residue, residues[-1])):
                residues.append(residue)
    return residues, len(structure)


def _parse(text: Text) -> gemmi.Structure:
    """The content decides the format, since names of files often mislead."""
    starts = [i for i, line in enumerate(text.lines) if line.lstrip()[:5].lower() == "data_"]
    is_cif = starts and any("_atom_site." in line.lower() for line in text.lines)
    if is_cif:
        lines = [""] * starts[0] + text.lines[starts[0] :]
    else:
        _check_columns(text)
        # Old files and force fields keep other things in the columns of the element and charge.
        lines = [line[:66] for line in text.lines]
    content = "\n".join([*lines, ""]).replace("\xa0", " ").encode("ascii", "replace")
    try:
        if is_cif:
            return gemmi.make_structure_from_block(gemmi.cif.read_string(content)[0])
        return gemmi.read_pdb_string(content)
    except (RuntimeError, IndexError, ValueError) as error:
        raise text.error(f"this is not a valid PDB or mmCIF file ({error!s:.200})") from None


def _check_columns(text: Text) -> None:
    """gemmi would read a shifted or damaged coordinate as some other number."""
    number = re.compile(r" *[-+]?\d*\.\d+")
    for row, line in enumerate(text.lines, 1):
        fields = (line[start : start + 8] for start in (30, 38, 46))
        if line.upper().startswith(("ATOM ", "HETATM")) and not all(map(number.fullmatch, fields)):
            raise text.error("a PDB file has three coordinates in columns 31 to 54", row)


def _residue(chain: str, found: gemmi.Residue, parent: str) -> Residue:
    heavy = [atom for atom in found if not _is_hydrogen(atom, alone=len(found) == 1)]
    atoms = {atom.name.upper(): np.array(atom.pos.tolist()) for atom in reversed(heavy)}
    name, number, insertion = found.name.upper(), found.seqid.num or 0, found.seqid.icode.strip()
    letter = _letter(name, parent, atoms) if atoms.keys() >= set(BACKBONE) else ""
    alternates = len(atoms) < len(heavy) or any(atom.has_altloc() for atom in heavy)
    return Residue(
        chain, number, insertion, name, letter, atoms, len(found) - len(heavy), alternates
    )


def _is_hydrogen(atom: gemmi.Atom, alone: bool) -> bool:
    """By name, since the element is often missing; a lone HG is mercury."""
    return not alone and atom.name.lstrip("0123456789").upper().startswith(("H", "D"))


def _letter(name: str, parent: str, atoms: dict[str, Floats]) -> str:
    """By name, or else the largest amino acid whose atoms are all there."""
    if _handedness(atoms, "C", "CA", "N", "CB") > 0 and _bonded(atoms["CB"], atoms["CA"]):
        return "G"  # a D-amino acid: only glycine has room for its backbone angles
    if known := _LETTERS.get(name) or _LETTERS.get(parent):
        return known
    tabulated = gemmi.find_tabulated_residue(name)
    if tabulated.is_amino_acid() and tabulated.one_letter_code.upper() in RESIDUE_NAMES:
        return tabulated.one_letter_code.upper()
    fitting = [one for one in RESIDUE_NAMES if template(one).keys() <= {"O", *atoms}]
    return max(fitting, key=lambda letter: len(template(letter)))


def _bonded(atom: Floats, other: Floats | None) -> bool:
    return other is not None and bool(np.linalg.norm(atom - other) < LONGEST_BOND)


def _handedness(atoms: dict[str, Floats], *names: str) -> float:
    """Of three atoms round the second of four: negative as in our geometry, 0 if one is missing."""
    if not atoms.keys() >= set(names):
        return 0.0
    first, centre, second, third = (atoms[name] for name in names)
    return float(np.linalg.det([first - centre, second - centre, third - centre]))


def _is_alternative(residue: Residue, before: Residue) -> bool:
    """A second kind of residue at one place in the chain."""
    return residue.alternates and (residue.chain, residue.label) == (before.chain, before.label)
