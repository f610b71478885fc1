"""Reading tables of 100 MB beside pandas.read_csv, and refusing what is past a limit.

python benchmarks/reading.py [tables] [limits]
"""

import gzip
import io
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import ensemble_annealing as ea
from _lattices import report

SIZE = 100_000_000
KELVIN = np.geomspace(300, 420, 20).round(2)
ATOM = b"ATOM      1  N   GLY A   1      21.156   5.488  12.777  1.00  0.00\n"


def tables():
    """Name: header, columns after the step, their formats, and what pandas must be told."""
    rng, rows = np.random.default_rng(1), 20_000
    wide, heads = rng.normal(-3000, 50, (rows, 20)), [f"{t}K" for t in KELVIN]
    long = np.c_[np.resize(KELVIN, rows), wide[:, 0]]
    blanks, xvg = {"sep": r"\s+"}, '@ s0 legend "Potential"\n@ s1 legend "Pressure"'
    return {
        "20 temperatures, CSV": (",".join(["step", *heads]), wide, ",%.4f", {}),
        "20 temperatures, 19 digits": (" ".join(["step", *heads]), wide, " %.18e", blanks),
        "decimal commas": (";".join(["step", *heads]), wide, ";%.4f", {"sep": ";", "decimal": ","}),
        "whole numbers": (",".join(["step", *heads]), wide / 10, ",%d", {}),
        "a column of temperatures": ("step,T,energy", long, ",%.2f", {}),
        "GROMACS .xvg": (xvg, wide[:, :2], " %14.6f", blanks | {"skiprows": 2, "header": None}),
    }


def write(path, header, values, cell, options):
    buffer = io.StringIO()
    np.savetxt(buffer, values, cell * values.shape[1])
    rows = buffer.getvalue().replace(".", options.get("decimal", ".")).splitlines()
    with path.open("w") as file:
        file.write(header + "\n")
        start = 0
        while file.tell() < SIZE:
            file.writelines(f"{step}{row}\n" for step, row in enumerate(rows, start))
            start += len(rows)


def peak_memory():
    """In bytes. Unlike getrusage's, this figure does not include the parent's."""
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def measure(path, options):
    """The least CPU seconds of each in three turns, and our memory beyond the imports."""
    ours, before = partial(ea.read_energies, path, unit="kJ/mol"), peak_memory()
    ours()
    memory, seconds = peak_memory() - before, []
    for read in [ours, partial(pd.read_csv, path, **options)] * 3:
        start = time.process_time()
        read()
        seconds.append(time.process_time() - start)
    return min(seconds[::2]), min(seconds[1::2]), memory


def in_a_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def beside_pandas():
    for name, table in tables().items():
        with tempfile.TemporaryDirectory() as folder:
            write(path := Path(folder) / "300K.txt", *table)
            ours, theirs, memory = in_a_fresh_process(measure, path, table[-1])
            times, sizes = ours / theirs, memory / path.stat().st_size
        figure = f"{times:.1f} times pandas' {theirs:.2f} s, {sizes:.1f} times its size in memory"
        report(name, figure, "3 and 5", times <= 3 and sizes <= 5)


def packed(line, megabytes, header=b""):
    """Gzip allows members one after another, so this need not pack it all."""
    return gzip.compress(header) + gzip.compress(line * (2**20 // len(line))) * megabytes


def refusal(reader, content):
    resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)
    read = {
        "energies": partial(ea.read_energies, unit="reduced"),
        "graph": ea.SpinGlass.from_file,
        "structure": partial(ea.GoProtein.from_bytes, name="the file"),
    }[reader]
    start = time.process_time()
    try:
        outcome = f"read {read(content)!r:.40}"
    except ValueError as error:
        outcome = f"refused: {error!s:.100}"
    return outcome, time.process_time() - start, peak_memory()


def past_the_limits():
    cases = {
        "one file of 900 MB": ("energies", packed(b"1.5\n", 900)),
        "ten files of 90 MB": ("energies", [("300K", packed(b"1.5\n", 90))] * 10),
        "130 million rows": ("energies", packed(b"1\n", 250, b"T=1\n")),
        "130 million numbers": ("energies", packed(b"1 1 1 1\n", 250, b"T=1 T=2 T=3 T=4\n")),
        "empty lines": ("energies", packed(b"\n", 250)),
        "comments": ("energies", packed(b"#\n", 250)),
        "words": ("energies", packed(b"a b\n", 250)),
        "one line": ("energies", packed(b"1 ", 250)),
        "wide rows": ("energies", packed(b"1 " * 400_000 + b"\n", 250)),
        "a log of runs": ("energies", packed(b"Step PotEng\n", 100, b"LAMMPS (2 Aug 2023)\n")),
        "a long log": ("energies", packed(b"run 1\n", 250, b"LAMMPS (2 Aug 2023)\n")),
        "a wide log": ("energies", packed(b"1 " * 20 + b"\n", 250, b"LAMMPS (2 Aug 2023)\n")),
        "40 million edges": ("graph", packed(b"1 2 1\n", 250)),
        "one edge, repeated": ("graph", packed(b"1 2 1\n", 50)),
        "a matrix": ("graph", packed(b"1 " * 9000 + b"\n", 160)),
        "4 million atoms": ("structure", packed(ATOM, 250)),
        "mmCIF": ("structure", packed(b"1 " * 40 + b"\n", 250, b"data_a\nloop_\n_atom_site.id\n")),
    }
    for name, case in cases.items():
        outcome, seconds, memory = in_a_fresh_process(refusal, *case)
        figure = f"{seconds:.1f} s, {memory / 1e6:.0f} MB, {outcome}"
        report(name, figure, "refused in 10 s", outcome.startswith("refused") and seconds < 10)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["tables", "limits"]:
        {"tables": beside_pandas, "limits": past_the_limits}[part]()
