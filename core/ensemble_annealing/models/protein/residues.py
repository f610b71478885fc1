"""The residues of a PDB, mmCIF or .gro file, each as the standard amino acid that stands for it."""

from dataclasses import dataclass

import gemmi
import numpy as np

from ...arrays import Floats
from ...formats.text import Text
from .atom_files import read_atoms
from .periodic import made_whole
from .topology import RESIDUE_NAMES, template

BACKBONE = ("N", "CA", "C")
LONGEST_BOND = 2.4  # Å; some programs park the atoms that they lack at 0 or at 9999

_FORCE_FIELD_NAMES = {
    "C": "CYX CYM CYS2 CYSH",
    "D": "ASH ASPH",
    "E": "GLH GLUH",
    "H": "HID HIE HIP HSD HSE HSP HISA HISB HISD HISE HISH",
    "K": "LYN LSN LYSH",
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
    wrapped: bool  # whether atoms had to be brought back across the periodic box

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
    structure, models, box = read_atoms(text)
    parents = {modified.res_id.name: modified.parent_comp_id for modified in structure.mod_residues}
    residues: list[Residue] = []
    carbon = None  # the C of the last amino acid
    for chain in structure[0] if len(structure) else ():
        for found in chain:
            atoms = _heavy_atoms(found)
            if not np.isfinite(list(atoms.values())).all():
                raise text.error(
                    f"{found.name} {found.seqid} has a coordinate that is not a number"
                )
            wrapped = False
            if box is not None and atoms.keys() >= set(BACKBONE):
                atoms, wrapped = made_whole(atoms, carbon, box)
                carbon = atoms["C"]
            parent = parents.get(found.name, found.name)
            residue = _residue(chain.name, found, atoms, parent, wrapped)
            if not (residues and _is_alternative(residue, residues[-1])):
                residues.append(residue)
    return residues, models


def _heavy_atoms(found: gemmi.Residue) -> dict[str, Floats]:
    heavy = [atom for atom in found if not _is_hydrogen(atom, alone=len(found) == 1)]
    return {atom.name.upper(): np.array(atom.pos.tolist()) for atom in reversed(heavy)}


def _residue(
    chain: str, found: gemmi.Residue, atoms: dict[str, Floats], parent: str, wrapped: bool
) -> Residue:
    heavy = [atom for atom in found if not _is_hydrogen(atom, alone=len(found) == 1)]
    name, number, insertion = found.name.upper(), found.seqid.num or 0, found.seqid.icode.strip()
    letter = _letter(name, parent, atoms) if atoms.keys() >= set(BACKBONE) else ""
    alternates = len(atoms) < len(heavy) or any(atom.has_altloc() for atom in heavy)
    return Residue(
        chain, number, insertion, name, letter, atoms, len(found) - len(heavy), alternates, wrapped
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
