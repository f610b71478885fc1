"""Tables that differ only in how their header names the columns: ASE, CP2K, i-PI and PLUMED.

Their temperatures are instantaneous ones, but for i-PI's `ensemble_temperature`.
"""

import re
from itertools import islice

from ..layouts import without_repeated_steps
from ..reading import Reading, Request, Series, without_cut_line
from ..sheet import Sheet
from ..text import Text, decode
from ..units import unit_of_column

ASE_STRESSES = [f"stress {axes}" for axes in ("xx", "yy", "zz", "yz", "xz", "xy")]


def read_ase(text: Text, request: Request) -> Reading:
    reading = Reading(text.name, "ASE log", "eV")
    header = _header(text, rb"(?:time\[ps\]\s+)?etot(?:/n)?\[ev\].*")
    labels = re.findall(r"\S+\[\w+\]", header) + ASE_STRESSES * ("stress" in header.lower())
    _read(text, labels, request, reading)
    return reading


def read_cp2k(text: Text, request: Request) -> Reading:
    reading = Reading(text.name, "CP2K .ener", "hartree")
    header = _header(text, rb"#\s*step nr\..*")
    _read(text, re.findall(r"(?i)step nr\.|\w[\w. ]*\[[\w.]+\]", header), request, reading)
    return reading


def read_plumed(text: Text, request: Request) -> Reading:
    # PLUMED's UNITS directive changes the unit, and leaves no trace in the file.
    reading = Reading(text.name, "PLUMED table", usual_unit="kJ/mol")
    labels = _header(text, rb"#!\s*fields\s.*").lstrip("#! \t").split()[1:]
    _read(text, labels, request, reading)
    if biases := [label for label in labels if label.lower().endswith("bias")]:
        reading.warnings.append(
            f"The column {biases[0]:.40} shows that the run was biased. Unless the energy includes "
            "that bias and the bias is constant in time, the samples are not canonical."
        )
    return reading


def read_ipi(text: Text, request: Request) -> Reading:
    """Lines such as `# column 3 --> potential{electronvolt} : ...`; no braces mean atomic units."""
    reading = Reading(text.name, "i-PI properties", source="ensemble_temperature")
    labels: list[str] = []
    pattern = r"col(?:umn|s\.)\s+(\d{1,4})(?:\s*-\s*(\d{1,4}))?\s*-->\s*([^:\n]*)"
    for first, last, name in re.findall(pattern, decode(text.content[: 2**15]), re.IGNORECASE):
        if int(first) == len(labels) + 1:  # a restart repeats the header
            labels += [name.strip()] * (int(last or first) - int(first) + 1)
    sheet, column = _read(text, labels, request, reading)
    unit = re.search(r"\{(.*)\}", labels[column].lower())
    atomic = not unit or unit[1] in ("", "atomic_unit", "automatic")
    reading.unit = "hartree" if atomic or not unit else unit_of_column(unit[0]) or unit[1][:40]
    if "ensemble_temperature{kelvin}" in (names := [label.lower() for label in labels]):
        chosen = [column, names.index("ensemble_temperature{kelvin}"), *sheet.named("time")[:1]]
        energies, temperatures, *steps = without_repeated_steps(sheet, chosen, reading)
        reading.group(energies, temperatures, steps[0] if steps else None, False)
    if re.search(r"(?i)kinetic_(cv|td)|spring|bead", " ".join(labels)):
        reading.warnings.append(
            "The columns suggest a path integral. With more than one bead, the potential energy "
            "is an average over the beads, and reweighting it in temperature is not valid."
        )
    return reading


def _header(text: Text, pattern: bytes) -> str:
    """A restarted run writes it again, and it must be the same each time."""
    # Lines that start with a digit or a sign are passed over quickly.
    lines = re.finditer(rb"(?i)\n[ \t]*+(" + pattern + rb")", b"\n" + text.content)
    headers = {" ".join(decode(line[1]).split()): line.start() for line in islice(lines, 10_000)}
    if len({header.lower() for header in headers}) > 1:
        line = text.content.count(b"\n", 0, list(headers.values())[1]) + 1
        raise text.error("the header changes. Put each part in a file of its own.", line)
    return next(iter(headers), "")


def _read(text: Text, labels: list[str], request: Request, reading: Reading) -> tuple[Sheet, int]:
    if not labels:
        raise text.error(f"the header of this {reading.format} names no columns")
    sheet = Sheet(without_cut_line(text, reading), request.decimal, labels)
    column = reading.choose(labels, request.column)
    reading.series = [Series(without_repeated_steps(sheet, [column], reading)[0])]
    if sheet.named("temperature"):
        reading.why_no_temperature = "Its own column holds only the instantaneous temperature."
    return sheet, column
