"""What all readers do last: keep the atoms that have bonds, and say what was read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ..text import Text
from .bonds import Bonds
from .fields import counted, listed, short
from .record import ExchangeFile

MOST_SITES = 2_000  # magnetic atoms
MOST_ATOMS = 30_000  # of any kind
FLAT = 1e-3  # a cell's volume, over that of a box with edges of the same lengths


@dataclass(frozen=True)
class Atoms:
    """All that the file lists, magnetic or not."""

    labels: Sequence[str]
    positions: Floats
    moments: Floats  # sizes; 0 if not known
    anisotropy: Floats  # (atoms, 3, 3)


def check_cell(text: Text, cell: Floats, line: int) -> None:
    if abs(np.linalg.det(cell)) <= FLAT * np.linalg.norm(cell, axis=1).prod():
        raise text.error(
            "the cell is flat: its three edges must span space. A sheet or a chain needs edges "
            "across the vacuum too.",
            line,
        )


def check_sites(text: Text, sites: int) -> None:
    if sites > MOST_SITES:
        raise text.error(f"its cell has more magnetic atoms than the limit of {MOST_SITES:,}")


def check_atoms(text: Text, atoms: int) -> None:
    if atoms > MOST_ATOMS:
        raise text.error(f"its cell has more atoms than the limit of {MOST_ATOMS:,}")


def uniaxial(text: Text, line: int, constant: float, axis: Sequence[float]) -> Floats:
    """The matrix K of the energy −constant × (s·axis)², with the axis made a unit vector."""
    if not constant:
        return np.zeros((3, 3))
    if not (length := np.linalg.norm(axis)):
        raise text.error("the axis of the anisotropy has no length", line)
    return constant * np.outer(axis, axis) / length**2


def assembled(
    text: Text,
    origin: str,
    cell: Floats,
    atoms: Atoms,
    bonds: Bonds,
    notes: Sequence[str],
    doubts: Sequence[str],
    spin: str = "heisenberg",
) -> ExchangeFile:
    """origin: the kind of file, as it is to be named. bonds: each once, in our convention."""
    kept = abs(bonds.exchange).max(axis=(1, 2)) > 0
    bonds = bonds[kept]
    if not len(bonds):
        raise text.error("no bond has any exchange, so no atom is magnetic")
    sites, ends = np.unique([bonds.first, bonds.second], return_inverse=True)
    check_sites(text, len(sites))
    first, second = ends.reshape(2, -1)
    labels = [short(label) for label in atoms.labels]
    reach = np.linalg.norm(bonds.vectors(cell, atoms.positions), axis=1).max()
    summary = (
        f"Read {origin}, with {counted(len(sites), 'magnetic atom')} in the cell "
        f"({listed([labels[site] for site in sites])}) and {counted(len(bonds), 'bond')}, each "
        f"counted once, up to {reach:.4g} Å long."
    )
    left_out = []
    if not kept.all():
        left_out.append(f"Bonds that are exactly zero are left out: {np.sum(~kept):,} of them.")
    if others := [labels[atom] for atom in np.setdiff1d(range(len(labels)), sites)]:
        left_out.append(f"Atoms with no bond get no spin: {listed(others)}.")
    moments, anisotropy = atoms.moments[sites], atoms.anisotropy[sites]
    if moments.any() and not moments.all():
        lacking = listed([labels[site] for site in sites[moments == 0]])
        left_out.append(f"The moments are left out, since there is none for {lacking}.")
    return ExchangeFile(
        name=text.name,
        cell=cell,
        positions=atoms.positions[sites],
        labels=tuple(labels[site] for site in sites),
        moments=moments if moments.all() else None,
        anisotropy=anisotropy if anisotropy.any() else None,
        first=first,
        second=second,
        shifts=bonds.shifts,
        exchange=bonds.exchange + 0.0,  # no −0
        spin=spin,
        notes=(summary, *notes, *left_out),
        doubts=tuple(doubts),
    )
