import asyncio
import gzip
import tracemalloc
from pathlib import Path

import pytest

import ensemble_annealing as ea
from ensemble_annealing.formats import text
from ensemble_annealing.models.protein import atom_files
from ensemble_annealing_explorer import Explorer
from ensemble_annealing_explorer.state.limits import LIMITS
from ensemble_annealing_explorer.views.outside import OutsideEnergies

MEGABYTE = ("300K.dat.gz", gzip.compress(b"-1234.5\n" * 2**17))


def read(files):
    return ea.read_energies(files, unit="eV")


def test_gzip_is_bounded_in_total_and_by_a_lower_limit():
    with pytest.raises(ValueError, match=r"files before it.*limit of 256 MB"):
        read([MEGABYTE] * 257)
    with ea.unpacking_limit(2):
        assert len(read([MEGABYTE] * 2).energies) == 2
        with ea.unpacking_limit(1000), pytest.raises(ValueError, match="limit of 2 MB"):
            read([MEGABYTE] * 3)
    assert len(read([MEGABYTE] * 3).energies) == 3


@pytest.mark.parametrize(
    "reader", [ea.SpinGlass.from_file, lambda f: ea.GoProtein.from_bytes(*f[::-1])]
)
def test_the_lower_limit_holds_for_every_reader(reader):
    with ea.unpacking_limit(0.5), pytest.raises(ValueError, match=r"limit of 0\.5 MB"):
        reader(MEGABYTE)


def test_a_table_takes_a_few_times_its_size_in_memory():
    read(MEGABYTE)  # for the imports
    tracemalloc.start()
    data = read((MEGABYTE[0], MEGABYTE[1] * 16))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(data.energies[0]) == 2**21
    assert peak < 4 * 16 * 2**20


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ([MEGABYTE] * 2, "files hold more numbers"),
        (b"T=1\n" + b"1\n" * 200_002, "it holds more numbers"),
        (b"1\n" + b"1 " * 2**20, "line 2: .*limit of 1 MB"),
        (b"LAMMPS (2 Aug 2023)\n" + b"1 2 3\n" * 70_000, "more words and numbers"),
        (b"1 " * 10_001, "limit of 10,000"),
        (b"#\n" * 300_000 + b"1\n", "first 100,000 lines"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_limit_is_named(files, message, monkeypatch):
    monkeypatch.setattr(text, "MOST_NUMBERS", 200_000)
    with pytest.raises(ValueError, match=message):
        read(files)


def test_the_limit_on_atoms(monkeypatch):
    protein = ea.GoProtein("hairpin")
    monkeypatch.setattr(atom_files, "MOST_ATOMS", 9)
    with pytest.raises(ValueError, match="more atoms than the limit of 9"):
        ea.GoProtein.from_bytes(protein.to_pdb(protein.native_state).encode(), "large")


def test_the_page_says_what_it_read_and_keeps_to_the_servers_limit():
    outside = OutsideEnergies(Explorer().experiment)
    log = (Path(__file__).parent / "inputs" / "amber-rem.log").read_bytes()
    with LIMITS.param.update(upload=1.5):
        asyncio.run(outside.energies.deliver([("rem.log", log)]))
        assert "Format: AMBER rem.log" in " ".join(outside._summary.lines)
        asyncio.run(outside.energies.deliver([MEGABYTE] * 2))
    assert "limit of 1.5 MB" in outside.problem.lines[0]
