"""The heavy atoms of a sequence, and the ideal geometry that places each from three others."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Integers

ASSETS = files("ensemble_annealing_assets") / "proteins"

_NAMES = "ALA ARG ASN ASP CYS GLN GLU GLY HIS ILE LEU LYS MET PHE PRO SER THR TRP TYR VAL"
RESIDUE_NAMES = dict(zip("ARNDCQEGHILKMFPSTWYV", _NAMES.split(), strict=True))

# The columns of a table of torsions. Omega is the peptide bond before the residue.
TORSIONS = ("omega", "phi", "psi", "chi1", "chi2", "chi3", "chi4")
OMEGA, PHI, PSI, CHI1 = range(4)

_RING_CLOSURES = {
    "F": [("CE2", "CZ")],
    "H": [("CE1", "NE2")],
    "P": [("CD", "N")],
    "W": [("NE1", "CE2"), ("CZ3", "CH2")],
    "Y": [("CE2", "CZ")],
}


class Rule(NamedTuple):
    """A row of geometry.txt, which explains the columns. Angles are in radians."""

    anchors: tuple[str, ...]
    bond: float
    angle: float
    torsion: str
    offset: float


@cache
def template(letter: str) -> Mapping[str, Rule]:
    """The atoms of one amino acid, in the order in which they are placed."""
    rules = {}
    for line in (ASSETS / "geometry.txt").read_text("utf-8").splitlines():
        if line.startswith(("*", RESIDUE_NAMES[letter])):
            _, atom, *anchors, bond, angle, torsion, offset = line.split()
            opening, turn = np.radians([float(angle), float(offset)])
            rules[atom] = Rule(tuple(anchors), float(bond), opening, torsion, turn)
    if letter == "G":
        del rules["CB"]
    return rules


class Topology:
    """
    names, residues: of each atom; residues count from 0.
    anchors: (atoms, 3). The first residue hangs on three imaginary atoms, numbered −3 to −1.
    torsions: for each atom, the place of its torsion in a flattened table, or −1.
    """

    def __init__(self, sequence: str) -> None:
        self.sequence = sequence
        atoms = [(i, name) for i, letter in enumerate(sequence) for name in template(letter)]
        self.rules = [template(sequence[residue])[name] for residue, name in atoms]
        self.residues = np.array([residue for residue, _ in atoms])
        self.names = np.array([name for _, name in atoms])
        self.alpha_carbons = np.flatnonzero(self.names == "CA")

        self.index = {atom: index for index, atom in enumerate(atoms)}
        known = self.index | {(-1, "N"): -3, (-1, "CA"): -2, (-1, "C"): -1}
        placed = list(zip(self.residues.tolist(), self.rules, strict=True))
        self.anchors = np.array([[known[_of(i, a)] for a in rule.anchors] for i, rule in placed])
        self.torsions = np.array([_place_in_table(*_of(i, rule.torsion)) for i, rule in placed])
        self.torsions[self.anchors.min(axis=1) < 0] = -1

    def __len__(self) -> int:
        return len(self.names)

    def bonds(self) -> Integers:
        closures = [
            (self.index[residue, first], self.index[residue, second])
            for residue, letter in enumerate(self.sequence)
            for first, second in _RING_CLOSURES.get(letter, [])
        ]
        return np.array([*enumerate(self.anchors[:, 2]), *closures][1:])

    def all_torsions(self) -> Integers:
        """The places in the table that this sequence uses: the backbone's, then side chains'."""
        places = np.unique(self.torsions[self.torsions >= 0])
        return places[np.argsort(places % len(TORSIONS) >= CHI1, kind="stable")]

    def free_torsions(self) -> Integers:
        """The degrees of freedom: all but the peptide bonds, and the φ in a proline's ring."""
        places = self.all_torsions()
        residues, kinds = np.divmod(places, len(TORSIONS))
        proline = np.array(list(self.sequence))[residues] == "P"
        return places[(kinds != OMEGA) & ~(proline & (kinds == PHI))]

    def build(self, table: Floats) -> Floats:
        """Coordinates from a table of torsions in radians, plainly, one atom after another."""
        positions = np.zeros((len(self) + 3, 3))
        positions[-3:-1] = (-1, 1, 0), (-1, 0, 0)
        for atom, rule in enumerate(self.rules):
            a, b, c = positions[self.anchors[atom]]
            dihedral = rule.offset + (table.flat[t] if (t := self.torsions[atom]) >= 0 else 0)
            along, across = -np.cos(rule.angle), np.sin(rule.angle)
            direction = along, across * np.cos(dihedral), across * np.sin(dihedral)
            positions[atom] = c + rule.bond * (direction @ bond_axes(a, b, c))
        return positions[:-3]


def bond_axes(a: Floats, b: Floats, c: Floats) -> Floats:
    """Three orthogonal unit vectors, as rows: the first from b to c, the second towards a."""
    x = (c - b) / np.linalg.norm(c - b)
    y = a - b - (a - b) @ x * x
    y /= np.linalg.norm(y)
    return np.array([x, y, x[[1, 2, 0]] * y[[2, 0, 1]] - x[[2, 0, 1]] * y[[1, 2, 0]]])


def dihedral(a: Floats, b: Floats, c: Floats, d: Floats) -> float:
    _, y, z = bond_axes(a, b, c) @ (d - c)
    return float(np.arctan2(z, y))


def _of(residue: int, name: str) -> tuple[int, str]:
    return (residue - 1, name[1:]) if name.startswith("-") else (residue, name)


def _place_in_table(residue: int, torsion: str) -> int:
    return -1 if torsion == "." else residue * len(TORSIONS) + TORSIONS.index(torsion)
