"""No result is lost to a second command, or to one that cannot work."""

import os
from pathlib import Path

import pytest

import ensemble_annealing as ea
from rivals import reserved_by_another

SMALL = "run ising --size 4 --sweeps 50 --divergence 0.2"
CHAINS = """
import ensemble_annealing as ea
def right(j2): return ea.Magnet(ea.Lattice("chain", 6), exchange=(1, j2))
def wrong(j2): return ea.Magnet(ea.Lattice("chain", 6), exchange=(2, j2))
"""


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.fixture
def first(command):
    Path("first").mkdir()
    ea.anneal(ea.Ising(4), sweeps=50, divergence=0.2, seed=1).save("first/run.nc")


def test_every_command_keeps_away_from_a_folder_in_use(command, first):
    Path("busy").mkdir()
    Path("busy/run.nc").write_bytes(Path("first/run.nc").read_bytes())
    spellings = ["busy", "./first/../busy/", "busy/run.nc", Path("busy").absolute().as_posix()]
    if os.name == "posix":
        Path("link").symlink_to("busy")
        spellings.append("link")
    lines = [
        *(f"{SMALL} --out {out}" for out in spellings),
        "resume busy",
        "refine busy",
        "refine first --out busy",
        "analyze first --out busy",
        "critical ising --out busy",
        "critical first --out busy",
        "phase-diagram ising --field-range 0 1 --out busy",
    ]
    with reserved_by_another("busy/run.nc", "busy/report.html") as other:
        before = contents("busy")
        for line in lines:
            assert f"in use by process {other.pid}" in command(f"{line} --force").error, line
        assert contents("busy") == before
        assert command(f"{SMALL} --out busy/beside.nc").status == 0
    assert command("resume busy").status == 0
    assert not list(Path("busy").glob(".*"))


def test_a_command_reserves_its_run_and_its_results(command, monkeypatch):
    seen = []

    def look(self):
        seen.extend(path.name.partition(".lock")[0] for path in Path("out").iterdir())
        raise ValueError("enough")

    monkeypatch.setattr(ea.Annealer, "__next__", look)
    assert "enough" in command(f"{SMALL} --out out").error
    assert set(seen) == {".run.nc", ".report.html"}
    assert not Path("out").exists()


@pytest.mark.parametrize("mistake", ["--processes 5000", "--threads 0"])
def test_force_removes_nothing_for_a_run_that_cannot_start(command, first, mistake):
    before = contents("first")
    assert command(f"{SMALL} --out first --force {mistake}").error
    assert contents("first") == before


def test_force_removes_nothing_for_a_wrong_model(command, first):
    Path("chains.py").write_text(CHAINS)
    exec(CHAINS, names := {})
    next(ea.PhaseMapper(names["right"], control=(0, 1), seed=1)).diagram.save("map.nc")
    Path("first/diagram.nc").write_text("an older map")
    Path("first/map.csv").write_text("its table")
    before = contents("first")
    outcome = command("refine map.nc --model chains.py:wrong --out first --force")
    assert outcome.status == 1
    assert "energies" in outcome.error
    assert contents("first") == before
