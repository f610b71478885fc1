"""The files that lie beside a unit cell file. A fault in one of them never stops the reading."""

import os
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...arrays import Floats
from ..text import read_text
from .bonds import keys_of
from .fields import listed, short
from .record import ExchangeFile
from .tb2j import read_tb2j
from .vampire_materials import Material, read_materials

AGREEMENT = 0.005  # meV, beside 0.1% of the strongest bond; exchange.out has three decimals


@dataclass(frozen=True)
class Remarks:
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def materials_beside(
    path: Path | None, kinds: list[int], remarks: Remarks
) -> dict[int, tuple[int, Material]]:
    """For each of the unit cell's kinds of atom, a material and its number; or nothing."""
    files = _material_files(path) if path else []
    if not files:
        remarks.notes.append("There is no material file with it, so no moment or anisotropy.")
        return {}
    names = [short(file.name, 60) for file in files]
    if len(files) > 1:
        remarks.doubts.append(
            f"Moments and anisotropy are left out, since any of {listed(names)} may hold them. "
            "Give the right one the name of the unit cell file, with .mat as its ending."
        )
        return {}
    try:
        text = read_text(files[0])
        materials = read_materials(text)
        numbers = _by_kind(materials)
        if lacking := set(kinds) - set(numbers):
            raise text.error(f"it has no material for the atoms of material id {min(lacking)}")
    except ValueError as error:
        remarks.doubts.append(f"Moments and anisotropy are left out: {_told(error, files[0])}")
        return {}
    chosen = {kind: (numbers[kind], materials[numbers[kind]]) for kind in sorted(set(kinds))}
    remarks.notes.append(f"Moments and uniaxial anisotropy are from {names[0]}.")
    unused = {pair for _, material in chosen.values() for pair in material.unused.items()}
    if harmless := sorted(key for key, matters in unused if not matters):
        remarks.notes.append(f"Its other settings are left out: {listed(harmless)}.")
    if weighty := sorted(key for key, matters in unused if matters):
        remarks.doubts.append(
            f"These settings of {names[0]} may change the result in Vampire, and are left out: "
            f"{listed(weighty)}."
        )
    if len(materials) > len(chosen):
        remarks.doubts.append(
            f"{names[0]} has more materials than the unit cell, as for layers or an alloy. The "
            "crystal is made of the first that fits each atom."
        )
    return chosen


def compare_with_tb2j(path: Path | None, crystal: ExchangeFile, remarks: Remarks) -> bool:
    """Whether there was an `exchange.out` to compare with."""
    if path is None:
        return False
    folders = [path.parent]
    if path.parent.name.lower() == "vampire":  # where TB2J puts its export
        folders.append(path.parent.parent)
    files = [file for each in folders if os.path.isfile(file := each / "exchange.out")]
    if not files:
        return False
    try:
        original = read_tb2j(read_text(files[0]))
    except ValueError as error:
        remarks.notes.append(f"It was not compared with TB2J's output: {_told(error, files[0])}")
        return False
    ours, theirs = _aligned(crystal, original)
    slack = AGREEMENT + 0.001 * abs(theirs).max()
    if (gap := abs(ours - theirs).max()) <= slack:
        remarks.notes.append("Its bonds agree with those of the exchange.out beside it.")
        remarks.doubts.extend(f"In exchange.out: {doubt}" for doubt in original.doubts)
        if _is_wrapped(crystal, original):
            remarks.doubts.append(
                "Its atoms lie elsewhere than in the exchange.out beside it, as TB2J wraps them "
                "into the cell. So the bonds' lengths, and any cutoff, are wrong. Read "
                "exchange.out instead."
            )
    elif abs(2 * ours - theirs).max() <= slack:
        remarks.doubts.append(
            "Its bonds are half as strong as those of the exchange.out beside it, as early "
            "versions of TB2J left out a factor of two. That halves the ordering temperature. "
            "Read exchange.out instead."
        )
    else:
        remarks.doubts.append(
            f"Its bonds differ from those of the exchange.out beside it, by up to {gap:.3g} meV. "
            "If both are from one calculation, read exchange.out instead."
        )
    return True


def _material_files(path: Path) -> list[Path]:
    try:
        files = sorted(each for each in path.parent.iterdir() if each.suffix.lower() == ".mat")
    except OSError:
        return []
    files = [file for file in files if os.path.isfile(file)]
    stem = path.name.lower().removesuffix(".gz").rpartition(".")[0]
    return [file for file in files if file.stem.lower() == stem] or files


def _by_kind(materials: dict[int, Material]) -> dict[int, int]:
    """The first material for each material id of the unit cell file. Those count from 0."""
    numbers: dict[int, int] = {}
    for number, material in sorted(materials.items()):
        numbers.setdefault((material.category or number) - 1, number)
    return numbers


def _told(error: ValueError, file: Path) -> str:
    return str(error).replace(str(file), short(file.name, 60)).rstrip(".") + "."


def _aligned(*crystals: ExchangeFile) -> list[Floats]:
    """The matrices of both directions of all bonds that any crystal has, in one order."""
    keys = [
        np.append(keys_of(c.first, c.second, c.shifts), keys_of(c.second, c.first, -c.shifts))
        for c in crystals
    ]
    every = np.unique(np.concatenate(keys))
    aligned = [np.zeros((len(every), 3, 3)) for _ in crystals]
    for matrices, own, crystal in zip(aligned, keys, crystals, strict=True):
        both = np.concatenate([crystal.exchange, crystal.exchange.transpose(0, 2, 1)])
        matrices[np.searchsorted(every, own)] = both
    return aligned


def _is_wrapped(crystal: ExchangeFile, original: ExchangeFile) -> bool:
    if len(crystal.positions) != len(original.positions):
        return False
    return bool(np.ptp(crystal.positions - original.positions, axis=0).max() > 0.1)
