"""`phase-diagram`, and its stored map in the other commands."""

import itertools
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp

import ensemble_annealing as ea
from ensemble_annealing_explorer.figures import sheet

FERRO = "phase-diagram magnet --size 4 --field-range -0.5 1 --temperature 1.5 --seed 1"
OWN = "phase-diagram own.py:chain --control-range -1:0.5 --beta 0.6 --seed 2 --threads 1"
FUNCTIONS = """
import ensemble_annealing as ea

class Named(ea.Magnet):
    def __repr__(self):
        return "</script><b>Chain</b>"

def chain(j2):
    return ea.Magnet(ea.Lattice("chain", 8), exchange=(1, j2))

def squared(x):
    return chain(x**2)

def broken(x):
    return chain(x) if x < 1 else 1 / 0

def two(x, y): ...

def nothing(x): ...

def named(h):
    return Named(ea.Lattice("chain", 4), field=h)

model = chain(0.5)
"""


@pytest.fixture(autouse=True)
def files(square, monkeypatch):
    monkeypatch.setattr(sheet, "FINE", (7, 5))  # the usual grid takes a second
    Path("own.py").write_text(FUNCTIONS)


@pytest.fixture(scope="module")
def stored():
    chain = ea.Magnet(ea.Lattice("chain", 6))
    return ea.phase_diagram(chain, field=(0, 1), beta=0.5, seed=1).to_bytes()


@pytest.fixture
def first(command, stored):
    Path("first").mkdir()
    Path("first/diagram.nc").write_bytes(stored)


def test_a_magnet_in_a_field_gives_its_tables_and_a_report(command):
    outcome = command(f"{FERRO} --json", report=True)
    summary, folder = outcome.json, Path("magnet-diagram")
    assert (summary["range"], summary["cold_end"]["temperature"]) == ([-0.5, 1], 1.5)
    assert summary["largest_error"] == ea.load(folder / "diagram.nc").largest_error
    assert "first order, at h = " in outcome.err

    states = np.array([*itertools.product((-1, 1), repeat=16)], np.int8)
    pairs = ea.Magnet(ea.Lattice("square", 4)).energies(states), states.sum(axis=1)
    (energies, sums), counts = np.unique(pairs, axis=1, return_counts=True)
    grid = pd.read_csv(folder / "map.csv")
    exponents = np.outer(grid.beta * grid.value, sums) - np.outer(grid.beta, energies)
    assert (abs(grid.log_z - logsumexp(exponents, axis=1, b=counts)) < 4 * grid.log_z_error).all()

    line = pd.read_csv(folder / "boundaries.csv").query("kind == 'first order'")
    ties = pd.read_csv(folder / "coexistence.csv")
    assert len(summary["boundaries"]) >= len(line) == len(ties) > 10
    assert line.value.abs().max() < 0.02
    assert np.allclose(ties.composition_low + ties.composition_high, 1, atol=0.02)
    assert len(pd.read_csv(folder / "ensembles.csv")) == summary["ensembles"]
    profiles = pd.read_csv(folder / "profiles.csv").groupby(["beta", "value"])
    assert np.allclose(profiles.probability.sum(), 1)

    report = (folder / "report.html").read_text("utf-8")
    for words in ("by composition", "(first order)", "belong to 16 sites", "with --field 0,"):
        assert words in report
    assert "--force" in command(FERRO).error
    assert "tolerance" in command(f"{FERRO} --tolerance -1 --force").error
    assert (folder / "diagram.nc").exists()


@pytest.mark.parametrize(
    ("words", "settings"),
    [
        ("ising --size 4 --field-range -2 -1", {"field": (-2, -1)}),
        ("magnet --field-range -2.5:-1 --beta 0 2", {"field": (-2.5, -1), "beta": 2}),
        ("magnet --field-range=-.5:1e-2 --temperature 4 2", {"field": (-0.5, 0.01), "beta": 0.5}),
        ("magnet --field-range −1 -1e-3 --max-seconds 3", {"field": (-1, -0.001)}),
        ("magnet --spin xy --field -1:0 --field-range 0 1", {"field": (0, 1)}),
        ("magnet --spin -1 0 1 --field -1 --anisotropy-range -3 -.5", {"anisotropy": (-3, -0.5)}),
        ("square.txt --field-range 0 9 --temperature 116.045", {"beta": pytest.approx(0.1, 1e-4)}),
        ("own.py:model --field-range 0 1 --tolerance 0.2", {"tolerance": 0.2}),
    ],
)
def test_ranges_are_read_as_people_type_them(command, monkeypatch, words, settings):
    asked = {}

    def record(model, **arguments):
        asked.update(arguments)
        raise ValueError("far enough")

    monkeypatch.setattr(ea, "phase_diagram", record)
    assert "far enough" in command(f"phase-diagram {words}").error
    assert {name: asked[name] for name in settings} == settings


