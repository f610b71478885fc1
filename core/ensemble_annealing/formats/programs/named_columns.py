"""Tables that differ only in how their header names the columns: ASE, CP2K, i-PI and PLUMED.

Their temperatures are instantaneous ones, but for i-PI's `ensemble_temperature`.
"""

import re
from itertools import islice

import numpy as np

from ...arrays import Floats
from ..canonical import Effect, doubt, ramp_error
from ..layouts import samples_in
from ..reading import Barostat, Reading, Request, without_cut_line
from ..sheet import Sheet
from ..text import Text, decode
from ..units import ANGSTROM, BOHR, joules, unit_of_column

ASE_STRESSES = [f"stress {axes}" for axes in ("xx", "yy", "zz", "yz", "xz", "xy")]
# i-PI's units in ours, by what stands in the braces. Nothing there means atomic units.
_IPI_KELVIN = {"": 1 / 3.1668152e-6, "kelvin": 1.0}
_IPI_VOLUMES = {"": BOHR**3, "angstrom3": ANGSTROM**3}
_IPI_PASCALS = {
    "": joules("hartree") / BOHR**3,
    "ev/ang3": joules("eV") / ANGSTROM**3,
    "atmosphere": 101325.0,
    "bar": 1e5,
    "kilobar": 1e8,
    "pascal": 1.0,
    "kilopascal": 1e3,
    "megapascal": 1e6,
    "gigapascal": 1e9,
}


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
    sheet, column, kept = _read(text, labels, request, reading)
    unit = _ipi_unit(labels[column])
    reading.unit = (unit_of_column(f"{{{unit}}}") or unit[:40]) if unit else "hartree"
    names = [label.lower().partition("{")[0].strip() for label in labels]

    def setting(name: str, units: dict[str, float]) -> Floats:
        label = labels[names.index(name)]
        if _ipi_unit(label) not in units:
            raise text.error(f"the unit of {label:.60} is unknown. Write it with no braces.")
        values, factor = sheet.columns([names.index(name)])[0][kept], units[_ipi_unit(label)]
        reading.use([label])
        if factor == 1:
            return values
        # The file has too few digits for 300 K to come back as 300 without rounding.
        distinct, rows = np.unique(values, return_inverse=True)
        return np.array([float(f"{value:.7g}") for value in distinct * factor])[rows]

    (samples,) = reading.series
    if "volume" in names:
        reading.volume_unit = _IPI_VOLUMES.get(_ipi_unit(labels[names.index("volume")]))
    varies = reading.barostats or (samples.volumes is not None and np.ptp(samples.volumes))
    if varies and "ensemble_pressure" in names:  # which is written without a barostat too
        pressures = np.unique(setting("ensemble_pressure", _IPI_PASCALS))[[0, -1]]
        reading.barostats = [Barostat("a barostat", pressure) for pressure in pressures.tolist()]
    if "ensemble_temperature" in names:
        temperatures = setting("ensemble_temperature", _IPI_KELVIN)
        changes = np.diff(temperatures)
        if len(changes) > 2 and ((changes > 0).all() or (changes < 0).all()):
            raise ramp_error(reading, "temperature", temperatures[0], temperatures[-1])
        reading.group(samples, temperatures)
    for c, name in enumerate(names):
        if "bias" in name and sheet.columns([c]).any():
            doubt(reading, Effect.UNKNOWN, f"a bias ({name:.40})")
    if re.search(r"(?i)kinetic_(cv|td)|spring|bead", " ".join(labels)):
        reading.warnings.append(
            "The columns suggest a path integral. With more than one bead, the potential energy "
            "is an average over the beads, and reweighting it in temperature is not valid."
        )
    return reading


def _ipi_unit(label: str) -> str:
    unit = label.lower().partition("{")[2].partition("}")[0]
    return "" if unit in ("atomic_unit", "automatic") else unit


def _header(text: Text, pattern: bytes) -> str:
    """A restarted run writes it again, and it must be the same each time."""
    # Lines that start with a digit or a sign are passed over quickly.
    lines = re.finditer(rb"(?i)\n[ \t]*+(" + pattern + rb")", b"\n" + text.content)
    headers = {" ".join(decode(line[1]).split()): line.start() for line in islice(lines, 10_000)}
    if len({header.lower() for header in headers}) > 1:
        line = text.content.count(b"\n", 0, list(headers.values())[1]) + 1
        raise text.error("the header changes. Put each part in a file of its own.", line)
    return next(iter(headers), "")


def _read(
    text: Text, labels: list[str], request: Request, reading: Reading
) -> tuple[Sheet, int, slice | np.ndarray]:
    """The table, the energy's column, and the rows that stand."""
    if not labels:
        raise text.error(f"the header of this {reading.format} names no columns")
    sheet = Sheet(without_cut_line(text, reading), request.decimal, labels)
    column = reading.choose(labels, request.column)
    samples, kept = samples_in(sheet, column, reading)
    reading.series = [samples.rows(kept)]
    if sheet.named("temperature"):
        reading.why_no_temperature = "Its own column holds only the instantaneous temperature."
    return sheet, column, kept
