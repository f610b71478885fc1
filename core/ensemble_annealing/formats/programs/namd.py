"""NAMD's log, and the histories of its script for replica exchange. Both are in kcal/mol."""

import re
from array import array

import numpy as np

from ...arrays import Floats
from ..canonical import judge
from ..columns import read_columns
from ..reading import Reading, Request, Series, without_cut_line
from ..table import Table
from ..text import Text
from ..units import ANGSTROM
from .logs import MOST_RUNS, energy_terms, finite, log_lines
from .namd_settings import THERMOSTAT, Settings

# A history has no header. Newer scripts add whether the exchange was accepted.
HISTORY = ("step", "index", "Temp0", "TEMP", "POTENTIAL", "swap")


def read_log(text: Text, request: Request) -> Reading:
    reading = Reading(text.name, "NAMD log", "kcal/mol", source="the thermostat's setting")
    # After a restart, some rows come before the first title.
    title = re.search(rb"(?i)etitle:(.*)", text.content)
    if not title:
        raise text.error("this NAMD log has no line ETITLE, which names the energies")
    labels = title[1].decode("latin-1").split()
    terms = energy_terms(reading, labels, request.column, {"total": 1, "kinetic": -1})
    heat = [c for c, label in enumerate(labels) if label.lower() in ("temp", "kinetic")][:1]
    volume = [c for c, label in enumerate(labels) if label.lower() == "volume"][:1]
    rows, minimised = array("d"), 0
    settings, thermostat = Settings(), np.nan
    runs: dict[Settings, int] = {}  # each with its index
    for number, line in log_lines(text, reading):
        key, *cells = line.lower().split()
        if key == "energy:":
            if len(cells) != len(labels):
                raise text.error(f"this row has {len(cells)} columns, not {len(labels)}", number)
            if heat and finite(cells[heat[0]], text, number) == 0:
                minimised += 1
                continue
            energy = sum(sign * finite(cells[column], text, number) for column, sign in terms)
            size = finite(cells[volume[0]], text, number) if volume else 0
            run = runs.setdefault(settings, len(runs))
            rows.extend([finite(cells[0], text, number), energy, size, thermostat, run])
        elif key in ("info:", "tcl:"):
            words = " ".join([key, *cells[:20]])
            if found := THERMOSTAT.fullmatch(words):
                thermostat = finite(found[1], text, number)
            settings = settings.after(words)
            if len(runs) > MOST_RUNS:
                raise text.error(f"it has more runs than the limit of {MOST_RUNS:,}")
    if not rows:
        raise text.error(
            f"this NAMD log has no ENERGY of a run{', only of a minimisation' * bool(minimised)}"
        )
    reading.count_left_out(minimised, "row", "at 0 K, as of a minimisation")
    values = np.frombuffer(rows).reshape(-1, 5).T
    values = values[:, reading.without_repeats(values[0], always=True)]
    steps, energies, volumes, temperatures, indices = values
    samples = Series(energies, None, steps, volumes if volume else None)
    reading.volume_labels, reading.volume_unit = [labels[c] for c in volume], ANGSTROM**3
    if np.isnan(temperatures[-1]):
        reading.series = [samples._replace(steps=None)]
    else:
        kept = _sampled(temperatures)
        reading.count_left_out((~kept).sum(), "row", "from before the last temperature was set")
        reading.group(samples.rows(kept), temperatures[kept])
        indices = indices[kept]
    used = set(np.unique(indices).tolist())
    in_force = [settings for settings, index in runs.items() if index in used]
    for settings in in_force:
        judge(reading, settings.effects(in_force[0]))
    return reading


def _sampled(temperatures: Floats) -> np.ndarray:
    """A replica's temperature goes up and down. One that goes one way leads up to the run."""
    changes = np.diff(temperatures)
    wanders = (changes > 0).any() and (changes < 0).any()
    return ~np.isnan(temperatures) if wanders else temperatures == temperatures[-1]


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
    reading.group(Series(energies, None, steps), temperatures)
    reading.grouped = True
    return reading
