"""GROMACS's `.xvg`: Grace's format, with a set of values in each column or in each block."""

import re
from collections.abc import Sequence
from itertools import islice

import numpy as np

from ...arrays import Floats
from ..canonical import Effect, doubt
from ..labels import kind_of, temperature_in
from ..layouts import samples_in
from ..other_columns import read_other_columns
from ..reading import MOST_TEMPERATURES, Barostat, Reading, Request, Series, without_cut_line
from ..sheet import Sheet
from ..text import Text, decode
from ..units import joules, unit_in, unit_of_column

NANOMETRE = 1e-9
_DIRECTIVE = re.compile(
    r'@\s*(s\d+\s+legend|legend\s+string\s+\d+|yaxis\s+label|title)\s+"(.*)"', re.I
)


def read_xvg(text: Text, request: Request) -> Reading:
    reading = Reading(text.name, "GROMACS .xvg", source="the legends")
    sheets = [Sheet(block, request.decimal) for block in _blocks(without_cut_line(text, reading))]
    sets = [(sheet, c) for sheet in sheets for c in range(sheet.width > 1, sheet.width)]
    legends, axis, title = _directives(text)
    names = [legends.get(k, "") for k in range(len(sets))]
    if len(sets) == 1 and not names[0]:
        # Without a legend, the axis or else the title says what the one set is.
        names = [axis if kind_of(axis) or kind_of(title) != "other" else title]
    stated = [temperature_in(name, bare=False) for name in names]
    other = any(kind_of(name) == "other" for name in [axis, *names])
    if request.column is None and not other and len(sets) > 1 and all(stated):
        chosen, reading.column = list(range(len(sets))), "a set for each temperature"
    elif request.column is None and len(sets) == 1 and not legends and _may_be_energy(names[0]):
        chosen = [reading.take(["Time", *names], 1) - 1]
    else:
        chosen = [max(reading.choose(["Time", *names], request.column) - 1, 0)]
        if (request.column == 1 and sheets[0].width > 1) or str(request.column).lower() == "time":
            raise text.error("its first column is the time. Choose the column of the energy.")
    for k in chosen:
        sheet, column = sets[k]
        sheet.labels = ["time"] * (sheet.width > 1) + [""] * max(sheet.width - 1, 1)
        series, kept = samples_in(sheet, column, reading)
        if len(chosen) == 1:
            series = _with_other_sets(series, sets, names, k, reading)
        reading.series.append(series.rows(kept)._replace(temperature=stated[k], steps=None))
    above = "\n".join(sheets[0].above)
    reading.unit = unit_of_column(names[chosen[0]]) or unit_in(axis) or unit_in(above)
    return reading


def _with_other_sets(
    series: Series, sets: list[tuple[Sheet, int]], names: list[str], chosen: int, reading: Reading
) -> Series:
    """GROMACS has pV and Enthalpy only at constant pressure, and its pV is of the set pressure."""

    def read(indices: Sequence[int]) -> Floats:
        if sets[0][0] is sets[-1][0]:
            return sets[0][0].columns([sets[k][1] for k in indices])
        columns = [sets[k][0].columns([sets[k][1]])[0] for k in indices]
        if any(len(column) != len(series.energies) for column in columns):
            raise reading.error("its sets differ in length")
        return np.array(columns)

    volumes = read_other_columns(reading, names, read, chosen, series.energies)
    reading.volume_unit = reading.volume_unit or NANOMETRE**3
    lower = [name.lower().strip() for name in names]
    if pulls := [name for name in names if "pull" in name.lower()]:
        doubt(reading, Effect.UNKNOWN, f"a bias ({pulls[0]:.40})")
    if "pv" in lower and reading.is_potential:
        (work,) = read([lower.index("pv")])
        pressure = None
        if volumes is not None and volumes.min() > 0:
            pressure = work.sum() / volumes.sum() * joules("kJ/mol") / reading.volume_unit
            pressure = float(f"{pressure:.5g}")
        reading.barostats, reading.holds_pv = [Barostat("the set pV", pressure)], True
        reading.column += f", plus {names[lower.index('pv')]}"
        reading.use([names[lower.index("pv")]])
        return series._replace(energies=series.energies + work)
    if {"pv", "enthalpy"} & set(lower):
        reading.barostats.append(Barostat("a barostat, as its sets show"))
    return series._replace(volumes=volumes)


def _may_be_energy(label: str) -> bool:
    return kind_of(label) in (None, "potential", "energy") and not re.search(r"\(K\)", label)


def _blocks(text: Text) -> list[Text]:
    """A line with & ends a set."""
    ends = [found.start() + 1 for found in islice(re.finditer(rb"\n[ \t]*&", text.content), 1001)]
    if len(ends) > MOST_TEMPERATURES:
        raise text.error(f"it has more sets than the limit of {MOST_TEMPERATURES:,}")
    blocks, line = [], 1
    for start, end in zip([0, *ends], [*ends, len(text.content)], strict=True):
        block = Text(text.name, text.content[start:end], line)
        line += block.length - 1
        if re.search(rb"(?m)^[ \t]*[-+.\d]", block.content):
            blocks.append(block)
    return blocks or [text]


def _directives(text: Text) -> tuple[dict[int, str], str, str]:
    """The legends by their set, the label of the y axis, and the title."""
    legends, others = {}, {}
    for line in islice(re.finditer(rb"@.*", text.content), 20_000):
        if found := _DIRECTIVE.match(decode(line[0][:500])):
            if number := re.search(r"\d+", found[1]):
                legends[int(number[0])] = found[2]
            else:
                others[found[1][0].lower()] = found[2]
    return legends, others.get("y", ""), others.get("t", "")
