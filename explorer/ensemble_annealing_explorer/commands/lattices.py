"""From words on the command line to a lattice and its spins."""

from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

import ensemble_annealing as ea

from .options import numbers

SPIN_OPTIONS = {"size", "spin", "field", "tesla", "moments", "anisotropy", "order"}
CRYSTAL_OPTIONS = SPIN_OPTIONS | {"cutoff"}
MAGNET_OPTIONS = SPIN_OPTIONS | {"lattice", "boundary", "exchange", "composition", "unit"}
PROBE_SIZE = 8  # of the lattice that shows along which axes a crystal's bonds repeat


def magnet(
    lattice: str = "square", size: Any = None, boundary: list[str] | None = None, **words: Any
) -> ea.Magnet:
    arguments = _arguments(words)
    bonds = {name: arguments[name] for name in ("spin", "exchange") if name in arguments}
    return ea.Magnet(_lattice(lattice, size, boundary, **bonds), **arguments)


def crystal_from(path: str, **words: Any) -> ea.Magnet:
    return ea.Magnet.from_file(path, **_arguments(words))


def potts(
    lattice: str | None = None, size: Any = None, boundary: list[str] | None = None, q: int = 10
) -> ea.Potts:
    if lattice is None and boundary is None:
        return ea.Potts(16 if size is None else size, q)
    return ea.Potts(_lattice(lattice or "square", size, boundary), q)


def _arguments(given: dict[str, Any]) -> dict[str, Any]:
    """Those of a `Magnet`. Options have several words, or one with colons in it."""
    arguments = dict(given)
    for name, words in given.items():
        if isinstance(words, str | list) and name != "unit":
            arguments[name] = _argument(name, words.split(":") if isinstance(words, str) else words)
    return arguments


def _argument(name: str, words: list[str]) -> Any:
    if name in ("spin", "order") and len(words) == 1 and words[0].isalpha():
        return words[0]
    if name == "order":
        return _wave(words)
    values: list[Any] = []
    for word in words or [""]:
        matrix = name in ("exchange", "anisotropy") and "," in word
        values += [_matrix(name, word)] if matrix else numbers(f"--{name}", [word])
    listed = name in ("spin", "exchange", "composition") or values[1:]
    return values if listed else values[0]


def _matrix(name: str, word: str) -> list[list[float]]:
    entries = numbers(f"--{name}", word.split(","))
    if len(entries) not in (3, 9):
        raise ValueError(
            f"--{name} takes numbers, and a matrix as its 9 entries or the 3 of its diagonal with "
            f"commas between them, not {word!r}"
        )
    return (np.diag(entries) if len(entries) == 3 else np.reshape(entries, (3, 3))).tolist()


def _wave(words: list[str]) -> list[float]:
    try:
        return [float(Fraction(word.replace("−", "-"))) for word in words]
    except (ValueError, ZeroDivisionError):
        raise ValueError(
            f"--order takes uniform, or a wave vector such as 1/2 0 0, not {' '.join(words)!r}"
        ) from None


def _lattice(name: str, size: Any, boundary: list[str] | None, **bonds: Any) -> ea.Lattice:
    words = [word.lower() for word in boundary or ()]
    if not set(words) <= {"periodic", "open"}:
        raise ValueError(f"--boundary takes periodic or open, not {' '.join(words)!r}")
    wraps = [word == "periodic" for word in words]
    periodic = wraps if wraps[1:] else wraps[0] if wraps else None
    if name.lower() not in ea.Lattice.names and (path := Path(name).expanduser()).is_file():
        atoms, size = _crystal(path), 8 if size is None else size
        if isinstance(size, int) and size > 1:  # a sheet stays a single one
            side = min(size, PROBE_SIZE)
            probe = ea.Magnet(ea.Lattice.from_atoms(atoms, side, periodic), **bonds).resized(side)
            size = [size if cells > 1 else 1 for cells in probe.lattice.size]
        return ea.Lattice.from_atoms(atoms, size, periodic)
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
