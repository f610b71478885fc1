"""Conformations as the text of a PDB file."""

import re

from ...arrays import Floats
from .structure import Structure
from .topology import RESIDUE_NAMES, Topology


def pdb_text(structure: Structure, topology: Topology, models: Floats) -> str:
    """models: (models, atoms, 3), in Å."""
    chain, labels = _chain(structure.chain), _labels(structure.numbers)
    starts = [
        f"ATOM  {atom:5d}  {name:<3} {RESIDUE_NAMES[structure.sequence[i]]} {chain}{labels[i]}   "
        for atom, (name, i) in enumerate(zip(topology.names, topology.residues, strict=True), 1)
    ]
    ends = [f"  1.00  0.00           {name[0]}" for name in topology.names]
    lines = []
    for number, positions in enumerate(models.tolist(), 1):
        lines.append(f"MODEL {number:8d}")
        for start, (x, y, z), end in zip(starts, positions, ends, strict=True):
            lines.append(f"{start}{x:8.3f}{y:8.3f}{z:8.3f}{end}")
        lines += ["TER", "ENDMDL"]
    return "\n".join([*lines, "END", ""])


def _chain(name: str) -> str:
    return name if re.fullmatch("[0-9A-Za-z]", name) else "A"


def _labels(numbers: tuple[str, ...]) -> list[str]:
    """The source's own, unless they repeat or do not fit the format's five columns."""
    parts = [re.fullmatch(r"(-[0-9]{1,3}|[0-9]{1,4})([A-Za-z]?)", number) for number in numbers]
    labels = [f"{part[1]:>4}{part[2]:1}" for part in parts if part]
    if len(set(labels)) == len(numbers):
        return labels
    return [f"{number:4d} " for number in range(1, len(numbers) + 1)]
