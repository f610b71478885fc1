"""From an exchange file to its transition, and such files in the other commands."""

import json
import math
import signal
from importlib.resources import files
from pathlib import Path

import pandas as pd
import pytest

import ensemble_annealing as ea

HONEYCOMB = files("ensemble_annealing_assets") / "crystals" / "honeycomb.txt"
ONSAGER = 200 / math.log(1 + math.sqrt(2))
BRIEF = "--seed 1 --divergence 1 --sweeps 20 --walkers 8"
RELEASED = "beta beta_error temperature temperature_error binder sites warnings unit"


def test_a_file_gives_its_transition_and_a_folder(command, square):
    outcome = command("critical square.txt --seed 1 --tolerance 0.03")
    assert outcome.status == 0, outcome.err
    folder = Path("square-critical")
    found = json.loads((folder / "summary.json").read_text())
    assert abs(found["temperature"] - ONSAGER) < 4 * found["temperature_error"] < 0.12 * ONSAGER
    assert found["mean_field_temperature"] == pytest.approx(400)
    for words in ("Read a table of bonds", "Critical temperature  2", "continuous", "400 K", "8×8"):
        assert words in outcome.out

    report = (folder / "report.html").read_text("utf-8")
    for words in ("Binder cumulant", "each sublattice", "Inverse uniform", "spins are classical"):
        assert words in report
    assert "<b>Fe" not in report
    curves = pd.read_csv(folder / "curves.csv")
    assert curves["sites"].unique().tolist() == found["sites"]
    coldest, hottest = (
        curves[curves["sites"] == curves["sites"].min()].sort_values("temperature").iloc[end]
        for end in (0, -1)
    )
    assert coldest["moment_<b>Fe"] == pytest.approx(2, rel=0.05)
    # An antiferromagnet's 1/χ lies above the Curie–Weiss line k (T + θ) / μ², and nears it.
    line = 0.08617 * (hottest["temperature"] + 400) / 4
    assert 0.9 < hottest["inverse_uniform_susceptibility"] / line < 1.5

    before = sorted(Path().rglob("*"))
    again = command("critical square-critical --json").json
    assert set(again) == {*RELEASED.split(), "kind"}
    assert again["temperature"] == pytest.approx(found["temperature"], rel=0.01)
    runs = " ".join(map(str, folder.glob("*.nc")))
    labels = [line[:22].strip() for line in command(f"critical {runs}").out.splitlines()]
    assert labels == ["Critical temperature", "Critical β", "Binder cumulant", "Sites"]
    assert "exists" in command("critical square.txt").error
    assert "--seed applies to a search" in command(f"critical {runs} --seed 1").error
    assert sorted(Path().rglob("*")) == before


@pytest.mark.slow
def test_ctrl_c_gives_the_estimate_so_far(command, monkeypatch):
    step = ea.TransitionSearch.__next__

    def interrupted(search):
        if search.begun:
            signal.raise_signal(signal.SIGINT)
        return step(search)

    monkeypatch.setattr(ea.TransitionSearch, "__next__", interrupted)
    Path("out").mkdir()
    for name in ("sites-7.nc", "sites-mine.nc", "run.nc"):
        Path("out", name).touch()
    outcome = command("critical potts --q 3 --seed 1 --tolerance 1e-5 -o out --force --json")
    found = json.loads(outcome.out)
    assert outcome.status == 130
    assert found["beta"] == pytest.approx(math.log(1 + math.sqrt(3)), rel=0.05)
    assert "was stopped" in found["warnings"][-1]
    kept = {"sites-mine.nc", "run.nc", *(f"sites-{sites}.nc" for sites in found["sites"])}
    assert {path.name for path in Path("out").glob("*.nc")} == kept
    assert command("critical out -o out --force").status == 0
    assert {path.name for path in Path("out").glob("*.nc")} == kept


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("critical magnet --spin heisenberg", "transition"),
        ("critical square.txt --cutoff 1", "leaves no bond"),
        ("critical square.txt --tolerance 2", "tolerance"),
        ("critical square.txt --lattice bcc", "--lattice does not apply"),
        ("critical magnet --cutoff 3", "--cutoff does not apply"),
        ("critical square.txt square.txt", "one at a time"),
        ("critical other.txt", "not TB2J's exchange.out"),
        ("critical missing.out --seed 1", "missing.out"),
        ("run square.txt --cutoff 1 2", "one length"),
    ],
)
def test_mistakes_are_named_and_leave_nothing(command, square, words, message):
    Path("other.txt").write_text("1 2 3\n")
    assert message in command(words).error
    assert len(list(Path().iterdir())) == 2


def test_a_crystal_is_annealed_like_any_system(command):
    Path("sheet.txt").write_bytes(HONEYCOMB.read_bytes())
    summary = command(f"run sheet.txt --size 3 --cutoff 5 --tesla 1:0:0 {BRIEF} --json").json
    model = ea.Magnet.from_file("sheet.txt", 3, 5, tesla=(1, 0, 0))
    assert (summary["system"], summary["notes"]) == (repr(model), model.notes)
    assert command("analyze sheet-run --json").json["notes"] == model.notes


@pytest.mark.slow
def test_a_run_of_a_crystal_is_resumed_and_refined(command, square):
    assert command(f"run square.txt --size 4 {BRIEF}").status == 0
    assert command("resume square-run --force").status == 0
    assert command("refine square-run --max-seconds 1 -o finer", report=True).status == 0
    assert "Read a table of bonds" in Path("finer/report.html").read_text("utf-8")
