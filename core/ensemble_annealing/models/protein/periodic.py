"""Joining a chain whose atoms a simulation has wrapped into its periodic box."""

import numpy as np

from ...arrays import Floats

SMALLEST_BOX = 10.0  # Å; a structure from NMR has a dummy box of 1
PEPTIDE_BOND = (1.1, 1.6)  # Å


def made_whole(
    atoms: dict[str, Floats], carbon: Floats | None, box: Floats
) -> tuple[dict[str, Floats], bool]:
    """An amino acid's atoms, moved by edges of the box to where they are bonded; and if any moved.

    carbon: the C of the amino acid before. box: its three edges, as rows.
    """
    inverse = np.linalg.inv(box)

    def shift(position: Floats, neighbour: Floats) -> Floats:
        return np.rint((neighbour - position) @ inverse) @ box

    nitrogen = atoms["N"]
    if carbon is not None:
        image = nitrogen + shift(nitrogen, carbon)
        if PEPTIDE_BOND[0] < np.linalg.norm(image - carbon) < PEPTIDE_BOND[1]:
            nitrogen = image
    placed = {"N": nitrogen}
    # A crystal's cell can be narrower than a side chain is long, so each atom follows a neighbour.
    waiting = {name: position for name, position in atoms.items() if name != "N"}
    if (nitrogen != atoms["N"]).any() or _is_spread(atoms):
        for name in sorted(waiting, key=_distance_from_backbone)[:40]:
            neighbours = np.array(list(placed.values()))
            images = waiting[name] + shift(waiting[name], neighbours)
            distances = np.linalg.norm(images - neighbours, axis=1)
            bonded = distances.min() < 2.0
            placed[name] = images[distances.argmin()] if bonded else waiting[name]
    whole = {name: placed.get(name, position) for name, position in atoms.items()}
    return whole, any((whole[name] != atoms[name]).any() for name in placed)


def _is_spread(atoms: dict[str, Floats]) -> bool:
    return bool(np.ptp(list(atoms.values()), axis=0).max() > 0.8 * SMALLEST_BOX)


def _distance_from_backbone(name: str) -> int:
    """The second letter of an atom's name is the Greek one of its place in the side chain."""
    return {"CA": 0, "C": 1}.get(name, 2 + "BGDEZH".find(name[1:2] or "B") % 7)
