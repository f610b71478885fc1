import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ensemble_annealing as ea

SMALL = "run ising --size 4 --sweeps 50 --divergence 0.2"
OWN = "--beta 0 2 --walkers 4 --sweeps 40 --divergence 0.1 --seed 3 --threads 1"


def test_a_run_gives_the_result_of_the_library_in_every_file(command):
    summary = command(
        "run ISING --size 4X6 --beta 0:0.8 --divergence 0.1 --seed 1 -o a/b --json"
    ).json
    run = ea.anneal(ea.Ising((4, 6)), ea.Canonical((0, 0.8)), divergence=0.1, seed=1)
    assert summary["log_z"]["value"] == run.dos.log_z(0.8) == ea.load("a/b/run.nc").dos.log_z(0.8)
    assert summary["ladder"]["temperatures"][0] is None

    betas = np.linspace(0.3, 0.6, 301)
    exact, peak = run.model.exact_dos().heat_capacity(betas), summary["heat_capacity_peak"]
    assert peak["value"] == pytest.approx(exact.max(), abs=4 * peak["error"])
    assert peak["beta"] == pytest.approx(betas[exact.argmax()], abs=0.005)

    table = pd.read_csv("a/b/thermodynamics.csv")
    assert np.allclose(table.heat_capacity_error, run.dos.heat_capacity_error(table.beta))
    assert np.allclose(table.mean_magnetisation, run.average("magnetisation", table.beta))
    assert np.allclose(pd.read_csv("a/b/density_of_states.csv").log_g, run.dos.log_g)
    assert np.allclose(pd.read_csv("a/b/schedule.csv").beta, run.schedule.beta)
    assert np.allclose(pd.read_csv("a/b/ladder.csv").beta, ea.ladder(run.dos, swap_rate=0.3))


@pytest.mark.parametrize(
    ("flags", "ensemble"),
    [
        ("--beta -0.2 0.2", ea.Canonical((-0.2, 0.2))),
        ("--beta 0", ea.Canonical(0)),
        ("--cutoff inf:-8", ea.Step((np.inf, -8))),
        ("--ensemble Microcanonical --dof 8", ea.Microcanonical(dof=8)),
    ],
)
def test_controls_choose_the_ensemble(command, flags, ensemble):
    assert command(f"{SMALL} {flags} --seed 1 --json").json["ensemble"] == repr(ensemble)


def test_a_graph_file_gives_its_largest_cut(command):
    Path("ring.txt").write_text("5 5\n1 2 1\n2 3 1\n3 4 1\n4 5 1\n5 1 1\n")
    assert command("run ring.txt --sweeps 10 --walkers 8 --seed 1 --json").json["largest_cut"] == 4
    spins = pd.read_csv("ring-run/best_state.csv").value
    assert (spins != np.roll(spins, 1)).sum() == 4


def test_nothing_is_replaced_unasked_or_for_a_command_that_cannot_work(command):
    assert command(f"{SMALL} --seed 1 --json").status == 0
    before = Path("ising-run/run.nc").read_bytes()
    assert "--force" in command(f"{SMALL} --seed 2").error
    assert "has finished" in command("resume ising-run").error
    assert "walkers" in command(f"{SMALL} --walkers 0 --force").error
    assert Path("ising-run/run.nc").read_bytes() == before
    assert command(f"{SMALL} --seed 2 --force").status == 0
    assert ea.load("ising-run/run.nc").seed == 2
    assert not Path("ising-run/summary.json").exists()


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_leaves_a_run_that_resumes_to_the_same_bits(command, coins, monkeypatch, name):
    whole = command(f"run coins.py:Coins {OWN} --out whole --json").json
    monkeypatch.setenv("TROUBLE", name)
    stopped = command(f"run coins.py:model {OWN} --out 'my run.nc'")
    assert stopped.status == 128 + getattr(signal, name)
    advice = stopped.err.splitlines()[-1].partition("ensemble-annealing ")[2]
    assert advice == "resume 'my run.nc' --model coins.py:model --threads 1"

    monkeypatch.delenv("TROUBLE")
    assert "--model" in command("resume 'my run.nc'").error
    assert command(f"{advice} --json").json == whole
    assert Path("my run-schedule.csv").read_text() == Path("whole/schedule.csv").read_text()


def test_a_failing_function_is_named_with_its_line(command, coins, monkeypatch):
    monkeypatch.setenv("TROUBLE", "NOTHING")
    error = command(f"run coins.py:model {OWN}").error
    assert "coins.py, line 25: AttributeError" in error
    assert "resume coins-run/run.nc" in error


