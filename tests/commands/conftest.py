import json
import shlex
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from ensemble_annealing_explorer.cli import main
from ensemble_annealing_explorer.commands import publishing

SQUARE = """unit K
spin ising
cell 3 0 0
cell 0 3 0
cell 0 0 20
site <b>Fe 0 0 0 2
bond <b>Fe <b>Fe 1 0 0 -100
bond <b>Fe <b>Fe 0 1 0 -100
"""
COINS = """
import os, signal
import ensemble_annealing as ea

class Coins(ea.Model):
    names = ("=1+1", "b", "c", "d")
    observables = {"</script><i>$$x$$": lambda states: states[:, 0]}

    def __init__(self):
        self._calls = 0

    def __repr__(self):
        return "<b>Coins</b>\\x1b[2J"

    def random_state(self, rng):
        return rng.integers(0, 2, 4)

    def propose(self, state, rng):
        state[rng.integers(4)] = rng.integers(2)
        return state

    def energy(self, state):
        self._calls += 1
        if self._calls == 7500 and (trouble := os.environ.get("TROUBLE")):
            signal.raise_signal(getattr(signal, trouble))
        return float(state.sum())

model = Coins()
number = 3
def energy(x): return 0.0
"""


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)

    @property
    def error(self):
        """The one line that a quiet command prints when it fails."""
        assert self.status in (1, 2)
        assert self.out == ""
        (line,) = self.err.splitlines()
        assert line.startswith("Error: ")
        return line


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder. The report takes a second, so ask for it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def call(line, report=False):
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as ending:
            if not report:
                patch.setattr(publishing, "report", lambda *_: "")
                patch.setattr(publishing, "map_report", lambda *_: "")
            main([*shlex.split(line), "--quiet"])
        return Outcome(ending.value.code, *capsys.readouterr())

    return call


@pytest.fixture
def square(command):
    Path("square.txt").write_text(SQUARE)


@pytest.fixture
def coins(command):
    Path("coins.py").write_text(COINS)
