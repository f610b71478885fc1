"""NAMD's log, and the histories of its script for replica exchange. Both are in kcal/mol."""

import re
from array import array

import numpy as np

from ..columns import read_columns
from ..reading import Reading, Request, Series, without_cut_line
from ..table import Table
from ..text import Text
from .logs import CONSTANT_PRESSURE, energy_terms, finite, log_lines

# A history has no header. Newer scripts add whether the exchange was accepted.
HISTORY = ("step", "index", "Temp0", "TEMP", "POTENTIAL", "swap")
_THERMOSTAT = re.compile(
    r"(?:info: (?:langevin|stochastic rescaling|lowe-andersen) temperature"
    r"|tcl: setting parameter (?:langevin|stochrescale|loweandersen)temp to) (\S+)(?: k)?"
)


def read_log(text: Text, request: Request) -> Reading:
    reading = Reading(text.name, "NAMD log", "kcal/mol", source="the thermostat's setting")
    # After a restart, some rows come before the first title.
    title = re.search(rb"(?i)etitle:(.*)", text.content)
    if not title:
        raise text.error("this NAMD log has no line ETITLE, which names the energies")
    labels = title[1].decode("latin-1").split()
    terms = energy_terms(reading, labels, request.column, {"total": 1, "kinetic": -1})
    heat = [c for c, label in enumerate(labels) if label.lower() in ("temp", "kinetic")][:1]
    rows, thermostat, minimised = array("d"), np.nan, 0
    for number, line in log_lines(text, reading):
        key, *cells = line.lower().split()
        if key == "energy:":
            if len(cells) != len(labels):
                raise text.error(f"this row has {len(cells)} columns, not {len(labels)}", number)
            if heat and finite(cells[heat[0]], text, number) == 0:
                minimised += 1
                continue
            energy = sum(sign * finite(cells[column], text, number) for column, sign in terms)
            rows.extend([finite(cells[0], text, number), energy, thermostat])
        elif found := _THERMOSTAT.fullmatch(" ".join([key, *cells])):
            thermostat = finite(found[1], text, number)
        elif cells[-3:] == ["pressure", "control", "active"]:
            reading.left_out.append(CONSTANT_PRESSURE)
    if not rows:
        raise text.error(
            f"this NAMD log has no ENERGY of a run{', only of a minimisation' * bool(minimised)}"
        )
    reading.count_left_out(minimised, "row", "at 0 K, as of a minimisation")
    values = np.frombuffer(rows).reshape(-1, 3).T
    steps, energies, temperatures = values[:, reading.without_repeats(values[0], always=True)]
    if np.isnan(temperatures[-1]):
        reading.series = [Series(energies)]
        return reading
    # A replica's temperature goes up and down. One that only rises or falls leads up to the run.
    changes = np.diff(temperatures)
    wanders = (changes > 0).any() and (changes < 0).any()
    kept = ~np.isnan(temperatures) if wanders else temperatures == temperatures[-1]
    reading.count_left_out((~kept).sum(), "row", "from before the last temperature was set")
    reading.group(energies[kept], temperatures[kept], steps[kept], False)
    return reading


def is_history(text: Text) -> bool:
    """By its name, or by an index of temperatures that changes, beside the temperature itself."""
    if re.search(r"\.history(\.gz)?$", text.name.lower()):
        return not re.search(r"^\W*step", text.start[:200], re.MULTILINE)
    rows = [line.split() for line in text.start.split("\n")[:-1][:200] if line.strip()]
    fitting = (len(row) in (5, 6) and (row[0] + row[1]).isdigit() for row in rows)
    if len(rows) < 4 or not all(fitting):
        return False
    indices, settings, instantaneous = ({row[column] for row in rows} for column in (1, 2, 3))
    rungs = {(row[1], row[2]) for row in rows}
    in_order = len({row[0] for row in rows}) == len(rows)
    return in_order and 1 < len(indices) == len(settings) == len(rungs) <= len(instantaneous) / 2


def read_history(text: Text, request: Request) -> Reading:
    reading = Reading(text.name, "NAMD replica history", "kcal/mol", source="column 3")
    table = Table(without_cut_line(text, reading), request.decimal)
    first = next((row for row in table.head() if table.number(row.cells[0]) is not None), None)
    if not first or len(first.cells) not in (5, 6):
        raise text.error("a history of NAMD's temperature exchange has rows of 5 or 6 numbers")
    column = reading.choose(HISTORY[: len(first.cells)], request.column, used=2)
    values = read_columns(table, first, len(first.cells), [0, 1, 2, column])
    steps, indices, temperatures, energies = values[:, reading.without_repeats(values[0], True)]
    if len(np.unique(temperatures)) != len(np.unique(indices)):
        raise text.error(
            "column 3 is not the temperature of the index in column 2, as in a history"
        )
    reading.group(energies, temperatures, steps, False)
    reading.grouped = True
    return reading
