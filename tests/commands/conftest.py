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
