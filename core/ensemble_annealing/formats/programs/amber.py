"""AMBER's `mdout`, and the `rem.log` of its replica exchange. Both are in kcal/mol."""

import re
from array import array
from collections.abc import Iterator
from itertools import chain

import numpy as np

from ..labels import Temperature
from ..reading import Reading, Request, Series
from ..text import Text
from .logs import CONSTANT_PRESSURE, NOT_CANONICAL, finite, log_lines

_PAIR = re.compile(r"((?:1-4 )?[A-Za-z][\w/()#]{0,20})\s*=\s*([^\s,]+)")
_SUMMARY = re.compile(r"\s*(a\s+v\s+e\s+r\s+a|r\s+m\s+s\s|dv/dl, averages)", re.IGNORECASE)

Record = dict[str, tuple[str, str, int]]  # by its name in small letters: name, value and line


def read_rem_log(text: Text, request: Request) -> Reading:
    """Eptot was sampled at Temp0. T is instantaneous, and NewTemp0 holds after the exchange."""
    reading = Reading(text.name, "AMBER rem.log", "kcal/mol", source="the column Temp0")
    labels: list[str] = []
    energies, temperatures = array("d"), array("d")
    for number, line in log_lines(text, reading):
        if line.lstrip().startswith("#"):
            if not labels and re.match(r"\s*#\s*rep#?[, ]", line, re.IGNORECASE):
                labels = [label.strip() for label in re.split(r",(?![iI]\+)", line.strip()[1:])]
                names = [label.lower() for label in labels]
                if not {"eptot", "temp0"} <= set(names):
                    raise text.error("this rem.log is not of an exchange of temperatures", number)
                temperature = names.index("temp0")
                energy = reading.choose(labels, request.column, temperature)
            continue
        if not labels:
            continue
        cells = line.replace("-", " -").split()  # a large energy fills its field
        if len(cells) != len(labels):
            raise text.error(f"this row has {len(cells)} columns, not {len(labels)}", number)
        energies.append(finite(cells[energy], text, number))
        temperatures.append(finite(cells[temperature], text, number))
    if not energies:
        raise text.error("this rem.log has no exchanges under a line that names its columns")
    reading.group(np.frombuffer(energies), np.frombuffer(temperatures), None, False)
    return reading


def read_mdout(text: Text, request: Request) -> Reading:
    reading = Reading(text.name, "AMBER mdout", "kcal/mol", source="temp0")
    settings: dict[str, str] = {}
    wanted: list[str] = []
    rows = array("d")
    for record in _records(text, reading, settings):
        if not wanted:
            labels = [name for name, _, _ in record.values()]
            wanted = ["nstep", list(record)[reading.choose(labels, request.column)]]
            wanted += ["temp0"] if "temp0" in record else []  # in replica exchange
        if not record.keys() >= set(wanted):
            reading.left_out.append("an incomplete record")
            continue
        rows.extend([finite(record[key][1], text, record[key][2]) for key in wanted])
        if "temp0" in settings and "temp0" not in wanted:
            settings.setdefault("temp0 at first", settings["temp0"])
    if not rows:
        raise text.error("this mdout has no step of dynamics, with NSTEP and EPtot")
    values = np.frombuffer(rows).reshape(-1, len(wanted)).T
    steps, energies, *temperatures = values[:, reading.without_repeats(values[0], always=True)]
    if temperatures:
        reading.group(energies, temperatures[0], steps, False)
    else:
        reading.series = [Series(energies, _thermostat(settings, text))]
    if (ntt := settings.get("ntt")) in ("0", "1"):
        thermostat = "no thermostat" if ntt == "0" else "Berendsen's thermostat"
        reading.warnings.append(NOT_CANONICAL.format(f"{thermostat} (ntt={ntt})"))
    if settings.get("ntp", "0") != "0":
        reading.left_out.append(CONSTANT_PRESSURE)
    return reading


def _records(text: Text, reading: Reading, settings: dict[str, str]) -> Iterator[Record]:
    """Those of single steps. On the way, `settings` gets what stands between them."""
    record: Record = {}
    summary, summaries = False, 0
    for number, line in chain(log_lines(text, reading), [(0, "")]):  # which ends the last record
        pairs = _PAIR.findall(line[:200]) if "=" in line else []
        starts = bool(pairs) and pairs[0][0].lower() == "nstep"
        if record and (starts or not pairs):
            if not summary:
                yield record
            record, summaries, summary = {}, summaries + summary, False
        if starts or record:
            # A value at the very end of the file may be cut short.
            whole = number < text.length or re.search(r"\.\d{4}$", line)
            if len(record) < 100:
                record |= {k.lower(): (k, v, number) for k, v in pairs[: None if whole else -1]}
        elif _SUMMARY.match(line):
            summary = True
        elif not line.startswith("|"):
            found = {name.lower(): value for name, value in pairs}
            settings |= {key: found[key] for key in ("temp0", "ntt", "ntp") if key in found}
            if "temp0" in found.get("type", "").lower():
                ends = [found.get("value1", "0"), found.get("value2", "0")]
                if len({finite(end, text, number) for end in ends}) > 1:
                    settings["ramp"] = " to ".join(ends)
    reading.count_left_out(summaries, "record", "of averages and fluctuations")


def _thermostat(settings: dict[str, str], text: Text) -> Temperature | None:
    if "ramp" in settings or settings.get("temp0 at first") not in (None, settings.get("temp0")):
        change = settings.get("ramp") or f"{settings['temp0 at first']} to {settings['temp0']}"
        raise text.error(
            f"its thermostat goes from {change:.60}, but reweighting needs a run at one temperature"
        )
    if "temp0" not in settings or settings.get("ntt") == "0":
        return None
    return Temperature(finite(settings["temp0"], text, 0), False)
