import math

import numpy as np
import pandas as pd
import pytest

import ensemble_annealing as ea

QUICK = "--seed 1 --divergence 0.3 --sweeps 300"
BRIEF = "--seed 1 --divergence 1 --sweeps 20 --walkers 8"


@pytest.mark.slow
def test_a_curie_temperature_in_kelvin(command):
    for size in (6, 9, 12):
        line = f"run magnet --lattice triangular --size {size} --exchange 10 --unit meV {QUICK}"
        summary = command(f"{line} --out {size} --json").json
    exact, table = 40 / math.log(3) * 11.604518, pd.read_csv("12/thermodynamics.csv")
    assert "J = 10 meV on 432 bonds, each bond counted once" in summary["system"]
    assert summary["heat_capacity_peak"]["temperature"] == pytest.approx(exact, rel=0.1)
    assert table["temperature"][table["susceptibility"].idxmax()] == pytest.approx(exact, rel=0.15)
    found = command("critical 6 9 12 --json").json
    assert abs(found["temperature"] - exact) < 3 * found["temperature_error"] < 0.15 * exact
    assert command("critical 6 9/run.nc 12").out.splitlines()[0].endswith(" K")
    assert "two or more" in command("critical 6").error


@pytest.mark.parametrize(
    ("words", "model"),
    [
        (
            "magnet --size 5x3 --boundary periodic open --spin -1 0 1 --exchange -1 0.5 "
            "--composition 5 4 6",
            ea.Magnet(
                ea.Lattice("square", (5, 3), (True, False)), (-1, 0, 1), (-1, 0.5), 0, 0, (5, 4, 6)
            ),
        ),
        (
            "--field 0.5 --anisotropy -1 magnet --lattice Chain --size 4 --spin XY",
            ea.Magnet(ea.Lattice("chain", 4), "xy", 1, 0.5, -1),
        ),
        (
            "magnet --lattice honeycomb --size 4 --spin heisenberg --exchange -1,-1,-2 0.1 "
            "--field -1:0:1 --tesla 2 --moments 1 3 --unit meV --order 1/2 0 "
            "--anisotropy 0.5:-1,0.2,0,0.2,0,0,0,0,0",
            ea.Magnet(
                ea.Lattice("honeycomb", 4),
                "heisenberg",
                [np.diag([-1, -1, -2]), 0.1],
                (-1, 0, 1),
                [0.5, [[-1, 0.2, 0], [0.2, 0, 0], [0, 0, 0]]],
                unit="meV",
                moments=(1, 3),
                tesla=2,
                order=(0.5, 0),
            ),
        ),
        ("potts --lattice kagome --size 2 --q 3", ea.Potts(ea.Lattice("kagome", 2), 3)),
    ],
    ids=["alloy", "xy", "matrices", "potts"],
)
def test_options_make_the_model(command, words, model):
    assert command(f"run {words} {BRIEF} --json").json["system"] == repr(model)


@pytest.mark.slow
def test_a_crystal_file_gives_the_lattice(command):
    bulk = pytest.importorskip("ase.build").bulk
    bulk("Fe", cubic=True).write("iron.cif")
    bulk("NiO", "rocksalt", a=4.17).write("oxide.cif")
    summary = command(f"run magnet --lattice iron.cif --size 2 {BRIEF} --json").json
    assert summary["lowest_energy"] == -64
    pytest.importorskip("ase.build").graphene(vacuum=10).write("sheet.POSCAR")
    sheet = command(f"run magnet --lattice sheet.POSCAR --size 4 -o a {BRIEF} --json").json
    assert "(4, 4, 1)" in sheet["system"]
    assert "holds Ni and O" in command("run magnet --lattice oxide.cif -o b").error


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("magnet --lattice hexagonal", "one of chain"),
        ("magnet --size 2", "wraps onto itself"),
        ("magnet --composition 3 3", "adds up to 6"),
        ("magnet --boundary closed", "periodic or open"),
        ("magnet --exchange strong", "--exchange takes numbers"),
        ("magnet --exchange 1,2", "9 entries"),
        ("magnet --order 1/0", "--order takes"),
        ("magnet --tesla 1", "needs the moments"),
        ("ising --field 1", "--field does not apply"),
    ],
)
def test_mistakes_are_named(command, words, message):
    assert message in command(f"run {words}").error
