"""Which unbroken stretch of a file's residues becomes the model, and a record of the rest."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

import numpy as np

from ...formats.reading import counted, listed
from ...formats.text import Text
from .periodic import SMALLEST_BOX
from .residues import Residue, read_residues
from .structure import FEWEST_RESIDUES, MOST_RESIDUES, check_length
from .topology import RESIDUE_NAMES, dihedral, template

LONGEST_PEPTIDE_BOND = 2.0  # Å; a real one has 1.33
LONGEST_DISULFIDE = 2.5

Piece = list[Residue]


def choose_chain(text: Text, chain: str | None) -> tuple[Piece, list[str]]:
    """The residues, and notes. `chain` is an id, or an id and a range such as "A:10-60"."""
    residues, models = read_residues(text)
    amino_acids = [residue for residue in residues if residue.letter]
    if not any(len(piece) > 1 for piece in _pieces(amino_acids)):
        raise text.error(_why_no_protein(residues))
    name, pieces = _asked_for(text, amino_acids, chain)
    piece = max(pieces, key=len)
    _refuse_torn(text, [residue for each in pieces for residue in each])
    advice = f'Choose another chain, or a part of one as in "{name}:10-60".'
    check_length(f"{text.name}: the longest unbroken piece of {_chain(name)}", len(piece), advice)

    notes = [f"Took {_chain(name)}, residues {_span(piece)} ({len(piece)} residues)."]
    if models > 1:
        notes.append(f"Took the first of {models} models.")
    notes += _about_breaks(name, pieces, piece)
    notes += _about_the_rest(residues, piece)
    notes += _about_residues(piece)
    return piece, notes


def _pieces(residues: Sequence[Residue]) -> list[Piece]:
    """Peptide bonds decide what hangs together. Chain ids and numbers can mislead."""
    pieces = [[first] for first in residues[:1]]
    for before, residue in pairwise(residues):
        if np.linalg.norm(residue.atoms["N"] - before.atoms["C"]) > LONGEST_PEPTIDE_BOND:
            pieces.append([])
        pieces[-1].append(residue)
    return pieces


def _asked_for(text: Text, residues: list[Residue], chain: str | None) -> tuple[str, list[Piece]]:
    by_name: dict[str, list[Piece]] = {}
    for piece in _pieces(residues):
        for name in dict.fromkeys(residue.chain for residue in piece):
            by_name.setdefault(name, []).append(piece)
    if chain is None:
        lengths = {name: max(map(len, pieces)) for name, pieces in by_name.items()}
        suitable = (name for name in by_name if FEWEST_RESIDUES <= lengths[name] <= MOST_RESIDUES)
        name = next(suitable, max(lengths, key=lengths.__getitem__))
        return name, by_name[name]

    name, colon, span = (part.strip() for part in chain.partition(":"))
    name = name if name in by_name else name.swapcase()
    if name not in by_name:
        known = listed([repr(name) for name in by_name])
        raise text.error(f"there is no protein chain {chain!r:.40}; its chains are {known}")
    if not colon:
        return name, by_name[name]
    if not (ends := re.fullmatch(r"(-?\d{1,9}) *[-–] *(-?\d{1,9})", span)):
        raise ValueError(f'chain must be an id such as "A", or a part such as "A:10-60": {chain!r}')
    whole = [residue for piece in by_name[name] for residue in piece]
    if not (part := [one for one in whole if int(ends[1]) <= one.number <= int(ends[2])]):
        raise text.error(f"{_chain(name)} has residues {_span(whole)}, and none in {span}")
    return name, _pieces(part)


def _refuse_torn(text: Text, residues: Piece) -> None:
    """Without the right box, a chain that was wrapped into it cannot be joined."""
    for before, residue in zip([None, *residues], residues, strict=False):
        bonds = [(residue.atoms["CA"], residue.atoms[name]) for name in ("N", "C")]
        torn = any(np.linalg.norm(a - b) > SMALLEST_BOX for a, b in bonds)
        if before and (before.chain, before.number + 1) == (residue.chain, residue.number):
            # A jump along one axis alone is not how two molecules happen to lie.
            jump = np.sort(np.abs(residue.atoms["N"] - before.atoms["C"]))
            torn |= jump[2] > 2 * SMALLEST_BOX and np.hypot(*jump[:2]) < 1.4
        if torn:
            raise text.error(
                f"the backbone is torn at {residue}, as when a chain is split across the periodic "
                "box, and the file has no box that joins it. Make it whole, for instance with "
                "`gmx trjconv -pbc mol`."
            )


def _why_no_protein(residues: Sequence[Residue]) -> str:
    if any(residue.amino_acid for residue in residues):
        return "no two amino acids are joined by a peptide bond. Each needs its N, CA and C atoms."
    if residues:
        return f"there is no protein in it, only {_census(residues)}"
    return "there is no protein in it: no atoms were found. Is it a PDB, mmCIF or .gro file?"


def _about_breaks(name: str, pieces: list[Piece], piece: Piece) -> Iterator[str]:
    # A lone amino acid is a ligand more often than a piece of the chain.
    pieces = [other for other in pieces if len(other) > 1]
    if breaks := [f"{one[-1].label} and {other[0].label}" for one, other in pairwise(pieces)]:
        other = max((other for other in pieces if other is not piece), key=len)
        yield (
            f"Chain break between residues {listed(breaks)}: only the longest piece is modelled, "
            f'and it may not fold as the whole does. The next is "{name}:{other[0].number}-'
            f'{other[-1].number}".'
        )
    if changes := [b.label for a, b in pairwise(piece) if a.chain != b.chain]:
        yield f"The chain id changes at residue {listed(changes)}, but the backbone is unbroken."


def _about_the_rest(residues: list[Residue], piece: Piece) -> Iterator[str]:
    taken = set(piece)
    rest = [residue for residue in residues if residue not in taken]
    by_chain = Counter(residue.chain for residue in rest if residue.letter)
    omitted = [f"{counted(count, 'residue')} of {_chain(name)}" for name, count in by_chain.items()]
    omitted = [listed(omitted)] if omitted else []
    if partial := [str(one) for one in rest if one.amino_acid and not one.letter]:
        omitted.append(f"{listed(partial)}, for want of backbone atoms")
    if waters := sum(residue.water for residue in rest):
        omitted.append(counted(waters, "water"))
    if others := [residue for residue in rest if not (residue.water or residue.amino_acid)]:
        omitted.append(f"other groups ({_census(others)})")
    if hydrogens := sum(residue.hydrogens for residue in piece):
        omitted.append(counted(hydrogens, "hydrogen"))
    if omitted:
        yield f"Left out: {'; '.join(omitted)}."


def _about_residues(piece: Piece) -> Iterator[str]:
    sulfurs = [residue for residue in piece if "SG" in residue.atoms]
    findings: dict[str, Sequence[object]] = {
        "The chain was split across the periodic box, and was joined by moving atoms of": [
            one for one in piece if one.wrapped
        ],
        "Took the first of the alternate locations in": [one for one in piece if one.alternates],
        "Modelled as standard amino acids:": [
            f"{residue} as {RESIDUE_NAMES[residue.letter]}"
            for residue in piece
            if residue.name != RESIDUE_NAMES[residue.letter]
        ],
        "Built the missing atoms of": [
            one for one in piece if len(one.model_atoms()) < len(template(one.letter))
        ],
        "Kept the cis peptide bond before": [b for a, b in pairwise(piece) if _is_cis(a, b)],
        "Disulfides are not bonds in this model:": [
            f"{a.label}–{b.label}"
            for a, b in combinations(sulfurs, 2)
            if np.linalg.norm(a.atoms["SG"] - b.atoms["SG"]) < LONGEST_DISULFIDE
        ],
    }
    for finding, where in findings.items():
        if where:
            yield f"{finding} {listed(where)}."


def _is_cis(before: Residue, residue: Residue) -> bool:
    omega = dihedral(before.atoms["CA"], before.atoms["C"], residue.atoms["N"], residue.atoms["CA"])
    return abs(omega) < np.pi / 2


def _census(residues: Sequence[Residue]) -> str:
    counts = Counter(residue.name for residue in residues)
    return listed([f"{count} {name}" for name, count in counts.items()])


def _chain(name: str) -> str:
    return f"chain {name}" if name else "the chain with no id"


def _span(piece: Piece) -> str:
    return f"{piece[0].label} to {piece[-1].label}"
