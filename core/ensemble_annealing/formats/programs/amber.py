"""AMBER's `mdout`, and the `rem.log` of its replica exchange. Both are in kcal/mol."""

import re
from array import array
from collections.abc import Iterator
from itertools import chain

import numpy as np

from ..canonical import judge, ramp_error
from ..labels import Temperature
from ..reading import Reading, Request, Series
from ..table import parse_number
from ..text import Text
from ..units import ANGSTROM
from .amber_input import Input
from .logs import MOST_RUNS, finite, log_lines

_PAIR = re.compile(r"((?:1-4 )?[A-Za-z][\w/()#]{0,20})\s*=\s*([^\s,]+)")
_SUMMARY = re.compile(r"\s*(a\s+v\s+e\s+r\s+a|r\s+m\s+s\s|dv/dl, averages)", re.IGNORECASE)
_NEW_RUN = re.compile(r"\s*(amber\s+\d+\s+(pmemd|sander)|[&$]cntrl|temp0\s*=)", re.IGNORECASE)
_SEVERAL_GROUPS = re.compile(r"dimension\s+\d+\s+of\s+(?!1\b)\d|group\s+(?!1\b)\d", re.IGNORECASE)

Record = dict[str, tuple[str, str, int]]  # by its name in small letters: name, value and line


def read_rem_log(text: Text, request: Request) -> Reading:
    """Eptot was sampled at Temp0. T is instantaneous, and NewTemp0 holds after the exchange."""
    reading = Reading(text.name, "AMBER rem.log", "kcal/mol", source="the column Temp0")
    labels: list[str] = []
    energies, temperatures = array("d"), array("d")
    for number, line in log_lines(text, reading):
        if line.lstrip().startswith("#"):
            if _SEVERAL_GROUPS.search(line[:200]):
                raise text.error(
                    "this exchange has several dimensions, and its groups of replicas may differ "
                    "in more than the temperature. Give the mdout files of one group.",
                    number,
                )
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
    reading.group(Series(np.frombuffer(energies)), np.frombuffer(temperatures))
    return reading


def read_mdout(text: Text, request: Request) -> Reading:
    reading = Reading(text.name, "AMBER mdout", "kcal/mol", source="temp0")
    inputs = [Input()]  # several, if the files of several runs were joined
    wanted: list[str] = []
    rows = array("d")
    for record in _records(text, reading, inputs):
        if not wanted:
            labels = [name for name, _, _ in record.values()]
            wanted = ["nstep", list(record)[reading.choose(labels, request.column)]]
            wanted += [key for key in ("temp0", "volume") if key in record]
        if not record.keys() >= set(wanted):
            reading.left_out.append("an incomplete record")
            continue
        rows.extend([finite(record[key][1], text, record[key][2]) for key in wanted])
    if not rows:
        raise text.error("this mdout has no step of dynamics, with NSTEP and EPtot")
    values = np.frombuffer(rows).reshape(-1, len(wanted)).T
    steps, energies, *others = values[:, reading.without_repeats(values[0], always=True)]
    named = dict(zip(wanted[2:], others, strict=True))
    samples = Series(energies, None, steps, named.get("volume"))
    reading.volume_labels, reading.volume_unit = ["VOLUME"], ANGSTROM**3
    inputs = [each for each in inputs if each.last_step is not None]
    temperatures = [each.temperature(reading) for each in inputs]
    if "temp0" in named:  # in replica exchange
        reading.group(samples, named["temp0"])
    elif len(held := list(dict.fromkeys(t for t in temperatures if t is not None))) > 1:
        raise ramp_error(reading, "temperature", *held[:2])
    else:
        temperature = Temperature(held[0], False) if held else None
        reading.series = [samples._replace(temperature=temperature, steps=None)]
    for each in inputs:
        judge(reading, each.settings(reading, "temp0" in named), "(ntt=0, the default)")
    return reading


def _records(text: Text, reading: Reading, inputs: list[Input]) -> Iterator[Record]:
    """Those of single steps. On the way, `inputs` gets what stands before each run's steps."""
    record: Record = {}
    summary, summaries = False, 0
    for number, line in chain(log_lines(text, reading), [(0, "")]):  # which ends the last record
        pairs = _PAIR.findall(line[:200]) if "=" in line else []
        starts = bool(pairs) and pairs[0][0].lower() == "nstep"
        if record and line.lstrip()[:11].lower() == "ewald error":  # TEMP0 may follow
            continue
        if record and (starts or not pairs):
            if not summary:
                inputs[-1].last_step = parse_number(record["nstep"][1], ".") or 0.0
                yield record
            record, summaries, summary = {}, summaries + summary, False
        if starts or record:
            # A value at the very end of the file may be cut short.
            whole = number < text.length or re.search(r"\.\d{4}$", line)
            if len(record) < 100:
                record |= {k.lower(): (k, v, number) for k, v in pairs[: None if whole else -1]}
        elif _SUMMARY.match(line):
            summary = True
        elif inputs[-1].last_step is None or _NEW_RUN.match(line):
            if inputs[-1].last_step is not None:
                inputs.append(Input())
            if len(inputs) > MOST_RUNS:
                raise text.error(f"it has more runs than the limit of {MOST_RUNS:,}")
            inputs[-1].take(line)
    reading.count_left_out(summaries, "record", "of averages and fluctuations")
