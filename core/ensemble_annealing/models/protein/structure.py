"""A native structure as plain data: all that is needed to build its model again."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from ...arguments import finite_numbers
from ...formats.reading import counted
from .topology import RESIDUE_NAMES, TORSIONS

FEWEST_RESIDUES = 4
MOST_RESIDUES = 250


@dataclass(frozen=True)
class Structure:
    """
    sequence: one-letter codes.
    torsions: for each residue ω, φ, ψ and χ1 to χ4, in degrees; 0 where it has none.
    chain, numbers: the chain id and residue numbers of the source, such as "A" and "52B".
    fit_rmsd: in Å, between the Cα atoms of the source and of the chain with ideal geometry.
    """

    sequence: str
    torsions: tuple[tuple[float, ...], ...]
    chain: str
    numbers: tuple[str, ...]
    name: str = field(compare=False)
    fit_rmsd: float = field(compare=False)
    notes: tuple[str, ...] = field(compare=False)

    def to_data(self) -> dict[str, Any]:
        lists = {"numbers": list(self.numbers), "notes": list(self.notes)}
        return asdict(self) | lists | {"torsions": [list(row) for row in self.torsions]}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Structure":
        """Checks everything, since the data may come from a file."""
        names = [entry.name for entry in fields(cls)]
        if not isinstance(data, Mapping) or any(name not in data for name in names):
            raise ValueError(f"a protein's data must have the entries {', '.join(names)}")
        sequence = data["sequence"]
        if not isinstance(sequence, str) or not set(sequence) <= set(RESIDUE_NAMES):
            raise ValueError("sequence must be the one-letter codes of standard amino acids")
        check_length("the sequence", len(sequence))
        torsions = finite_numbers("torsions", data["torsions"])
        if torsions.shape != (len(sequence), len(TORSIONS)):
            raise ValueError(f"torsions must have a row of {len(TORSIONS)} for each residue")
        numbers, notes = _texts("numbers", data["numbers"]), _texts("notes", data["notes"])
        if len(numbers) != len(sequence):
            raise ValueError("numbers must have an entry for each residue")
        rmsd = finite_numbers("fit_rmsd", data["fit_rmsd"]).item()
        rows = tuple(map(tuple, torsions.tolist()))
        return cls(sequence, rows, str(data["chain"]), numbers, str(data["name"]), rmsd, notes)


def check_length(what: str, residues: int, advice: str = "") -> None:
    if not FEWEST_RESIDUES <= residues <= MOST_RESIDUES:
        raise ValueError(
            f"{what} has {counted(residues, 'residue')}, and the model takes from "
            f"{FEWEST_RESIDUES} to {MOST_RESIDUES}. {advice}".strip()
        )


def _texts(name: str, values: Any) -> tuple[str, ...]:
    if not isinstance(values, list | tuple):
        raise ValueError(f"{name} must be a list")
    return tuple(map(str, values))