def test_ctrl_c_keeps_a_map_that_is_shown_and_resumed(command, monkeypatch):
    whole = command(f"{OWN} -o whole --json").json
    step = ea.PhaseMapper.__next__

    def interrupted(mapper):
        if (event := step(mapper)).beta > 0.2:
            signal.raise_signal(signal.SIGINT)
        return event

    with monkeypatch.context() as patch:
        patch.setattr(ea.PhaseMapper, "__next__", interrupted)
        stopped = command(f"{OWN} -o 'my map.nc'")
    advice = stopped.err.splitlines()[-1].partition("ensemble-annealing ")[2]
    assert (stopped.status, advice) == (130, "resume 'my map.nc' --model own.py:chain --threads 1")

    so_far = command("analyze 'my map.nc' -o so-far --json", report=True).json
    assert so_far["cold_end"]["beta"] < 0.6
    assert "it is missing" in Path("so-far/report.html").read_text("utf-8")
    assert "--model" in command("resume 'my map.nc'").error
    assert command(f"{advice} --json").json == whole
    assert Path("my map-map.csv").read_text() == Path("whole/map.csv").read_text()


def test_a_stored_map_is_refined_and_tabled_over_another_range(command, first):
    before = command("analyze first --temperature-range 3 5 --json").json
    grid = pd.read_csv("first-analysis/map.csv")
    assert (grid.temperature.min(), grid.temperature.max()) == pytest.approx((3, 5))
    after = command("refine first --seed 1 --json").json
    assert after["largest_error"] <= before["largest_error"] / 2
    assert ea.load("first-refined/diagram.nc").largest_error == after["largest_error"]


@pytest.mark.slow
def test_users_text_stays_text(command):
    for words in ("own.py:named --control-range 0 1", "square.txt --size 2 --field-range 0 9"):
        outcome = command(f"phase-diagram {words} --beta 0.1 -o out --force", report=True)
        assert outcome.status == 0, outcome.err
        report = Path("out/report.html").read_text("utf-8")
        assert "&lt;b&gt;" in report
        assert "<b>Chain" not in report
        assert "<b>Fe" not in report


@pytest.mark.slow
def test_the_example_for_critical_keeps_the_direction_of_the_field(command):
    line = "phase-diagram magnet --size 4 --spin xy --field 0:-3 --field-range 0 1 --exchange -1"
    outcome = command(f"{line} --anisotropy 1 --beta 1.5 --tolerance 0.3 --seed 1")
    assert "h = 0 to 1, along 0:-1" in outcome.out
    assert "with --field 0:-0." in outcome.out


@pytest.mark.slow
def test_processes_give_the_same_map(command):
    near = command(f"{OWN} -o near --json").json
    assert command(f"{OWN} -o far --processes 2 --json").json == near


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("magnet", "exactly one of"),
        ("magnet --field 0:4", "--field-range 0 4"),
        ("magnet --field 0 4", "--field-range 0 4"),
        ("magnet --field-range 0 1 --anisotropy-range 0 1", "exactly one of"),
        ("magnet --field-range 1", "--field-range must be a pair"),
        ("magnet --field-range 0 inf", "finite"),
        ("magnet --field-range -1,1", "--field-range takes numbers"),
        ("magnet --field-range 0 1 --field 2", "takes the place of --field"),
        ("magnet --field-range 0 1 --temperature 0", "--temperature takes the cold end"),
        ("magnet --field-range 0 1 --beta -1", "--beta takes the cold end"),
        ("magnet --field-range 0 1 --beta 1 --temperature 1", "not both"),
        ("magnet --field-range 0 1 --size 130", "this model has 16,900"),
        ("magnet --control-range 0 1", "file.py:name"),
        ("potts --field-range 0 1", "needs a magnet"),
        ("own.py:model --control-range 0 1", "must be a function"),
        ("own.py:two --control-range 0 1", "takes one number"),
        ("own.py:nothing --control-range 0 1", "must be a Model"),
        ("own.py:chain --field-range 0 1", "--control-range"),
        ("own.py:chain --control-range 0 1 --size 4", "--size does not apply"),
        ("own.py:squared --control-range 0 1", "not linear"),
        ("own.py:broken --control-range 0 1", "own.py, line 15: ZeroDivisionError"),
        ("first --field-range 0 1", "resume, refine and analyze"),
    ],
)
def test_a_mistake_is_one_line_and_leaves_nothing_behind(command, first, line, cause):
    assert cause in command(f"phase-diagram {line}").error
    assert not list(Path().glob("*-diagram"))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("critical first", "is a phase diagram"),
        ("analyze first first", "is a phase diagram"),
        ("analyze first --swap-rate 0.2", "do not apply to a phase diagram"),
        ("resume first --replicas 3", "do not apply to a phase diagram"),
        ("refine first --max-calls 100", "--max-calls does not apply"),
        ("refine first --tolerance 0", "tolerance"),
    ],
)
def test_what_suits_only_a_run_is_refused(command, first, line, cause):
    assert cause in command(line).error
    assert not list(Path().glob("first-*"))
