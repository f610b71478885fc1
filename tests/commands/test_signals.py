"""Ctrl-C and SIGTERM, from a command's first moment to its last."""

import os
import random
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

import ensemble_annealing as ea
from ensemble_annealing_explorer.commands import publishing
from ensemble_annealing_explorer.commands.destination import Destination

SMALL = "run ising --size 4 --sweeps 50 --divergence 0.2 --seed 1"
COMMAND = [sys.executable, "-m", "ensemble_annealing_explorer"]
AT_THE_FIRST_IMPORT = """
import signal, sys
class Finder:
    def find_spec(name, *_):
        if not name.startswith("ensemble_annealing_explorer"):
            signal.raise_signal(signal.SIGINT)
for name in ("typing", "importlib"):
    sys.modules.pop(name, None)
sys.meta_path.insert(0, Finder)
from ensemble_annealing_explorer.cli import main
main()
"""
AT_THE_EXIT = """
import atexit, signal
atexit.register(signal.raise_signal, signal.SIGINT)
from ensemble_annealing_explorer.cli import main
main()
"""
SLEEPER = """
import multiprocessing, pathlib, time
from coins import Coins

class Sleeper(Coins):
    def energy(self, state):
        if multiprocessing.parent_process():
            pathlib.Path("asleep").touch()
            time.sleep(1e6)
        return float(state.sum())
"""
posix_only = pytest.mark.skipif(os.name != "posix", reason="Windows has no groups of processes")


@pytest.mark.parametrize("script", [AT_THE_FIRST_IMPORT, AT_THE_EXIT], ids=["start", "exit"])
def test_ctrl_c_around_the_work_is_quiet(script):
    done = subprocess.run([sys.executable, "-c", script, "--version"], capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"")


@pytest.mark.parametrize(("owner", "name"), [(publishing, "as_csv"), (Destination, "write")])
def test_a_signal_that_is_dropped_leaves_all_tables_or_none(command, monkeypatch, owner, name):
    usual = getattr(owner, name)

    def dropping(*arguments):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGTERM)
        return usual(*arguments)

    monkeypatch.setattr(owner, name, dropping)
    outcome = command(SMALL)
    assert outcome.status == 143
    assert outcome.err.splitlines()[-1].startswith("Stopped by SIGTERM. To go on")
    assert len(os.listdir("ising-run")) == (7 if name == "write" else 1)


def stopped(line, number, when, again=None):
    """The status and the messages of a command, all of whose processes get the signal."""
    with subprocess.Popen(
        [*COMMAND, *line.split()], stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        try:
            when(process)
            os.killpg(process.pid, number)
            if again is not None:
                time.sleep(again)
                os.killpg(process.pid, number)
            messages = process.communicate(timeout=120)[1]
        except BaseException:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    status = process.returncode
    return status if status >= 0 else 128 - status, messages  # as a shell has it


def once_there_is(file, and_then=0.0):
    def wait(process):
        while not Path(file).exists() and process.poll() is None:
            time.sleep(0.01)
        time.sleep(and_then)

    return wait


@posix_only
@pytest.mark.slow
def test_signals_at_random_times_all_stop_it_in_good_order(command):
    rng, out = random.Random(1), "--quiet --force --out"
    line = "run ising --size 8 --sweeps 100000000 --seed 1"
    for index in range(4):
        number, again = rng.choice([signal.SIGINT, signal.SIGTERM]), rng.choice([None, 0.01, 0.1])
        # The folder is made after the imports, and just before the first checkpoint.
        when = once_there_is(str(index), and_then=rng.uniform(0, 1.5))
        processes = "--processes 2" * (index % 2)
        status, messages = stopped(f"{line} {processes} {out} {index}", number, when, again)
        assert status == 128 + number
        *warnings, last = messages.splitlines()
        assert last.startswith(f"Stopped by {number.name}")
        assert all(warning.startswith("Warning") for warning in warnings), messages
        if "To go on" in last:
            assert os.listdir(str(index)) == ["run.nc"]
            assert ea.load(f"{index}/run.nc").stop_reason == "interrupted"


@posix_only
@pytest.mark.slow
def test_a_busy_worker_does_not_hold_up_the_end(coins):
    Path("sleeper.py").write_text(SLEEPER)
    line = "run sleeper.py:Sleeper --beta 0 1 --processes 2"
    status, messages = stopped(line, signal.SIGTERM, once_there_is("asleep"))
    assert status == 143
    assert "Traceback" not in messages
    assert "To go on" in messages.splitlines()[-1]


@posix_only
@pytest.mark.slow
def test_a_running_command_keeps_its_folder_until_it_is_killed(command):
    def a_second_is_refused(process):
        once_there_is("out/run.nc")(process)
        for second in (f"{SMALL} --out out --force", "resume out --force"):
            assert f"in use by process {process.pid}" in command(second).error

    stopped("run ising --sweeps 100000000 --out out", signal.SIGKILL, a_second_is_refused)
    assert command(f"{SMALL} --out out --force").status == 0
    assert not list(Path("out").glob(".*.lock-*"))
