"""Which program wrote a file, and the reader for it.

A reader is a function from a `Text` and a `Request` to a `Reading`. For a new format, write one
and add it to `READERS` with a line that only that program writes.
"""

import re
from collections.abc import Callable, Iterable
from typing import TypeAlias

from ..layouts import read_table
from ..reading import Reading, Request
from ..text import Text, most_numbers
from . import amber, gromacs, lammps, namd, named_columns, temper

Reader: TypeAlias = Callable[[Text, Request], Reading]

# The start of a line near the top of the file, in small letters.
READERS: dict[str, Reader] = {
    r"running on \d+ partitions": temper.read_master_log,
    r"lammps \(\d|per mpi rank memory|memory usage per proc|loop time of \d": lammps.read_log,
    r"#\s*replica exchange log file|#\s*rep#,": amber.read_rem_log,
    r"amber\s+\d+\s+(pmemd|sander)|nstep\s*=.*time\(ps\)": amber.read_mdout,
    r"info:\s+namd|etitle:\s|energy:\s+\d+(\s+\S+){10}": namd.read_log,
    r"#!\s*fields\s": named_columns.read_plumed,
    r"#\s*col(umn|s\.)\s+[\d -]+-->": named_columns.read_ipi,
    r"#\s*step nr\.\s+time\[fs\]\s+kin": named_columns.read_cp2k,
    r"(time\[ps\]\s+)?etot(/n)?\[ev\]\s+epot": named_columns.read_ase,
    r"@\s*(title|[xy]axis|s\d+\s|type|target|legend|view|with)": gromacs.read_xvg,
}
# Files that hold energies, but for which the program has a better one.
ADVICE = {
    r":-\)\s+gromacs": "a log of GROMACS. Write the Potential to an .xvg file with `gmx energy`.",
    r"cp2k\|\s": "CP2K's main output. Give the run's .ener file.",
    r"item: timestep": "a dump of LAMMPS. Give the run's log.",
}


def read_files(texts: Iterable[Text], request: Request) -> list[Reading]:
    readings, numbers = [], 0
    for text in texts:
        if (read := reader_of(text)) is not read_table and not text.content.isascii():
            text = Text(text.name, text.content.replace("\xa0".encode(), b" "))
        readings.append(reading := read(text, request))
        del text  # before the next is loaded
        if any(not len(series.energies) for series in reading.series):
            raise reading.error("there are no energies in it")
        numbers += sum(len(series.energies) for series in reading.series)
        if numbers > most_numbers():
            raise ValueError(f"the files hold more numbers than the limit of {most_numbers():,}")
    return temper.sorted_by_temperature(readings, request)


def reader_of(text: Text) -> Reader:
    start = re.sub(r"\n\s+", "\n", text.start.replace("\xa0", " "))
    for line, read in READERS.items():
        if re.search(rf"^[ \t]*+(?:{line})", start, re.MULTILINE):
            return read
    for line, advice in ADVICE.items():
        if re.search(rf"^[ \t]*+{line}", start, re.MULTILINE):
            raise text.error(f"this is {advice}")
    return namd.read_history if namd.is_history(text) else read_table
