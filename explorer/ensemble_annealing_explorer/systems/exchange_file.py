"""A crystal as it is read from an exchange file."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import ensemble_annealing as ea

from ..elements import ASSETS
from .crystal import pictured
from .system import File


@dataclass(frozen=True, eq=False)
class Crystal:
    """All that the page shows of a file. Reading one may be slow."""

    file: File
    cutoff: float | None
    model: ea.Magnet
    notes: list[str]
    doubts: list[str]
    picture: tuple[dict[str, Any], list[dict[str, Any]]]

    @classmethod
    def read(
        cls, file: File, cutoff: float | None = None, check: Callable[[Any], object] = id
    ) -> Self:
        """`check` may refuse the model before its picture is made."""
        model = ea.Magnet.from_file(file, cutoff=cutoff)
        check(model)
        doubts = [str(note) for note in model.notes if isinstance(note, ea.Doubt)]
        notes = [note for note in model.notes if note not in doubts]
        return cls(file, cutoff, model, notes, doubts, pictured(model))


@cache
def example() -> Crystal:
    content = (ASSETS / "crystals" / "honeycomb.txt").read_bytes()
    return Crystal.read(("A made-up honeycomb sheet", content))
