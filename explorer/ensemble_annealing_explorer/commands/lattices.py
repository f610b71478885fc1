"""From words on the command line to a lattice and its spins."""

from pathlib import Path
from typing import Any

import ensemble_annealing as ea

from .options import numbers

MAGNET_OPTIONS = {
    *("lattice", "size", "boundary", "spin", "exchange"),
    *("field", "anisotropy", "composition", "unit"),
}


def magnet(
    lattice: str = "square", size: Any = None, boundary: list[str] | None = None, **arguments: Any
) -> ea.Magnet:
    for name in {"spin", "exchange", "composition"} & set(arguments):
        words = arguments[name]
        named = name == "spin" and len(words) == 1 and words[0].isalpha()
        arguments[name] = words[0] if named else numbers(f"--{name}", words)
    return ea.Magnet(_lattice(lattice, size, boundary), **arguments)


def potts(
    lattice: str | None = None, size: Any = None, boundary: list[str] | None = None, q: int = 10
) -> ea.Potts:
    if lattice is None and boundary is None:
        return ea.Potts(16 if size is None else size, q)
    return ea.Potts(_lattice(lattice or "square", size, boundary), q)


def _lattice(name: str, size: Any, boundary: list[str] | None) -> ea.Lattice:
    words = [word.lower() for word in boundary or ()]
    if not set(words) <= {"periodic", "open"}:
        raise ValueError(f"--boundary takes periodic or open, not {' '.join(words)!r}")
    wraps = [word == "periodic" for word in words]
    periodic = wraps if wraps[1:] else wraps[0] if wraps else None
    if name.lower() not in ea.Lattice.names and (path := Path(name).expanduser()).is_file():
        return ea.Lattice.from_atoms(_crystal(path), 8 if size is None else size, periodic)
    if size is None:
        size = 8 if len(ea.Lattice(name, 1).size) == 3 else 16
    return ea.Lattice(name, size, periodic is None or periodic)


def _crystal(path: Path) -> Any:
    try:
        import ase.io
    except ImportError:
        raise ValueError(f"reading the crystal {path} needs ASE: pip install ase") from None
    try:
        atoms: Any = ase.io.read(path)
    except Exception as error:  # each of its formats fails in its own way
        raise ValueError(f"ASE cannot read {path} as a crystal ({error!r})") from error
    if len(elements := sorted(set(atoms.symbols))) > 1:
        raise ValueError(
            f"{path} holds {' and '.join(elements)}, and every atom would get a spin. Keep only "
            "the magnetic element in the file, or use Lattice.from_atoms in a file.py:model."
        )
    return atoms