def test_users_text_stays_text(command, coins):
    assert "\x1b" not in command(f"run coins.py:model {OWN}", report=True).out
    report = Path("coins-run/report.html").read_text("utf-8")
    assert "&lt;b&gt;Coins" in report
    assert "<b>Coins" not in report
    assert "</script><i>" not in report
    assert pd.read_csv("coins-run/best_state.csv").variable[0] == "'=1+1"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run", "SYSTEM"),
        ("run ising --walker 3", "--walkers"),
        ("run ising --seed x", "--seed"),
        ("run isnig", "neither a file nor a built-in"),
        ("run ising --q 3", "--q does not apply"),
        ("run ising --size 3,4", "--size"),
        ("run ising --beta 0,5", "--beta takes numbers"),
        ("run ising --beta", "--beta"),
        ("run ising --alpha 2 --cutoff 0", "no ensemble"),
        ("run ising --ensemble step --beta 1", "takes --cutoff"),
        ("run ising --swap-rate 0.2 --replicas 4", "not both"),
        ("run ising --out coins.py/x", "cannot write in coins.py"),
        ("run broken.pdb", "broken.pdb"),
        ("run broken.txt", "broken.txt"),
        ("run coins.py", "coins.py:model"),
        ("run coins.py:modle", "Its models are: model"),
        ("run coins.py:number", "must give a Model"),
        ("run coins.py:energy", "Potential(energy, prior)"),
        ("run absent.py:model", "no file absent.py"),
        ("run broken.py:model", "broken.py, line 1: SyntaxError"),
        ("run leaves.py:model", "leaves.py, line 1: SystemExit"),
        ("resume absent.nc", "absent.nc"),
        ("resume coins.py", "not a stored run"),
        ("resume .", "no run.nc"),
    ],
)
def test_a_mistake_is_one_line_and_leaves_nothing_behind(command, coins, line, cause):
    for suffix in ("pdb", "txt", "py"):
        Path(f"broken.{suffix}").write_text("two words\n")
    Path("leaves.py").write_text("raise SystemExit(0)")
    assert cause in command(line).error
    assert not list(Path().glob("*-run"))


def test_a_full_disk_is_an_error(command, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    outcome = command(SMALL)
    warning, error = outcome.err.splitlines()
    assert "checkpoint was not written" in warning
    assert (outcome.status, error[:6], error[-23:]) == (1, "Error:", "No space left on device")
    assert not list(Path().iterdir())


@pytest.mark.slow
def test_a_real_command_on_a_worker_process_gives_the_same_bits_without_panel(command, coins):
    code = (
        "import sys; from ensemble_annealing_explorer.cli import main\n"
        "assert 'numpy' not in sys.modules, '--help would be slow'\n"
        "try: main()\n"
        "finally: assert not {'panel', 'holoviews'} & set(sys.modules)"
    )
    line = f"run coins.py:model {OWN} --processes 1 --out far"
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(
        [sys.executable, "-c", code, *line.split()], capture_output=True, env=environment
    )
    assert done.returncode == 0, done.stderr
    assert b"ln Z" in done.stdout
    assert b"\r" not in done.stderr.replace(b"\r\n", b"\n")
    near = command(f"run coins.py:model {OWN} --json").json
    assert ea.load("far/run.nc").dos.log_z(2) == near["log_z"]["value"]


def test_a_stored_run_is_refined_into_a_new_folder(command):
    assert command(f"{SMALL} --seed 1 --out first").status == 0
    before = Path("first/run.nc").read_bytes()
    assert command("refine first --tolerance 0.02 --seed 2").status == 0
    refined = ea.load("first-refined/run.nc")
    expected = ea.refine(ea.load(before), tolerance=0.02, seed=2)
    assert refined.dos.log_z_error(1) == expected.dos.log_z_error(1) <= 0.02
    assert "itself" in command("refine first --out first --force").error
    assert "tolerance" in command("refine first --tolerance 0 --force").error
    assert "max_calls" in command(f"{SMALL} --max-calls -5").error
    assert Path("first/run.nc").read_bytes() == before
    assert Path("first-refined/run.nc").exists()
    assert command(f"{SMALL} --tolerance 1e-6 --max-calls 1e5 --out short").status == 0
    assert ea.load("short/run.nc").stop_reason == "budget"
