"""What differs on Windows, as far as it can be imitated elsewhere."""

import io
import os
import sys

import pytest

from ensemble_annealing.compiled.compilation import _writable
from ensemble_annealing_explorer.commands.annealing import typed
from ensemble_annealing_explorer.commands.destination import Destination, reservations


@pytest.mark.parametrize(
    ("platform", "path", "expected"),
    [
        ("win32", r"ising-run\run.nc", r"ising-run\run.nc"),
        ("win32", r"C:\my runs\run.nc", r'"C:\my runs\run.nc"'),
        ("win32", r"R&D\run.nc", r'"R&D\run.nc"'),
        ("linux", "my runs/run.nc", "'my runs/run.nc'"),
    ],
)
def test_a_printed_command_suits_the_shell(platform, path, expected, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        command = typed("resume", path)
    assert command == f"ensemble-annealing resume {expected}"


def test_a_folder_that_refuses_is_tried_once(tmp_path, monkeypatch):
    """There `os.access` says yes even so, and `tempfile` then tries other names."""
    tries = []

    def refuse(path, *_, **__):
        tries.append(path)
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        patch.setattr(io, "open", refuse)
        patch.setattr("tempfile._os", type("os", (), vars(os) | {"name": "nt"}))
        assert not _writable(tmp_path)
        with pytest.raises(ValueError, match=r"cannot write in .*Permission denied"):
            Destination.at(tmp_path / "out").check([], force=False, remedy="")
    assert len(tries) == 2


def test_no_probe_is_left_behind(tmp_path):
    assert _writable(tmp_path)
    with reservations:
        Destination.at(tmp_path / "out").check([], force=False, remedy="")
    assert list(tmp_path.iterdir()) == []
