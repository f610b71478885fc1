"""What every reader of energies is asked and answers, and the steps that they share."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .labels import Temperature, is_per_atom, kind_of
from .text import Text

MOST_TEMPERATURES = 1000


class Request(NamedTuple):
    """The user's arguments."""

    temperatures: Sequence[Temperature]
    unit: str | None
    inverse: bool | None
    column: str | int | None
    decimal: str | None
    files: int


class Series(NamedTuple):
    energies: Floats
    temperature: Temperature | None = None  # as the file's content states it
    steps: Floats | None = None  # by which the parts from several replicas are put in order
    volumes: Floats | None = None

    def rows(self, chosen: slice | np.ndarray) -> "Series":
        steps, volumes = (None if a is None else a[chosen] for a in (self.steps, self.volumes))
        return Series(self.energies[chosen], self.temperature, steps, volumes)


class Barostat(NamedTuple):
    """Or any sign that the volume was free to change."""

    name: str
    pressure: float | None = None  # that was set, in pascal or in reduced units
    hydrostatic: bool = True  # whether it is the same in all directions


@dataclass
class Reading:
    """One file's energies, and what a user should know of how they were read."""

    name: str
    format: str
    unit: str | None = None  # as the file or its format states it
    usual_unit: str | None = None  # of a format that does not record a change of unit
    column: str = ""
    series: list[Series] = field(default_factory=list)
    source: str = ""  # of the series' temperatures
    grouped: bool = False  # whether each row has its own temperature, as in a replica's log
    why_no_temperature: str = ""
    left_out: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unused_columns: list[str] = field(default_factory=list)
    is_potential: bool = True  # whether the column is known to hold U and nothing more

    shown_canonical: bool | None = None  # None for a format that records no settings
    barostats: list[Barostat] = field(default_factory=list)
    fixed_volume: bool = False  # whether the settings show a run without a barostat
    volume_labels: list[str] = field(default_factory=list)  # of the columns that give it
    volume_unit: float | None = None  # in m³
    holds_pv: bool = False  # whether the reader has added the program's own pV
    sizes: dict[str, list[float]] = field(default_factory=dict)  # such as each series' atoms

    def error(self, problem: str) -> ValueError:
        return ValueError(f"{self.name}: {problem}")

    def choose(self, labels: Sequence[str], wanted: str | int | None, used: int = -1) -> int:
        """The column that the user wants, or else the one that is labelled as the potential."""
        kinds = [kind_of(label) for label in labels]
        if wanted is None:
            best = "potential" if "potential" in kinds else "energy"
            found = [c for c, kind in enumerate(kinds) if kind == best]
        elif isinstance(wanted, str):
            found = _called(labels, wanted)
        else:
            found = [c for c in range(len(labels)) if c + 1 == wanted]
        if len(found) != 1:
            raise self.error(_why_no_column(labels, wanted))
        return self.take(labels, found[0], used)

    def take(self, labels: Sequence[str], column: int, used: int = -1) -> int:
        """Record the choice. `used` is the column of the temperatures."""
        label = labels[column]
        self.column = f"{label:.60} (column {column + 1})" if label else f"column {column + 1}"
        self.is_potential = kind_of(label) in ("potential", "energy")
        if re.match(r"(?i)\s*enthalpy", label) and self.format != "plain table":
            self.warnings.append(
                f"{label:.60} holds the kinetic energy, and in LAMMPS the instantaneous pressure, "
                "so it is not U + pV. Choose the potential energy, to which pV is then added."
            )
        if is_per_atom(label):
            self.warnings.append(
                f"{label!r:.60} is an energy per particle, but reweighting needs the whole "
                "system's. Multiply it by the number of particles."
            )
        self.leave_out(labels, {column, used})
        return column

    def leave_out(self, labels: Sequence[str], used: Collection[int]) -> None:
        self.unused_columns = [
            label or str(c + 1) for c, label in enumerate(labels) if c not in used
        ]

    def use(self, labels: Collection[str]) -> None:
        self.unused_columns = [label for label in self.unused_columns if label not in labels]

    def count_left_out(self, number: int, noun: str, which: str) -> None:
        if number:
            self.left_out.append(f"{counted(number, noun)} {which}")

    def without_repeats(self, steps: Floats, always: bool = False) -> slice | np.ndarray:
        """The rows that stand, if a restarted run wrote some steps again: the later ones.

        A count that starts afresh repeats nothing. Unless `always`, neither does a column that
        fails to rise at many places, which is then rounded or is not in order.
        """
        falls = np.flatnonzero(steps[1:] <= steps[:-1]) + 1
        if not len(falls) or not (always or len(falls) <= max(len(steps) // 10, 2)):
            return slice(None)
        afresh = falls[(steps[falls] <= steps[0]) & (steps[falls] < steps[falls - 1])]
        if len(afresh) > MOST_TEMPERATURES or (steps[0] == steps.max() and not always):
            return slice(None)
        kept = np.ones(len(steps), bool)
        for part, flags in zip(np.split(steps, afresh), np.split(kept, afresh), strict=True):
            flags[:-1] = part[:-1] < np.minimum.accumulate(part[:0:-1])[::-1]
        self.count_left_out(len(kept) - kept.sum(), "row", "whose step is written again later")
        return kept

    def group(self, samples: Series, temperatures: Floats, inverse: bool | None = False) -> None:
        """A series for each temperature, in the order of the rows."""
        distinct = np.unique(temperatures)
        if len(distinct) > MOST_TEMPERATURES:
            raise self.error(f"it has more temperatures than the limit of {MOST_TEMPERATURES:,}")
        rungs = np.searchsorted(distinct, temperatures).astype(np.int16)  # which sorts quickly
        parts = np.split(np.argsort(rungs, kind="stable"), np.bincount(rungs).cumsum()[:-1])
        self.grouped = len(distinct) > 1
        self.series = [
            samples.rows(rows)._replace(temperature=Temperature(value, inverse))
            for value, rows in zip(distinct.tolist(), parts, strict=True)
        ]


def without_cut_line(text: Text, reading: Reading) -> Text:
    """A program that is stopped or still running may have written only part of its last row."""
    if text.content.endswith(b"\n"):
        return text
    *before, last = (line.split() for line in text.content[-(2**14) :].split(b"\n"))
    alike = [cells for cells in before[1:] if cells and last and _is_like(cells[0], last[0])][-20:]
    if not alike or not _is_short(last, alike):
        return text
    reading.left_out.append("the last line, which is cut short")
    return Text(text.name, text.content[: text.content.rfind(b"\n") + 1], text.first_line)


def _is_short(row: list[bytes], others: list[list[bytes]]) -> bool:
    if len(row) != len(others[-1]):
        return len(row) < min(map(len, others))
    decimals = {len(other[-1].partition(b".")[2]) for other in others}
    if len(decimals) == 1 and len(others) > 2:
        return len(row[-1].partition(b".")[2]) < decimals.pop()
    return len(row[-1]) < min(len(other[-1]) for other in others) - 2  # zeros may be left off


def _is_like(cell: bytes, other: bytes) -> bool:
    return cell.startswith(other) or (cell[:1].isdigit() and other[:1].isdigit())


def _called(labels: Sequence[str], name: str) -> list[int]:
    """By the whole label, or else by the label without its unit."""
    squeezed = name.strip().lower().replace(" ", "")
    for unit in ("", r"[\[{].*", r"[(\[{].*"):
        short = [re.sub(unit, "", label.lower()).replace(" ", "") for label in labels]
        if found := [c for c, label in enumerate(short) if label == squeezed]:
            return found
    return []


def _why_no_column(labels: Sequence[str], wanted: str | int | None) -> str:
    what = "the potential energy" if wanted is None else repr(wanted)
    among = ", ".join(filter(None, labels))[:300] or f"its {len(labels)} columns"
    per_atom = " An energy per particle must first be multiplied by their number."
    return (
        f"cannot tell which column is {what}, among {among}. Choose the column by its name, or by "
        f"its number from 1.{per_atom if wanted is None and any(map(is_per_atom, labels)) else ''}"
    )


def listed(items: Sequence[object], most: int = 8) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(f"{item!s:.80}" for item in items[:most]) + more


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
