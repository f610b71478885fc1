"""The runs of a LAMMPS log: their thermo output, and the commands that were in force."""

import math
import re
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Floats
from ..table import parse_number
from ..text import Text
from .lammps_commands import Settings
from .logs import MOST_RUNS

_BOX = re.compile(r"(?:created )?(?:orthogonal|triclinic) box = \(([^()]*)\) to \(([^()]*)\)")
_STEP = re.compile(r"-{4,}\s*step\s+(\d+)", re.IGNORECASE)
_PAIR = re.compile(r"(?<!\S)(\S+)\s*=\s*(\S+)")


@dataclass
class ThermoRun:
    settings: Settings
    labels: list[str]
    line: int
    atoms: int | None = None
    values: array = field(default_factory=lambda: array("d"))  # row after row
    minimised: bool = False
    ended: bool = False  # with a line that counts its atoms
    atoms_before: int | None = None
    lost_atoms: bool = False
    box: float | None = None  # its volume at the start
    volumes: Floats | None = None
    volume_labels: list[str] = field(default_factory=list)

    @cached_property
    def names(self) -> list[str]:
        return [label.lower() for label in self.labels]

    @property
    def dimension(self) -> int:
        """After a restart, only the fix shows it."""
        flat = any(fix.style == "enforce2d" for fix in self.settings.fixes.values())
        return 2 if flat else self.settings.dimension

    def column(self, name: str) -> Floats:
        return np.frombuffer(self.values)[self.names.index(name) :: len(self.labels)]


class Log:
    """Reads the styles `one`, `custom`, `multi` and `yaml`."""

    def __init__(self, text: Text, lines: Iterable[tuple[int, str]]) -> None:
        self.runs: list[ThermoRun] = []
        self.partition: int | None = None
        self.other_lines = 0  # within the thermo output
        self._text, self._settings = text, Settings()
        self._atoms: int | None = None
        self._sides: list[float] = []  # of a box that was reported since the last run
        self._run: ThermoRun | None = None
        self._record: dict[str, str] = {}  # of the style `multi`
        self._header_is_next = False
        self._least_step = 0.0  # which tells thermo rows from other rows of numbers
        for number, line in lines:
            if not (self._run and self._took_row(self._run, line)):
                self._read(number, line)
        self._end_record(0)

    def _took_row(self, run: ThermoRun, line: str) -> bool:
        cells = line.replace(",", " ").strip("-[] ").split() if "[" in line else line.split()
        if len(cells) != len(run.labels):
            return False
        numbers: list[Any]
        try:
            numbers = [*map(float, cells)]
        except ValueError:
            numbers = [parse_number(cell, ".") for cell in cells]
            if None in numbers:
                return False
        if run.labels[0].lower() == "step":
            if numbers[0] % 1 or numbers[0] < self._least_step:
                return False
            self._least_step = numbers[0]
        run.values.extend(numbers)
        return True

    def _read(self, number: int, line: str) -> None:
        line = line.strip()
        words = line.partition("#")[0].lower().split()
        if step := _STEP.match(line):
            self._end_record(number)
            self._record, self._header_is_next = {"Step": step[1]}, False
        elif self._record and "=" in line and words[:1] != ["warning:"]:
            self._record |= dict(_PAIR.findall(line[:1000]))
        elif self._run and words[:3] == ["warning:", "lost", "atoms:"]:
            self._run.lost_atoms = True
        elif not words or words[0].startswith(("warning", "---", "...", "data:")):
            pass
        elif words[1:2] == ["stats"] and words[-2] == "step":  # of SHAKE, with rows of its own
            self._least_step = parse_number(words[-1], ".") or 0
        elif words[0] == "keywords:":
            self._start(re.findall(r"'([^']*)'", line), number)
        elif self._header_is_next or self._is_header(words):
            self._start(line.split(), number)
        elif words[:3] == ["loop", "time", "of"]:
            self._end_record(number)
            self._count_atoms(words)
            if self._run:
                self._run.atoms, self._run.ended, self._run = self._atoms, True, None
        elif words[0] in ("lammps", "error:", "error"):
            self._end_record(number)
            self._run = None
        elif self._run and parse_number(words[0], ".") is not None:
            self.other_lines += 1
        else:
            self._outside_runs(line.partition("#")[0], words)

    def _is_header(self, words: list[str]) -> bool:
        """A run with `pre no` has no line on memory before it."""
        known = bool(self.runs) and words == [label.lower() for label in self.runs[-1].labels]
        return known or (words[0] == "step" and len(words) > 1 and not {"=", ":"} & set(words))

    def _outside_runs(self, line: str, words: list[str]) -> None:
        if words[:3] in (["per", "mpi", "rank"], ["memory", "usage", "per"]):
            self._end_record(0)
            self._header_is_next, self._run = True, None
        elif words[:2] == ["processor", "partition"] and words[-1].isdecimal():
            self.partition = int(words[-1][:9])
        elif words[:2] == ["minimization", "stats:"] and self.runs:
            self.runs[-1].minimised = True
        elif words[0] == "performance:" and "tau/day," in words and self.runs:
            self.runs[-1].settings = replace(self.runs[-1].settings, units="lj")
            self._settings = replace(self._settings, units="lj")
        elif words[-1] == "atoms" and len(words) <= 3:
            self._count_atoms(words)
        elif words[0] == "deleted" and words[-3:-1] == ["total", "="] and words[2] == "atoms,":
            self._count_atoms([words[-1], "atoms"])
        elif box := _BOX.match(" ".join(words)):
            low, high = ([parse_number(x, ".") or 0.0 for x in c.split()] for c in box.groups())
            self._sides = [end - start for start, end in zip(low, high, strict=False)]
            self._atoms = None if words[0] == "created" else self._atoms
        elif _may_be_command(line, words):
            self._settings = self._settings.after(line)

    def _count_atoms(self, words: list[str]) -> None:
        if len(words) > 1 and words[-1] == "atoms" and words[-2].isdecimal():
            more = (self._atoms or 0) if words[0] == "created" else 0
            self._atoms = int(words[-2][:18]) + more

    def _start(self, labels: list[str], line: int) -> None:
        if len(self.runs) == MOST_RUNS:
            raise self._text.error(f"it has more runs than the limit of {MOST_RUNS:,}")
        self._run = ThermoRun(self._settings, labels, line, self._atoms)
        self._run.minimised = self._settings.command[:1] == ("minimize",)
        self._run.atoms_before = self._atoms
        if len(self._sides) == 3:
            self._run.box, self._sides = math.prod(self._sides[: self._run.dimension]), []
        self.runs.append(self._run)
        self._header_is_next = False
        self._least_step = 0

    def _end_record(self, line: int) -> None:
        record, self._record = self._record, {}
        if len(record) < 2:
            return
        if not self._run:
            self._start(list(record), line)
        assert self._run
        if not self._took_row(self._run, " ".join(record.get(k, "?") for k in self._run.labels)):
            self.other_lines += 1


def _may_be_command(line: str, words: list[str]) -> bool:
    """Not reports such as `Fix halt condition`, `fix style: nvt` and `read_data CPU = 0.1`."""
    if "$" in line:  # it is echoed again, with the values
        return False
    second = "".join(words[1:2])
    is_sentence = line[:2].istitle() and words[0] != "unit"
    return not (is_sentence or second == "cpu" or second.endswith(":"))
